"""Bartlett's correction, by which a likelihood region keeps its confidence in a small sample.

Twice the log-likelihood ratio is chi-square only in the limit, and larger with few failures.
Dividing it by its true mean over its limiting one removes nearly all of that (Bartlett, 1937). The
mean has a closed form in two cases, between which simulation shows all others to lie: a complete
normal sample, and the first few failures of very many Weibull units.
"""

import math

import numpy as np
from scipy import special

from ._data import Lifetimes


def bartlett_factor(data: Lifetimes, *, normal: bool) -> float:
    """Give the factor for a region of a location and a scale.

    ``normal`` tells whether the standard form is the normal distribution, or near it.
    """
    lost, failures = 1 + len(data.stresses), data.failures
    censored = 1 - failures / data.counts.sum()
    running = np.isinf(data.upper)
    # A watch that runs on past the last failure has, by simulation, at most half of the bias, and
    # with only one or two failures needs no correction.
    ran_on = running.any() and data.lower[running].max() > data.upper[~running].max()
    if ran_on and failures < 3:
        return 1.0
    failures = max(failures, lost + 0.5)
    complete = (1 + _mean_deviance(failures / 2, lost / 2)) / 2
    early = (_mean_deviance(failures, 0) + _mean_deviance(failures, lost)) / 2
    weight = censored if normal else (1 + censored) / 2
    return float(1 + (complete + weight * (early - complete) - 1) / (2 if ran_on else 1))


def _mean_deviance(count: float, lost: float) -> float:
    """Give the mean of 2 (H - count - count ln(H / count)), for H of shape ``count - lost``."""
    return float(2 * count * (math.log(count) - special.digamma(count - lost)) - 2 * lost)
