"""Bayes' rule for any prior of a rate or a probability, by quadrature over its normal score.

The posterior is kept as a rising map from its own normal score to the prior's. That map is nearly
a straight line, so cubic Hermite interpolation follows it far into both tails.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Annotated, Any, Literal

import attrs
import numpy as np
from scipy import special

from relbound import InputError
from relbound.api import Array, Rule, Values

from .tails import FARTHEST_SCORE

Failures = Annotated[int, Rule(lambda count: count >= 0, "a whole number from 0")]

_NODES, _REGRIDDINGS = 192, 4
_ABSCISSAE, _WEIGHTS = np.polynomial.legendre.leggauss(6)
_MOST_TABLES = 200  # with more priors than this, the map is interpolated over their parameters
_PARAMETER_NODES, _INTERPOLATION_ERROR = 15, 1e-4
_SCORE_NODES = 6 * np.sinh(np.linspace(-1, 1, 129) * np.arcsinh(FARTHEST_SCORE / 6))
_MEAN_SCORES = np.linspace(-10, 10, 161)
_MOST_KEPT = 32


@attrs.frozen
class Counts:
    """So many ``failures`` in an ``exposure`` of hours or of trials."""

    failures: int
    exposure: float
    unit: Literal["hours", "trials"]

    @classmethod
    def of(cls, failures: int | None, hours: float | None, trials: int | None) -> Counts | None:
        """Read the three options, refusing those that do not go together."""
        if failures is None and hours is None and trials is None:
            return None
        if failures is not None and hours is not None and trials is None:
            return cls(failures, hours, "hours")
        if failures is None or trials is None or hours is not None:
            raise InputError("give both failures and hours, both failures and trials, or none")
        if failures > trials:
            raise InputError(f"{failures} is more than the {trials} trials", "failures")
        return cls(failures, trials, "trials")

    @property
    def greatest_value(self) -> float:
        """The greatest rate, or probability, that there can be."""
        return math.inf if self.unit == "hours" else 1.0

    @property
    def process(self) -> str:
        """What the counts are taken to come from."""
        if self.unit == "hours":
            return "a Poisson process with a constant rate"
        return "independent trials with one probability"

    def log_likelihood(self, values: Array) -> Array:
        """Give the Poisson or binomial log-likelihood of rates or probabilities, but a constant."""
        failing = special.xlogy(self.failures, values)
        if self.unit == "hours":
            return failing - self.exposure * values
        return failing + special.xlog1py(self.exposure - self.failures, -values)


@attrs.frozen(eq=False)
class Posterior:
    """A family of priors, given by its quantiles at normal scores, and counts that update each."""

    prior: Callable[[Array, Values], Array]
    counts: Counts
    _kept: dict[bytes, Any] = attrs.field(factory=dict, init=False)

    def prior_scores(self, scores: Array, parameters: Values) -> Array:
        """Give the prior's score at which the posterior has each of these."""
        columns = np.broadcast_arrays(*parameters.values(), np.zeros(()))[:-1]
        shape = columns[0].shape if columns else ()
        members = np.reshape(columns, (len(columns), math.prod(shape)))
        which = np.arange(members.shape[1]).reshape(shape)
        if (members == members[:, :1]).all():
            members, which = members[:, :1], np.zeros_like(which)
        scores, which = np.broadcast_arrays(scores, which)
        finite = np.clip(np.nan_to_num(scores), -FARTHEST_SCORE, FARTHEST_SCORE).ravel()
        with np.errstate(all="ignore"):
            found = self._mapped(list(parameters), members, which.ravel(), finite)
        return np.where(np.isfinite(scores), found.reshape(scores.shape), scores)

    def mean(self, parameters: Values) -> Array:
        """Integrate over the posterior's score, for which the trapezoid rule is very accurate."""
        columns = {name: np.asarray(value)[..., None] for name, value in parameters.items()}
        weights = np.exp(-(_MEAN_SCORES**2) / 2)
        values = self.prior(self.prior_scores(_MEAN_SCORES, columns), columns)
        return np.asarray(values @ weights / weights.sum())

    def checked_median(self, parameters: Values) -> Array:
        """Give the prior's score at the posterior's median, unless the counts lie beyond it all."""
        median = self.prior_scores(np.zeros(()), parameters)
        if not (np.abs(median) < FARTHEST_SCORE - 8).all():
            raise InputError(
                f"{self.counts.failures} in {self.counts.exposure:g} {self.counts.unit} contradicts"
                " the prior beyond any doubt; check its unit, or widen it",
                "failures",
            )
        return median

    def _mapped(self, names: list[str], members: Array, which: Any, scores: Array) -> Array:
        if members.shape[1] <= _MOST_TABLES:
            table = self._once(members, lambda: self._tabulated(names, members))
            return _hermite(table, which, scores)
        box = np.array([members.min(axis=1), members.max(axis=1)])
        if (spline := self._once(box[None], lambda: self._over_box(names, box))) is not None:
            return np.asarray(spline(np.vstack([members[box[0] < box[1]][:, which], scores]).T))
        # The box is too wide to interpolate over, so each half of its members is tried apart.
        order, found = np.lexsort(members[np.argsort(np.ptp(box, axis=0))]), np.empty(len(scores))
        for half in np.array_split(order, 2):
            places = np.full(len(order), -1)
            places[half] = np.arange(len(half))
            asked = places[which] >= 0
            found[asked] = self._mapped(
                names, members[:, half], places[which][asked], scores[asked]
            )
        return found

    def _once(self, key: Array, make: Callable[[], Any]) -> Any:
        if (text := bytes([key.ndim]) + key.tobytes()) not in self._kept:
            if len(self._kept) >= _MOST_KEPT:
                del self._kept[next(iter(self._kept))]
            self._kept[text] = make()
        return self._kept[text]

    def _over_box(self, names: list[str], box: Array) -> Any:
        """Fit a spline to the map over a box of parameters, or give None if it does not follow."""
        from scipy.interpolate import NdBSpline, make_interp_spline

        def on_grid(fractions: Array) -> tuple[list[Array], Array, Array]:
            axes = [_spaced(a, b, fractions) if a < b else np.array([a]) for a, b in box.T]
            members = np.reshape(np.meshgrid(*axes, indexing="ij"), (len(axes), -1))
            which = np.repeat(np.arange(members.shape[1]), len(_SCORE_NODES))
            scores = np.tile(_SCORE_NODES, members.shape[1])
            points = np.vstack([members[box[0] < box[1]][:, which], scores]).T
            mapped = _hermite(self._tabulated(names, members), which, scores)
            return [*(axis for axis in axes if len(axis) > 1), _SCORE_NODES], points, mapped

        axes, _, values = on_grid((1 - np.cos(np.linspace(0, np.pi, _PARAMETER_NODES))) / 2)
        if not np.isfinite(values).all() or not all((np.diff(axis) > 0).all() for axis in axes):
            return None
        coefficients, knots = values.reshape([len(axis) for axis in axes]), []
        for place, axis in enumerate(axes):
            along = make_interp_spline(axis, coefficients, k=5, axis=place)
            coefficients = np.moveaxis(along.c, 0, place)
            knots.append(along.t)
        spline = NdBSpline(tuple(knots), coefficients, 5)
        _, points, true = on_grid(np.array([0.17, 0.55, 0.93]))
        errors = np.abs(spline(points) - true)[np.abs(points[:, -1]) < 9]
        return spline if errors.max() < _INTERPOLATION_ERROR else None

    def _tabulated(self, names: list[str], members: Array) -> tuple[Array, Array, Array]:
        """Give a row for each prior: the posterior's scores, the prior's, and the map's slopes."""
        columns = dict(zip(names, members[..., None], strict=True))

        def log_density(scores: Array) -> Array:
            found = self.counts.log_likelihood(self.prior(scores, columns)) - scores**2 / 2
            return np.fmax(found, -1e300)

        even = np.linspace(0, 1, _NODES)
        nodes = np.tile(FARTHEST_SCORE * (2 * even - 1), (members.shape[1], 1))
        offsets = 2 * np.arange(len(nodes))[:, None]  # so that one call interpolates every row
        for _ in range(_REGRIDDINGS):
            # Space the nodes evenly in the root of the log-density's fall, as for a normal one.
            heights = log_density(nodes)
            fall = np.sqrt(2 * (heights.max(axis=1, keepdims=True) - heights))
            steps = np.abs(np.diff(np.arcsinh(np.minimum(fall, FARTHEST_SCORE + 1) / 6), axis=1))
            steps += np.diff(nodes, axis=1) * np.where(fall[:, 1:] < 9, 0.02, 1e-9)
            lengths = np.cumsum(np.pad(steps, ((0, 0), (1, 0))), axis=1)
            along = lengths / lengths[:, -1:] + offsets
            nodes = np.interp(even + offsets, along.ravel(), nodes.ravel())
        halves = np.diff(nodes, axis=1)[..., None] / 2
        points = nodes[:, :-1, None] + halves * (1 + _ABSCISSAE)
        inside = log_density(points.reshape(len(nodes), -1)).reshape(points.shape)
        cells = special.logsumexp(inside + np.log(halves * _WEIGHTS), axis=2)
        below = np.logaddexp.accumulate(cells, axis=1)
        above = np.logaddexp.accumulate(cells[:, ::-1], axis=1)[:, ::-1]
        below, above, total = below[:, :-1], above[:, 1:], below[:, -1:]
        scores = special.ndtri_exp(np.minimum(below, above) - total) * np.where(
            below < above, 1, -1
        )
        scores, nodes = np.clip(scores, -45, 45), nodes[:, 1:-1]
        slopes = np.exp(total - log_density(nodes) - scores**2 / 2) / math.sqrt(2 * math.pi)
        return scores, nodes, slopes


def _spaced(start: float, end: float, fractions: Array) -> Array:
    """Place points between two ends: by ratios, if those are positive."""
    return start * (end / start) ** fractions if start > 0 else start + (end - start) * fractions


def _hermite(table: tuple[Array, Array, Array], rows: Any, at: Array) -> Array:
    """Interpolate in the given row for each point, with slopes limited to keep the map rising."""
    x, y, slopes = table
    places = np.searchsorted((x + 100 * np.arange(len(x))[:, None]).ravel(), at + 100 * rows)
    left = np.clip(places - 1 - rows * x.shape[1], 0, x.shape[1] - 2)
    width, rise = (each[rows, left + 1] - each[rows, left] for each in (x, y))
    t = np.clip(np.nan_to_num((at - x[rows, left]) / width), 0, 1)
    first, last = (np.fmin(slopes[rows, left + side] * width, 3 * rise) for side in (0, 1))
    bend = (1 - t) * (first - rise) - t * (last - rise)
    return np.asarray(y[rows, left] + t * (rise + (1 - t) * bend))
