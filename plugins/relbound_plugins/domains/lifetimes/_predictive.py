"""The distribution of the next value, under the usual vague prior.

That prior is flat in the location and in the logarithm of the scale. For a complete normal sample
the result is Student's t, as in EN 1990, annex D.
"""

import functools
import math
from collections.abc import Callable, Mapping

import attrs
import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from relbound import InputError
from relbound.api import Array, Ends, Parameter, Parametric, Values, crossing
from relbound_plugins.representations import PBoxed

from ._location_scale import LocationScale
from ._standard_forms import Normal

_FARTHEST_SCORE, _LAST_TABULATED = 37.5, 6.0
_OFFSET_DEVIATIONS = np.linspace(-24, 24, 97)


@attrs.frozen
class Predictive(Parametric, PBoxed):
    """One distribution, given by its values, or by their logarithms, at normal scores."""

    at_scores: Callable[[Array], Array] = attrs.field(repr=False)
    logarithmic: bool

    def parameters(self) -> Mapping[str, Parameter]:
        return {}

    def quantile(self, levels: Array, values: Values) -> Array:
        return self.quantile_scores(special.ndtri(levels), values)

    def quantile_scores(self, scores: Array, values: Values) -> Array:
        with np.errstate(all="ignore"):
            found = np.where(np.isinf(scores), scores, self.at_scores(np.asarray(scores)))
            return np.exp(found) if self.logarithmic else found

    def _scores(self, values: ArrayLike) -> Array:
        at = np.asarray(values, dtype=float)
        low, high = crossing(
            lambda scores: self.quantile_scores(scores, {}) > at,
            np.full(at.shape, -_FARTHEST_SCORE),
            _FARTHEST_SCORE,
            steps=58,
        )
        found = np.where((high == _FARTHEST_SCORE) | (at == np.inf), np.inf, low)
        return np.where(low == -_FARTHEST_SCORE, -np.inf, found)

    def cdf(self, values: ArrayLike) -> Ends:
        found = special.ndtr(self._scores(values))
        return found, found

    def survival(self, values: ArrayLike) -> Ends:
        found = special.ndtr(-self._scores(values))
        return found, found


def predictive(estimator: LocationScale) -> Predictive:
    """Give the predictive distribution: in closed form where there is one."""
    data = estimator.data
    if estimator.has_slope and data.failures < 2:
        raise InputError("needs two failures or values, or else a given spread", "predictive")
    if estimator.form is not Normal or estimator.model.terms.span_counts.size:
        return Predictive(_by_quadrature(estimator), estimator.logarithmic)
    size = data.failures
    mean, deviation = map(float, estimator.location_and_scale(estimator.peak[0]))
    if estimator.has_slope:  # the likelihood's deviation divides by n, and the sample's by n - 1
        spread, freedom = deviation * math.sqrt((size + 1) / (size - 1)), size - 1
    else:
        spread, freedom = deviation * math.sqrt(1 + 1 / size), math.inf
    return Predictive(functools.partial(_student, mean, spread, freedom), estimator.logarithmic)


def _student(centre: float, spread: float, freedom: float, scores: Array) -> Array:
    if freedom == math.inf:
        return centre + spread * scores
    sizes = np.nan_to_num(special.stdtrit(freedom, special.ndtr(-np.abs(scores))), nan=np.inf)
    return centre + spread * np.copysign(sizes, scores)


def _by_quadrature(estimator: LocationScale) -> Callable[[Array], Array]:
    """Average the family's tails over the posterior, and interpolate between some values."""
    from scipy.interpolate import CubicSpline

    offsets, slopes, weights = _posterior(estimator)
    centre, scale = map(float, estimator.location_and_scale(estimator.peak[0]))
    places = np.sinh(np.linspace(-3.6, 3.6, 241))  # the value's score is the sinh of these
    tails = np.empty((2, len(places)))
    with np.errstate(all="ignore"):
        for at, value in enumerate(centre + scale * np.sinh(places)):
            scores = slopes * (value - estimator.centre) / estimator.spread - offsets
            for side, ends in enumerate([(scores - np.inf, scores), (scores, scores + np.inf)]):
                tails[side, at] = np.nan_to_num(np.exp(estimator.form.log_between(*ends))) @ weights
    scores = special.ndtri(tails.min(axis=0)) * np.where(tails[0] < tails[1], 1, -1)
    kept = np.abs(scores) < _LAST_TABULATED
    spline = CubicSpline(scores[kept], places[kept])
    return functools.partial(_interpolated, spline, centre, scale)


def _interpolated(
    spline: Callable[..., Array], centre: float, scale: float, scores: Array
) -> Array:
    """Follow the spline, and beyond it a tail that falls as a power."""
    inside = np.clip(scores, *spline.x[[0, -1]])  # type: ignore[attr-defined]
    beyond = np.where(scores == inside, 0.0, (scores**2 - inside**2) / (2 * inside))
    return np.asarray(centre + scale * np.sinh(spline(inside) + spline(inside, 1) * beyond))


def _posterior(estimator: LocationScale) -> tuple[Array, Array, Array]:
    """Give offsets and slopes with their weights, by the trapezoid rule along each."""
    best, information = estimator.peak
    points, slopes = best[:, None], np.ones(1)
    if estimator.has_slope:
        width = math.sqrt(np.linalg.inv(information)[1, 1]) / best[1]
        reach = 8 * width + 30 / (estimator.data.failures - 1)  # large scales fade only as a power
        slopes = best[1] * np.exp(np.arange(-reach, min(8 * width, 3), min(width / 2, 0.2)))
        points = np.array([slopes * estimator.safe_offset(), slopes])
    points, informations, found = estimator.model.maximised(points, slice(1))
    deviations = informations[found, 0, :1] ** -0.5
    offsets = points[0, found, None] + deviations * _OFFSET_DEVIATIONS
    grid = np.array(np.broadcast_arrays(offsets, slopes[found, None]))
    values = np.array([estimator.log_likelihood(row[: len(best)]) for row in grid.swapaxes(0, 1)])
    weights = special.softmax(values + np.log(deviations / grid[1]))
    kept = weights > 1e-18
    return grid[0][kept], grid[1][kept], weights[kept]
