"""How far into the tails a model is asked."""

import functools
import math
from collections.abc import Callable
from typing import TypeAlias

import attrs
import numpy as np
from scipy import special

from relbound.api import Array

Margins: TypeAlias = Callable[[Array], Array]
"""From points as columns of normal scores, to a row for each threshold: negative past it."""

REACHES: tuple[float, ...] = (4.5, 6.0, 9.0, 14.0)
"""The limits on each score that are tried in turn, while failure is rarer than what lies beyond."""


@attrs.frozen
class Region:
    """The normal scores at which a model may be asked. Points beyond it are moved to its edge.

    That changes a probability by at most the mass `outside`, and spares the model absurd points.

    Parameters
    ----------
    size
        The number of scores.
    reach
        The limit on each.

    Examples
    --------
    >>> region = Region(1, 6.0)
    >>> region.clip(np.array([[2.0, -150.0]])).tolist(), f"{region.outside:.0e}"
    ([[2.0, -6.0]], '2e-09')
    """

    size: int
    reach: float

    @property
    def outside(self) -> float:
        """An upper limit on the probability of the points that are moved."""
        tail = math.erfc(self.reach / math.sqrt(2)) / 2
        return 2 * self.size * tail + tail**2

    @property
    def radius(self) -> float:
        """The limit on the distance from the origin, so that not all scores are extreme at once."""
        return _radius(self.size, self.reach)

    def clip(self, points: Array) -> Array:
        """Move the columns that lie beyond the region to its edge."""
        points = points.clip(-self.reach, self.reach)
        distances = lengths(points)
        if distances.max(initial=0) > self.radius:
            points *= self.radius / np.maximum(distances, self.radius)
        return points

    def confine(self, margins: Margins) -> Margins:
        """Give margins that ask about points of the region only."""
        return lambda points: margins(self.clip(points))

    def resolves(self, probability: float) -> bool:
        """Tell whether the mass outside is negligible beside a probability."""
        return self.outside <= 0.005 * probability


@functools.cache
def _radius(size: int, reach: float) -> float:
    return math.sqrt(special.chdtri(size, max(special.ndtr(-reach) ** 2, 1e-305)))


def lengths(points: Array) -> Array:
    """Give each column's distance from the origin."""
    norms: Array = np.sqrt(np.vecdot(points.T, points.T))
    return norms
