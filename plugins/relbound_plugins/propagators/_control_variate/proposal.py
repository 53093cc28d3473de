"""The distribution that states are drawn from: a mixture, each part with independent inputs.

Some parts are tilted exponentially until the sum is about zero, where a model's excess over it
turns success into failure. Some make the inputs outside the sum depart from their modes often.
Others are conditioned on a cause of failure that scouting found. A pilot sample then refits
copies of these by weighted expectation-maximisation (Cappé et al., Adaptive importance sampling
in general mixture classes, 2008). The originals stay in the mixture, which limits the weights
whatever the pilot missed.
"""

from __future__ import annotations

import math

import attrs
import numpy as np
import scipy  # which loads its parts only when they are used
from numpy.typing import NDArray

from relbound.api import Array, crossing

from .discrete import DiscreteInputs, Indices
from .joint_states import JointStates

MANY_STATES = 12
"""An input with more states than this is graded, like a load, and not in or out."""

_MOST_CAUSES = 300
_NEGLIGIBLE_CAUSE = 1e-5
_SCOUTING_ODDS = 3.0
_TILTS = (0.0, 0.5, 1.0)
_KEPT_FRACTION = 0.3  # of the mixture, for the parts that are never refitted
_EDGE_FRACTION = 0.25  # of the last mixture, for states in which the bound all but fails
_DEPARTURES = 1.5  # how many inputs outside the sum leave their modes in an exploring draw
_MOST_MOVE = 0.9
_LEAST_EVIDENCE = 2.0  # a part is not refitted to what is nearly one state
_BAND_EDGES = (0.005, 0.03, 0.15, 0.35, 0.55, 0.7, 0.82, 0.9, 0.95, 0.98, 0.993, 0.998)


@attrs.frozen(eq=False)
class Proposal:
    """A mixture with a row of masses for each part. The first part is the inputs' own."""

    discrete: DiscreteInputs
    parts: Array
    proportions: Array

    @classmethod
    def opening(cls, discrete: DiscreteInputs, own: Array, terms: Array) -> Proposal:
        """Make the mixture to start from, given the masses and what each state adds to the sum."""
        tilt = _tilt_to_zero(discrete, own, terms)
        exploring = _departing(
            discrete, own, terms, min(0.3, _DEPARTURES / discrete.outside(terms))
        )
        parts = [
            _tilted(discrete, masses, fraction * tilt * terms)
            for masses in (own, exploring)
            for fraction in _TILTS
        ]
        return cls(discrete, np.array(parts), np.full(len(parts), 1 / len(parts)))

    def with_causes(self, parts: Array, probabilities: Array, known: float) -> Proposal:
        """Add a part for each likely cause of failure, beside the ``known`` probability of it."""
        whole = known + probabilities.sum()
        kept = np.argsort(-probabilities)[:_MOST_CAUSES]
        kept = kept[probabilities[kept] > _NEGLIGIBLE_CAUSE * whole]
        if not len(kept):
            return self
        # Square roots, since even an unlikely cause must be drawn for its weight to be learnt.
        proportions = np.sqrt(probabilities[kept])
        together = min(math.sqrt(probabilities.sum() / whole), 0.6)
        proportions = np.concatenate(
            [(1 - together) * self.proportions, together * proportions / proportions.sum()]
        )
        return Proposal(self.discrete, np.vstack([self.parts, parts[kept]]), proportions)

    def with_edge(self, terms: Array) -> tuple[Proposal, float]:
        """Give a fixed fraction to the bound's edge, where the least excess makes a failure.

        A pilot that saw no excess there would otherwise starve it. The number returned is the
        most that a state on the edge can weigh: its own probability over that of drawing it.
        """
        own, discrete = self.parts[0], self.discrete
        exponents = _tilt_to_zero(discrete, own, terms) * terms
        edge, log_weight = _tilting(discrete, own, exponents)
        parts = np.vstack([self.parts, edge])
        proportions = np.append((1 - _EDGE_FRACTION) * self.proportions, _EDGE_FRACTION)
        return Proposal(discrete, parts, proportions), math.exp(log_weight) / _EDGE_FRACTION

    def draw(self, rng: np.random.Generator, size: int) -> Indices:
        """Draw a row of state numbers for each input."""
        counts = rng.multinomial(size, self.proportions)
        edges = np.cumsum([0, *counts])
        picks = np.zeros((len(self.discrete.spans), size), dtype=np.intp)
        for row, span in zip(picks, self.discrete.spans.values(), strict=True):
            levels, reached = rng.random(size), np.cumsum(self.parts[:, span], axis=1)[:, :-1]
            if reached.shape[1] < MANY_STATES:
                for step in reached.T:
                    row += levels >= np.repeat(step, counts)
                continue
            for part, start, stop in zip(reached, edges, edges[1:], strict=False):
                row[start:stop] = part.searchsorted(levels[start:stop], side="right")
        return picks

    def _log_parts(self, states: JointStates) -> Array:
        logs = np.log([states.positive(part) for part in self.parts])
        joint: Array = states.total(logs.T) + np.log(self.proportions)
        return joint

    def log_mass(self, states: JointStates) -> Array:
        """Give the logarithm of each state's probability of being drawn."""
        return np.asarray(scipy.special.logsumexp(self._log_parts(states), axis=1))

    def refitted(self, states: JointStates, importance: Array) -> Proposal:
        """Add copies of the parts that are fitted to states, each weighted by its importance."""
        if not importance.any():
            return self
        states, importance = states[importance > 0], importance[importance > 0]
        fitted, bands = self, _bands(self.discrete, self.parts[0])
        for _ in range(3):
            weights = importance * scipy.special.softmax(fitted._log_parts(states), axis=1).T
            parts = [
                _fitted(self.discrete, bands, part, states, weight)
                for part, weight in zip(self.parts, weights, strict=True)
            ]
            proportions = weights.sum(axis=1) / importance.sum() + 1e-9
            fitted = Proposal(self.discrete, np.array(parts), proportions / proportions.sum())
        return Proposal(
            self.discrete,
            np.vstack([self.parts, fitted.parts]),
            np.concatenate(
                [_KEPT_FRACTION * self.proportions, (1 - _KEPT_FRACTION) * fitted.proportions]
            ),
        )


def _tilted(discrete: DiscreteInputs, masses: Array, exponents: Array) -> Array:
    return _tilting(discrete, masses, exponents)[0]


def _tilting(discrete: DiscreteInputs, masses: Array, exponents: Array) -> tuple[Array, float]:
    """Give the tilted masses, and the logarithm of what a joint state's was divided by."""
    logs = np.log(np.maximum(masses, 1e-300)) + exponents
    tops = np.maximum.reduceat(logs, discrete.starts)
    tilted = np.exp(logs - tops[discrete.owners])
    tilted[masses <= 0] = 0.0
    totals = np.bincount(discrete.owners, tilted)
    return tilted / totals[discrete.owners], float(tops.sum() + np.log(totals).sum())


def _tilt_to_zero(discrete: DiscreteInputs, masses: Array, terms: Array) -> float:
    """Find the tilt that brings the sum's mean up to zero, or most of the way to its greatest."""
    mean = masses @ terms
    greatest = np.maximum.reduceat(np.where(masses > 0, terms, -np.inf), discrete.starts).sum()
    wanted = min(0.0, mean + 0.9 * (greatest - mean))
    if wanted <= mean + 1e-9 * abs(mean):
        return 0.0

    def far_enough(log_tilt: Array) -> bool:
        return bool(_tilted(discrete, masses, math.exp(log_tilt) * terms) @ terms >= wanted)

    low, high = (math.log(size / (greatest - mean)) for size in (1e-3, 1e6))
    return math.exp(crossing(far_enough, low, high, steps=20)[0])


def _departing(discrete: DiscreteInputs, masses: Array, terms: Array, rate: float) -> Array:
    """Give masses under which each input outside the sum leaves its mode at least at a rate."""
    raised = masses.copy()
    for span, mode in zip(discrete.spans.values(), discrete.modes, strict=True):
        own = raised[span]
        if not np.ptp(terms[span]) and 0 < (departing := np.delete(own, mode).sum()) < rate:
            own *= rate / departing
            own[mode] = 1 - rate
    return raised


def scouting_parts(discrete: DiscreteInputs, masses: Array, terms: Array, rate: float) -> Array:
    """Give masses under which much is wrong at once, with ordinary loads and with high ones."""
    few = (discrete.sizes <= MANY_STATES)[discrete.owners]
    departing = _departing(discrete, masses, terms, rate)
    above_mode = terms > terms[discrete.starts + discrete.modes][discrete.owners]
    worse = _tilted(discrete, departing, math.log(_SCOUTING_ODDS) * (few & above_mode))
    tilt = _tilt_to_zero(discrete, masses, terms) * np.where(few, 0.0, terms)
    return np.array([worse, _tilted(discrete, worse, tilt / 4), _tilted(discrete, departing, tilt)])


def conditioned(discrete: DiscreteInputs, masses: Array, allowed: NDArray[np.bool_]) -> Array:
    """Give the masses given that the states are among those allowed.

    An input with many states keeps some of its own masses, as further outages lower its limit.
    """
    given = masses * allowed / np.bincount(discrete.owners, masses * allowed)[discrete.owners]
    kept = _KEPT_FRACTION * (discrete.sizes > MANY_STATES)[discrete.owners]
    return np.asarray((1 - kept) * given + kept * masses)


def _bands(discrete: DiscreteInputs, masses: Array) -> Indices:
    """Group the states that are refitted as one; a year of loads makes a dozen groups."""
    bands, count = np.empty(len(masses), dtype=np.intp), 0
    for span in discrete.spans.values():
        own = np.arange(span.stop - span.start)
        if len(own) > MANY_STATES:
            levels = np.cumsum(masses[span]) - masses[span] / 2
            own = np.unique(np.searchsorted(_BAND_EDGES, levels), return_inverse=True)[1]
        bands[span], count = count + own, count + own[-1] + 1
    return bands


def _fitted(
    discrete: DiscreteInputs, bands: Indices, masses: Array, states: JointStates, weights: Array
) -> Array:
    """Move each input's masses towards those of weighted states, as far as the evidence goes.

    With hundreds of inputs, fitting the noise in each would ruin the weights. So an input moves
    only if its likelihood-ratio statistic is more than chance would give among so many.
    """
    if weights.sum() <= max(_LEAST_EVIDENCE * weights.max(), 1e-100):
        return masses
    weights = weights / weights.sum()
    seen = np.maximum(np.bincount(bands, states.tally(weights)), 0.0)
    expected = np.maximum(np.bincount(bands, masses), 1e-200)
    owners = discrete.owners[np.flatnonzero(np.diff(bands, prepend=-1))]
    statistic = (
        2 * np.bincount(owners, scipy.special.rel_entr(seen, expected)) / (weights @ weights)
    )
    by_chance = np.bincount(owners) - 1 + math.log(1 + len(discrete.spans))
    move = _MOST_MOVE * (1 - by_chance / np.maximum(statistic, by_chance))[owners]
    fitted = masses * (1 - move + move * seen / expected)[bands]
    return np.asarray(fitted / np.bincount(discrete.owners, fitted)[discrete.owners])
