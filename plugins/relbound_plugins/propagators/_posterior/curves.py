"""The probability of failure by each point of an axis, or at it, from shared samples."""

import math
from collections.abc import Sequence

import numpy as np

from relbound.api import Array
from relbound_plugins.toolkit.estimation import OutOfCallsError

from .conditional import Estimate, Region, Sample
from .space import Event, Measure, Outputs, failing, opposite

_FIRST_DRAWS = 2000
_MOST_GROWTH = 3  # beyond this, a proposal of its own serves a point more cheaply


class Curve:
    """Works from the last point to the first.

    Every draw records the point at which it first fails. So a sample of failure by one point serves
    all earlier ones, and a new proposal is fitted only where their failures become too few.
    """

    def __init__(self, seen: Region, events: Sequence[Event], tolerance: float, *, rate: bool):
        self._seen, self._events, self._tolerance, self._rate = seen, events, tolerance, rate
        self._all = seen.sample(self._first_failure)
        self._failures: Sample | None = None
        self._around = seen  # the least region known to hold the failures that are still to come

    def _first_failure(self, outputs: Outputs) -> Array:
        """Count the points that are survived. Once an event has happened, all later ones have."""
        holding = (
            np.logical_and.reduce([each.holds(outputs[each.output]) for each in event])
            for event in self._events
        )
        return np.asarray(sum(holding), dtype=float)

    def estimates(self, at: Sequence[int], floors: Array) -> list[Estimate]:
        """Estimate at some points. A value below its floor need not be resolved."""
        found: dict[int, Estimate] = {}
        ceiling = None  # once no failure is found by some point, none is by an earlier one
        for index, floor in sorted(zip(at, floors.tolist(), strict=True), reverse=True):
            found[index] = ceiling or self._at(index, floor)
            if not found[index].value and not self._rate:
                ceiling = found[index]
        return [found[index] for index in at]

    def _at(self, index: int, floor: float) -> Estimate:
        found, is_own = self._read(index), False
        while found.error > self._tolerance and found.most > floor:
            growth = 1.15 * (found.error / self._tolerance) ** 2
            if self._failures is None or (growth > _MOST_GROWTH and not is_own):
                try:
                    region = self._around.narrowed(self._goal(index), floor / 10)
                except OutOfCallsError:
                    break
                if isinstance(region, float):
                    return Estimate(0.0, 0.0, min(region, found.most))
                self._failures, is_own = region.sample(self._first_failure), True
                self._failures.grow(_FIRST_DRAWS)
                if not self._rate:
                    self._around = region
            elif not self._grow(index, min(growth, 8)):
                break
            found = self._read(index)
        return found

    def _goal(self, index: int) -> Measure:
        """Give what is negative at a failure by a point, or for a rate at just that point."""
        by_then = failing(self._events[index])
        if not (self._rate and index):
            return by_then
        survived = opposite(failing(self._events[index - 1]))
        return lambda outputs: np.maximum(by_then(outputs), survived(outputs))

    def _grow(self, index: int, growth: float) -> bool:
        assert self._failures is not None
        survivals = self._all.tally(self._all.values[0] > index)
        if survivals.estimate and survivals.error > self._tolerance / 2:
            self._all.grow(self._all.draws)
        return self._failures.grow(math.ceil(self._failures.draws * max(growth - 1, 0.2)))

    def _read(self, index: int) -> Estimate:
        if self._failures is None:
            return Estimate(0.0, 0.0, 1.0)
        if not self._all.draws:
            self._all.grow(_FIRST_DRAWS)
        first = self._failures.values[0]
        failures = self._failures.tally(first == index if self._rate else first <= index)
        return Estimate.of_odds(failures, self._all.tally(self._all.values[0] > index))
