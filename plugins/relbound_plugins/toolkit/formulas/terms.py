"""Terms: the nodes of a formula's graph. Equal terms are one object."""

import functools
import weakref
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar

import attrs
import numpy as np

from ..numbers import SymbolicArray
from ..numbers.rules import ANSWER_TO_NAN
from ..numbers.symbolic import refuse

_KEEPS_TYPE = {"absolute", "fmax", "fmin", "maximum", "minimum", "multiply", "where"}
"""The operations that give truth values when they are handed truth values."""


class Term:
    """A variable, a number, or a basic operation on other terms.

    Terms cannot change, and making one that already exists gives the existing one. So a part that
    is written twice is computed once, and is known to be one quantity.

    Attributes
    ----------
    operation
        ``"variable"``, ``"number"``, ``"call"``, or the name of NumPy's function. A sum, a
        product, a minimum and a maximum may have more than two operands.
    operands
        The terms that the operation acts on.
    label
        A variable's name, a number's value, or the function to call.
    """

    __slots__ = ("__weakref__", "label", "operands", "operation")
    _made: ClassVar[weakref.WeakValueDictionary[object, "Term"]] = weakref.WeakValueDictionary()

    operation: str
    operands: tuple["Term", ...]
    label: Any

    def __new__(cls, operation: str, operands: Iterable["Term"] = (), label: Any = None) -> "Term":
        operands = tuple(operands)
        # A number goes by its text, which tells -0.0 from 0.0.
        key = (operation, repr(label) if operation == "number" else label, *map(id, operands))
        if (term := cls._made.get(key)) is None:
            term = cls._made[key] = super().__new__(cls)
            term.operation, term.operands, term.label = operation, operands, label
        return term

    def __repr__(self) -> str:
        if not self.operands:
            return str(self.label)
        return f"{self.operation}({', '.join(map(repr, self.operands))})"


def variable(name: str) -> Term:
    """Give the term that stands for a named value."""
    return Term("variable", label=name)


def number(value: float) -> Term:
    """Give the term that stands for a number."""
    return Term("number", label=float(value))


def in_order(roots: Iterable[Term], known: Container[Term] = ()) -> list[Term]:
    """List some terms and all that they are made of, each once and after its operands.

    Terms that are ``known`` are left out, and so is what only they are made of.
    """
    ordered: dict[Term, None] = {}
    waiting = [root for root in roots if root not in known][::-1]
    while waiting:  # not recursive, since a long sum is as deep as it is long
        term = waiting[-1]
        if missing := [each for each in term.operands if each not in ordered and each not in known]:
            waiting.extend(missing[::-1])
        else:
            ordered[waiting.pop()] = None
    return list(ordered)


class Recorder(SymbolicArray):
    """Stands for an array, and records as a `Term` what is done with it."""

    __slots__ = ("_boolean", "term")

    def __init__(self, term: Term, *, boolean: bool = False) -> None:
        self.term, self._boolean = term, boolean

    @property
    def boolean(self) -> bool:
        return self._boolean

    @property
    def shape(self) -> tuple[int, ...]:
        return (1,)

    @classmethod
    def of(cls, value: Any) -> "Recorder":
        """Take anything else as a number."""
        if isinstance(value, Recorder):
            return value
        if np.iscomplexobj(value) or np.size(value) != 1:
            refuse("arithmetic with complex numbers, or with an array of constants,")
        constant = np.asarray(value)
        return cls(number(constant.astype(float).item()), boolean=constant.dtype == bool)

    @classmethod
    def apply(cls, name: str, operands: Sequence[Any]) -> "Recorder":
        recorders = [cls.of(operand) for operand in operands]
        sources = recorders[1:] if name == "where" else recorders
        boolean = name in ANSWER_TO_NAN or (
            name in _KEEPS_TYPE and all(each.boolean for each in sources)
        )
        return cls(Term(name, (each.term for each in recorders)), boolean=boolean)

    def _assign(self, result: Any) -> "Recorder":
        self.term = self.of(result).term
        return self


def compute(operation: str, operands: Sequence[Any]) -> Any:
    """Carry out a basic operation on arrays, or on anything that acts like one."""
    if len(operands) > 2 and operation != "where":
        return functools.reduce(lambda *pair: compute(operation, pair), operands)
    for operand in operands:
        if isinstance(operand, SymbolicArray):
            return operand.apply(operation, operands)
    function = getattr(np, operation, None)
    if function is None:
        from scipy import special

        function = getattr(special, operation)
    return np.asarray(function(*operands), dtype=float)  # a comparison is 0 or 1


@attrs.frozen(eq=False)
class Formulas:
    """The outputs of a model, as terms in its inputs.

    Examples
    --------
    >>> square = Term("multiply", [variable("x"), variable("x")])
    >>> Formulas({"y": square}).evaluate({"x": np.array([3.0])})
    {'y': array([9.])}
    """

    outputs: Mapping[str, Term]

    @cached_property
    def _steps(self) -> list[tuple[Term, list[Term]]]:
        """Each term in order, with the operands that nothing needs after it."""
        terms = in_order(self.outputs.values())
        last_use = {operand: term for term in terms for operand in term.operands}
        finished: dict[Term, list[Term]] = {term: [] for term in terms}
        for operand in last_use.keys() - self.outputs.values():
            finished[last_use[operand]].append(operand)
        return list(finished.items())

    def evaluate(
        self, values: Mapping[str, Any], number: Callable[[float], Any] = float
    ) -> dict[str, Any]:
        """Compute every output from arrays, or from objects that act like them.

        Each number in the formulas is first handed to ``number``, which may make it an interval.
        """
        known: dict[Term, Any] = {}
        with np.errstate(all="ignore"):
            for term, finished in self._steps:
                operands = [known[operand] for operand in term.operands]
                if term.operation == "variable":
                    known[term] = values[term.label]
                elif term.operation == "number":
                    known[term] = number(term.label)
                elif term.operation == "call":
                    known[term] = term.label(*operands)
                else:
                    known[term] = compute(term.operation, operands)
                for operand in finished:
                    del known[operand]
        return {name: known[term] for name, term in self.outputs.items()}

    def __len__(self) -> int:
        """Count the operations of one evaluation."""
        return sum(max(len(term.operands) - 1, 1) for term, _ in self._steps if term.operands)


def substituted(roots: Sequence[Term], replacements: Mapping[Term, Term]) -> list[Term]:
    """Give some terms with others put in place of some of their parts."""
    made = dict(replacements)
    for term in in_order(roots, known=replacements):
        made[term] = Term(term.operation, (made[each] for each in term.operands), term.label)
    return [made[root] for root in roots]
