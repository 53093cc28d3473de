"""Finds where a file's own formulas of the time switch or change quickly, by enclosing them.

No rule of quadrature sees an event that falls between its nodes, but an enclosure does.
"""

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from relbound import RefusalError
from relbound.api import Array
from relbound_plugins.toolkit.numbers import IntervalArray, Jet

from ._expressions import Calculation, Expression, parts_of
from ._operations import COMPARISONS, OPERATIONS

_SWITCHES = ("abs", "min", "max", "within", *COMPARISONS)
_SUMS = ("time", "named", "neg", "add", "sub", "mean")
_EVEN = (*_SUMS, "mul", "ite", "and", "or", "not")
"""These bring no short event that their operands have not."""
_SHORTEST, _MARGIN = 1e-14, 1e-11  # as fractions of the mission
_NEGLIGIBLE = 1e-12
_STEEPEST = 8.0
"""How much a slope may exceed the mean one that some samples of a span show."""
_SAMPLES = np.linspace(0, 1, 5)
_SPANS_AT_FIRST, _MOST_SPANS = 2_000, 200_000


def is_linear(root: Expression) -> bool:
    """Tell from its form whether an expression is linear in the time."""

    def keeps_it(each: Expression) -> bool:
        timed = [one.timed for one in each.operands]
        if each.operation in ("mul", "div"):
            return sum(timed) == 1 and (each.operation == "mul" or timed[0])
        return each.operation in _SUMS

    return _is_mission_time(root) or all(keeps_it(each) for each in parts_of([root]) if each.timed)


def clock_of(built_in: Expression) -> Expression:
    """Give the time of a built-in as the file has it, before it is cut off at 0."""
    kept = built_in.operands[-1].operands[0]
    return kept.operands[0] if kept.timed else kept


def _is_mission_time(each: Expression) -> bool:
    """Tell whether an expression is the mission time, in whatever unit."""
    while each.operation != "time":
        if each.operation not in ("named", "mul", "div", "max"):
            return False
        first, *others = each.operands
        sizes = [one.value if one.operation == "constant" else np.nan for one in others]
        if not all(size == 0 if each.operation == "max" else size > 0 for size in sizes):
            return False
        each = first
    return True


def _is_built_in(each: Expression) -> bool:
    return each.operation in OPERATIONS and bool(OPERATIONS[each.operation].domains)


def _is_multiple_of_built_in(each: Expression) -> bool:
    if each.operation in ("named", "within", "mul"):
        return all(_is_multiple_of_built_in(one) for one in each.operands if one.timed)
    return _is_built_in(each)


def is_searched(each: Expression) -> bool:
    """Tell whether it takes a search to know when an expression changes abruptly."""
    operation = each.operation
    if not each.timed or operation in _EVEN or operation.startswith("periodic-test"):
        return False
    if operation in ("mod", "floor", "ceil"):  # which are refused
        return False
    if _is_built_in(each):
        return any(one.timed for one in each.operands[:-1]) or not _is_mission_time(clock_of(each))
    if operation == "within":  # only a deviate's tail is cut off
        (inner,) = each.operands
        return each.random and not (_is_multiple_of_built_in(inner) or _is_mission_time(inner))
    if operation in COMPARISONS:
        return not all(map(is_linear, each.operands))
    if operation == "div":
        return any(one.timed for one in each.operands[1:])
    return not _is_mission_time(each)


@attrs.frozen(eq=False)
class _Spans:
    """Some spans of time, with the expressions enclosed over each and sampled in it (rows)."""

    widths: Array
    enclosed: Mapping[Expression, Any]
    sampled: Mapping[Expression, Any]

    def of(self, each: Expression | float) -> tuple[Jet, Array]:
        """Give an expression's enclosure and its samples."""
        found = [
            known.get(each, each.value) if isinstance(each, Expression) else each
            for known in (self.enclosed, self.sampled)
        ]
        return Jet.of(found[0]), np.broadcast_to(found[1], (len(_SAMPLES), len(self.widths)))


def _steepness(jet: Jet) -> Array:
    slope = jet.slope("time")
    found: Array = np.maximum(np.abs(slope.lower), np.abs(slope.upper))
    return found


def _rivals(each: Expression) -> Iterator[tuple[Expression, Expression | float]]:
    """Yield the pairs of values at whose crossing an expression switches."""
    if each.domain is not None:
        limits = (each.domain.least, each.domain.most)
        yield from ((each.operands[0], limit) for limit in limits if limit < np.inf)
    elif each.operation == "abs":
        yield each.operands[0], 0.0
    else:
        yield from itertools.combinations(each.operands, 2)


def _may_switch(each: Expression, spans: _Spans, length: float) -> Any:
    found = np.zeros(len(spans.widths), dtype=bool)
    for pair in _rivals(each):
        (first, firsts), (second, seconds) = map(spans.of, pair)
        gap, middle = Jet.apply("subtract", [first, second]), (firsts - seconds)[len(_SAMPLES) // 2]
        steepness, size = _steepness(gap), np.abs(firsts).max(axis=0)
        # The mean value theorem is the tighter where the time occurs more than once.
        is_apart = np.abs(middle) > steepness * spans.widths
        is_apart |= (gap.value.lower > 0) | (gap.value.upper < 0)
        is_level = steepness * length <= _NEGLIGIBLE * size + 1e-290
        found |= ~(is_apart | is_level) & np.isfinite(firsts - seconds).any(axis=0)
    return found


def _is_uneven(each: Expression, spans: _Spans, greatest: Array, points: Any) -> Any:
    """Tell where an expression may do much more than its samples show.

    ``greatest`` is the largest size so far at each point, and is updated.
    """
    jet, samples = spans.of(each)
    finite = np.isfinite(samples)
    np.maximum.at(greatest, points, np.where(finite, np.abs(samples), 0).max(axis=0))
    floor = _NEGLIGIBLE * greatest[points] + 1e-290
    seen = np.abs(np.diff(samples, axis=0)).sum(axis=0)
    is_even = _steepness(jet) * spans.widths <= _STEEPEST * seen + floor
    return ~(is_even | (jet.value.upper - jet.value.lower <= floor)) & finite.any(axis=0)


def further_edges(
    calculation: Calculation, values: Mapping[str, Any], edges: Array, *, switches: bool
) -> Array:
    """Give the times (rows) at each point (columns) that part the pieces between edges further.

    They are the times of the ``switches``, or else cut the pieces until all is even in each.
    """
    steps = [
        each
        for each in calculation.steps
        if is_searched(each) and (each.operation in _SWITCHES) == switches
    ]
    if not steps:
        return np.empty((0, 1))
    own = Calculation(steps, calculation.given)
    count = max([edges.shape[1], *(np.size(values[name]) for name in own.inputs)])
    edges, length = np.broadcast_to(edges, (len(edges), count)), float(edges[-1, 0])
    columns = {name: np.broadcast_to(values[name], count) for name in own.inputs}
    greatest = {each: np.zeros(count) for each in steps}

    def unsettled(points: Any, start: Array, end: Array) -> Any:
        at = {name: column[points] for name, column in columns.items()}
        spans = _Spans(
            end - start,
            own.run(at, Jet(IntervalArray(start, end), {"time": 1})),
            own.run(at, start + _SAMPLES[:, None] * (end - start)),
        )
        found = [
            _may_switch(each, spans, length)
            if switches
            else _is_uneven(each, spans, greatest[each], points)
            for each in steps
        ]
        return np.any(found, axis=0)

    step = max(1, _SPANS_AT_FIRST // len(edges))
    with np.errstate(all="ignore"):
        cuts = [
            cut
            for first in range(0, count, step)
            for cut in _halved(unsettled, edges[:, first : first + step], first, last=switches)
        ]
    return _table(cuts, count)


def _halved(
    unsettled: Callable[[Any, Array, Array], Any], edges: Array, first: int, *, last: bool
) -> Iterator[tuple[Any, Array]]:
    """Halve the pieces while they are unsettled. Yield points and cuts: all, or only the last."""
    length = edges[-1, 0]
    points = np.tile(first + np.arange(edges.shape[1]), len(edges) - 1)
    # The margin leaves out the jumps that are known already.
    start, end = edges[:-1].ravel() + _MARGIN * length, edges[1:].ravel() - _MARGIN * length
    points, start, end = (each[start < end] for each in (points, start, end))
    while len(points):
        if len(points) > _MOST_SPANS:
            raise RefusalError(
                "the average cannot follow a formula of the time, as it may switch or swing too"
                " often; write it with built-ins, and conditions that are linear in the time"
            )
        kept = unsettled(points, start, end)
        points, start, end = points[kept], start[kept], end[kept]
        middle, wide = (start + end) / 2, end - start > _SHORTEST * length
        yield (points[~wide], middle[~wide]) if last else (points, middle)
        points = np.tile(points[wide], 2)
        start, end = np.append(start[wide], middle[wide]), np.append(middle[wide], end[wide])


def _table(cuts: Sequence[tuple[Any, Array]], count: int) -> Array:
    """Put each point's cuts in its column, which is filled up with the time 0."""
    points, times = (np.concatenate(each) for each in zip(*cuts, strict=True))
    order = np.argsort(points, kind="stable")
    points, times = points[order], times[order]
    rows = np.arange(len(points)) - np.searchsorted(points, points)
    table = np.zeros((rows.max(initial=-1) + 1, count))
    table[rows, points] = times
    return table
