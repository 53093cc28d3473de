"""The standard distributions behind the families of location and scale."""

import math

import numpy as np
from scipy import special

from relbound.api import Array, Ends


class Normal:
    """The standard normal distribution. Each standard form has these functions."""

    @staticmethod
    def log_density(scores: Array) -> Array:
        """Give the logarithm of the density."""
        return -(scores**2 + math.log(2 * math.pi)) / 2

    @staticmethod
    def derivatives(scores: Array) -> Ends:
        """Give the first two derivatives of `log_density`."""
        return -scores, np.full_like(scores, -1.0)

    @staticmethod
    def log_between(lower: Array, upper: Array) -> Array:
        """Give the logarithm of the probability between two scores."""
        mirrored = lower + upper > 0  # the lower tail keeps its digits
        near = special.log_ndtr(np.where(mirrored, -lower, upper))
        far = special.log_ndtr(np.where(mirrored, -upper, lower))
        return np.asarray(near + np.log(-np.expm1(far - near)))


class SmallestExtreme(Normal):
    """The logarithm of a Weibull or an exponential lifetime."""

    @staticmethod
    def log_density(scores: Array) -> Array:
        return scores - _hazard(scores)

    @staticmethod
    def derivatives(scores: Array) -> Ends:
        hazard = _hazard(scores)
        return 1 - hazard, -hazard

    @staticmethod
    def log_between(lower: Array, upper: Array) -> Array:
        before = _hazard(lower)
        return np.asarray(np.log(-np.expm1(before - _hazard(upper))) - before)


class LargestExtreme(Normal):
    """Gumbel's distribution of maxima, the mirror image of that of minima."""

    @staticmethod
    def log_density(scores: Array) -> Array:
        return SmallestExtreme.log_density(-scores)

    @staticmethod
    def derivatives(scores: Array) -> Ends:
        slope, bend = SmallestExtreme.derivatives(-scores)
        return -slope, bend

    @staticmethod
    def log_between(lower: Array, upper: Array) -> Array:
        return SmallestExtreme.log_between(-upper, -lower)


def _hazard(scores: Array) -> Array:
    return np.exp(np.minimum(scores, 600))


Form = type[Normal]

STANDARD_FORMS: dict[str, Form] = {
    "exponential": SmallestExtreme,
    "weibull": SmallestExtreme,
    "lognormal": Normal,
    "normal": Normal,
    "gumbel": LargestExtreme,
}
