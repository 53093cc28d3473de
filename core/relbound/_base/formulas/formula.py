"""A formula that is ready to be evaluated."""

from __future__ import annotations

import collections
import math
import operator
from collections.abc import Callable, Container, Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any

import attrs
import numpy as np

from .operations import JUMPING, compute
from .parser import Parser
from .terms import Formulas, Term, in_order, number, variable
from .ties import Magnitude, Magnitudes, residue, slack
from .vectors import Axis

_Sizes = Callable[[str], Magnitude | None]
_CONSTANTS = {"pi": math.pi}
_RATIONAL: Mapping[str, Callable[..., Any]] = {
    "add": lambda *terms: sum(terms),
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
}
_PARTIAL = {
    "divide", "power", "sqrt", "log", "log10", "log1p", "arcsin", "arccos", "erfinv", "gamma",
}  # fmt: skip
"""The operations of the language that are undefined for some finite operands."""


def _nothing_known(_name: str) -> None:
    return None


@attrs.frozen(eq=False)
class Formula:
    """A formula, parsed and never run as code. Call it with a value or an array for each name.

    It has numbers, names, ``pi``, ``+ - * / ** ^``, comparisons with ``and or not``, ranges such
    as ``x_1..x_9``, and the functions that the manual lists. It also takes any `SymbolicValue`:
    on intervals it gives an enclosure, and on a `Term` for each name it gives its graph.

    Attributes
    ----------
    text
        What the user wrote.
    written
        The same as a graph, with every number and unit still in its place.
    names
        The names that it reads. ``pi`` is among them, as an input may take its place.
    axis
        The axis that its value is a vector over, once a study has found that it is one.

    Examples
    --------
    >>> formula = Formula.parse("where(x_1 < 2, sum((x_1..x_2)^2), 0)")
    >>> formula.names, float(formula({"x_1": 1.0, "x_2": 3.0}))
    (('x_1', 'x_2'), 10.0)
    >>> float(Formula.parse("a + b < 0.8")({"a": 0.7, "b": 0.1}))
    0.0
    """

    text: str
    written: Term = attrs.field(repr=False)
    names: tuple[str, ...] = attrs.field(repr=False)
    _magnitudes: _Sizes | None = attrs.field(default=_nothing_known, repr=False)
    axis: Axis | None = attrs.field(default=None, kw_only=True, repr=False)

    @classmethod
    def parse(cls, text: str) -> Formula:
        """Read a formula. A condition stands for 1 where it holds, and 0 elsewhere."""
        parser = Parser(text)
        return cls(text, parser.whole(), tuple(parser.names))

    @classmethod
    def of_name(cls, name: str) -> Formula:
        """Make the formula that only names a value, whatever characters that name has."""
        return cls(name, variable(name), (name,))

    @classmethod
    def compiled(cls, text: str, term: Term, names: Sequence[str]) -> Formula:
        """Make a formula whose graph is evaluated just as it is."""
        return cls(text, term, tuple(names), None)

    @cached_property
    def term(self) -> Term:
        """The graph that is evaluated: numbers are worked out, and ties are provided for."""
        if self._magnitudes is None:
            return self.written
        return _compiled(self.written, self._magnitudes)

    @cached_property
    def _formulas(self) -> Formulas:
        return Formulas({"": self.term})

    @cached_property
    def compares(self) -> bool:
        """Whether it has a comparison or a difference in brackets, and so may have ties."""
        has_difference = "(" in self.text and "-" in self.text
        return has_difference or any(sign in self.text for sign in (*"<>=≤≥≠", "sign"))

    @cached_property
    def reduces(self) -> bool:
        """Whether it reduces a vector over an axis, or takes a point of one."""
        return any(term.operation in ("along", "at") for term in in_order([self.written]))

    def rewritten(self, written: Term, magnitudes: Mapping[str, Magnitude]) -> Formula:
        """Give it with conversions put in, and with what its ties are to be judged by."""
        return attrs.evolve(self, written=written, magnitudes=magnitudes.get)

    def needs(self, offered: Container[str]) -> list[str]:
        """List the names that it must be given, where these are on offer."""
        return [name for name in self.names if name not in _CONSTANTS or name in offered]

    def is_plain(self, varying: Container[str]) -> bool:
        """Tell whether it is continuous in some names and uses each once.

        Interval arithmetic then gives its true range.
        """
        moving, uses = set[Term](), collections.Counter[Term]()
        for term in in_order([self.term]):
            operands = [each for each in term.operands if each in moving]
            if operands and (term.operation in JUMPING or term.label is not None):
                return False
            uses.update(operands)
            if operands or (term.operation == "variable" and term.label in varying):
                moving.add(term)
        return max(uses.values(), default=1) == 1

    def __call__(self, values: Mapping[str, Any]) -> Any:
        """Evaluate the formula."""
        if "pi" in self.names:
            values = {**_CONSTANTS, **values}
        return self._formulas.evaluate(values)[""]


def value_of(written: Term) -> float | None:
    """Give the value of a parsed term that has only numbers in it, if that is finite."""
    if any(each.operation in ("variable", "axis") for each in in_order([written])):
        return None
    value: float = _compiled(written, _nothing_known).label
    return value if math.isfinite(value) else None


def _compiled(written: Term, magnitudes: _Sizes) -> Term:
    """Rewrite a parsed formula in the basic operations."""
    made: dict[Term, Term] = {}
    sizes = Magnitudes(lambda name: magnitudes(name) or Magnitude.of(_CONSTANTS.get(name)))
    partial: set[Term] = set()
    for term in in_order([written]):
        operation, operands = term.operation, [made[each] for each in term.operands]
        if operation in _PARTIAL or not partial.isdisjoint(term.operands):
            partial.add(term)
        if operation in ("<", "<="):
            operands = _parted(operation, operands, slack(*map(sizes.of, operands)))
        elif operation in ("and", "or") and term not in partial:  # which proofs can take apart
            operation = "minimum" if operation == "and" else "maximum"
        elif operation == "sign" and (gap := slack(sizes.of(operands[0]), Magnitude.of(0))):
            sides = ([number(gap), operands[0]], [operands[0], number(-gap)])
            operation, operands = "subtract", [applied("<", each) for each in sides]
        elif operation in ("multiply", "divide", "power"):  # which would magnify a residue
            operands = [_without_residue(each, sizes) for each in operands]
        elif operation == "radians":
            operation, operands = "multiply", [*operands, number(math.pi / 180)]
        if operation == "unit":
            made[term] = operands[0]
        elif term.label is None:
            made[term] = applied(operation, operands)
        else:
            made[term] = Term(operation, operands, term.label)
    return made[written]


def _without_residue(term: Term, sizes: Magnitudes) -> Term:
    """Make a sum of discrete terms zero wherever it is zero as written."""
    if term.operation not in ("add", "subtract") or not (gap := residue(sizes.of(term))):
        return term
    return Term("if", [Term("<=", [Term("absolute", [term]), number(gap)]), number(0), term])


def _parted(comparison: str, sides: Sequence[Term], gap: float) -> list[Term]:
    """Move one side of a comparison, so that ``<`` fails within a gap and ``<=`` holds."""
    (left, right), shift = sides, -gap if comparison == "<" else gap
    if not gap:
        return [left, right]
    if left.operation == "number":
        return [number(left.label - shift), right]
    return [left, applied("add", [right, number(shift)])]


def applied(operation: str, operands: Sequence[Term]) -> Term:
    """Give the term of an operation. One on numbers alone is worked out, in decimals as written.

    Examples
    --------
    >>> applied("add", [number(0.1), number(0.2)])
    0.3
    """
    if any(each.operation != "number" for each in operands):
        return Term(operation, operands)
    values = [each.label for each in operands]
    with np.errstate(all="ignore"):
        value = float(compute(operation, values))
    if operation in _RATIONAL and all(map(math.isfinite, (value, *values))):
        value = float(_RATIONAL[operation](*(Fraction(repr(each)) for each in values)))
    return number(value)
