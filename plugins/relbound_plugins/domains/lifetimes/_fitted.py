"""A distribution fitted to lifetimes or to measurements."""

import copy
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, Literal

import attrs
import numpy as np
from numpy.typing import ArrayLike

from relbound import Guarantee, InputError
from relbound.api import (
    Array,
    Band,
    Boxes,
    Chart,
    Constant,
    Ends,
    Exhibit,
    Level,
    Line,
    Listing,
    Parameter,
    Parametric,
    Representation,
    TableData,
    Values,
    printed,
)
from relbound_plugins import representations
from relbound_plugins.representations import PBoxed
from relbound_plugins.toolkit.testable import FromData, FurtherTests

from ._bounded import Bounded
from ._constant_rate import HasConstantRate
from ._data import Lifetimes, read, rows_of
from ._life_tables import HEADINGS, LAYOUTS, lifetimes_in
from ._likelihood import Estimator, FamilyName, Fit
from ._location_scale import STANDARD_FORMS, LocationScale
from ._logs import LOG, periods_in
from ._rates import observed_rate, rate_limits
from ._shaped import Shaped
from ._within_region import WithinRegion

_SIGNED = ("normal", "gumbel", "uniform", "triangular")
# With fewer failures, simulation shows a 95% region to hold the truth under 94% of the time.
_FEW_FAILURES = 20


@attrs.frozen(eq=False)
class Fitted(Parametric, PBoxed, HasConstantRate, FromData):
    """A distribution fitted by maximum likelihood to measurements, or to censored lifetimes.

    Parameters
    ----------
    family
        ``exponential``, ``weibull``, ``lognormal``, ``normal``, ``gumbel``, ``gamma``, ``beta``
        (on 0 to 1), ``uniform`` or ``triangular``.
    data
        A list or a column of values. Or a table with the columns ``time`` and ``failed``, or
        ``lower`` and ``upper`` (blank for an open end), and optionally ``count`` and ``entry`` (the
        age from which a unit was watched); other programs' usual headings are known too. Or an
        outage log with the columns ``down`` and ``up``.
    confidence
        Makes it a p-box, over the likelihood-ratio region that holds the true parameters with
        this confidence. The exponential and uniform families have exact regions instead.
    component
        Which rows to take, where the table has a column ``component``.
    periods
        Of an outage log, whether to fit the periods ``"up"`` or ``"down"``.
    start, end
        Of an outage log, when the observation began and ended.

    References
    ----------
    The dissertation on repairable systems, section 3.4.

    Examples
    --------
    >>> life = Fitted("weibull", {"time": [1, 2, 3, 4, 5], "failed": [0, 1, 1, 1, 1]})
    >>> {name: round(value, 5) for name, value in life.fit.parameters.items()}
    {'scale': 3.90632, 'shape': 3.58965}
    """

    family: FamilyName
    data: Sequence[float] | TableData = attrs.field(repr=False)
    confidence: Level | None = None
    component: str | None = attrs.field(default=None, kw_only=True, repr=False)
    periods: Literal["up", "down"] | None = attrs.field(default=None, kw_only=True, repr=False)
    start: Any = attrs.field(default=None, kw_only=True, repr=False)
    end: Any = attrs.field(default=None, kw_only=True, repr=False)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Fitted) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    @property
    def _identity(self) -> object:
        distribution = self._distribution
        return (
            (distribution.boxed, self.fit.log_likelihood)
            if isinstance(distribution, WithinRegion)
            else distribution
        )

    @cached_property
    def _lifetimes(self) -> Lifetimes:
        if self.periods:
            table = read(self.data, LOG)
            periods = periods_in(table, [rows_of(table, self.component)], (self.start, self.end))
            return periods[0][self.periods == "down"]
        table = read(self.data, *LAYOUTS, LOG, (), headings=HEADINGS)
        is_log = set(LOG) <= set(table.columns) and not {"time", "lower"} & set(table.columns)
        if is_log or (self.start, self.end) != (None, None):
            raise InputError(
                'is needed with an outage log, and start and end are for one; write periods = "up"'
                ' or "down"',
                "periods",
            )
        return lifetimes_in(table, rows_of(table, self.component), signed=self.family in _SIGNED)

    @cached_property
    def _estimator(self) -> Estimator:
        if self.family in STANDARD_FORMS:
            return LocationScale(self._lifetimes, self.family)
        return (Shaped if self.family in ("gamma", "beta") else Bounded)(
            self._lifetimes, self.family
        )

    @property
    def _closed_form(self) -> bool:
        return self.family == "exponential" and not self._lifetimes.has_intervals

    @cached_property
    def fit(self) -> Fit:
        """The estimates, their covariance and the log-likelihood."""
        data = self._lifetimes
        if not data.failures and not (self._closed_form and self.confidence):
            raise InputError(
                'has no failures, so nothing can be fitted; with family = "exponential" and a '
                "confidence it still gives an upper limit on the rate",
                "data",
            )
        if not self._closed_form:
            return self._estimator.fit()
        found = observed_rate(data)
        peak = data.failures * (math.log(found.rate) - 1) if found.rate else 0.0
        return Fit(self.family, {"rate": found.rate}, np.array([[found.variance]]), peak)

    @cached_property
    def _distribution(self) -> Parametric:
        best = self.fit.parameters
        box = {name: (value, value) for name, value in best.items()}
        region = None
        if self.confidence is not None and self.family == "exponential":
            box = {"rate": self._rate_limits(self.confidence)}
        elif self.confidence is not None:
            region = self._estimator.region(self.confidence)
            box = region.box()
        # Pinching leads to the best fit; with no failure there is none, so to the midpoint.
        nominal = best if self._lifetimes.failures else {}
        sides = {
            name: Constant(min(a, best[name]), max(b, best[name]), nominal=nominal.get(name))
            for name, (a, b) in box.items()
        }
        labels: dict[str, Any] = {"nominal": self.nominal, "unit": self.unit}
        boxed: Parametric = getattr(representations, self.family.capitalize())(**sides, **labels)
        return boxed if region is None else WithinRegion(boxed, region, **labels)

    def _rate_limits(self, confidence: float) -> tuple[float, float]:
        if self._closed_form:
            return rate_limits(self._lifetimes, confidence)
        likelihood = LocationScale(self._lifetimes, self.family)
        rates = likelihood.parameters_at(likelihood.boundary(confidence))["rate"]
        return float(rates.min()), float(rates.max())

    @property
    def guarantee(self) -> Guarantee:
        return self._distribution.guarantee

    def parameters(self) -> Mapping[str, Parameter]:
        return self._distribution.parameters()  # type: ignore[return-value]

    def with_parameters(self, parameters: Mapping[str, Representation]) -> Representation:
        return self._distribution.with_parameters(parameters)

    def quantile(self, levels: Array, values: Values) -> Array:
        return self._distribution.quantile(levels, values)

    def quantile_scores(self, scores: Array, values: Values) -> Array:
        return self._distribution.quantile_scores(scores, values)

    def envelope(self, levels: Array, boxes: Boxes) -> Ends:
        return self._distribution.envelope(levels, boxes)

    def envelope_scores(self, scores: Array, boxes: Boxes) -> Ends:
        return self._distribution.envelope_scores(scores, boxes)

    def log_density(self, x: Array, values: Values | None = None) -> Array | None:
        return self._distribution.log_density(x, values)

    def sample(self, rng: np.random.Generator, size: int, values: Values) -> Array:
        return self._distribution.sample(rng, size, values)

    def mean_given(self, values: Values) -> float | None:
        return self._distribution.mean_given(values)

    def cdf(self, values: ArrayLike) -> Ends:
        return self._distribution.cdf(values)

    def survival(self, values: ArrayLike) -> Ends:
        return self._distribution.survival(values)

    def constant_rate(self) -> Representation:
        """Give the failure rate of an exponential fit, for a method that needs a rate."""
        if self.family != "exponential":
            raise InputError(
                f"a {self.family} fit has no constant rate; fit the family exponential"
            )
        return self._distribution.parameter_inputs()["rate"]

    def further_tests(self) -> FurtherTests | None:
        """Add hours without failure to a constant rate, and more of the same to any other fit."""
        data = self._lifetimes

        def of(lifetimes: Lifetimes) -> Representation:
            refitted = copy.copy(self)  # the options, and nothing that was worked out from them
            object.__setattr__(refitted, "_lifetimes", lifetimes)
            return refitted

        if self.family == "exponential" and self.periods != "down":
            return FurtherTests(data.exposure, "hours", lambda n: of(data.surviving(n)), True)
        if self.confidence is None:
            return None
        size = float(data.counts.sum())
        unit = "measurements" if data.failures == size else "units"
        return FurtherTests(size, unit, lambda n: of(data.repeated(1 + n / size)), False)

    def assumptions(self) -> Iterable[str]:
        if self.confidence is None:
            yield (
                "Fitted parameters are taken as exact; give a confidence to see what the sample's"
                " size leaves open."
            )
        else:
            yield f"Each fit's true parameters lie in its {self.confidence:.4g} confidence region."
            exact = self._closed_form or self.family == "uniform"
            if not exact and self._lifetimes.failures < _FEW_FAILURES:
                yield (
                    f"A fit has fewer than {_FEW_FAILURES} failures or values, so its region holds"
                    " the truth somewhat less often than stated: a 95% region about 93% of the time"
                    " with ten, and 90% with five."
                )
        if self._lifetimes.has_late_entry:
            yield "Units that entered late are like those that failed before anyone watched."

    def exhibits(self, name: str) -> Iterator[Exhibit]:
        times, survival = self._lifetimes.kaplan_meier()
        grid = np.linspace(times[0], times[-1] + 0.2 * np.ptp(times), 200)
        layers: list[Band | Line] = [
            Band(f"{self.family} fit", grid, *self.survival(grid)),
            Line("Kaplan-Meier", times, survival, "steps"),
        ]
        axis = f"{name} ({self.unit})" if self.unit else name
        yield Chart(name, axis, "probability of survival", layers)
        box = self._distribution.parameter_inputs()
        rows = [
            [
                key,
                f"{value:.6g}",
                f"{self.fit.variances[key] ** 0.5:.3g}".replace("nan", "none"),
                printed(*box[key].extent(), 4),
            ]
            for key, value in self.fit.parameters.items()
        ]
        yield Listing(f"Fit of {name}", ["parameter", "estimate", "standard error", "used"], rows)
