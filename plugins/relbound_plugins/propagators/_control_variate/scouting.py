"""Finds the few rare events that together make a model fail where its bound does not.

Two lines that feed one bus are out together in one hour of a million, and no sample of
ordinary size would see it. So states are drawn with far too many outages at once, which tries
many combinations in each. A state that fails is then stripped of all that it does not need, by
halves. What is left is a cause, a minimal cut set, and becomes a part of the proposal.
"""

from __future__ import annotations

import math
from collections.abc import Generator, Sequence

import attrs
import numpy as np
from numpy.typing import NDArray

from relbound.api import Array

from .discrete import Indices
from .joint_states import JointStates
from .proposal import MANY_STATES, Proposal, conditioned, scouting_parts
from .sample import Solver

Cause = NDArray[np.bool_]
"""For each state of each input, whether a joint state with this cause may have it."""

Search = Generator[Indices, bool, list[Cause]]
"""Yields each state to try, is sent whether it fails, and returns what causes it found."""

_LEAST_RATE, _DEPARTURES, _MOST_RATE = 0.03, 3.0, 0.2  # of inputs outside the sum, in a draw
_LEAST_DRAWS = 200
_QUIET_ROUNDS = 2
_LEAST_ROUNDS = 3
_MOST_STRIPPED = 250  # states in a round
_CALLS_A_CAUSE = 40
_HALVINGS = 15
_UNLIKELY = 0.01  # of the negligible fraction: a cause that is less likely is not followed up


@attrs.define(eq=False)
class Scout:
    """Collects causes, in rounds that each try any given pair of outages about once.

    Attributes
    ----------
    masses
        The inputs' own masses.
    calls_left
        How many more states it may solve.
    """

    solver: Solver
    masses: Array
    rng: np.random.Generator
    calls_left: int
    causes: list[Cause] = attrs.field(factory=list, init=False)

    def explore(self, known: float, negligible: float) -> float:
        """Look until the causes that still turn up are a negligible fraction of all failure.

        ``known`` is the probability that the bound fails. If the calls run out first, give the
        fraction by which the last rounds raised the total, as a measure of what is yet to be found.
        That is infinite if the rounds were too few to tell.
        """
        discrete, terms = self.solver.discrete, self.solver.terms
        rate = float(np.clip(_DEPARTURES / discrete.outside(terms), _LEAST_RATE, _MOST_RATE))
        size = max(math.ceil(rate**-2), _LEAST_DRAWS)
        parts = scouting_parts(discrete, self.masses, terms, rate)
        proposal = Proposal(discrete, parts, np.full(len(parts), 1 / len(parts)))
        totals, recent = [known], math.inf
        while self.calls_left >= size + _CALLS_A_CAUSE:
            self._round(proposal.draw(self.rng, size), _UNLIKELY * negligible * totals[-1])
            totals.append(known + float(self.probabilities().sum()))
            if len(totals) > _LEAST_ROUNDS:
                before = totals[-1 - _QUIET_ROUNDS]
                if totals[-1] <= before * (1 + negligible):
                    return 0.0
                recent = totals[-1] / before - 1 if before else math.inf
        return recent

    def probabilities(self) -> Array:
        """Give each cause's probability."""
        owners = self.solver.discrete.owners
        return np.array([np.bincount(owners, self.masses * each).prod() for each in self.causes])

    def parts(self) -> Array:
        """Give the inputs' masses given each cause."""
        given = [conditioned(self.solver.discrete, self.masses, each) for each in self.causes]
        return np.reshape(given, (-1, len(self.masses)))

    def _forced(self, cause: Cause) -> tuple[Indices, Indices]:
        """Give the inputs with few states that a cause fixes, and their states."""
        discrete = self.solver.discrete
        fixed = (np.bincount(discrete.owners, ~cause) > 0) & (discrete.sizes <= MANY_STATES)
        places = np.flatnonzero(cause & fixed[discrete.owners])
        return discrete.owners[places], places - discrete.starts[discrete.owners[places]]

    def _having(self, picks: Indices) -> NDArray[np.bool_]:
        """Tell, in a row for each state, which of the known causes it has."""
        barred = 1 - np.array(self.causes, dtype=float).reshape(-1, len(self.masses))
        return JointStates.of(self.solver.discrete, picks).total(barred.T) < 0.5

    def _round(self, picks: Indices, least: float) -> None:
        """Try some states, and add the causes in them whose probability may be at least this."""
        if self.causes:
            self._near_known_causes(picks)
        picks = picks[:, ~self._having(picks).any(axis=1)]
        failing = self.rng.permutation(np.flatnonzero(self._fails(picks)))
        most = min(_MOST_STRIPPED, self.calls_left // _CALLS_A_CAUSE)
        found = self._finished(
            [self._cause_of(picks[:, row].copy(), least) for row in failing[:most]]
        )
        self.causes = list({each.tobytes(): each for each in (*self.causes, *found)}.values())

    def _near_known_causes(self, picks: Indices) -> None:
        """Give some states a known cause, and then take one event out of each known cause.

        A cause often has siblings that differ in one event, such as another unit at its bus.
        """
        forced, weights = [self._forced(each) for each in self.causes], self.probabilities() ** 0.5
        rows = self.rng.permutation(picks.shape[1])[: picks.shape[1] // 3]
        chosen = self.rng.choice(len(forced), len(rows), p=weights / weights.sum())
        for row, cause in zip(rows, chosen, strict=True):
            picks[forced[cause][0], row] = forced[cause][1]
        for row, cause in np.argwhere(self._having(picks)):
            if len(inputs := forced[cause][0]):
                mended = inputs[self.rng.integers(len(inputs))]
                picks[mended, row] = self.solver.discrete.modes[mended]

    def _fails(self, picks: Indices) -> NDArray[np.bool_]:
        """Tell in which states the model has a shortfall and the bound has none."""
        places = self.solver.discrete.starts[:, None] + picks
        fails: NDArray[np.bool_] = self.solver.terms[places].sum(axis=0) < 0
        self.calls_left -= int(fails.sum())
        fails[fails] = self.solver.outputs(picks[:, fails])[next(iter(self.solver.scales))] > 0
        return fails

    def _finished(self, searches: Sequence[Search]) -> list[Cause]:
        """Run searches side by side, so that the model takes their trials in one call."""
        causes: list[Cause] = []
        answers: Sequence[bool | None] = [None] * len(searches)
        while True:
            trials = {}
            for search, answer in zip(searches, answers, strict=True):
                try:
                    trials[search] = next(search) if answer is None else search.send(answer)
                except StopIteration as ended:
                    causes += ended.value
            if not 0 < len(trials) <= self.calls_left:
                return causes
            searches, answers = list(trials), self._fails(np.array([*trials.values()]).T).tolist()

    def _cause_of(self, picks: Indices, least: float) -> Search:
        """Strip a failing state to its cause, unless that proves less likely than ``least``."""
        discrete, modes = self.solver.discrete, self.solver.discrete.modes
        few = discrete.sizes <= MANY_STATES
        suspects = np.flatnonzero((picks != modes) & few)
        # The rarest are last, and so are tried first: the cause that is left is the likelier.
        masses = self.masses[discrete.starts + picks]
        suspects = suspects[np.argsort(-masses[suspects])]
        blocks, probability = np.array_split(suspects, 2), 1.0
        while blocks:
            block, trial = blocks.pop(), picks.copy()
            trial[block] = modes[block]
            if len(block) and (yield trial):
                picks = trial
            elif len(block) > 1:
                blocks += np.array_split(block, 2)
            elif (probability := probability * masses[block].prod()) < least:
                return []
        cause: Cause = ~((picks != modes) & few)[discrete.owners]
        cause[discrete.starts + picks] = True
        for graded in np.flatnonzero(~few).tolist():
            span = slice(discrete.starts[graded], discrete.starts[graded] + discrete.sizes[graded])
            cause[span] = yield from self._harsh_enough(picks, graded, span)
        return [cause]

    def _harsh_enough(
        self, picks: Indices, graded: int, span: slice
    ) -> Generator[Indices, bool, Cause]:
        """Find the states of an input such as the load that are high enough for the failure."""
        order = np.argsort(-self.solver.terms[span], kind="stable")
        tails = np.cumsum(self.masses[span][order])
        # Tail probabilities that halve, so that equal causes are found equal.
        ranks = np.searchsorted(tails, tails[-1] * 0.5 ** np.arange(_HALVINGS))
        terms, starts = self.solver.terms, self.solver.discrete.starts
        rest = terms[starts + picks].sum() - terms[span][picks[graded]]
        bound_fails = rest + terms[span] >= 0  # and then so does the model, with no need to ask
        passes, fails = -1, len(ranks)
        while fails - passes > 1:
            middle, trial = (passes + fails) // 2, picks.copy()
            trial[graded] = order[ranks[middle]]
            failed = bound_fails[trial[graded]] or (yield trial)
            passes, fails = (passes, middle) if failed else (middle, fails)
        return np.isin(np.arange(len(order)), order[: ranks[max(passes, 0)] + 1])
