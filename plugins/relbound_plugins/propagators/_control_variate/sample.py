"""States that the model has solved, which serve for any masses by reweighting."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import attrs
import numpy as np

from relbound import ModelError
from relbound.api import Array, Run, chunk_size

from .discrete import DiscreteInputs, Indices
from .joint_states import JointStates
from .proposal import Proposal

_SLACK = 1e-6  # of the sum's range: by this much a solver may undercut the bound


@attrs.frozen(eq=False)
class Sample:
    """Solved states.

    Attributes
    ----------
    sums
        The bound's sum in each.
    log_chances
        The logarithm of each one's probability of being drawn and then solved.
    drawn
        How many were drawn, or None if these are all the states that there are.
    plain
        How many of those were drawn from the inputs' own masses.
    unexplored
        The fraction of all failure that may have causes which the search for them had yet to find.
    unresolved
        The fraction of all failure that states on the bound's edge may hold, with none drawn.
    """

    states: JointStates
    outputs: Mapping[str, Array]
    sums: Array
    log_chances: Array
    drawn: int | None
    plain: float = 0.0
    unexplored: float = 0.0
    unresolved: float = 0.0

    @classmethod
    def joined(cls, parts: Sequence[Sample]) -> Sample:
        """Pool independent samples."""
        return cls(
            JointStates.joined([part.states for part in parts]),
            {
                key: np.concatenate([part.outputs[key] for part in parts])
                for key in parts[0].outputs
            },
            np.concatenate([part.sums for part in parts]),
            np.concatenate([part.log_chances for part in parts]),
            sum(part.drawn or 0 for part in parts),
            sum(part.plain for part in parts),
        )

    def __len__(self) -> int:
        return len(self.sums)

    def __getitem__(self, rows: Indices) -> Sample:
        """Keep some rows, for a function that is zero in the others."""
        outputs = {name: values[rows] for name, values in self.outputs.items()}
        parts = self.states[rows], outputs, self.sums[rows], self.log_chances[rows]
        return Sample(*parts, self.drawn, self.plain, self.unexplored, self.unresolved)

    def weights(self, masses: Array) -> Array:
        """Give the weights with which a sum over the rows is an expectation under the masses."""
        log_masses = self.states.total(np.log(self.states.positive(masses)))
        weights: Array = np.exp(log_masses - self.log_chances) / (self.drawn or 1)
        return weights

    def standard_error(self, weighted: Array) -> float:
        """Give the standard error of the sum of weighted values."""
        if self.drawn is None:
            return 0.0
        return math.sqrt(max(weighted @ weighted - weighted.sum() ** 2 / self.drawn, 0.0))


def evaluated(run: Run, discrete: DiscreteInputs, picks: Indices) -> dict[str, Array]:
    """Evaluate a run's model, given a row of state numbers for each input."""
    inputs = zip(discrete.states.items(), np.ascontiguousarray(picks), strict=True)
    return run.evaluate({name: values[pick] for (name, values), pick in inputs})


@attrs.frozen
class Thinning:
    """Solves only a fraction of the states whose sum is so high that they fail anyway."""

    above: float = math.inf
    fraction: float = 1.0


@attrs.frozen(eq=False)
class Solver:
    """Hands states to the model.

    Attributes
    ----------
    terms, scales
        What each state adds to the bound's sum, and the scale of each output that it bounds.
    """

    run: Run
    discrete: DiscreteInputs
    terms: Array
    scales: Mapping[str, float]

    def every_state(self) -> Sample:
        """Solve all the states."""
        sizes = [len(values) for values in self.discrete.states.values()]
        numbers, picks = np.arange(math.prod(sizes)), []
        for size in sizes:
            numbers, pick = np.divmod(numbers, size)
            picks.append(pick)
        states = JointStates.of(self.discrete, np.array(picks))
        return self._solved(np.array(picks), states, np.zeros(len(numbers)), None)

    def drawn(
        self, proposal: Proposal, thinning: Thinning, rng: np.random.Generator, size: int
    ) -> Sample:
        """Draw so many states, and solve those that the thinning leaves."""
        parts, most = [], chunk_size(len(self.discrete.spans))
        for start in range(0, size, most):
            count = min(most, size - start)
            picks = proposal.draw(rng, count)
            states = JointStates.of(self.discrete, picks)
            kept_fraction = np.where(
                states.total(self.terms) > thinning.above, thinning.fraction, 1.0
            )
            kept = np.flatnonzero(rng.random(count) < kept_fraction)
            log_chances = proposal.log_mass(states[kept]) + np.log(kept_fraction[kept])
            parts.append(self._solved(picks[:, kept], states[kept], log_chances, count))
        return attrs.evolve(Sample.joined(parts), plain=size * proposal.proportions[0])

    def outputs(self, picks: Indices) -> dict[str, Array]:
        """Evaluate the model, given a row of state numbers for each input."""
        return evaluated(self.run, self.discrete, picks)

    def _solved(
        self, picks: Indices, states: JointStates, log_chances: Array, drawn: int | None
    ) -> Sample:
        outputs, sums = self.outputs(picks), states.total(self.terms)
        for name, scale in self.scales.items():
            undercut = np.maximum(sums, 0) - outputs[name] / scale
            if undercut.max(initial=0) > _SLACK * np.abs(self.terms).max():
                row = undercut.argmax()
                raise ModelError(
                    f"gave {name} = {outputs[name][row]:g} where its shortfall promised at least"
                    f" {scale * max(sums[row], 0):g}; correct the model's `shortfall`",
                    "model",
                )
        return Sample(states, outputs, sums, log_chances, drawn)
