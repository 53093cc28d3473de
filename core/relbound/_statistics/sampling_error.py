"""The 95% intervals that go with every sampled figure."""

import bisect
import math

import numpy as np

from relbound._base.findings import Bounds, Guarantee
from relbound._base.types import Array

from .focal_elements import FocalElements

_TAIL = 0.025


def sampled_probability(surely: float, possibly: float, draws: int) -> Bounds:
    """Estimate a probability's bounds from counts, with Clopper and Pearson's interval.

    Parameters
    ----------
    surely, possibly
        In how many draws the event surely happens, and in how many it may.
    draws
        The number of independent draws.

    Examples
    --------
    >>> round(sampled_probability(0, 0, 1000).confidence[1], 5)
    0.00368
    """
    from scipy.special import betaincinv

    least = betaincinv(surely, draws - surely + 1, _TAIL) if surely else 0.0
    most = betaincinv(possibly + 1, draws - possibly, 1 - _TAIL) if possibly < draws else 1.0
    note = (
        "" if possibly else f"None among {draws:,} samples; below {most:.2g} with 95% confidence."
    )
    confidence = float(least), float(most)
    return Bounds(surely / draws, possibly / draws, Guarantee.ESTIMATE, confidence, note=note)


def mean_interval(
    values: Array, draws: int | None = None, masses: Array | None = None
) -> tuple[float, float]:
    """Give Student's 95% interval for the mean of sampled values, which may have ``masses``.

    Examples
    --------
    >>> [round(end, 2) for end in mean_interval(np.arange(100.0))]
    [43.74, 55.26]
    """
    from scipy.special import stdtrit

    draws = draws or len(values)
    if draws < 2 or not np.isfinite(values).all():
        return -math.inf, math.inf
    mean = np.average(values, weights=masses)
    variance = np.average((values - mean) ** 2, weights=masses) / (1 - 1 / max(len(values), 2))
    error = stdtrit(draws - 1, 1 - _TAIL) * math.sqrt(variance / draws)
    return float(mean - error), float(mean + error)


def quantile_interval(elements: FocalElements, level: float, draws: int) -> tuple[float, float]:
    """Give the order statistics that hold a quantile with 95% confidence."""
    from scipy.special import betainc

    def count_reaching(probability: float) -> int:
        """Give a quantile of the number of draws at or below the output's quantile."""
        return bisect.bisect_left(
            range(draws),
            probability,
            key=lambda count: float(betainc(draws - count, count + 1, 1 - level)),
        )

    first, last = count_reaching(_TAIL), count_reaching(1 - _TAIL) + 1
    lower, upper = elements.quantiles(np.clip([first / draws, last / draws], 0, 1))
    return (
        float(lower[0]) if first >= 1 else -math.inf,
        float(upper[1]) if last <= draws else math.inf,
    )
