"""Bounds a probability over unknown means and deviations from one subdivision.

Such constants move the mass, not the failure region. So the boxes that were judged at one point
are weighed again at the nodes of a grid of means μ and precisions τ. The logarithm of a normal
density is concave in each, with a known curvature, so between the nodes the density is within a
factor of a mixture of the nodes' densities. That factor nears 1 with the square of the grid's step.
"""

import functools
import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import attrs
import numpy as np
from numpy.typing import NDArray
from scipy import special

from relbound.api import Array, Ends

from .axes import Axis
from .boxes import Judged
from .brackets import normal_masses
from .effort import STEP, Work

_STEPS_PER_RUN = 8
_MOST_GRID_STEPS, _FINEST_GRID_STEP = 12, 0.04
_MOST_PRODUCTS = 5e7
_ROUNDING = 1e-9


@attrs.frozen(eq=False)
class Normals:
    """The normal distributions that a standard score may have instead, as rectangles in μ and τ."""

    means: Ends
    precisions: Ends

    @property
    def hull(self) -> list[tuple[float, float]]:
        """The ranges of μ and of τ. Rounding, which the bounds allow for, is no range."""
        ranges = [
            (float(low.min()), float(high.max())) for low, high in (self.means, self.precisions)
        ]
        return [(low, high if high - low > 1e-12 else low) for low, high in ranges]


class _Weights(NamedTuple):
    """For each node and run: its mass, and that times how far the run's shape may have changed."""

    mass: Array
    changed: Array


def reweighed(
    boxes: Judged, axes: Sequence[Axis], normals: Mapping[int, Normals], way: int, work: Work
) -> float:
    """Bound the failing mass from below (-1) or above (1), with some axes weighed anew."""
    failing = boxes.possibly if way > 0 else boxes.surely
    runs, failing = boxes.runs[:, failing > 0], failing[failing > 0]
    masses = [axis.describe(row)[0] for axis, row in zip(axes, runs, strict=True)]
    fractions = failing / np.prod(masses, axis=0)
    others = np.prod([np.ones(len(fractions)), *np.delete(masses, [*normals], axis=0)], axis=0)

    ranges = [ends for each in normals.values() for ends in each.hull]
    varying = max(sum(low < high for low, high in ranges), 1)
    nodes = (_MOST_PRODUCTS / (len(fractions) + 1)) ** (1 / varying)
    steps = min(max(int(nodes) - 1, 1), _MOST_GRID_STEPS)
    grids = {at: _Grid(each, steps) for at, each in normals.items()}
    weights = [grid.weights(runs[at], axes[at].reach, way, work) for at, grid in grids.items()]

    # In a box that fails in part, that fraction changes by no more than its sides' shapes do.
    total = _contracted([each.mass for each in weights], others * fractions, work) * (
        1 + way * _ROUNDING
    )
    partial = fractions < 1 - 1e-12
    for side in range(len(weights)):
        factors = [each.changed if at == side else each.mass for at, each in enumerate(weights)]
        total += way * _contracted([each[:, partial] for each in factors], others[partial], work)
    slack = sum(axis.slack for at, axis in enumerate(axes) if at not in normals)
    if way < 0:
        return float(total.min()) - slack
    tails = sum(grid.beyond(axes[at].reach) for at, grid in grids.items())
    excess = math.prod(grid.excess for grid in grids.values())
    return (float(total.max()) + tails) * excess + slack


def _contracted(factors: Sequence[Array], weights: Array, work: Work) -> Array:
    """Sum over boxes the product of one row of each factor, for every choice of rows."""

    def joined(chosen: Sequence[Array], boxes: slice) -> Array:
        pairs = functools.reduce(
            lambda left, right: (left[:, None] * right).reshape(-1, right.shape[1]),
            (each[:, boxes] for each in chosen),
        )
        work.add(STEP + pairs.size / 3)
        return pairs

    half, count = len(factors) // 2, math.prod(map(len, factors))
    work.add(count * len(weights) / 50)
    total = np.zeros(count)
    for start in range(0, len(weights), 4096):
        boxes = slice(start, start + 4096)
        left, right = joined([weights[None], *factors[:half]], boxes), joined(factors[half:], boxes)
        total += (left @ right.T).ravel()
    return total


class _Grid:
    """Even steps over the means and the precisions of one score."""

    def __init__(self, normals: Normals, steps: int) -> None:
        self.hull, lines, touched, sizes = normals.hull, [], [], []
        for (low, high), (starts, ends) in zip(
            self.hull, (normals.means, normals.precisions), strict=True
        ):
            count = min(math.ceil((high - low) / _FINEST_GRID_STEP), steps)
            line, size = np.linspace(low, high, count + 1), (high - low) / max(count, 1)
            beside = size + 2e-12
            touched.append((line[:, None] > starts - beside) & (line[:, None] < ends + beside))
            lines.append(line)
            sizes.append(size)
        self.mean_step, self.precision_step = sizes
        # Only the corners of the cells that some rectangle reaches are needed.
        rows, columns = np.nonzero(touched[0] @ touched[1].T)
        self.means, self.precisions = lines[0][rows, None, None], lines[1][columns, None, None]

    @property
    def excess(self) -> float:
        """The greatest ratio of a density between the nodes to a mixture of theirs."""
        least, most = self.hull[1]
        return math.exp(self.mean_step**2 * most / 8 + (self.precision_step / least) ** 2 / 16)

    def _shortfall(self, starts: Array, ends: Array) -> Array:
        """Give the least such ratio, between some scores. It follows from Hoeffding's lemma."""
        (low, high), (least, most) = self.hull
        distance = np.maximum(ends - low, high - starts)
        by_mean = self.mean_step * distance * most
        by_precision = self.precision_step * np.maximum(1 / least, distance**2) / 2
        return np.asarray(np.exp(-(by_mean**2 + by_precision**2) / 8))

    def beyond(self, reach: float) -> float:
        """Give the greatest mass that a node has outside the scores that were subdivided."""
        scale = np.sqrt(self.precisions)
        tails = [special.ndtr((side * self.means - reach) * scale) for side in (-1, 1)]
        return float(np.max(tails[0] + tails[1]))

    def weights(self, runs: NDArray[np.intp], reach: float, way: int, work: Work) -> _Weights:
        """Weigh runs of scores at each node, in a few steps each."""
        distinct, places = np.unique(runs, return_inverse=True)
        fraction, exponent = np.frexp(distinct[:, None])
        fractions = 2 * fraction - 1 + np.linspace(0, 2, _STEPS_PER_RUN + 1) / 2.0**exponent
        edges = reach * (2 * fractions - 1)
        starts, ends = edges[:, :-1], edges[:, 1:]
        scores = (edges - self.means) * np.sqrt(self.precisions)
        work.add(60 * STEP + 12 * scores.size + len(runs) * len(scores) / 2)
        standard, masses = (
            normal_masses(starts, ends),
            normal_masses(scores[..., :-1], scores[..., 1:]),
        )
        if way < 0:
            masses = masses * self._shortfall(starts, ends)
        mass, standard_mass = masses.sum(axis=-1), standard.sum(axis=-1)

        # The distance in total variation: between the steps, within them, and from the tails.
        between = np.abs(masses - mass[..., None] * standard / standard_mass[:, None]) / 2
        slopes = np.abs(edges - self.precisions * (edges - self.means))
        within = np.maximum(slopes[..., :-1], slopes[..., 1:]) * (ends - starts) / 4
        outermost = (fractions[:, 0] == 0) * 1.0 + (fractions[:, -1] == 1)
        tails = np.minimum(outermost * special.ndtr(-reach) / standard_mass, 1) + _ROUNDING
        changed = (between + masses * np.minimum(within, 1)).sum(axis=-1) + mass * tails
        return _Weights(mass[:, places], changed[:, places])
