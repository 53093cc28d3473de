"""The mean of a probability over the mission, integrated between the times at which it jumps."""

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from relbound import RefusalError
from relbound.api import Array

from ._abrupt import clock_of, further_edges, is_linear, is_searched
from ._expressions import Calculation, Expression
from ._operations import COMPARISONS, OPERATIONS, RATE

_TOLERANCE = 1e-9
_MOST_JUMPS, _MOST_PANELS = 20_000, 500
_VALUES_AT_ONCE = 2**17
_GRADING = 8.0
_HAZARDS = np.array([[1e-12], [1e-4], [1.0], [40.0]])
"""The cumulative hazards between which a lifetime goes from surely working to surely failed."""
_STEPPED = ("mod", "floor", "ceil")
_TIMING = {
    "Weibull": (2, 3),
    "periodic-test": (1, 2, 3),
    "periodic-test of 5": (2, 3, 4),
    "periodic-test of 11": (3, 4, 6, 10),
}
"""For each built-in that jumps, the operands that say when; the last is the time."""


@attrs.frozen(eq=False)
class Mission:
    """The mission, cut into pieces within which every probability is smooth.

    Attributes
    ----------
    edges
        The times that part the pieces (rows), for all points or for each (columns).
    fastest
        The greatest of the rates.
    """

    edges: Array
    fastest: float

    @classmethod
    def of(cls, calculation: Calculation, values: Mapping[str, Any], length: float) -> "Mission":
        """Find the tests, and the other times at which something changes abruptly."""
        probes = [calculation.run(values, np.array([part * length])) for part in (0, 0.37, 1)]
        jumps, fastest = [np.array([[0.0], [length]])], 0.0
        for each in calculation.steps:
            if each.timed:
                operands = [
                    [known.get(one, one.value) for known in probes] for one in each.operands
                ]
                jumps += _jumps(each, operands, length)
                for at, domain in enumerate(_domains(each)):
                    if domain is RATE:
                        pace = np.maximum((operands[-1][-1] - operands[-1][0]) / length, 1.0)
                        fastest = max(fastest, float(np.max(operands[at][-1] * pace)))
        edges = _merged(jumps, length)
        for switches in (True, False):  # slopes say nothing until the jumps are known
            found = further_edges(calculation, values, edges, switches=switches)
            edges = _merged([edges, found], length) if len(found) else edges
        return cls(edges, fastest)

    def rule(self, panels: Sequence[tuple[float, float]], order: int) -> tuple[Array, Array]:
        """Give the times and weights of Gauss's rule, at the same fractions of every piece."""
        nodes, weights = np.polynomial.legendre.leggauss(order)
        start, end = np.array(panels).T[:, :, None]
        fractions = (start + (end - start) * (nodes + 1) / 2).reshape(-1, 1, 1)
        weights = ((end - start) * weights / 2).reshape(-1, 1, 1)
        lengths, columns = np.diff(self.edges, axis=0), self.edges.shape[1]
        times = (self.edges[:-1] + fractions * lengths).reshape(-1, columns)
        return times, (weights * lengths / self.edges[-1]).reshape(-1, columns)

    def mean(
        self, function: Callable[[Array], Array], points: int
    ) -> tuple[Array, list[tuple[float, float]]]:
        """Give the mean of a function of times (rows) at some points, and the panels it took."""

        def integral(panel: tuple[float, float], order: int) -> Array:
            times, weights = self.rule([panel], order)
            step, total = max(1, _VALUES_AT_ONCE // points), np.zeros(points)
            for start in range(0, len(times), step):
                span = slice(start, start + step)
                total += (weights[span] * function(times[span])).sum(axis=0)
            return total

        # A repair is over soon after each test, so the panels shrink toward it.
        quickness = min(max(self.fastest * np.diff(self.edges, axis=0).max(), 1.0), 1e12)
        marks = [0.0, *_GRADING ** np.arange(-np.ceil(np.log(quickness) / np.log(_GRADING)), 1)]
        waiting = {panel: integral(panel, 10) for panel in itertools.pairwise(marks)}
        done: dict[tuple[float, float], Array] = {}
        while waiting:
            whole = sum(waiting.values()) + sum(done.values())
            panel, fine = waiting.popitem()
            if not (np.abs(fine - integral(panel, 7)) > _TOLERANCE * whole).any():
                done[panel] = fine
                continue
            if len(done) + len(waiting) > _MOST_PANELS:
                raise RefusalError(
                    "the average does not settle, as a probability is too uneven in time"
                )
            middle = sum(panel) / 2
            waiting |= {
                half: integral(half, 10) for half in ((panel[0], middle), (middle, panel[1]))
            }
        return np.sum(list(done.values()), axis=0), list(done)


def _merged(jumps: Sequence[Array], length: float) -> Array:
    points = max(each.shape[1] for each in jumps)
    edges = np.vstack([np.broadcast_to(each, (len(each), points)) for each in jumps])
    edges = np.unique(np.sort(np.nan_to_num(edges).clip(0, length), axis=0), axis=0)
    if len(edges) > _MOST_JUMPS:
        raise _too_many_tests()
    return edges


def _domains(each: Expression) -> Sequence[object]:
    return OPERATIONS[each.operation].domains if each.operation in OPERATIONS else ()


def timing(each: Expression) -> Sequence[Expression]:
    """Give the operands that decide when an expression jumps, or changes abruptly."""
    if not each.timed:
        return ()
    if each.operation in COMPARISONS or is_searched(each):
        return each.operands
    return [each.operands[at] for at in _TIMING.get(each.operation, ())]


def _jumps(each: Expression, operands: Sequence[Sequence[Any]], length: float) -> Iterator[Array]:
    """Yield the times (rows) of an expression's jumps, from its operands at three times."""
    if each.operation in _STEPPED:
        raise RefusalError(
            f"the average cannot follow <{each.operation}> of the time; use <periodic-test>"
        )
    if is_searched(each):
        return
    if each.operation in COMPARISONS:
        yield _when([a - b for a, b in zip(*operands, strict=True)], np.zeros((1, 1)), length)
    elif each.operation in _TIMING:
        *schedule, clock = (operands[at] for at in _TIMING[each.operation])
        if any(one.timed for one in timing(each)[:-1]):
            raise RefusalError(
                "the average needs a schedule of tests that the time does not change"
            )
        if each.operation == "Weibull":
            scale, shape, shift = (np.atleast_2d(one[0]) for one in operands[:3])
            yield _when(clock, shift, length)
            with np.errstate(all="ignore"):
                ages = scale * _HAZARDS ** (1 / shape)
            if np.any(ages[-1] - ages[1] < (clock[-1] - clock[0]) / 4):  # it is nearly a step
                yield _when(clock, shift + ages, length)
            return
        start, between, end = clock  # the form does not show whether it is cut off at 0
        straight = np.allclose(between, start + 0.37 * (end - start), 1e-9, 1e-12 * length)
        if not (straight and is_linear(clock_of(each))):
            raise _not_linear()
        interval, first, *duration = (one[0] for one in schedule)
        count = np.max((np.maximum(clock[0], clock[-1]) - first) / interval)
        if not count < _MOST_JUMPS:
            raise _too_many_tests()
        tests = first + interval * np.arange(max(int(count), 0) + 1)[:, None]
        for delay in (0.0, *duration):
            yield _when(clock, tests + delay, length)


def _when(clock: Sequence[Any], readings: Array, length: float) -> Array:
    """Give the times at which something that is linear in the time has some readings."""
    start, _, end = clock
    with np.errstate(all="ignore"):
        times: Array = (readings - start) * (length / (end - start))
    return times


def _not_linear() -> RefusalError:
    return RefusalError(
        "the average needs the time of a <periodic-test> to be linear in the mission time, and not"
        " negative; give it <system-mission-time/>, and delay its first test instead"
    )


def _too_many_tests() -> RefusalError:
    return RefusalError(f"the average takes at most {_MOST_JUMPS:,} tests; shorten the mission")
