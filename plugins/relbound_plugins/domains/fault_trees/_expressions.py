"""The numbers of a model on the formula graph, and their values where inputs replace some."""

from __future__ import annotations

import math
import operator
from collections.abc import Collection, Container, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple, cast

import attrs
import numpy as np

from relbound import ModelError
from relbound.api import Term, in_order

from ._deviates import DEVIATES
from ._operations import OPERATIONS, Domain

_ALMOST_INFINITE = 1e100  # at which the built-ins give their limits instead of NaN

Signs = Mapping[str, int | None]
"""For each input that something depends on, its direction in that input if it has one."""


class _Label(NamedTuple):
    """What the formula graph calls for an `Expression`, and what is known of that."""

    operation: str
    value: float
    name: str
    domain: Domain | None
    timed: bool
    random: bool

    def __call__(self, *operands: Any) -> Any:
        if not operands:
            return self.value
        if self.domain is not None:
            return _kept(self, self.domain, operands[0])
        return _compute(self.operation, operands)


def _of_label(name: str) -> Any:
    return property(operator.attrgetter(f"label.{name}"))


class Expression(Term):
    """A number of the model, as a term of the formula graph.

    Attributes
    ----------
    operation
        One of `OPERATIONS` or `DEVIATES`; or ``constant``, ``time`` (the mission's), ``named`` (its
        operand, unless an input has its name) or ``within`` (its operand, kept to a domain).
    value
        What it is with no inputs, at the end of the mission, with each deviate at its mean. It is
        NaN if it reads a basic event that has no probability but its input.
    name
        The input that replaces it; for ``within``, where it stands in the files.
    timed, random
        Whether it depends on the time, and on a deviate that is a belief.
    """

    __slots__ = ()
    operands: tuple[Expression, ...]
    value, name, domain, timed, random = map(_of_label, _Label._fields[1:])

    @classmethod
    def leaf(cls, operation: str, value: float = math.nan, name: str = "") -> Expression:
        """Make a constant, the time, or a number that only an input can give."""
        label = _Label(operation, value, name, None, timed=operation == "time", random=False)
        return cls(operation, (), label)

    @classmethod
    def made(
        cls,
        operation: str,
        operands: Sequence[Expression],
        name: str = "",
        domain: Domain | None = None,
        *,
        belief: bool = False,
    ) -> Expression:
        """Make an operation, or a deviate that may be a ``belief``."""
        value = float(_compute(operation, [np.float64(each.value) for each in operands]))
        timed = any(each.timed for each in operands)
        random = belief or any(each.random for each in operands)
        # Labels are equal only if their NaN is one object.
        value = math.nan if math.isnan(value) else value
        label = _Label(operation, value, name, domain, timed, random)
        return cls(operation, operands, label)

    @property
    def replaceable(self) -> bool:
        """Whether an input of its name takes its place."""
        return self.operation == "named" or self.operation in DEVIATES

    @property
    def level(self) -> str:
        """The input that says how high a deviate comes out, where its arguments are uncertain."""
        return f"{self.name}.level"


def _compute(operation: str, operands: Sequence[Any]) -> Any:
    """Carry out an operation, or give a deviate's mean."""
    if operation in OPERATIONS:
        return OPERATIONS[operation].compute(*operands)
    return DEVIATES[operation].mean(*operands) if operation in DEVIATES else operands[0]


def parts_of(roots: Iterable[Expression], leaving: Container[Term] = ()) -> list[Expression]:
    """List some expressions and all that they are made of, each after its operands."""
    return cast("list[Expression]", in_order(roots, leaving))


@attrs.frozen(eq=False)
class Calculation:
    """How some expressions follow from the inputs that are ``given``."""

    roots: Sequence[Expression]
    given: Collection[str]

    def replaced(self, each: Expression) -> bool:
        """Tell whether an input takes an expression's place."""
        return each.replaceable and each.name in self.given

    def _drawn(self, each: Expression) -> bool:
        return each.operation in DEVIATES and each.random and each.level in self.given

    @cached_property
    def steps(self) -> list[Expression]:
        """All the expressions that play a part, in order."""
        whole = parts_of(self.roots)
        if not (replaced := set(filter(self.replaced, whole))):
            return whole
        kept = parts_of(self.roots, replaced)
        read = {*self.roots, *kept, *(operand for each in kept for operand in each.operands)}
        return [each for each in whole if each in read]

    @cached_property
    def signs(self) -> dict[Expression, Signs]:
        """The expressions that depend on inputs, in order, with their directions in them."""
        found: dict[Expression, Signs] = {}
        positive: set[Expression] = set()  # those that are surely not negative
        for each in self.steps:
            if self.replaced(each):
                found[each] = {each.name: 1}
                continue
            varies = self._drawn(each) or any(operand in found for operand in each.operands)
            if varies:
                own = _operand_signs(each, positive)
                parts = [
                    (found.get(one, {}), sign) for one, sign in zip(each.operands, own, strict=True)
                ]
                if self._drawn(each):
                    parts.append(({each.level: None if each.operation == "histogram" else 1}, 1))
                found[each] = chained(parts)
            if _is_positive(each, positive, fixed=not varies and not each.timed):
                positive.add(each)
        return found

    @cached_property
    def inputs(self) -> list[str]:
        """The given inputs that play a part."""
        names = (
            each.name if self.replaced(each) else each.level
            for each in self.signs
            if self.replaced(each) or self._drawn(each)
        )
        return list(dict.fromkeys(names))

    @cached_property
    def missing(self) -> list[str]:
        """The basic events that have a probability neither in the files nor among the inputs."""
        return [
            each.name
            for each in self.steps
            if each.operation == "named" and not each.operands and not self.replaced(each)
        ]

    def beliefs(self) -> dict[str, Mapping[str, Any]]:
        """Give an input for each deviate that no given one replaces."""
        found: dict[str, Mapping[str, Any]] = {}
        for each in self.steps:
            if each.operation not in DEVIATES or not each.random or self.replaced(each):
                continue
            if each.timed or any(one.random or one in self.signs for one in each.operands):
                found[each.level] = {"kind": "uniform", "lower": 0, "upper": 1}
            elif written := DEVIATES[each.operation].written(*(x.value for x in each.operands)):
                found[each.name] = {**written, "nominal": each.value}
        return {name: {**written, "role": "epistemic"} for name, written in found.items()}

    def domains(self) -> Iterable[tuple[Expression, Domain]]:
        """Yield each replaced expression that stands directly for a probability, a rate or such."""
        for each in self.signs:
            if each.domain is not None:
                source = each
                while source.operation in ("named", "within") and not self.replaced(source):
                    source = source.operands[0]
                if self.replaced(source):
                    yield source, each.domain

    @cached_property
    def _over_time(self) -> list[Expression]:
        return [each for each in self.steps if each.timed or each in self.signs]

    def run(self, values: Mapping[str, Any], time: Any = None) -> dict[Expression, Any]:
        """Work out whatever differs from its ``value``, at the mission's end or at other times."""
        known: dict[Expression, Any] = {}
        with np.errstate(all="ignore"):
            for each in self.signs if time is None else self._over_time:
                if self.replaced(each):
                    known[each] = values[each.name]
                elif each.operation == "time":
                    known[each] = time
                else:
                    operands = [known.get(operand, operand.value) for operand in each.operands]
                    known[each] = self._step(each, operands, values)
        return known

    def _step(self, each: Expression, operands: Sequence[Any], values: Mapping[str, Any]) -> Any:
        if deviate := DEVIATES.get(each.operation):
            are_numbers = all(isinstance(one, np.ndarray | float) for one in operands)
            if are_numbers and not np.all(deviate.valid(*operands)):
                raise ModelError(
                    f"the deviate {each.name} needs {deviate.wanted}; narrow its inputs"
                )
            if self._drawn(each):
                return deviate.quantile(values[each.level], *operands)
        return each.label(*operands)


def _kept(each: _Label, domain: Domain, value: Any) -> Any:
    """Cut a deviate's tail off at the end of a domain, and refuse any other value outside it."""
    if not each.random:
        if not isinstance(value, np.ndarray | float):
            return value
        value = np.asarray(value)
        wrong = np.isfinite(value) & ((value < domain.least) | (value > domain.most * (1 + 1e-12)))
        if wrong.any():
            raise ModelError(
                f"the {domain.what} of {each.name} is {value[wrong][0]:g}; keep it {domain.wanted}"
            )
    return np.minimum(np.maximum(value, domain.least), min(domain.most, _ALMOST_INFINITE))


def chained(parts: Iterable[tuple[Signs, int | None]]) -> Signs:
    """Give the directions of a whole, from its parts' and its own direction in each part."""
    whole: dict[str, int | None] = {}
    for signs, outer in parts:
        for name, inner in signs.items():
            sign = outer * inner if outer and inner else None
            whole[name] = sign if whole.get(name, sign) == sign else None
    return whole


def _operand_signs(each: Expression, positive: Collection[Expression]) -> Sequence[int | None]:
    count = len(each.operands)
    if each.operation in DEVIATES:
        return [None] * count
    if each.operation not in OPERATIONS:
        return [1] * count
    declared = OPERATIONS[each.operation].signs
    signs = [*declared, *list(declared[-1:]) * (count - len(declared))][:count]
    if each.operation in ("mul", "div"):
        doubtful = [at for at, operand in enumerate(each.operands) if operand not in positive]
        # One factor of unknown sign keeps its own direction, and takes that of all the others.
        alone = len(doubtful) == 1 and signs[doubtful[0]] == 1
        signs = [
            sign if not doubtful or (alone and at in doubtful) else None
            for at, sign in enumerate(signs)
        ]
    return signs


def _is_positive(each: Expression, positive: Collection[Expression], *, fixed: bool) -> bool:
    if fixed:
        return bool(each.value >= 0)
    if each.operation in ("named", "add", "mul", "div", "min", "max", "mean"):
        return all(operand in positive for operand in each.operands)
    is_built_in = each.operation in OPERATIONS and bool(OPERATIONS[each.operation].domains)
    return is_built_in or each.operation in ("within", "time", "exp", "abs", "sqrt")
