"""Estimates a probability to a tolerance, then closer if that is cheap or a verdict needs it."""

import math
from collections.abc import Callable, Sequence

import attrs

from relbound import Bounds, RefusalError, Requirement
from relbound.api import End, Run

Event = tuple[Requirement, ...]

_NEARLY_FREE_CALLS = 150_000
_MOST_CALLS_FOR_VERDICT = 5_000_000
_FINEST_TOLERANCE = 0.003


@attrs.frozen(eq=False)
class Tightening:
    """Remembers each event's closest estimate so far, and the tolerance that it was made to.

    Parameters
    ----------
    run, tolerance
        The run, and the tolerance that must be reached.
    estimate
        Estimates an event, with any target, to a tolerance, in at most so many calls or None.
    """

    run: Run
    tolerance: float
    estimate: Callable[[Event, float | None, float, int | None], Bounds]
    _closest: dict[Event, tuple[Bounds, float]] = attrs.field(factory=dict, init=False)

    def closest(
        self, requirements: Sequence[Requirement], target: float | None = None
    ) -> tuple[Bounds, float]:
        """Give an estimate and its tolerance, small enough to tell it from any target."""
        event, run = tuple(requirements), self.run
        if event not in self._closest:
            before = run.evaluations
            self._closest[event] = (
                self.estimate(event, target, self.tolerance, None),
                self.tolerance,
            )
            # The error falls with the root of the calls, less those that only explore.
            exploring = self._closest[event][0].details.get("unseen-mode", {}).get("calls", 0)
            spent = max(run.evaluations - before - exploring, 1)
            affordable = math.sqrt(spent / _NEARLY_FREE_CALLS)
            if affordable < 0.7 and not run.study.model.costly:
                self._tighten(event, self.tolerance * max(affordable, 0.1), 2 * _NEARLY_FREE_CALLS)
        while target is not None and self._straddles(event, target):
            closer = self._closest[event][1] / 3
            if closer < _FINEST_TOLERANCE or not self._tighten(
                event, closer, _MOST_CALLS_FOR_VERDICT
            ):
                break
        return self._closest[event]

    def _straddles(self, event: Event, target: float) -> bool:
        return any(end.straddles(target) for end in End.both(self._closest[event][0]))

    def _tighten(self, event: Event, tolerance: float, calls: int) -> bool:
        """Estimate again, more closely, and keep the result if it got there."""
        if not self._closest[event][0].within_tolerance or self.run.calls_left == 0:
            return False
        try:
            found = self.estimate(event, None, tolerance, calls)
        except RefusalError:  # the calls ran out
            return False
        # The first estimate has explored further, so one that falls far short has missed a mode.
        first = self._closest[event][0]
        if not found.within_tolerance or found.upper < (1 - 3 * self.tolerance) * first.upper:
            return False
        explored = {key: first.details[key] for key in first.details.keys() & {"unseen-mode"}}
        self._closest[event] = attrs.evolve(found, details={**found.details, **explored}), tolerance
        return True
