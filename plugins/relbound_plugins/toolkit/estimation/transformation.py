"""From independent standard normal scores, and values of the unknowns, to a model's inputs."""

import functools
from collections.abc import Mapping, Sequence

import numpy as np
from scipy import special

from relbound.api import Array, Dependence, Ends, Inputs

from ..box_search import placed

_COPULA_STEPS = 32  # a copula is built anew for each value of its parameters, so they lie on a grid
_COPULAS_IN_A_DESIGN = 16


class Transformation:
    """Rosenblatt's transformation, for inputs that have unknowns.

    A point is a column of *scores*, one for each random input, with a column of *coordinates*
    from 0 to 1: first each of the unknown `constants` within its interval, then each `free` input
    within its cut. A single column of coordinates serves for all the points.

    Parameters
    ----------
    inputs
        The inputs, whose dependence must be known once the constants are.
    limits
        Whether the end of an unbounded cut is infinite, and not merely far.

    Attributes
    ----------
    size, unknowns
        The numbers of scores and of coordinates.
    constants, free
        The names of the unknown constants, and of the inputs whose cuts are intervals.

    References
    ----------
    Rosenblatt, Remarks on a multivariate transformation, 1952.

    Examples
    --------
    >>> from relbound import Study
    >>> inputs = Study({"x": {"kind": "normal", "mean": [0, 2], "std": 1}}).inputs
    >>> Transformation(inputs).points(np.array([[3.0, 3.0]]), np.array([[0.0, 1.0]]))["x"].tolist()
    [3.0, 5.0]
    """

    def __init__(self, inputs: Inputs, *, limits: bool = True) -> None:
        self._limits = limits
        self.inputs, self.size = inputs, len(inputs.dimensions)
        self.constants = list(inputs.unknowns)
        self.free = [name for name in inputs.imprecise if name not in inputs.unknowns]
        self.unknowns = len(self.constants) + len(self.free)
        self._ends = np.array(list(inputs.unknowns.values())).reshape(-1, 2).T[:, :, None]
        awaited = inputs.behind(
            name
            for link in inputs.dependence
            if not link.known
            for name in (*link.inputs, *map(link.node_name, link.unknowns()))
        )
        self._copula_rows = [row for row, name in enumerate(self.constants) if name in awaited]
        self._copulas = functools.lru_cache(4096)(self._settled)

    def constants_at(self, coordinates: Array) -> Mapping[str, float]:
        """Give the value of each unknown constant at one set of coordinates."""
        values = self._values(coordinates[:, None])[:, 0]
        return dict(zip(self.constants, values.tolist(), strict=True))

    def design(self, count: int, rng: np.random.Generator) -> Array:
        """Give columns of coordinates in a Latin hypercube, with few distinct copulas."""
        coordinates = rng.permuted(np.tile(np.linspace(0, 1, count), (self.unknowns, 1)), axis=1)
        repeated = np.arange(count) % _COPULAS_IN_A_DESIGN
        coordinates[self._copula_rows] = coordinates[self._copula_rows][:, repeated]
        return coordinates

    def coordinates_at(self, scores: Array) -> Array:
        """Turn normal scores into uniform coordinates, with the copulas' left in the middle."""
        coordinates: Array = special.ndtr(scores)
        coordinates[self._copula_rows] = 0.5
        return coordinates

    def points(self, scores: Array, coordinates: Array | None = None) -> dict[str, Array]:
        """Give the value of every input and parameter at each point."""
        return {name: ends[0] for name, ends in self.boxes(scores, coordinates).items()}

    def boxes(self, scores: Array, coordinates: Array | None = None) -> dict[str, Ends]:
        """Do as `points`, but give the whole cut of a free input that has no coordinate."""
        if not self.unknowns or coordinates is None:
            return self.inputs.cuts_at_scores(scores)
        count, values = scores.shape[1], self._values(coordinates)
        rows = dict(zip(self.inputs.dimensions, self.coupled(scores, coordinates), strict=True))
        within = dict(zip(self.free, coordinates[len(self.constants) :], strict=False))
        # One value for all points stays a scalar, so that parameters are converted only once.
        given = map(np.asarray, values[:, 0]) if values.shape[1] == 1 else iter(values)
        boxes = {name: (each, each) for name, each in zip(self.constants, given, strict=True)}
        for name, node in self.inputs.nodes.items():
            if name in boxes:
                continue
            if node.law.constant:
                boxes[name] = node.cut(np.broadcast_to(0.5, count), boxes)
            else:
                boxes[name] = node.cut_scores(rows[name], boxes)
            if name in within:
                point = placed(within[name], *boxes[name], limits=self._limits)
                boxes[name] = point, point
        return {name: _stretched(boxes[name], count) for name in self.inputs.nodes}

    def coupled(self, scores: Array, coordinates: Array) -> Array:
        """Give each random input's own normal score, with the dependence put in."""
        if not self._copula_rows:
            return self._couple(scores, self.inputs.dependence)
        values = self._values(coordinates)[self._copula_rows]
        distinct, groups = np.unique(values, axis=1, return_inverse=True)
        groups, coupled = np.broadcast_to(groups.ravel(), scores.shape[1]), np.empty_like(scores)
        for group, column in enumerate(distinct.T.tolist()):
            chosen = groups == group
            coupled[:, chosen] = self._couple(scores[:, chosen], self._copulas(tuple(column)))
        return coupled

    def _couple(self, scores: Array, links: Sequence[Dependence]) -> Array:
        coupled = scores.copy() if links else scores
        for link in links:
            rows = [self.inputs.dimensions.index(name) for name in link.inputs]
            coupled[rows] = link.couple_scores(scores[rows])
        return coupled

    def _settled(self, values: tuple[float, ...]) -> Sequence[Dependence]:
        names = (self.constants[row] for row in self._copula_rows)
        return self.inputs.fixed(dict(zip(names, values, strict=True))).dependence

    def _values(self, coordinates: Array) -> Array:
        coordinates = coordinates[: len(self.constants)]
        if rows := self._copula_rows:
            coordinates = coordinates.copy()
            coordinates[rows] = np.round(coordinates[rows] * _COPULA_STEPS) / _COPULA_STEPS
        return placed(coordinates, *self._ends, limits=True)


def _stretched(ends: Ends, count: int) -> Ends:
    """Give ends a value for each of so many points, and keep those of a point identical."""
    lower, upper = ends
    if np.shape(lower) == np.shape(upper) == (count,):
        return ends
    stretched = np.broadcast_to(lower, count)
    return stretched, stretched if upper is lower else np.broadcast_to(upper, count)
