"""Turns a common-cause group into basic events, one for each cause."""

from __future__ import annotations

import functools
import math
import typing
from collections.abc import Callable, Sequence
from xml.etree.ElementTree import Element

from relbound import InputError
from relbound.api import suggestion
from relbound_plugins.domains.structures import (
    FactorModel,
    cause_fraction,
    causes,
    factor_names,
    first_level,
)

from .._expressions import Expression
from .._operations import FACTOR, PROBABILITY
from .definitions import Definition
from .documents import name_of, only_part, parts, unsupported
from .numbers import Numbers

_MODELS: dict[str, FactorModel] = {name.lower(): name for name in typing.get_args(FactorModel)}


def cause_probabilities(
    group: Definition,
    members: Sequence[str],
    read: Callable[[Element, str], Expression],
    numbers: Numbers,
) -> tuple[Expression, dict[tuple[str, ...], Expression]]:
    """Give a member's whole probability, and that of each cause by the members that it fails.

    ``read`` gives an expression under the name by which an input replaces it.
    """
    written = name_of(group.element, "model")
    if (model := _MODELS.get(written.lower())) is None:
        raise InputError(f"has no model {written!r}; {suggestion(written, _MODELS.values())}")
    holders: dict[str, list[Element]] = {"members": [], "distribution": [], "factor": []}
    for part in parts(group.element):
        for each in parts(part) if part.tag == "factors" else [part]:
            if each.tag not in holders:
                raise unsupported(each)
            holders[each.tag].append(each)
    if len(holders["distribution"]) != 1:
        raise InputError("must have one <distribution>")
    listed = causes(model, members, len(holders["factor"]))
    whole = read(only_part(holders["distribution"][0]), group.name)
    factors = [
        numbers.within(read(only_part(factor), f"{group.name}.{name}"), FACTOR, group.name)
        for name, factor in _by_level(model, len(members), holders["factor"])
    ]
    total = sum(factor.value for factor in factors)
    if model == "phi-factor" and not math.isclose(total, 1, abs_tol=1e-3):
        numbers.notes[f"The phi factors of {group.name} add up to {total:g}, as written."] = None
    terms = [Term(numbers, factor) for factor in factors]
    checked = numbers.within(whole, PROBABILITY, group.name)

    @functools.cache
    def probability(level: int) -> Expression:
        part = cause_fraction(model, len(members), terms, level).expression
        return numbers.make("mul", [numbers.within(part, PROBABILITY, group.name), checked])

    return whole, {cause: probability(len(cause)) for cause in listed}


def _by_level(model: FactorModel, size: int, factors: list[Element]) -> list[tuple[str, Element]]:
    """Put the factors in the order of their levels, and name them."""
    first = first_level(model)
    levels = [name_of(each, "level") or str(at) for at, each in enumerate(factors, first)]
    if model == "beta-factor" and levels[0] in ("2", str(size)):
        return [("beta", factors[0])]
    wanted = [str(level) for level in range(first, first + len(factors))]
    if sorted(levels) != sorted(wanted):
        raise InputError(
            f"needs factors of the levels {', '.join(wanted)}, not {', '.join(levels)}"
        )
    ordered = [factors[levels.index(level)] for level in wanted]
    return list(zip(factor_names(model, len(factors)), ordered, strict=True))


class Term:
    """Lets the formulas of the factor models, written for numbers, make expressions."""

    def __init__(self, numbers: Numbers, expression: Expression) -> None:
        self.numbers, self.expression = numbers, expression

    def _made(self, operation: str, *operands: Term | float) -> Term:
        expressions = [
            each.expression if isinstance(each, Term) else self.numbers.number(float(each))
            for each in operands
        ]
        return Term(self.numbers, self.numbers.make(operation, expressions))

    def __add__(self, other: Term | float) -> Term:
        return self._made("add", self, other)

    def __rsub__(self, other: float) -> Term:
        return self._made("sub", other, self)

    def __mul__(self, other: Term | float) -> Term:
        return self._made("mul", self, other)

    def __truediv__(self, other: Term | float) -> Term:
        return self._made("div", self, other)

    __radd__, __rmul__ = __add__, __mul__
