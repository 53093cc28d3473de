"""What the outcomes of estimators have in common."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import attrs

from relbound import Bounds, RefusalError, Requirement
from relbound.api import Outcome, Run, listing

from ..box_search import spanning
from .describing import described
from .limit_state import LimitState, OutOfCallsError
from .region import Margins, Region
from .sampler import Sampler
from .weighted import Tally, unseen_mode


@attrs.frozen(eq=False)
class ByEvent(Outcome):
    """Works out each probability of precise inputs when it is first asked for.

    Where some model runs failed it does so twice, with those counted as failures and as successes.

    Parameters
    ----------
    run
        The run.
    estimate
        From the limit state, and its margins as a function of the scores, to the probability.
    """

    run: Run
    estimate: Callable[[LimitState, Margins], Bounds]
    _known: dict[tuple[Requirement, ...], Bounds] = attrs.field(factory=dict, init=False)

    def failure(self, requirements: Sequence[Requirement]) -> Bounds:
        """Estimate the probability that at least one of the requirements fails."""
        if (event := tuple(requirements)) not in self._known:
            self.run.status(f"estimating how often {listing(event)} fails")
            calls = self._calls_for_next()
            state = LimitState(self.run, event, calls / (1 + self.run.study.model.marks_unknown))
            try:
                found = [self.estimate(state, state.at())]
                if state.failed_runs:
                    state.allowed = calls
                    found.append(self.estimate(state, state.at(cautious=False)))
            except OutOfCallsError:
                raise RefusalError(
                    f"it needs more than the {calls:,.0f} model calls that the budget leaves for "
                    f"{listing(event)}; raise the budget, or use active-learning"
                ) from None
            self._known[event] = covering(found)
        return self._known[event]

    def _calls_for_next(self) -> float:
        """Share what is left of a budget among the events still to come."""
        waiting = sum(event not in self._known for event in self.run.study.events.values())
        return math.inf if self.run.calls_left is None else self.run.calls_left / max(waiting, 1)


def covering(found: Sequence[Bounds]) -> Bounds:
    """Give the bounds from the least of some estimates to the greatest."""
    ordered = sorted(found, key=lambda each: each.upper)
    return spanning(ordered[0], ordered[-1])


def tallied(tally: Tally, region: Region, state: LimitState, tolerance: float | None) -> Bounds:
    """Report a tally, with room in its confidence for the tails that were not asked about."""
    return tally.bounds(state.unexplored(region), tolerance)


def sampling_details(sampler: Sampler, state: LimitState) -> dict[str, Any]:
    """Give the design point if it is borne out, and what the plain draws rule out elsewhere."""
    point = described(state, sampler.design_point())
    unseen = unseen_mode(len(sampler.tally.terms) / sampler.tally.heaviest)
    return {**point, "unseen-mode": {"probability": unseen, "calls": state.spent}}
