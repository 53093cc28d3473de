"""The search for the values of the unknown constants at which an end is reached."""

from collections.abc import Callable

import numpy as np

from relbound.api import Array
from relbound_plugins.toolkit.box_search import climb

_LEAPS = 6


def improved(
    cost: Callable[[Array], float], start: Array, rng: np.random.Generator, precision: float
) -> Array:
    """Lower a cost over the unit cube, from where the last round of learning left off.

    A few leaps, to corners and to points inside, look for another valley first. The descent ends
    when a step gains less than the share ``precision`` of the spread of the cost among them.
    """
    leaps = np.clip(rng.uniform(-0.5, 1.5, (_LEAPS, len(start))), 0, 1)
    settings = np.vstack([start, leaps])
    costs = np.array([cost(setting) for setting in settings])
    finite = costs[np.isfinite(costs)]
    gain = precision * float(np.ptp(finite)) if finite.size else 0.0

    def negated(columns: Array) -> Array:
        return -np.array([cost(setting) for setting in columns.T])

    return climb(negated, settings[costs.argmin()], gain)[0]
