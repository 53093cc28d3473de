"""Which states to solve: scouting, a pilot, and then rounds until the error is small."""

from __future__ import annotations

import math
from collections.abc import Sequence

import attrs
import numpy as np

from relbound import Bounds, Requirement
from relbound.api import Array

from .expectation import Expectation
from .lattice import Payoff
from .outcome import Controlled
from .proposal import Proposal
from .sample import Sample, Solver, Thinning
from .scouting import Scout

_PILOT_ROUNDS = 3
_PILOT_SIZE = 1200
_FIRST_SIZE = 6000
_MOST_GROWTH = 3.0
_LEAST_SOLVED_FRACTION = 0.1
_NEGLIGIBLE_END = 1e-3  # of the upper end: a lower end need not be known better than this


@attrs.frozen(eq=False)
class Plan:
    """The quantities that the sample must make precise.

    Attributes
    ----------
    bare
        The outcome, as yet without a sample.
    events, means
        The requirements whose failure counts, and the outputs whose means do.
    """

    bare: Controlled
    solver: Solver
    events: Sequence[Sequence[Requirement]]
    means: Sequence[str]
    tolerance: float

    def _quantities(self, sample: Sample) -> list[Expectation]:
        outcome = attrs.evolve(self.bare, sample=sample)
        return [*map(outcome.probability, self.events), *map(outcome.average, self.means)]

    def _error(self, sample: Sample) -> float:
        return max(_relative_error(each.bounds()) for each in self._quantities(sample))

    def sample(self, calls: int) -> tuple[Sample, float]:
        """Solve at most so many states. Give them, and the worst relative error left."""
        run = self.solver.run
        rng = run.rng("control-variate")
        opening, unexplored, spent = self._scouted(rng, calls // 3)
        pilot_size = min(_PILOT_SIZE, calls // 10)
        proposal, thinning = self._piloted(opening, rng, pilot_size)
        proposal, edge_weight = proposal.with_edge(self.solver.terms)
        spent += _PILOT_ROUNDS * pilot_size
        parts: list[Sample] = []
        size = _FIRST_SIZE
        while True:
            parts.append(self.solver.drawn(proposal, thinning, rng, min(size, calls - spent)))
            spent += len(parts[-1])
            sample = self._with_resolution(Sample.joined(parts), edge_weight, proposal.parts[0])
            error = self._error(sample)
            if error <= self.tolerance or calls - spent <= calls // 100:
                sample = attrs.evolve(sample, unexplored=unexplored)
                return sample, self._error(sample) if unexplored else error
            run.status(f"sampling the excess over the exact part, now within {error:.1%}")
            growth = min(1.1 * min(error / self.tolerance, 10) ** 2, _MOST_GROWTH)
            size = math.ceil((growth - 1) * (sample.drawn or 0))

    def _with_resolution(self, sample: Sample, edge_weight: float, masses: Array) -> Sample:
        """Note what three states on the edge would add, as a cause so rare may not be drawn.

        The scatter of the states that were drawn says nothing of it.
        """
        failure = attrs.evolve(self.bare, sample=sample).probability(self.events[-1]).at(masses)[0]
        unseen = 3 * edge_weight / (sample.drawn or 1)
        return attrs.evolve(sample, unresolved=unseen / failure if failure > 0 else 0.0)

    def _scouted(self, rng: np.random.Generator, calls: int) -> tuple[Proposal, float, int]:
        """Give the proposal to start from, the fraction left unexplored, and the calls spent."""
        discrete = self.solver.discrete
        masses = (discrete.middle + sum(discrete.envelope)) / 3
        known = self.bare.lattice.expectation(Payoff(0.0), masses)[0]
        self.solver.run.status("looking for rare causes of failure")
        scout = Scout(self.solver, masses, rng, calls)
        unexplored = scout.explore(known, self.tolerance / 4)
        opening = Proposal.opening(discrete, masses, self.solver.terms)
        opening = opening.with_causes(scout.parts(), scout.probabilities(), known)
        return opening, unexplored, calls - scout.calls_left

    def _piloted(
        self, opening: Proposal, rng: np.random.Generator, size: int
    ) -> tuple[Proposal, Thinning]:
        """Learn where to sample. The pilot's states are then set aside, which rules out bias."""
        if not size:
            return opening, Thinning()
        proposal, parts = opening, []
        for _ in range(_PILOT_ROUNDS):
            parts.append(self.solver.drawn(proposal, Thinning(), rng, size))
            pilot = Sample.joined(parts)
            proposal = opening.refitted(pilot.states, self._importance(pilot))
        return proposal, self._thinning(parts[-1])

    def _importance(self, sample: Sample) -> Array:
        """Give what each state adds to the relative errors, at both ends of the unknowns."""
        squares = np.zeros(len(sample))
        for masses in self.solver.discrete.envelope:
            for quantity in self._quantities(sample):
                if quantity.sample is not None and (whole := quantity.at(masses)[0]) > 0:
                    added = quantity.sample.weights(masses) * quantity.excess / whole
                    squares[quantity.rows] += added**2
        return np.sqrt(squares)

    def _thinning(self, pilot: Sample) -> Thinning:
        """Share the calls between the states that the bound fails and the rest, as Neyman would."""
        above = max(self.bare.payoff(event).threshold or 0.0 for event in self.events)
        failed, squares = pilot.sums > above, self._importance(pilot) ** 2
        if not failed.any() or not squares[~failed].any():
            return Thinning()
        fraction = math.sqrt(squares[failed].mean() / squares[~failed].mean())
        return Thinning(above, min(max(fraction, _LEAST_SOLVED_FRACTION), 1.0))


def _relative_error(bounds: Bounds) -> float:
    assert bounds.confidence is not None
    if bounds.upper <= 0:
        return math.inf
    below = (bounds.lower - bounds.confidence[0]) / max(
        bounds.lower, _NEGLIGIBLE_END * bounds.upper
    )
    return max(below, bounds.confidence[1] / bounds.upper - 1)
