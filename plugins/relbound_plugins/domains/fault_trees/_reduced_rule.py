"""The mean over the mission at very many points, from a few of the times of its quadrature.

Over the inputs of one study, the probability's courses in time span a space of few dimensions, so
its values at as many well-chosen times fix the mean. This is empirical quadrature, with the times
from a pivoted QR factorisation (Drmač and Gugercin, 2016). Two such rules are fitted to different
points, and the full one serves wherever they disagree.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from relbound.api import Array

FEWEST_POINTS = 600
_PILOTS = 48  # for each of the two rules
_RANK_TOLERANCE, _AGREEMENT = 1e-12, 1e-9


def pilots(table: Array) -> Any:
    """Choose points (columns) to fit to: the extremes of each input (rows), and an even spread."""
    ranks = np.linspace(0, table.shape[1] - 1, 2 * _PILOTS).astype(int)
    spread = np.argsort(table[np.ptp(table, axis=1).argmax()], kind="stable")[ranks]
    extremes = np.concatenate([table.argmin(axis=1), table.argmax(axis=1)])[:_PILOTS]
    return np.concatenate([np.repeat(extremes, 2), spread])


def reduced_mean(
    at: Callable[[Array], Array], times: Array, weights: Array, courses: Array
) -> Array:
    """Give the mean at each point, or NaN where it is not sure.

    ``at`` gives the probability at some times (rows) at every point. ``courses`` is that at all
    the times of the full rule, at the `pilots`.
    """
    from scipy import linalg

    estimates = []
    for own in (courses[:, ::2], courses[:, 1::2]):
        means = weights @ own
        scaled = own[:, means > 0] / means[means > 0]
        if not (scaled.size and np.isfinite(scaled).all()):
            return np.array(np.nan)
        triangle, order = linalg.qr(scaled.T, mode="r", pivoting=True)
        sizes = np.abs(np.diag(triangle))
        chosen = order[: np.count_nonzero(sizes > _RANK_TOLERANCE * sizes[0])]
        fitted = np.linalg.lstsq(scaled[chosen].T, np.ones(scaled.shape[1]), rcond=1e-15)[0]
        estimates.append(
            sum(w * at(times[[k], None])[0] for w, k in zip(fitted, chosen, strict=True))
        )
    first, second = estimates
    return np.where((first > 0) & (np.abs(first - second) <= _AGREEMENT * first), first, np.nan)
