"""The gamma distribution."""

from collections.abc import Iterable, Mapping
from typing import ClassVar

import attrs
import numpy as np
from scipy import special

from relbound import InputError
from relbound.api import Array, Boxes, Parameter, Positive, Values, over_corners
from relbound_plugins.toolkit.testable import FromData, FurtherTests

from .family import NOT_NEGATIVE, POSITIVE, Domain, Family, by_tail, varying
from .scale_family import COV, ScaleFamily, cov_of
from .updating import Failures, check_counts, updating_assumptions


@attrs.frozen(repr=False)
class Gamma(ScaleFamily, FromData):
    """The gamma distribution. With counts it is a rate's prior, updated by Bayes' rule.

    Parameters
    ----------
    shape, scale, rate
        The shape, with the scale or its reciprocal.
    mean, std, cov
        Or the mean, with the standard deviation or the coefficient of variation.
    failures, hours
        Failures seen in a time. They add to the prior's shape and to its rate, which may then be
        0, as in Jeffreys's prior with a shape of 0.5.

    Examples
    --------
    >>> Gamma(0.5, rate=(0, 1000), failures=2, hours=4000).mean_bounds()
    (0.0005, 0.000625)
    """

    domains: ClassVar[Mapping[str, Domain]] = {
        **dict.fromkeys(("shape", "scale", "mean", "std"), POSITIVE),
        "rate": NOT_NEGATIVE,
        "cov": COV,
    }
    forms: ClassVar = (("shape", "scale"), ("shape", "rate"), ("mean", "std"), ("mean", "cov"))

    shape: Parameter | None = None
    scale: Parameter | None = None
    rate: Parameter | None = attrs.field(default=None, kw_only=True)
    mean: Parameter | None = attrs.field(default=None, kw_only=True)
    std: Parameter | None = attrs.field(default=None, kw_only=True)
    cov: Parameter | None = attrs.field(default=None, kw_only=True)
    failures: Failures | None = attrs.field(default=None, kw_only=True)
    hours: Positive | None = attrs.field(default=None, kw_only=True)

    def validate(self) -> None:
        check_counts(self.failures, self.hours, "hours")
        super().validate()

    def _check_together(self, ranges: Mapping[str, tuple[float, float]]) -> None:
        super()._check_together(ranges)
        if "rate" in ranges and ranges["rate"][0] == 0 and self.hours is None:
            raise InputError("must be above 0, unless failures and hours update it", "rate")

    def _corners_suffice(self, boxes: Boxes) -> bool:
        return "shape" in boxes or varying(boxes) <= ({"mean"} if "cov" in boxes else set())

    def _candidates(self, scores: Array, boxes: Boxes) -> Iterable[Values] | None:
        if self.hours is None:
            return super()._candidates(scores, boxes)
        return Family._candidates(self, scores, boxes)  # a posterior is not a scale family

    def natural(self, values: Values) -> Values:
        shape = values["shape"] if "shape" in values else cov_of(values) ** -2.0
        if "mean" in values:
            rate = shape / values["mean"]
        else:
            rate = values["rate"] if "rate" in values else 1 / values["scale"]
        return {"shape": shape + (self.failures or 0), "rate": rate + (self.hours or 0)}

    def _at_scores(self, scores: Array, values: Values) -> Array:
        standard = by_tail(scores, special.gammaincinv, special.gammainccinv, values["shape"])
        return standard / values["rate"]

    def probability(self, at: Array, values: Values, *, above: bool) -> Array:
        tail = special.gammaincc if above else special.gammainc
        return tail(values["shape"], np.maximum(at, 0) * values["rate"])

    def _log_density(self, x: Array, values: Values) -> Array:
        shape, rate = values["shape"], values["rate"]
        kernel = special.xlogy(shape - 1, rate * x) - rate * x
        return np.where(x >= 0, kernel + np.log(rate) - special.gammaln(shape), -np.inf)

    def _mean(self, values: Values) -> Array:
        return values["shape"] / values["rate"]

    def mean_bounds(self) -> tuple[float, float]:
        if self.truncate is not None or self.hours is None or self.std is None:
            return super().mean_bounds()
        lower, upper = over_corners(self._mean, self._natural_boxes(self.parameter_boxes()))
        return float(lower), float(upper)

    def further_tests(self) -> FurtherTests | None:
        """Add hours without failure, if counts have updated it."""
        if not (done := self.hours):
            return None

        def after(more: int) -> "Gamma":
            return attrs.evolve(self, hours=done + more)

        return FurtherTests(done, "hours", after, without_failure=True)

    def assumptions(self) -> Iterable[str]:
        return updating_assumptions(self.failures, "a Poisson process with a constant rate")
