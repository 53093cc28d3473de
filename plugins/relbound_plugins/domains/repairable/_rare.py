"""The mean time down of a system that never fails, as the limit for rates above 0."""

from collections.abc import Sequence

import numpy as np

from relbound.api import Array
from relbound_plugins.domains.structures import Diagram

ALMOST_ZERO = 1e-100
"""What stands for a rate of 0, since the end of an interval must agree with its inside."""
_LOG_OF_NEVER = -1e6  # for a cause with no share, which any number of other failures outweighs
_VALUES_AT_ONCE = 2**20


def limiting_repair(diagram: Diagram, rates: Sequence[Array], times: Sequence[Array]) -> Array:
    """Give the mean time down, from each event's rate and mean repair time at some points.

    Where the limit depends on which rate vanishes first, this is one of the limits.
    """
    table = np.array([rates, np.maximum(times, ALMOST_ZERO)])
    step = max(1, _VALUES_AT_ONCE // len(diagram))
    blocks = (table[:, :, start : start + step] for start in range(0, table.shape[2], step))
    found = np.concatenate([1 / _restoring(diagram, *block) for block in blocks])
    return np.where(found < ALMOST_ZERO**0.9, 0.0, found)  # repairs that take no time


def _restoring(diagram: Diagram, rates: Array, times: Array) -> Array:
    """Give the frequency over the unavailability, with the latter in logarithms lest it vanish."""
    log_odds = np.maximum(np.log(rates), _LOG_OF_NEVER) + np.log(times)
    failed, working = -np.logaddexp(0, -log_odds), -np.logaddexp(0, log_odds)
    down, restoring = np.zeros((2, len(diagram), rates.shape[1]))
    down[1] = -np.inf
    for level, nodes, low, high in diagram.layers:
        if_failed, if_working = failed[level] + down[low], working[level] + down[high]
        down[nodes] = np.logaddexp(if_failed, if_working)
        by_its_repair = -np.expm1(down[high] - down[low]) / times[level]
        restoring[nodes] = (
            np.exp(if_failed - down[nodes]) * (by_its_repair + restoring[low])
            + np.exp(if_working - down[nodes]) * restoring[high]
        )
    found: Array = restoring[diagram.root]
    return found
