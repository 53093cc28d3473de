"""A Poisson process of normal scores, and the limits that it puts on a probability.

Let the process have n(z) points for each unit of probability near z. By Campbell's theorem
(Kingman, Poisson processes, section 3.2), for a set F of probability P and any rate r < n,

    E exp(r P - Σ a) = 1,  with a = -log(1 - r / n(z)),
    E exp(Σ b - r P) = 1,  with b = log(1 + r / n(z)),

where the sums run over the points in F. So by Markov's inequality, each of

    P <= (Σ a + log(1 / risk)) / r    and    P >= (Σ b - log(1 / risk)) / r

fails with a probability of ``risk`` at most, whatever the shape of F. The first needs n > r all
over F, which a thin process in the whole paving gives. A dense one where failure is expected makes
both limits close.
"""

import math
from collections.abc import Callable

import attrs
import numpy as np

from relbound.api import Array
from relbound_plugins.toolkit.estimation import Mixture

from .margin import Mask
from .paving import BATCH, Paving
from .pilot import Pilot

_ROUNDING = 1e-9
_RATES = np.array([1.15, 1.4, 2.0, 3.0])  # as multiples of the least that could do
_THIN = np.array([1.05, 1.3, 2.0, 4.0, 10.0, 30.0, 100.0, 400.0])  # as multiples of the rate
_DENSE = np.append(0.0, 1.8 ** np.arange(16))  # as multiples of the rate times the probability
_MOST_TO_PLAN_BY = 200


@attrs.frozen
class Design:
    """The intensity of a process, and the rate of its limits. It is fixed before any draw.

    Attributes
    ----------
    rate
        The r of the limits.
    thin
        The intensity throughout the paving; 0 if no upper limit is wanted.
    dense, ceiling
        The mean number of draws from the mixture, and the intensity to which they are thinned.
    draws
        About how many points it takes in all.
    """

    rate: float
    thin: float
    dense: float
    ceiling: float
    draws: float


def designed(
    pilot: Pilot, paved: float, width: float, risk: float, *, above: bool, below: bool
) -> Design:
    """Choose the cheapest design whose limits should stray from the truth by ``width`` together.

    ``paved`` is the mass of the paving. ``above`` and ``below`` tell which limits are wanted.
    """
    evidence, probability = (above + below) * math.log(1 / risk), pilot.probability
    rates = (evidence / width * _RATES)[:, None, None]
    thin = rates * (_THIN[:, None] if above else np.zeros((1, 1)))
    dense, ceilings = rates * probability * _DENSE, rates * max(4 * probability / width, 1)
    step = len(pilot.masses) // _MOST_TO_PLAN_BY + 1
    masses = pilot.masses[::step] * (probability / (pilot.masses[::step].sum() or 1))
    densities = 1 / pilot.mixture.weights(pilot.scores[:, ::step])
    intensities = thin[..., None] + np.minimum(dense[..., None] * densities, ceilings[..., None])
    ratios = rates[..., None] / np.maximum(intensities, 1e-300 * rates[..., None] + 1e-200)
    errors = 1 - np.log1p(ratios) / ratios if below else 0.0
    if above:
        errors = errors - np.log1p(-ratios) / ratios - 1
    widths = errors @ masses + evidence / rates
    draws = thin * paved + dense
    merits = np.where(widths <= width, draws, 1e30 * widths / width)
    best = np.unravel_index(merits.argmin(), merits.shape)
    chosen = (np.broadcast_to(x, merits.shape)[best] for x in (rates, thin, dense, ceilings, draws))
    return Design(*map(float, chosen))


@attrs.frozen(eq=False)
class Sample:
    """Those points of a process that may matter, and the process's intensity at each."""

    scores: Array
    intensities: Array
    rate: float

    def __len__(self) -> int:
        return len(self.intensities)

    @property
    def upper_terms(self) -> Array:
        """Each point's term in the sum for `upper_limit`."""
        with np.errstate(divide="ignore"):
            return -np.log1p(-np.minimum(self.rate / self.intensities, 1))

    @property
    def lower_terms(self) -> Array:
        """Each point's term in the sum for `lower_limit`."""
        return np.log1p(self.rate / self.intensities)

    def upper_limit(self, total: float, risk: float) -> float:
        """Limit a probability within the paving, from the sum over all points that may count."""
        return min((total + math.log(1 / risk)) / self.rate * (1 + _ROUNDING), 1.0)

    def lower_limit(self, total: float, risk: float) -> float:
        """Limit a probability from below, from the sum over the points that surely count."""
        return min(max((total - math.log(1 / risk)) / self.rate * (1 - _ROUNDING), 0.0), 1.0)


def drawn(
    design: Design,
    paving: Paving | None,
    mixture: Mixture,
    rng: np.random.Generator,
    matters: Callable[[Array], Mask],
    covered: Callable[[Array], Mask] | None = None,
) -> Sample:
    """Draw a process, and keep the points that matter.

    Upper limits hold only for sets within the paving. If that leaves out some of what matters,
    ``covered`` tells which points to take from it.
    """

    def dense(scores: Array) -> Array:
        with np.errstate(divide="ignore"):
            return design.dense / np.maximum(mixture.weights(scores), 1e-250)

    kept, paved = [np.empty((len(mixture.centres), 0))], [np.empty(0, dtype=bool)]
    for scores in paving.draw(rng, design.thin) if paving else ():
        kept.append(scores[:, (covered or matters)(scores)])
        paved.append(np.ones(kept[-1].shape[1], dtype=bool))
    count = rng.poisson(design.dense)
    for start in range(0, count, 2 * BATCH):
        scores = mixture.draw(rng, min(2 * BATCH, count - start))
        scores = scores[:, rng.random(scores.shape[1]) * dense(scores) < design.ceiling]
        kept.append(scores[:, matters(scores)])
        paved.append(covered(kept[-1]) if covered else np.ones(kept[-1].shape[1], dtype=bool))
    scores = np.hstack(kept)
    intensities = design.thin * np.concatenate(paved) + np.minimum(dense(scores), design.ceiling)
    return Sample(scores, intensities, design.rate)
