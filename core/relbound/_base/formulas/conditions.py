"""Turns any condition into one formula held against thresholds, as a `Requirement` is."""

import math
import re

import attrs

from relbound._base.errors import InputError, shown
from relbound._base.requirement import Requirement

from .formula import Formula, applied, value_of
from .parser import Parser
from .terms import Term, in_order, number

_SMALLEST_FLOAT = math.ulp(0.0)
_COMPARISONS = ("<", "<=")
_JUNCTIONS = {"and": "minimum", "minimum": "minimum", "or": "maximum", "maximum": "maximum"}


@attrs.frozen
class WrittenRequirement(Requirement):
    """A requirement on an output that was made for it, which prints as the user wrote it."""

    text: str = attrs.field(kw_only=True)

    def __str__(self) -> str:
        return self.text


def parse_condition(text: str) -> Formula:
    """Read a formula that must be a condition."""
    parser = Parser(text)
    condition = parser.as_condition(parser.whole())
    text = re.sub(r"\s+", " ", text.strip())
    if not parser.names:
        raise InputError(f"{shown(text)} names no output or input, so nothing can change it")
    return Formula(text, condition, tuple(parser.names))


def as_requirement(name: str, condition: Formula) -> tuple[Requirement, Formula]:
    """Give a condition as a requirement on a new output, and that output's formula.

    One formula between numbers keeps them as its thresholds, and is the output ``NAME.value``.
    Any other condition gets a margin, ``NAME.margin``, whose threshold is zero.

    Examples
    --------
    >>> requirement, margin = as_requirement("holds", parse_condition("R > S"))
    >>> requirement.output, float(margin({"R": 9.0, "S": 4.0}))
    ('holds.margin', 5.0)
    """
    text, written = condition.text, condition.written
    is_single = condition.axis is None
    if is_single and (bounded := _between_numbers(written)) is not None:
        value, limits = bounded
        requirement = WrittenRequirement(f"{name}.value", *limits, text=text)
        if requirement.least > requirement.most:
            raise InputError(f"no value can meet {shown(text)}; put the smaller threshold first")
        return requirement, attrs.evolve(condition, written=value)
    if is_single and written.operation in _COMPARISONS:
        margin, strict = Term("subtract", written.operands[::-1]), written.operation == "<"
        requirement = WrittenRequirement(f"{name}.margin", 0.0, strict_lower=strict, text=text)
        return requirement, attrs.evolve(condition, written=margin)
    # Each comparison has its own slack for ties, which goes into the margin.
    margin, strict = _margin(condition.term)
    requirement = WrittenRequirement(
        f"{name}.margin", 0.0, strict_lower=strict, slack=(0.0, 0.0), text=text
    )
    return requirement, attrs.evolve(condition, written=margin, magnitudes=None)


def _between_numbers(condition: Term) -> tuple[Term, tuple[float, float, bool, bool]] | None:
    """Give the one term that a condition holds against numbers, with a `Requirement`'s limits."""
    subjects: set[Term] = set()
    lower: list[tuple[float, bool]] = []
    upper: list[tuple[float, bool]] = []
    for part in condition.operands if condition.operation == "and" else [condition]:
        if part.operation not in _COMPARISONS:
            return None
        (left, right), strict = part.operands, part.operation == "<"
        if (threshold := value_of(left)) is not None:
            subjects.add(right)
            lower.append((threshold, strict))
        elif (threshold := value_of(right)) is not None:
            subjects.add(left)
            upper.append((threshold, strict))
        else:
            return None
    if len(subjects) > 1 or len(lower) > 1 or len(upper) > 1:
        return None
    least, strict_lower = lower[0] if lower else (-math.inf, False)
    most, strict_upper = upper[0] if upper else (math.inf, False)
    return subjects.pop(), (least, most, strict_lower, strict_upper)


def _margin(condition: Term) -> tuple[Term, bool]:
    """Give a term that is above 0 (if strict), or else at least 0, just where a condition holds."""
    parts = {condition}
    order = in_order([condition])
    for term in reversed(order):
        if term in parts and term.operation in _JUNCTIONS:
            parts.update(term.operands)
    strict = all(each.operation != "<=" for each in parts)
    margins: dict[Term, Term] = {}
    for term in (each for each in order if each in parts):
        if term.operation in _JUNCTIONS:
            margin = Term(_JUNCTIONS[term.operation], (margins[each] for each in term.operands))
        elif term.operation == "number":  # a comparison of numbers: it always holds, or never
            margin = number(math.inf * (term.label - 0.5))
        else:
            margin = applied("subtract", term.operands[::-1])
            if term.operation == "<" and not strict:  # moves a margin of zero, and only that
                margin = Term("subtract", [margin, number(_SMALLEST_FLOAT)])
        margins[term] = margin
    return margins[condition], strict
