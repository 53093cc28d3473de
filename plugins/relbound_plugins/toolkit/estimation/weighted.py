"""A probability from weighted samples, with its confidence."""

import math
from functools import cached_property
from typing import Self

import attrs
import numpy as np
from scipy import special

from relbound import Bounds, Guarantee
from relbound.api import Array, sampled_probability

_FEWEST_EFFECTIVE = 15
_TAIL = 0.015  # not 0.025, as sampling stops just when the interval looks narrow enough


@attrs.frozen(eq=False)
class Tally:
    """The terms of a sampled probability: each draw's weight where it failed, and otherwise zero.

    Parameters
    ----------
    terms
        One for each independent draw. Their mean is the estimate.
    heaviest
        The greatest term that any draw could have.

    Examples
    --------
    >>> tally = Tally(np.tile([0.0, 1e-6, 3e-6], 1000), heaviest=20)
    >>> [f"{value:.3g}" for value in (tally.estimate, *tally.confidence)]
    ['1.33e-06', '1.28e-06', '1.38e-06']
    """

    terms: Array
    heaviest: float = 1.0

    def joined(self, other: Self) -> Self:
        """Pool two sets of draws from one distribution."""
        return attrs.evolve(self, terms=np.concatenate([self.terms, other.terms]))

    @cached_property
    def estimate(self) -> float:
        """The probability."""
        return min(float(self.terms.mean()), 1.0) if self.terms.size else 0.0

    @cached_property
    def effective(self) -> float:
        """How many equally weighted failures the terms are worth."""
        if not self.estimate:
            return 0.0
        relative = self.terms / self.terms.max()
        return float(relative.sum() ** 2 / (relative @ relative))

    @property
    def _plain(self) -> bool:
        return self.heaviest == 1 and bool(((self.terms == 0) | (self.terms == 1)).all())

    @property
    def reliable(self) -> bool:
        """Whether enough draws carry the estimate for their scatter to tell its error."""
        return self.effective >= _FEWEST_EFFECTIVE or self._plain

    @cached_property
    def confidence(self) -> tuple[float, float]:
        """A 95% interval.

        It is the gamma interval for a weighted count, whose upper end allows for one more draw as
        heavy as the heaviest seen. A handful of failures tell nothing of the weights not seen,
        and then the upper end is that of the plain samples among the draws.
        """
        count, failed = len(self.terms), int(np.count_nonzero(self.terms))
        if not count:
            return 0.0, 1.0
        counted = sampled_probability(failed, failed, count).confidence
        assert counted is not None
        if self._plain:
            return counted
        if not failed:
            return 0.0, min(1.0, counted[1] * self.heaviest)
        unit = self.terms.max()
        total, variance = self.terms.sum() / unit, count * (self.terms / unit).var() + 1e-12
        least, most = (
            special.gammaincinv(mean**2 / spread, level) * spread / mean * unit / count
            for mean, spread, level in (
                (total, variance, _TAIL),
                (total + 1, variance + 1, 1 - _TAIL),
            )
        )
        if not self.reliable:
            most = max(most, counted[1] * self.heaviest)
        return min(float(least), 1.0), min(float(most), 1.0)

    @property
    def error(self) -> float:
        """The greatest share of the truth by which the estimate is off, within `confidence`."""
        least, most = self.confidence
        if not least:
            return math.inf
        return max(self.estimate / least - 1, 1 - self.estimate / most)

    def bounds(self, outside: float = 0.0, tolerance: float | None = None) -> Bounds:
        """Report it, with room in the confidence for a mass that was not sampled."""
        least, most = max(self.confidence[0] - outside, 0.0), min(self.confidence[1] + outside, 1.0)
        note = ""
        if not self.estimate:
            note = f"No failure was found; below {most:.2g} with 95% confidence."
        elif not self.reliable:
            note = "Too few samples carry the estimate to tell how far off it is."
        elif tolerance is not None and self.error > tolerance:
            note = (
                f"The samples did not reach the tolerance of {tolerance:.2g}; go by the confidence."
            )
        return Bounds(self.estimate, self.estimate, Guarantee.ESTIMATE, (least, most), note=note)
