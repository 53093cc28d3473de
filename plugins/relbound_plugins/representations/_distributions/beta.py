"""The beta distribution."""

from collections.abc import Iterable, Mapping
from typing import Any, ClassVar

import attrs
import numpy as np
from scipy import special

from relbound import Guarantee, InputError
from relbound.api import Array, Boxes, Parameter, Values, over_corners
from relbound_plugins.toolkit.numbers import IntervalArray
from relbound_plugins.toolkit.testable import FromData, FurtherTests

from .family import (
    POSITIVE,
    REAL,
    Domain,
    Family,
    as_boxes,
    by_tail,
    check_mean_for_cov,
    deviation,
    varying,
)
from .updating import Failures, check_counts, updating_assumptions

_ENDS = {"lower", "upper"}


@attrs.frozen(repr=False)
class Beta(Family, FromData):
    """The beta distribution. With counts it is a probability's prior, updated by Bayes' rule.

    Parameters
    ----------
    alpha, beta
        The two shapes.
    mean, std, cov
        Or the mean, with the standard deviation or the coefficient of variation.
    lower, upper
        The ends of its range.
    failures, trials
        Failures seen in trials. The failures add to ``alpha``, and the other trials to ``beta``.

    Examples
    --------
    >>> Beta((0.5, 1), 1, failures=1, trials=8).mean_bounds()
    (0.157..., 0.2)
    """

    domains: ClassVar[Mapping[str, Domain]] = {
        **dict.fromkeys(("alpha", "beta", "std", "cov"), POSITIVE),
        **dict.fromkeys(("mean", "lower", "upper"), REAL),
    }
    forms: ClassVar = (("alpha", "beta"), ("mean", "std"), ("mean", "cov"))

    alpha: Parameter | None = None
    beta: Parameter | None = None
    lower: Parameter = attrs.field(default=0.0, kw_only=True)
    upper: Parameter = attrs.field(default=1.0, kw_only=True)
    mean: Parameter | None = attrs.field(default=None, kw_only=True)
    std: Parameter | None = attrs.field(default=None, kw_only=True)
    cov: Parameter | None = attrs.field(default=None, kw_only=True)
    failures: Failures | None = attrs.field(default=None, kw_only=True)
    trials: Failures | None = attrs.field(default=None, kw_only=True)

    def validate(self) -> None:
        check_counts(self.failures, self.trials, "trials")
        if (self.failures or 0) > (self.trials or 0):
            raise InputError(f"{self.failures} is more than the {self.trials} trials", "failures")
        super().validate()

    def _check_together(self, ranges: Mapping[str, tuple[float, float]]) -> None:
        if ranges["lower"][1] >= ranges["upper"][0]:
            raise InputError("lower must lie below upper; swap them, or part them")
        if self.trials is not None and (ranges["lower"], ranges["upper"]) != ((0, 0), (1, 1)):
            raise InputError("counts update a probability, so leave lower and upper out")
        if "mean" not in ranges:
            return
        if ranges["mean"][0] <= ranges["lower"][1] or ranges["mean"][1] >= ranges["upper"][0]:
            raise InputError(
                "must lie between lower and upper, which are 0 and 1 by default", "mean"
            )
        check_mean_for_cov(ranges)
        if not over_corners(_concentration, as_boxes(ranges))[0] > 0:
            raise InputError(
                "is too large: the variance must be below (mean - lower) * (upper - mean)",
                "std" if "std" in ranges else "cov",
            )

    def _corners_suffice(self, boxes: Boxes) -> bool:
        moving = varying(boxes)
        return not moving or ("alpha" in boxes and not (self.truncate and moving & _ENDS))

    def _candidates(self, scores: Array, boxes: Boxes) -> Iterable[Values] | None:
        return None if varying(boxes) & _ENDS else super()._candidates(scores, boxes)

    @property
    def guarantee(self) -> Guarantee:
        """Outer if an end is unknown beside moments or a truncation."""
        boxes = self.parameter_boxes()
        enclosed = varying(boxes) & _ENDS and not self._corners_suffice(boxes)
        return Guarantee.OUTER if enclosed else Guarantee.EXACT

    def natural(self, values: Values) -> Values:
        lower, upper = values["lower"], values["upper"]
        if "alpha" in values:
            alpha, beta = values["alpha"], values["beta"]
        else:
            per_length = _concentration(values) / (upper - lower)
            alpha, beta = (
                (values["mean"] - lower) * per_length,
                (upper - values["mean"]) * per_length,
            )
        failures, trials = self.failures or 0, self.trials or 0
        return {
            "alpha": alpha + failures,
            "beta": beta + (trials - failures),
            "lower": lower,
            "upper": upper,
        }

    def _natural_boxes(self, boxes: Boxes) -> Boxes:
        intervals: Any = {name: IntervalArray(*ends) for name, ends in boxes.items()}
        natural: Any = self.natural(intervals)
        shapes = {
            name: (np.maximum(natural[name].lower, 1e-300), natural[name].upper)
            for name in ("alpha", "beta")
        }
        return {**shapes, "lower": boxes["lower"], "upper": boxes["upper"]}

    def _at_scores(self, scores: Array, values: Values) -> Array:
        shapes = values["alpha"], values["beta"]
        share = by_tail(scores, special.betaincinv, special.betainccinv, *shapes)
        share = np.where(np.isnan(share), scores > 0, share)  # SciPy gives up in far tails
        return values["lower"] * (1 - share) + values["upper"] * share

    def probability(self, at: Array, values: Values, *, above: bool) -> Array:
        share = np.clip((at - values["lower"]) / (values["upper"] - values["lower"]), 0, 1)
        tail = special.betaincc if above else special.betainc
        return np.asarray(tail(values["alpha"], values["beta"], share))

    def _log_density(self, x: Array, values: Values) -> Array:
        alpha, beta, width = values["alpha"], values["beta"], values["upper"] - values["lower"]
        share = (x - values["lower"]) / width
        kernel = special.xlogy(alpha - 1, share) + special.xlog1py(beta - 1, -share)
        inside = kernel - special.betaln(alpha, beta) - np.log(width)
        return np.where((share >= 0) & (share <= 1), inside, -np.inf)

    def _mean(self, values: Values) -> Array:
        share = values["alpha"] / (values["alpha"] + values["beta"])
        return values["lower"] + (values["upper"] - values["lower"]) * share

    def mean_bounds(self) -> tuple[float, float]:
        if self.truncate is not None or self.trials is None or self.mean is None:
            return super().mean_bounds()
        lower, upper = over_corners(self._mean, self._natural_boxes(self.parameter_boxes()))
        return float(lower), float(upper)

    def further_tests(self) -> FurtherTests | None:
        """Add trials without failure, if counts have updated it."""
        if not (done := self.trials):
            return None

        def after(more: int) -> "Beta":
            return attrs.evolve(self, trials=done + more)

        return FurtherTests(done, "trials", after, without_failure=True)

    def assumptions(self) -> Iterable[str]:
        return updating_assumptions(self.failures, "independent trials with one probability")


def _concentration(values: Values) -> Array:
    """Give the sum of the two shapes, from the moments."""
    mean = values["mean"]
    return (mean - values["lower"]) * (values["upper"] - mean) / deviation(values) ** 2 - 1
