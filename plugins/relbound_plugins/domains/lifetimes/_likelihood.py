"""A fit, and what the likelihoods of all families have in common."""

import abc
from collections.abc import Mapping
from functools import cached_property
from typing import Any, Literal

import attrs
import numpy as np
from scipy import special

from relbound import InputError
from relbound.api import Array, Values
from relbound_plugins import representations

from ._calibration import bartlett_factor
from ._contour import Height, contour, dips_beyond, sliced_contour
from ._data import Lifetimes
from ._region import Region
from ._standard_forms import Form, Normal

FamilyName = Literal[
    "exponential",
    "weibull",
    "lognormal",
    "normal",
    "gumbel",
    "gamma",
    "beta",
    "uniform",
    "triangular",
]
NAMES: Mapping[str, tuple[str, ...]] = {
    "exponential": ("rate",),
    "weibull": ("scale", "shape"),
    "lognormal": ("mu", "sigma"),
    "normal": ("mean", "std"),
    "gumbel": ("location", "scale"),
    "gamma": ("scale", "shape"),
    "beta": ("alpha", "beta"),
    "uniform": ("lower", "upper"),
    "triangular": ("lower", "mode", "upper"),
}
"""The parameters that are estimated for each family."""

_VALUES_AT_ONCE = 1 << 18


def distribution_of(family: str, options: Mapping[str, Any]) -> Any:
    """Make the distribution of a family."""
    return getattr(representations, family.capitalize())(**options)


@attrs.frozen(eq=False)
class Fit:
    """A fitted distribution.

    Attributes
    ----------
    family
        Its family.
    parameters
        The estimates, by the names that the distribution of that family takes.
    covariance
        Their covariance in that order, from the observed Fisher information. It is NaN for the
        uniform and triangular families, which have none.
    log_likelihood
        The maximum.
    given
        The names of the parameters that were given. They have no variance.
    effects
        In an accelerated test, the coefficient of each stress. The ``parameters`` are in service.
    """

    family: FamilyName
    parameters: Mapping[str, float]
    covariance: Array
    log_likelihood: float
    given: tuple[str, ...] = ()
    effects: Mapping[str, float] = attrs.field(factory=dict)

    @property
    def aic(self) -> float:
        """Akaike's information criterion. Among fits to the same data, a smaller one is better."""
        count = len(self.parameters) - len(self.given) + len(self.effects)
        return 2 * count - 2 * self.log_likelihood

    @property
    def variances(self) -> dict[str, float]:
        """The variance of each estimate."""
        return dict(zip(self.parameters, np.diag(self.covariance).tolist(), strict=True))


class Estimator(abc.ABC):
    """Fits one family to some data."""

    form: Form = Normal
    """The distribution of the `scores`."""

    def __init__(self, data: Lifetimes, family: FamilyName, given: Mapping[str, float]) -> None:
        self.data, self.family, self.given = data, family, given
        self.free = [name for name in NAMES[family] if name not in given]
        if len(self.free) > 1 and data.lower.max() <= data.upper.min():
            raise InputError(
                f"cannot fix both parameters of a {family} distribution, as every unit may have"
                ' failed at one time; add data, give one of them, or fit family = "exponential"',
                "data",
            )

    @abc.abstractmethod
    def fit(self) -> Fit:
        """Give the maximum-likelihood fit."""

    @property
    def fitted_in_the_plot(self) -> int:
        """How many of a probability plot's degrees of freedom the fit takes."""
        return len(self.free)

    @abc.abstractmethod
    def scores(self, values: Array, stresses: Array) -> Array:
        """Standardise values by the best fit."""

    def effects(self) -> Array:
        """Give by how much the location grows with each stress."""
        return np.empty(0)

    @abc.abstractmethod
    def limits_edge(self, confidence: float) -> Values:
        """Give parameters over which any one figure ranges between its usual confidence limits."""

    @abc.abstractmethod
    def region(self, confidence: float) -> Region:
        """Give the confidence region of the two parameters."""


class SmoothLikelihood(Estimator):
    """A likelihood with a round peak, as a function of coordinates that suit the family."""

    @abc.abstractmethod
    def log_likelihood(self, points: Array) -> Array:
        """Give the value at each column of coordinates; minus infinity where there is none."""

    @abc.abstractmethod
    def climb(self) -> tuple[Array, Array]:
        """Find the peak, and the observed information there."""

    @abc.abstractmethod
    def parameters_at(self, points: Array) -> Values:
        """Turn coordinates into the family's parameters."""

    @property
    def concave(self) -> bool:
        """Whether the log-likelihood is known to be concave, so that its regions are convex."""
        return False

    def displaced(self, steps: Array) -> Array:
        """Give coordinates at some steps from the peak. The second step is in a logarithm."""
        return np.asarray(self.peak[0][:, None] + steps)

    def steps_to(self, points: Array) -> Array:
        """Undo `displaced`."""
        return np.asarray(points - self.peak[0][:, None])

    @cached_property
    def peak(self) -> tuple[Array, Array]:
        """The best coordinates, and the observed information there."""
        return self.climb()

    def value(self, point: Array) -> float:
        """Give the log-likelihood at one point."""
        return float(self.log_likelihood(point[:, None])[0])

    def no_peak(self) -> InputError:
        """Make the error for data that have no best fit."""
        return InputError(
            f"has no best {self.family} fit, as the likelihood rises without end; add failures with"
            " known times"
            + ", at more than one level of each stress"
            * bool(len(self.data.stresses)),
            "data",
        )

    def fit(self) -> Fit:
        best, information = self.peak
        steps = 1e-4 * np.diag(np.diag(information) ** -0.5)
        above, below = (
            np.array(list(self.parameters_at(best[:, None] + step).values()))
            for step in (steps, -steps)
        )
        jacobian = (above - below) / (2 * np.diag(steps))
        return Fit(
            self.family,
            {name: float(value) for name, value in self.parameters_at(best).items()},
            jacobian @ np.linalg.inv(information) @ jacobian.T,
            self.value(best),
            tuple(self.given),
        )

    def limits_edge(self, confidence: float) -> Values:
        """Give the edge for the profile likelihood's limits, which have one degree of freedom."""
        return self.parameters_at(
            self._boundary(confidence, float(special.chdtri(1, 1 - confidence)))
        )

    def region_edge(self, confidence: float) -> Array:
        """Give points around the calibrated region of both parameters, in the coordinates."""
        factor = bartlett_factor(self.data, normal=self.form is Normal)
        return self._boundary(confidence, factor * float(special.chdtri(2, 1 - confidence)))

    def _boundary(self, confidence: float, allowed: float) -> Array:
        """Give points at which twice the log-likelihood has fallen by so much."""
        best, information = self.peak
        top = self.value(best)

        def fall(points: Array) -> Array:
            pieces = 1 + points.shape[1] * len(self.data.terms.ends) // _VALUES_AT_ONCE
            parts = np.array_split(points, min(pieces, points.shape[1]), axis=1)
            values = np.concatenate([self.log_likelihood(part) for part in parts])
            return np.asarray(2 * (top - values) / allowed)

        edge = self._traced(fall, np.linalg.cholesky(allowed * np.linalg.inv(information)))
        if edge is None or not self._representable(edge):
            remedy = (
                f", as units that entered late say little of early life; lower it from"
                f' {confidence:g}, add units that were watched from new, or fit "exponential"'
                if self.data.has_late_entry and self.family != "exponential"
                else f"; lower it from {confidence:g}"
            )
            raise InputError(
                f"is more than these data can give: they do not bound the parameters{remedy}",
                "confidence",
            )
        return edge

    def _traced(self, fall: Height, axes: Array) -> Array | None:
        """Trace the edge by rays from the peak, or by slices where rays may not reach all of it."""
        best = self.peak[0]
        edge = contour(fall, best, axes, convex=self.concave)
        if self.concave or len(best) == 1 or (edge is not None and not self.data.has_late_entry):
            return edge

        def height(steps: Array) -> Array:
            return fall(self.displaced(steps))

        widths = self.steps_to((best + np.hypot(*axes.T))[:, None])[:, 0]
        if edge is not None:  # late entry can leave the likelihood high far from its peak
            low, high = np.sort(self.steps_to(edge)[1])[[0, -1]]
            if np.isfinite(high - low) and not dips_beyond(height, widths, low, high):
                return edge
        edge = sliced_contour(height, widths)
        return None if edge is None else self.displaced(edge)

    def _representable(self, edge: Array) -> bool:
        """Tell whether no parameter overflows along the edge, and no positive one underflows."""
        with np.errstate(all="ignore"):
            sizes = np.abs(list(self.parameters_at(edge).values()))
        positive = self.family in ("weibull", "gamma", "beta")
        return bool(sizes.max() < 1e300 and (sizes.min() > 1e-300 or not positive))
