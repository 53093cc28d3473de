"""Constant rates, with their variances and confidence limits."""

import math
from collections.abc import Mapping

import attrs
import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from relbound import InputError
from relbound.api import listing

from ._data import Lifetimes
from ._likelihood import NAMES, FamilyName

_CONVERTIBLE = {
    family: NAMES[family] for family in ("exponential", "weibull", "lognormal", "normal")
}


@attrs.frozen
class Rate:
    """An estimate of a constant ``rate``, with its ``variance``.

    Examples
    --------
    >>> equivalent_rate("exponential", {"rate": 0.5}, [0.01])
    Rate(rate=0.5, variance=0.01)
    """

    rate: float
    variance: float


def observed_rate(data: Lifetimes) -> Rate:
    """Give the events over the time at risk."""
    if not data.exposure > 0:
        raise InputError("has no time at risk; add rows, or give start and end", "data")
    return Rate(data.failures / data.exposure, data.failures / data.exposure**2)


def rate_limits(data: Lifetimes, confidence: float) -> tuple[float, float]:
    """Give the exact Poisson limits on a rate; with no event, the one-sided limit."""
    observed_rate(data)
    least, most = count_limits(data.failures, confidence, stopped=data.stopped_at_a_failure)
    return least / data.exposure, most / data.exposure


def count_limits(count: float, confidence: float, *, stopped: bool = False) -> tuple[float, float]:
    """Give the exact limits on the expected number of events (Garwood, 1936).

    An observation that ``stopped`` at an event had no time in which to see another.
    """
    if not count:
        return 0.0, -math.log1p(-confidence)
    tail = (1 - confidence) / 2
    least, most = (
        special.gammaincinv(count, tail),
        special.gammainccinv(count + (not stopped), tail),
    )
    return float(least), float(most)


def equivalent_rate(
    family: FamilyName, parameters: Mapping[str, float], covariance: ArrayLike | None = None
) -> Rate:
    """Convert a published fit to the constant rate with the same mean, by the delta method.

    Parameters
    ----------
    family
        ``weibull``, ``lognormal``, ``normal`` or ``exponential``.
    parameters
        By the names that the distribution takes; a Weibull's are ``scale`` and ``shape``.
    covariance
        The estimates' covariance matrix, or their variances, in the order of ``parameters``.

    References
    ----------
    The dissertation on repairable systems, section 3.4.6.

    Examples
    --------
    >>> found = equivalent_rate("normal", {"mean": 100, "std": 10}, [25, 4])
    >>> found.rate, round(found.variance, 12)
    (0.01, 2.5e-07)
    """
    if family not in _CONVERTIBLE or set(parameters) != set(NAMES[family]):
        known = listing(f"{name} {list(each)}" for name, each in _CONVERTIBLE.items())
        raise InputError(f"a fit is one of {known}; not {family} {list(parameters)}")
    for name, value in parameters.items():
        if name != "mu" and not value > 0:
            raise InputError(f"must be above 0, not {value}", name)
    first, *second = (parameters[name] for name in NAMES[family])
    # The rate, and the slopes of its logarithm.
    rate: float
    slopes: list[float]
    if family == "weibull":
        order = 1 + 1 / second[0]
        rate, slopes = (
            1 / first / special.gamma(order),
            [-1 / first, special.digamma(order) / second[0] ** 2],
        )
    elif family == "lognormal":
        rate, slopes = math.exp(-first - second[0] ** 2 / 2), [-1, -second[0]]
    else:
        rate, slopes = (1 / first, [-1 / first, 0]) if second else (first, [1 / first])
    gradient = rate * np.array([slopes[NAMES[family].index(name)] for name in parameters])
    matrix = np.zeros(len(slopes)) if covariance is None else np.asarray(covariance, dtype=float)
    if matrix.shape not in ((len(slopes),), (len(slopes),) * 2):
        raise InputError(f"must be {len(slopes)} variances, or their square matrix", "covariance")
    return Rate(
        float(rate), float(gradient @ (np.diag(matrix) if matrix.ndim == 1 else matrix) @ gradient)
    )
