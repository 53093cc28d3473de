"""The search of the constants for a sampled probability, whose count is mostly flat."""

import math
from collections.abc import Sequence

import attrs
import numpy as np

from relbound import Bounds, Requirement
from relbound.api import Outcome, Run
from relbound_plugins.toolkit.box_search import OverConstants, Visit
from relbound_plugins.toolkit.estimation import LimitState, find_ends

_TOLERANCE = 0.25


@attrs.define(eq=False)
class Guided(OverConstants):
    """Adds, to the constants tried for a sampled probability, those of a smooth search.

    A count of failures that is zero wherever it was tried says nothing of the places between, so
    an end keeps its confidence only if one of the two searches had something to climb on.

    Parameters
    ----------
    run
        The run.
    calls
        How many model calls the smooth search of one probability may take; 0 if there is none.
    climbs
        Whether ``explore`` searches, and does not merely try some points.
    """

    run: Run = attrs.field(kw_only=True)
    calls: int = attrs.field(kw_only=True)
    climbs: bool = attrs.field(kw_only=True)
    _known: dict[tuple[Requirement, ...], Bounds] = attrs.field(factory=dict, init=False)

    def failure(self, requirements: Sequence[Requirement]) -> Bounds:
        """Search for both ends of a probability."""
        if (event := tuple(requirements)) not in self._known:
            self._known[event] = self._failure(event)
        return self._known[event]

    def _failure(self, requirements: Sequence[Requirement]) -> Bounds:
        def measure(member: Outcome) -> Bounds:
            return member.failure(requirements)

        found = self.across(measure)
        if found.confidence is None:
            return found
        least, most = found.confidence
        # Some dozens of failures are enough for a count to rise and fall with the probability.
        earned = [least > 0.6 * found.lower, most < 1.5 * found.upper]
        earned = [self.climbs and each for each in earned]
        if self.calls and not (self.run.study.model.costly and all(earned)):
            state = LimitState(self.run, requirements)
            calls = min(self.calls, (self.run.calls_left or math.inf) / 2)
            ends = find_ends(state, _TOLERANCE, calls)
            places = [state.constants_at(end.coordinates) for end in ends]
            places += found.details["reached"].values()

            def explore(visit: Visit) -> None:
                visit(
                    np.zeros(0, np.intp),
                    np.array([[at[name] for at in places] for name in self.names]),
                )

            found = self.searched(measure, explore)
            least, most = found.confidence or (least, most)
            earned = [each or end.settled for each, end in zip(earned, ends, strict=True)]
        confidence = least if earned[0] else 0.0, most if earned[1] else 1.0
        if confidence == (least, most):
            return found
        reason = "The search saw too little to climb on" if self.climbs else "Nothing was searched"
        note = f"{reason}, so other values of the constants may give far wider bounds."
        return attrs.evolve(found, confidence=confidence, note=note)
