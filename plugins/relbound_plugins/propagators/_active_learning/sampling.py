"""Importance sampling of normal scores, around every region in which the surrogate fails."""

import attrs
import numpy as np
from scipy.spatial.distance import cdist

from relbound.api import Array
from relbound_plugins.toolkit.estimation import Mixture

_CENTRES = 12
_FARTHEST_CENTRE = 7.5
_FEWEST_ELITE = 60


@attrs.frozen(eq=False)
class Sample:
    """Rows of normal scores, with weights that add up to about 1."""

    scores: Array
    weights: Array

    @classmethod
    def drawn(cls, mixture: Mixture, count: int, rng: np.random.Generator) -> "Sample":
        """Draw from a mixture. With no random input, one empty row has all the weight."""
        if not len(mixture.centres):
            return cls(np.zeros((1, 0)), np.ones(1))
        columns = mixture.draw(rng, count)
        return cls(columns.T, mixture.weights(columns) / count)

    def probability(self, chosen: Array) -> tuple[float, float]:
        """Estimate the probability of some of the rows, with its standard error."""
        terms = np.where(chosen, self.weights, 0.0)
        if terms.sum() > 0.5:  # the complement is then the better estimated
            terms = np.where(chosen, 0.0, self.weights)
            return max(1 - float(terms.sum()), 0.0), float(terms.std() * np.sqrt(len(terms)))
        return float(terms.sum()), float(terms.std() * np.sqrt(len(terms)))

    def tail_value(self, values: Array, level: float) -> float:
        """Give the quantile of some values at a small level, smoothed over the levels near it."""
        order = np.argsort(values)
        below = np.cumsum(self.weights[order]) - self.weights[order] / 2
        levels = level * np.geomspace(0.6, 1.6, 7)
        return float(np.interp(levels, below, values[order]).mean())


def wide_mixture(dimensions: int) -> Mixture:
    """Make a mixture about the origin that comes upon regions of failure in any direction."""
    return Mixture(np.zeros((dimensions, 2)), np.tile([2.0, 3.0], (dimensions, 1)), np.ones(2))


def mixture_toward(sample: Sample, margins: Array, rng: np.random.Generator) -> Mixture:
    """Centre a mixture on the rows that fail or, if too few do, on those nearest to it.

    The centres are found afresh, by clustering, since regions come and go as the surrogate learns.
    """
    elite = margins <= max(0.0, np.sort(margins)[_FEWEST_ELITE])
    scores, weights = sample.scores[elite], _tempered(sample.weights[elite])
    centres = scores[_spread_out(scores, weights, rng)]
    for _ in range(4):  # Lloyd's iterations of weighted k-means
        nearest = cdist(scores, centres, "sqeuclidean").argmin(axis=1)
        members = (nearest == np.unique(nearest)[:, None]) * weights
        masses = members.sum(axis=1)
        centres = members @ scores / masses[:, None]
    radii = np.linalg.norm(centres, axis=1, keepdims=True)
    centres *= _FARTHEST_CENTRE / np.maximum(radii, _FARTHEST_CENTRE)
    shares = masses + 0.2 / len(masses)  # so that a slight region is not lost
    return Mixture(centres.T, np.ones_like(centres.T), shares)


def effective_size(weights: Array) -> float:
    """Give the number of equally weighted draws that some weights are worth."""
    largest = weights.max(initial=0.0)
    return float(weights.sum() / largest) ** 2 / ((weights / largest) ** 2).sum() if largest else 0


def _tempered(weights: Array) -> Array:
    """Flatten weights until enough rows count, and make them add up to 1."""
    weights = np.maximum(weights / weights.max(), 1e-300)
    while effective_size(weights) < min(_FEWEST_ELITE, len(weights) / 2):
        weights = weights**0.7
    normalised: Array = weights / weights.sum()
    return normalised


def _spread_out(scores: Array, weights: Array, rng: np.random.Generator) -> list[int]:
    """Choose first centres as k-means++ does; fewer in many dimensions, where each is noisy."""
    count = int(np.clip(effective_size(weights) / scores.shape[1], 2, _CENTRES))
    chosen = [int(rng.choice(len(scores), p=weights))]
    while len(chosen) < count:
        gaps = np.sqrt(weights) * cdist(scores, scores[chosen], "sqeuclidean").min(axis=1) ** 2
        chosen.append(int(rng.choice(len(scores), p=gaps / gaps.sum())))
    return chosen
