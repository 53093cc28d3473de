"""One output as a Gaussian process, on the scales of input and output that suit it best."""

import math
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np
from scipy import linalg, optimize
from sklearn.gaussian_process import GaussianProcessRegressor

from relbound.api import Array
from relbound_plugins.toolkit.threads import one_thread

from .kernel import PlaneAndMatern

_JITTER = 1e-10
_TUNED_ON = 200  # runs; tuning takes time with the square of their number
_ALL_FORMS_UP_TO = 60  # runs; beyond that, one rival form is tried at each tuning
_ITERATIONS = 30
_CHUNK = 256


@attrs.frozen
class Form:
    """The choices that are made by comparing likelihoods, and not by climbing.

    Attributes
    ----------
    logarithmic
        Whether positive inputs are taken on a logarithmic scale.
    linear_fraction
        The fraction of the runs, nearest the threshold, whose outputs are left as they are. The
        others are compressed, so that a few huge values do not swamp those that matter.
    smoothness
        Of Matérn's kernel: 1.5 suits kinks, and infinity suits analytic functions.
    """

    logarithmic: bool = False
    linear_fraction: float = 1.0
    smoothness: float = 2.5


_FORMS = (
    Form(),
    Form(logarithmic=True),
    Form(linear_fraction=0.5),
    Form(logarithmic=True, linear_fraction=0.5),
    Form(smoothness=math.inf),
    Form(logarithmic=True, smoothness=math.inf),
    Form(smoothness=1.5),
    Form(logarithmic=True, linear_fraction=0.15, smoothness=1.5),
)


@attrs.frozen(eq=False)
class Scales:
    """Increasing maps from the inputs and the output to numbers of about unit size."""

    knees: Array  # for each input, where its logarithmic scale starts; NaN if it has none
    centres: Array
    widths: Array
    pivot: float
    linear_reach: float
    height: float

    @classmethod
    def of(cls, form: Form, points: Array, values: Array, pivot: float) -> "Scales":
        """Choose the scales for some runs, the output's being finest near ``pivot``."""
        least = points.min(axis=0)
        # Runs that come close to zero must not stretch the gap from there to zero itself.
        knees = np.maximum(least / 2, np.quantile(points, 0.1, axis=0) - 2 * least)
        knees = np.where(form.logarithmic & (least > 0), knees, np.nan)
        distances = np.abs(values - pivot)
        reach = (
            float(np.quantile(distances, form.linear_fraction)) if form.linear_fraction < 1 else 0.0
        )
        raw = cls(knees, np.zeros_like(knees), np.ones_like(knees), pivot, reach or math.inf, 1.0)
        features = raw.features(points)
        centres = features.mean(axis=0)
        # An input that has not varied yet may do so in a later run, such as that of a sweep.
        unvaried = np.where(centres == 0, 1.0, 0.1 * np.abs(centres))
        widths = np.where(np.ptp(features, axis=0) > 0, features.std(axis=0), unvaried)
        height = float(raw.heights(values).std()) or 1.0
        return attrs.evolve(raw, centres=centres, widths=widths, height=height)

    def features(self, points: Array) -> Array:
        """Map points, one a row."""
        features = np.array(points)
        bent = ~np.isnan(self.knees)
        features[:, bent] = np.arcsinh(points[:, bent] / self.knees[bent])
        scaled: Array = (features - self.centres) / self.widths
        return scaled

    def heights(self, values: Any) -> Array:
        """Map values of the output."""
        offsets, reach = np.subtract(values, self.pivot), self.linear_reach
        bent = offsets if math.isinf(reach) else reach * np.arcsinh(offsets / reach)
        return np.asarray(bent / self.height)

    def values(self, heights: Array) -> Array:
        """Undo `heights`."""
        bent, reach = heights * self.height, self.linear_reach
        offsets = bent if math.isinf(reach) else reach * np.sinh(np.clip(bent / reach, -200, 200))
        return offsets + self.pivot

    def log_slope(self, values: Array) -> float:
        """Give the log Jacobian of `heights`, with which likelihoods on two scales compare."""
        compression = np.log1p(((values - self.pivot) / self.linear_reach) ** 2).sum() / 2
        return float(-compression - len(values) * math.log(self.height))


def _regression(kernel: PlaneAndMatern, features: Array, heights: Array, *, tune: bool) -> Any:
    def climb(cost: Callable[[Array], Any], start: Array, bounds: Array) -> tuple[Array, float]:
        # A weak prior on the lengths keeps a few runs from ruling an input out.
        lengths = slice(1, -1)
        usual = math.log(2 * math.sqrt(features.shape[1]))

        def penalised(logarithms: Array) -> tuple[float, Array]:
            value, gradient = cost(logarithms)
            excess = (logarithms[lengths] - usual) / 1.5
            gradient[lengths] += excess / 1.5
            return (value + excess @ excess / 2) / len(heights), gradient / len(heights)

        best = optimize.minimize(
            penalised,
            start,
            jac=True,
            method="L-BFGS-B",
            bounds=optimize.Bounds(*bounds.T),
            options={"maxfun": _ITERATIONS, "ftol": 1e-4},
        )
        return best.x, float(best.fun) * len(heights)

    regression = GaussianProcessRegressor(kernel, alpha=_JITTER, optimizer=climb if tune else None)
    return regression.fit(features, heights)


class Process:
    """A Gaussian process through the runs of one output. It predicts `Scales.heights`.

    Parameters
    ----------
    pivot
        The value near which accuracy matters most, if there is one.

    Attributes
    ----------
    scales
        Those of the present fit.
    values, left_out
        The output at each run, and what all the other runs predict for it.
    error
        The root mean square of those predictions' errors, over the spread of the output.
    """

    scales: Scales
    values: Array
    left_out: Array
    error: float

    def __init__(self, pivot: float | None) -> None:
        self._pivot = pivot
        self._kernels: dict[Form, PlaneAndMatern] = {}
        self._form = _FORMS[0]
        self._tunings = 0
        self._tuned_at = 0
        self._caution = 1.0

    @one_thread()
    def fit(self, points: Array, values: Array) -> None:
        """Pass through these runs, tuning again if there are many new ones, or surprising ones."""
        if len(values) >= 1.2 * self._tuned_at or self._surprised(points, values):
            self._tune(points, values)
        self.values, heights = values, self.scales.heights(values)
        features = self.scales.features(points)
        self._fitted = _regression(self._kernels[self._form], features, heights, tune=False)
        self._whitener = linalg.solve_triangular(self._fitted.L_, np.eye(len(values)), lower=True)
        self._cross_validate(heights)

    def _surprised(self, points: Array, values: Array) -> bool:
        new = slice(len(self.values), None)
        if len(values) < 1.05 * self._tuned_at or not len(values[new]):
            return False
        mean, deviation = self.predict(points[new])
        return bool((np.abs(self.scales.heights(values[new]) - mean) > 3 * deviation).any())

    def _tune(self, points: Array, values: Array) -> None:
        self._tuned_at, self._tunings = len(values), self._tunings + 1
        pivot = float(np.median(values)) if self._pivot is None else self._pivot
        positive = bool((points.min(axis=0) > 0).any())
        forms = list(
            dict.fromkeys(
                attrs.evolve(form, logarithmic=form.logarithmic and positive) for form in _FORMS
            )
        )
        if self._kernels and len(values) > _ALL_FORMS_UP_TO:
            rivals = [form for form in forms if form != self._form]
            forms = [self._form, rivals[self._tunings % len(rivals)]]
        count = max(_TUNED_ON, points.shape[1] + 30)  # so that they settle the plane, and more
        some = np.unique(np.linspace(0, len(values) - 1, count).round().astype(int))
        likelihoods, scales = {}, {}
        for form in forms:
            scales[form] = scale = Scales.of(form, points, values, pivot)
            fresh = PlaneAndMatern.first(points.shape[1], form.smoothness)
            start = self._kernels.get(form, fresh)
            features, heights = scale.features(points[some]), scale.heights(values[some])
            tuned = _regression(start, features, heights, tune=True)
            if start is not fresh and (tuned.kernel_.noise > 1e-4 or tuned.kernel_.variance < 1e-4):
                # A fit that has called everything noise, or a plane, cannot climb out of that.
                both = tuned, _regression(fresh, features, heights, tune=True)
                tuned = max(both, key=lambda each: each.log_marginal_likelihood_value_)
            self._kernels[form] = tuned.kernel_
            likelihoods[form] = tuned.log_marginal_likelihood_value_ + scale.log_slope(values[some])
        self._form = max(likelihoods, key=likelihoods.__getitem__)
        self.scales = scales[self._form]

    def _cross_validate(self, heights: Array) -> None:
        """Predict each run from the others, in closed form (Dubrule, 1983)."""
        precisions = (self._whitener**2).sum(axis=0)
        misses = self._fitted.alpha_ / precisions
        self.left_out = self.scales.values(heights - misses)
        spread = heights.std()
        self.error = float(np.sqrt(np.mean(misses**2)) / spread) if spread else math.inf
        # Where the misses near the threshold exceed what the process expects, it is distrusted.
        nearest = np.argsort(np.abs(heights))[: max(10, len(heights) // 2)]
        self._caution = max(1.0, math.sqrt(np.mean((misses**2 * precisions)[nearest])))

    def mean(self, points: Array) -> Array:
        """Predict the heights at points, one a row."""
        features, fitted = self.scales.features(points), self._fitted
        parts = np.array_split(features, len(features) // _CHUNK + 1)
        return np.concatenate([self._with_runs(part) @ fitted.alpha_ for part in parts])

    def predict(self, points: Array) -> tuple[Array, Array]:
        """Predict the heights at points, and give their standard deviations."""
        features, means, variances = self.scales.features(points), [], []
        for part in np.array_split(features, len(features) // _CHUNK + 1):
            with_runs = self._with_runs(part)
            explained = with_runs @ self._whitener.T
            means.append(with_runs @ self._fitted.alpha_)
            prior = self._fitted.kernel_.diag(part)
            variances.append(prior - np.einsum("ij,ij->i", explained, explained))
        deviations = np.sqrt(np.maximum(np.concatenate(variances), _JITTER))
        return np.concatenate(means), self._caution * deviations

    def covariance(self, points: Array) -> Array:
        """Give the covariance of the heights at points."""
        features = self.scales.features(points)
        explained = self._with_runs(features) @ self._whitener.T
        covariance: Array = self._fitted.kernel_(features) - explained @ explained.T
        return covariance

    def _with_runs(self, features: Array) -> Array:
        # The regressor's own `predict` spends most of its time on checks and triangular solves.
        covariance: Array = self._fitted.kernel_(features, self._fitted.X_train_)
        return covariance
