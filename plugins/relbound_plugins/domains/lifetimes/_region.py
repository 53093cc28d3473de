"""A confidence region of two parameters, as a polygon.

It is laid out in a *position*, with which every quantile rises, and a *spread*. For a family of
location and scale those are the location and the scale.
"""

import abc
import functools
import itertools
from collections.abc import Callable, Sequence

import numpy as np
from scipy.special import ndtr

from relbound import Guarantee
from relbound.api import Array, Boxes, Ends, Values

Quantiles = Callable[[Values], Array]
"""The quantiles at some fixed levels, as a function of the parameters."""

_RUNGS = 17


def _lower_hull(spreads: Array, positions: Array) -> tuple[Array, Array]:
    """Give the vertices of the greatest convex function that lies below some points."""
    order = np.lexsort((positions, spreads))
    order = order[np.append(True, np.diff(spreads[order]) > 0)]
    x, y = spreads[order], positions[order]
    # No vertex lies above the chord between the ends, nor above that between its neighbours.
    keep = y <= np.interp(x, x[[0, -1]], y[[0, -1]])
    while True:
        x, y = x[keep], y[keep]
        keep = np.concatenate([[True], np.diff(np.diff(y) / np.diff(x)) > 0, [True]])
        if keep.all():
            return x, y


def _lower_edge(spreads: Array, positions: Array) -> tuple[Array, Array]:
    """Give the lower edge of a polygon, lowered where need be so that it falls and then rises."""
    along = np.unique(spreads)
    edge = np.full(len(along), np.inf)
    x, y = np.append(spreads, spreads[0]), np.append(positions, positions[0])
    turns = np.flatnonzero(np.diff(np.sign(np.diff(x)))) + 1
    for first, last in itertools.pairwise([0, *turns, len(x) - 1]):
        run = first + np.argsort(x[first : last + 1])
        edge = np.minimum(edge, np.interp(along, x[run], y[run], left=np.inf, right=np.inf))
    return along, np.maximum(np.minimum.accumulate(edge), np.minimum.accumulate(edge[::-1])[::-1])


class Region(abc.ABC):
    """What lies between a floor and a ceiling: by default, the convex hull of some points.

    Studies give each parameter an interval, so a pair of parameters may lie outside the region.
    It then stands for the `nearest` pair inside that has the same spread.
    """

    guarantee = Guarantee.EXACT
    _outline = staticmethod(_lower_hull)

    def __init__(self, names: Sequence[str], positions: Array, spreads: Array) -> None:
        self.names = names
        self.floor = self._outline(spreads, positions)
        along, depth = self._outline(spreads, -positions)
        self.ceiling = along, -depth

    def coordinates(self, values: Values) -> tuple[Array, Array]:
        """Turn parameters into a position and a spread. Each must depend on one parameter."""
        return values[self.names[0]], values[self.names[1]]

    def parameters(self, position: Array, spread: Array) -> Values:
        """Undo `coordinates`."""
        return dict(zip(self.names, (position, spread), strict=True))

    @abc.abstractmethod
    def extreme_spreads(self, quantiles: Quantiles) -> Ends:
        """Give the spreads at which each quantile is least, and greatest, in the whole region."""

    def box(self) -> dict[str, tuple[float, float]]:
        """Give the range of each parameter."""
        positions = np.array([self.floor[1].min(), self.ceiling[1].max()])
        ends = self.parameters(positions, self.floor[0][[0, -1]])
        return {name: (float(pair.min()), float(pair.max())) for name, pair in ends.items()}

    def nearest(self, values: Values) -> Values:
        """Move parameters into the region."""
        return {**values, **self._inside(*self.coordinates(values))}

    def _inside(self, position: Array, spread: Array) -> Values:
        spread = np.clip(spread, self.floor[0][0], self.floor[0][-1])
        least, most = np.interp(spread, *self.floor), np.interp(spread, *self.ceiling)
        return self.parameters(np.clip(position, least, most), spread)

    def _sides(self, boxes: Boxes) -> tuple[Ends, Ends]:
        """Give the ends of the position, and those of the spread."""
        (low, first), (high, second) = (
            self.coordinates({name: ends[end] for name, ends in boxes.items()}) for end in (0, 1)
        )
        return (low, high), (np.minimum(first, second), np.maximum(first, second))

    def _crossings(self, position: Array) -> list[Array]:
        """Give the two spreads at which a position enters the region and leaves it."""
        firsts, lasts = [], []
        for sign, (spreads, edge) in ((1, self.floor), (-1, self.ceiling)):
            heights = sign * edge
            bottom = int(heights.argmin())
            firsts.append(np.interp(sign * position, heights[bottom::-1], spreads[bottom::-1]))
            lasts.append(np.interp(sign * position, heights[bottom:], spreads[bottom:]))
        return [np.maximum(*firsts), np.minimum(*lasts)]

    def envelope(self, quantiles: Quantiles, boxes: Boxes, extremes: Ends) -> Ends:
        """Bound quantiles, or whatever else rises with the position, over boxes of parameters.

        The least is at the box's least position. As the spread varies, that position follows the
        region's edge, crosses the region, and follows its edge again. On each stretch the extreme
        is at an end, or else at the spreads that are the ``extremes`` for the whole region.
        """
        positions, spreads = self._sides(boxes)
        ends = []
        for position, extreme, choose in zip(positions, extremes, (np.min, np.max), strict=True):
            candidates = (*spreads, *self._crossings(position), extreme)
            found = [quantiles(self._inside(position, np.clip(x, *spreads))) for x in candidates]
            ends.append(choose(np.broadcast_arrays(*found), axis=0))
        return ends[0], ends[1]

    def searched_spreads(self, function: Quantiles, shape: tuple[int, ...]) -> Ends:
        """Give the spreads at which a function is least and greatest, by narrowing in on a vertex.

        Its values have this ``shape``, and it must have one extreme along each edge.
        """
        ladder = np.linspace(0, 1, _RUNGS).reshape(-1, *[1] * len(shape))
        found = []
        for sign, (spreads, edge) in ((1, self.floor), (-1, self.ceiling)):
            first, last = np.zeros(shape), np.full(shape, len(spreads) - 1.0)
            while True:
                tried = np.rint(first + ladder * (last - first)).astype(int)
                values = sign * function(self.parameters(edge[tried], spreads[tried]))
                best = np.take_along_axis(tried, values.argmin(axis=0)[None], 0)[0]
                if (gap := np.ceil((last - first) / (_RUNGS - 1))).max(initial=0) <= 1:
                    break
                first, last = np.maximum(best - gap, 0), np.minimum(best + gap, len(spreads) - 1)
            found.append(spreads[best])
        return found[0], found[1]


class LocationScaleRegion(Region):
    """A quantile, or its logarithm, is the position plus the spread times a standard score."""

    # No region is known to have just the stated confidence under any censoring. This one holds the
    # chi-square region, widened to the safe side, and is a convex hull.
    guarantee = Guarantee.OUTER

    def __init__(self, family: str, names: Sequence[str], locations: Array, scales: Array) -> None:
        super().__init__(names, locations, scales)
        self.family = family

    def coordinates(self, values: Values) -> tuple[Array, Array]:
        first, second = super().coordinates(values)
        return (np.log(first), 1 / second) if self.family == "weibull" else (first, second)

    def parameters(self, position: Array, spread: Array) -> Values:
        if self.family == "weibull":
            return super().parameters(np.exp(position), 1 / spread)
        return super().parameters(position, spread)

    def extreme_spreads(self, quantiles: Quantiles) -> Ends:
        scores = quantiles(self.parameters(np.array(0.0), np.array(1.0)))
        if self.family in ("weibull", "lognormal"):
            scores = np.log(scores)
        # A linear function is extreme at the vertex where the edge's slope passes its own.
        least, most = (
            spreads[np.searchsorted(sign * np.diff(edge) / np.diff(spreads), -sign * scores)]
            for sign, (spreads, edge) in ((1, self.floor), (-1, self.ceiling))
        )
        return least, most


class UniformRegion(Region):
    """The position is the lower end, and the spread the upper."""

    def extreme_spreads(self, quantiles: Quantiles) -> Ends:
        return self.floor[0][0], self.floor[0][-1]


class SearchedRegion(Region):
    """In the logarithms of two parameters, with extremes that are searched for and not proven."""

    guarantee = Guarantee.ESTIMATE
    # These regions are bent. A hull would bridge the hollow side, where extremes lie too.
    _outline = staticmethod(_lower_edge)

    def coordinates(self, values: Values) -> tuple[Array, Array]:
        first, second = super().coordinates(values)
        return np.log(first), np.log(second)

    def parameters(self, position: Array, spread: Array) -> Values:
        return super().parameters(np.exp(position), np.exp(spread))

    def __init__(self, edge: Values, quantile: Callable[[Array, Values], Array]) -> None:
        """Search the edge for the extremes at a ladder of levels, to interpolate between them."""
        super().__init__(list(edge), *np.log(list(edge.values())))
        levels = ndtr(np.linspace(-8, 8, 257))
        middle = self.floor[0].mean()
        position = (np.interp(middle, *self.floor) + np.interp(middle, *self.ceiling)) / 2
        self._reference = self.parameters(position, middle)
        self._ladder = quantile(levels, self._reference)
        self._extremes = self.searched_spreads(functools.partial(quantile, levels), levels.shape)

    def extreme_spreads(self, quantiles: Quantiles) -> Ends:
        rungs = quantiles(self._reference)
        least, most = (np.interp(rungs, self._ladder, each) for each in self._extremes)
        return least, most
