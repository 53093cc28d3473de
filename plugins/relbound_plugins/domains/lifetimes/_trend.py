"""Whether failures come faster or slower with age, and how fast they come now.

The test is Laplace's, and the model Crow's power-law process (Crow-AMSAA), whose expected number of
failures grows as the age to the power of a shape.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property

import attrs
import numpy as np
from scipy import special

from relbound.api import Array, crossing

from ._data import Lifetimes
from ._rates import count_limits

_SHAPES = np.geomspace(0.02, 50, 41)
_SCORES = np.linspace(-7, 7, 71)
_ZOOMS, _POINTS = 7, 21


@attrs.frozen(eq=False)
class History:
    """The failures of one item: ``counts`` of them between two ages each, equal if that is known.

    Attributes
    ----------
    end
        The age up to which it was watched.
    stopped
        Whether the watch ended because of the last failure.
    excess, variance
        By how much the failures' ages in service add up to more than a constant rate would make
        them, and the variance of that.
    """

    lower: Array
    upper: Array
    counts: Array
    end: float
    stopped: bool
    excess: float
    variance: float

    @classmethod
    def of_log(cls, up: Lifetimes, down: Lifetimes) -> History:
        """Follow an item through its periods up and down. Its age runs on during repairs."""
        failed, working = np.isfinite(up.upper), np.cumsum(up.lower)
        # Without a start the first outage only begins the watch, and is none of its failures.
        repairs = np.append(0, np.cumsum(down.lower[len(down.lower) - failed.sum() :]))
        ages = (working + repairs[: len(working)])[failed]
        stopped, total = bool(failed.all()), up.exposure
        free = working[failed][: failed.sum() - stopped]
        end = float(ages.max(initial=0) if stopped else total + repairs[-1])
        if ages.any():  # a failure at the very start is known only to the log's resolution
            ages = np.maximum(ages, ages[ages > 0].min() / 2)
        excess, variance = float((free - total / 2).sum()), len(free) * total**2 / 12
        return cls(ages, ages, np.ones(len(ages)), end, stopped, excess, variance)

    @classmethod
    def of_counts(cls, failures: Array, hours: Array) -> History:
        """Follow an item through the counts of consecutive periods."""
        failures, hours = failures[hours > 0], hours[hours > 0]
        ends, total = np.cumsum(hours), float(hours.sum())
        middles = ends - hours / 2 - total / 2
        variance = failures.sum() * (hours @ middles**2) / (total or 1)
        return cls(ends - hours, ends, failures, total, False, float(failures @ middles), variance)


@attrs.frozen(eq=False)
class Trend:
    """Several items' histories, taken as one process in each item's own age."""

    histories: Sequence[History]

    @cached_property
    def laplace(self) -> float:
        """Laplace's statistic: standard normal at a constant rate, and large at a rising one."""
        variance = sum(each.variance for each in self.histories)
        return (
            sum(each.excess for each in self.histories) / math.sqrt(variance) if variance else 0.0
        )

    @property
    def p_value(self) -> float:
        """The chance of so large a statistic, of either sign, at a constant rate."""
        return float(2 * special.ndtr(-abs(self.laplace)))

    @cached_property
    def _columns(self) -> tuple[Array, Array, Array, Array]:
        """The failures' two ages and their counts, and the items' ends; the last end is 1."""
        lower, upper, counts = np.hstack([[x.lower, x.upper, x.counts] for x in self.histories])
        ends, some = np.array([each.end for each in self.histories]), counts > 0
        return lower[some] / self._end, upper[some] / self._end, counts[some], ends / self._end

    @property
    def _end(self) -> float:
        return max(each.end for each in self.histories)

    @property
    def _failures(self) -> float:
        return float(self._columns[2].sum())

    def _log_likelihood(self, shapes: Array) -> Array:
        """Give the log-likelihood of the ages, given how many failures there were."""
        lower, upper, counts, ends = self._columns
        shapes, exact = shapes[:, None], lower == upper
        with np.errstate(divide="ignore"):
            within = np.log(-np.expm1(shapes * np.log(lower / upper)[~exact])) @ counts[~exact]
        total = counts[exact].sum() * np.log(shapes) + shapes * (counts @ np.log(upper))
        return np.asarray(
            total[:, 0] + within - self._failures * np.log((ends**shapes).sum(axis=1))
        )

    def _per_failure(self, shapes: Array) -> Array:
        """Give the present intensity for each failure that is expected so far."""
        return np.asarray(shapes / self._end / (self._columns[3] ** shapes[:, None]).sum(axis=1))

    @property
    def _has_closed_form(self) -> bool:
        lower, upper, _, ends = self._columns
        return bool((lower == upper).all() and (ends == 1).all() and (upper < 1).any())

    @cached_property
    def shape(self) -> float:
        """The likeliest shape: above 1 where the item wears, and below 1 where it improves."""
        if self._has_closed_form:
            return -self._failures / float(np.log(self._columns[1]).sum())
        shapes = _SHAPES
        for _ in range(_ZOOMS):
            best = int(np.clip(self._log_likelihood(shapes).argmax(), 1, len(shapes) - 2))
            shapes = np.geomspace(shapes[best - 1], shapes[best + 1], _POINTS)
        return float(shapes[self._log_likelihood(shapes).argmax()])

    @cached_property
    def has_peak(self) -> bool:
        """Whether the data fix a shape at all."""
        if self._failures < 2 or not self._end:
            return False
        if self._has_closed_form:
            return True
        heights = self._log_likelihood(np.array([_SHAPES[0], _SHAPES[-1], self.shape]))
        return bool(heights[2] > heights[:2].max() + 1e-9)

    @property
    def _last_period(self) -> tuple[float, float]:
        """Its failures and hours. The shape has no peak where all fall in it, or in the first."""
        lasts = [(x.counts[-1], x.upper[-1] - x.lower[-1]) for x in self.histories if x.counts.size]
        failures, hours = np.sum(lasts, axis=0)
        return float(failures), float(hours or self._end)

    @property
    def intensity(self) -> float:
        """The likeliest rate of failures at the end: without a shape, that of the last period."""
        if not self.has_peak:
            return self._last_period[0] / self._last_period[1]
        return self._failures * float(self._per_failure(np.array([self.shape]))[0])

    def limits(self, confidence: float) -> tuple[float, float]:
        """Give two-sided limits on the `intensity`: exact ones, or the profile likelihood's."""
        count = self._failures
        if not self.has_peak:
            least, most = count_limits(self._last_period[0], confidence)
            return least / self._last_period[1], most / self._last_period[1]
        if self._has_closed_form:
            stopped = all(each.stopped for each in self.histories)
            least, most = _crow_factors(round(count), confidence, stopped=stopped)
            return self.intensity * least, self.intensity * most
        allowed = special.chdtri(1, 1 - confidence) / 2
        floor = self._log_likelihood(np.array([self.shape]))[0] - allowed
        ends = crossing(
            lambda shapes: (self._log_likelihood(shapes) > floor) == [True, False],
            [_SHAPES[0], self.shape],
            [self.shape, _SHAPES[-1]],
            steps=40,
        )[0]
        shapes = np.linspace(ends[0], ends[1], 201)
        # At each shape, what is left of the allowance goes to the expected number of failures.
        left = np.maximum(self._log_likelihood(shapes) - floor, 1e-9) / count
        lower, upper = (
            -count * special.lambertw(-np.exp(-1 - left), branch).real * self._per_failure(shapes)
            for branch in (0, -1)
        )
        return float(lower.min()), float(upper.max())


def _crow_factors(count: int, confidence: float, *, stopped: bool) -> tuple[float, float]:
    """Give the limits on the intensity as multiples of its estimate (Crow, 1982).

    Let x be such a multiple times the square of the count. If the watch stopped at a failure, x is
    the product of two gamma variables. If it ended at a set time then, given the sum of the
    logarithms of the ages, the chance of n failures goes as xⁿ / (n! (n - 1)!).
    """
    tail, reach = (1 - confidence) / 2, 40 + 16 * math.isqrt(count)
    counts = np.arange(max(count - reach, 1), count + reach)
    factors = special.gammaincinv(count, special.ndtr(_SCORES))

    def passed(log_multiples: Array) -> Array:
        log_x = log_multiples[:, None] + 2 * math.log(count)
        if stopped:
            below = special.gammainc(count - 1, np.exp(log_x) / factors)
            return np.asarray(below @ special.softmax(-(_SCORES**2) / 2) > [tail, 1 - tail])
        terms = counts * log_x - special.gammaln(counts + 1) - special.gammaln(counts)
        as_many = special.softmax(terms, axis=1) * (counts >= [[count], [count + 1]])
        return np.asarray(as_many.sum(axis=1) > [tail, 1 - tail])

    least, most = np.exp(crossing(passed, np.full(2, -40.0), 10.0, steps=50)[0])
    return float(least), float(most)
