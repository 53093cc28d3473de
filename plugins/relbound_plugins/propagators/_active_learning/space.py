"""Where in the inputs' space the model is run, and which point of a box decides an end."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri
from scipy.stats import qmc

from relbound.api import Array, Ends, Inputs
from relbound_plugins.toolkit.box_search import climb
from relbound_plugins.toolkit.estimation import Proposal, Transformation, WeightedSample

FARTHEST_RUN = 6.0
"""The greatest normal score at which the model is run: a tail of 1e-9."""

_DESIGN_RADIUS = 4.0
_REACH = 10.0  # how many of an input's spreads stand for an infinite side of its cut
_SETTINGS_TRIED = 6


class Space:
    """A `Transformation` whose points are rows of the model's inputs, as a surrogate takes them.

    A *setting* has the coordinates of the unknown constants. With a column of scores it gives a
    box: a point, but for inputs such as evidence or a distribution-free p-box, which leave a side
    free.

    Attributes
    ----------
    size, constant_count
        The lengths of a column of scores, and of a setting.
    free
        The sides of a box that may have width.
    """

    def __init__(self, inputs: Inputs) -> None:
        self.inputs, self._transformation = inputs, Transformation(inputs)
        self.size, self.constant_count = self._transformation.size, len(inputs.unknowns)
        self.centre = np.full(self.constant_count, 0.5)
        self.named = self._transformation.constants_at
        vague = self._transformation.free
        self.free = [at for at, name in enumerate(inputs) if inputs.draws_on(name, vague)]
        scores = np.tile(np.linspace(-3, 3, 25), (self.size, 1))
        columns = np.vstack(self._boxes(self.centre[:, None], scores)).T
        seen = [column[np.isfinite(column)] for column in columns]
        self._middles = np.array([np.median(each) if each.size else 0.0 for each in seen])
        self._spreads = np.array([(np.ptp(each) if each.size else 0.0) or 1.0 for each in seen])

    @property
    def precise(self) -> bool:
        """Whether the inputs have one joint distribution."""
        return not (self.constant_count or self.free)

    def sample(self, proposal: Proposal, count: int, rng: np.random.Generator) -> WeightedSample:
        """Draw scores. With no random input, one empty column has all the mass."""
        if not self.size:
            return WeightedSample(np.empty((0, 1)), np.ones(1))
        return WeightedSample.drawn(proposal, count, rng)

    def _boxes(self, settings: Array, scores: Array) -> Ends:
        cuts = self._transformation.boxes(np.clip(scores, -8.0, 8.0), settings)
        lower, upper = (
            np.column_stack([cuts[name][end] for name in self.inputs]) for end in (0, 1)
        )
        return lower, upper

    def _finite(self, lower: Array, upper: Array, reach: float) -> Ends:
        least = np.minimum(upper, self._middles) - reach * self._spreads
        most = np.maximum(lower, self._middles) + reach * self._spreads
        return np.where(np.isinf(lower), least, lower), np.where(np.isinf(upper), most, upper)

    def design(self, count: int, rng: np.random.Generator) -> Array:
        """Spread the first runs: one in the middle, and the others well into the tails."""
        unit = qmc.LatinHypercube(self.columns, rng=rng).random(count).T
        unit[:, :1] = 0.5
        half_side = _DESIGN_RADIUS * min(1.0, np.sqrt(3 / max(self.size, 1)))
        return self._placed(half_side * (2 * unit[: self.size] - 1), unit[self.size :])

    @property
    def columns(self) -> int:
        """How many uniform numbers make a point: for its scores, its setting and its free sides."""
        return self.size + self.constant_count + len(self.free)

    def typical(self, unit: Array) -> Array:
        """Turn columns of uniform numbers into points as the inputs give them.

        Whatever is unknown is taken as uniform.
        """
        return self._placed(ndtri(unit[: self.size]), unit[self.size :])

    def _placed(self, scores: Array, coordinates: Array) -> Array:
        settings, positions = np.split(coordinates, [self.constant_count])
        points, upper = self._finite(*self._boxes(settings, scores), reach=0.5)
        points[:, self.free] += positions.T * (upper - points)[:, self.free]
        return points

    def lowest(
        self, function: Callable[[Array], Array], setting: Array, scores: Array
    ) -> tuple[Array, NDArray[np.bool_]]:
        """Find where a function of points is lowest in each box, one free side at a time.

        Returns
        -------
        points, unbounded
            A row for each box, and whether the function was still falling along an infinite side.
        """
        sides = self._boxes(setting[:, None], scores)
        if not self.free:
            return sides[0], np.zeros(len(sides[0]), dtype=bool)
        # Evidence gives the same few boxes over and over.
        distinct, copies = np.unique(np.hstack(sides), axis=0, return_inverse=True)
        true_lower, true_upper = np.hsplit(distinct, 2)
        lower, upper = self._finite(true_lower, true_upper, _REACH)
        points = lower / 2 + upper / 2
        values = function(points)

        def attempt(column: int, trial: Array) -> Array:
            moved = points.copy()
            moved[:, column] = trial
            found = function(moved)
            better = found < values
            points[better], values[better] = moved[better], found[better]
            return found

        for column in self.free:
            start, middle = points[:, column].copy(), values.copy()
            left, right = (attempt(column, end[:, column]) for end in (lower, upper))
            with np.errstate(all="ignore"):
                bend = left + right - 2 * middle
                vertex = np.where(bend > 0, (left - right) / (2 * bend), np.inf)
            if (inside := np.abs(vertex) < 1).any():
                half_side = upper[:, column] - start
                attempt(column, start + np.where(inside, vertex, 0.0) * half_side)
        escapes = np.isinf(true_lower) & (points == lower)
        escapes |= np.isinf(true_upper) & (points == upper)
        return points[copies.ravel()], escapes.any(axis=1)[copies.ravel()]


def minimised(
    cost: Callable[[Array], float],
    setting: Array,
    rng: np.random.Generator,
    precision: float,
) -> Array:
    """Lower a cost over the settings, from the best of the last one and a few others.

    The search ends when a step gains less than ``precision`` times the spread of their costs.
    """
    others = np.clip(rng.uniform(-0.5, 1.5, (_SETTINGS_TRIED, len(setting))), 0, 1)
    starts = np.vstack([setting, others])
    costs = np.array([cost(start) for start in starts])
    finite = costs[np.isfinite(costs)]
    gain = precision * float(np.ptp(finite)) if finite.size else 0.0
    return climb(lambda at: -np.array([*map(cost, at.T)]), starts[costs.argmin()], gain)[0]
