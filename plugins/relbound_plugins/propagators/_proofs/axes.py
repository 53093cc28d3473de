"""One axis of a subdivided space: a quantity's levels, which can be halved again and again."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from relbound.api import Array
from relbound_plugins.toolkit.numbers import IntervalArray

from .brackets import Bracket, normal_masses

_DEEPEST = 2**44


class Runs(NamedTuple):
    """Runs of a quantity's levels, each with its mass, its ends, and a line that it keeps close to.

    At the fraction u of a run's mass, the quantity is within ``error`` of
    ``centre + slope * (u - 1/2)``. Of that error, ``width`` is there however short the run is.
    """

    mass: Array
    lower: Array
    upper: Array
    centre: Array
    slope: Array
    error: Array
    width: Array


class Axis:
    """A quantity's elements in runs of 1, 2, 4 and so on.

    The runs are numbered as a binary heap: 1 is the whole, and run k is cut into 2k and 2k + 1.

    Parameters
    ----------
    bracket
        The quantity.
    of_score, reach
        If its elements are a function of even steps of one normal score: that function, and the
        greatest score. Then single elements can be cut too, to close in on a jump.
    """

    def __init__(
        self,
        bracket: Bracket,
        of_score: Callable[[Array, Array], IntervalArray] | None = None,
        reach: float = 0.0,
    ) -> None:
        elements = bracket.elements
        self.slack, self._of_score, self.reach = bracket.slack, of_score, reach
        self.size = 1 << (len(elements) - 1).bit_length()
        self.first_whole = _DEEPEST if of_score else self.size
        """The first run that cannot be cut."""
        rows = np.minimum(np.arange(self.size), len(elements) - 1)
        masses = np.where(np.arange(self.size) < len(elements), elements.masses[rows], 0.0)
        columns = elements.lower[rows], elements.upper[rows], masses
        with np.errstate(all="ignore"):
            fits = [
                _fitted(*(column.reshape(2**depth, -1) for column in columns))
                for depth in range(self.size.bit_length())
            ]
        self._table = np.concatenate([np.zeros((len(Runs._fields), 1)), *fits], axis=1)

    def describe(self, runs: NDArray[np.intp]) -> Array:
        """Give the fields of `Runs` as rows."""
        described = self._table[:, np.minimum(runs, 2 * self.size - 1)]
        if self._of_score and (deep := runs >= 2 * self.size).any():
            fractions = 2 * np.frexp(runs[deep])[0] - 1, 2 * np.frexp(runs[deep] + 0.5)[0] - 1
            starts, ends = fractions[0], 2 * fractions[1] - fractions[0]
            lower, upper = (self.reach * (2 * fraction - 1) for fraction in (starts, ends))
            values = self._of_score(lower, upper)
            # The outermost steps hold the tails, which the slack allows for.
            masses = normal_masses(
                np.where(starts, lower, -np.inf), np.where(ends < 1, upper, np.inf)
            )
            with np.errstate(all="ignore"):
                fit = _fitted(values.lower[:, None], values.upper[:, None], masses[:, None])
            fit[-1] = 0.0
            described[:, deep] = fit
        return described


def _fitted(lower: Array, upper: Array, masses: Array) -> Array:
    """Describe each row of elements by its mass, its ends and its line."""
    ends = np.cumsum(masses, axis=1)
    mass = ends[:, -1:]
    after, before = ends / mass - 0.5, (ends - masses) / mass - 0.5
    slope = (lower[:, -1:] - lower[:, :1] + upper[:, -1:] - upper[:, :1]) / 2
    lines = slope * before, slope * after
    least = (lower - np.maximum(*lines)).min(axis=1)
    most = (upper - np.minimum(*lines)).max(axis=1)
    error = (most - least) / 2 + 1e-10 * np.abs(slope[:, 0]) + 1e-15 * (abs(least) + abs(most))
    width = (upper - lower).mean(axis=1) / 2
    hull = lower.min(axis=1), upper.max(axis=1)
    centre = np.clip(least / 2 + most / 2, *hull)
    error += np.abs(centre - (least / 2 + most / 2))
    fit = np.array([centre, slope[:, 0], error, width])
    unbounded = ~np.isfinite(fit).all(axis=0)
    fit[:, unbounded] = [[0.0], [0.0], [np.inf], [0.0]]
    return np.vstack([mass[:, 0], *hull, fit])
