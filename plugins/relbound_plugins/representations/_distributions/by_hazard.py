"""Lifetime distributions that are given by their cumulative hazard."""

import abc
from collections.abc import Collection

import attrs
import numpy as np
from scipy import special

from relbound.api import Array, Values

from .distribution import COUNTS
from .family import Family


@attrs.frozen(repr=False)
class ByHazard(Family):
    """A family whose survival is the exponential of minus its cumulative hazard."""

    @classmethod
    def _idle_columns(cls, offered: Collection[str]) -> set[str]:
        # Counts beside a lifetime are where its rate came from, and update no prior.
        return super()._idle_columns(offered) | COUNTS

    @abc.abstractmethod
    def time(self, hazard: Array, values: Values) -> Array:
        """Give the time at which the cumulative hazard reaches each value."""

    @abc.abstractmethod
    def hazard(self, time: Array, values: Values) -> Array:
        """Give the cumulative hazard at each time from 0."""

    def _at_levels(self, levels: Array, values: Values) -> Array:
        return self.time(-np.log1p(-levels), values)

    def _at_scores(self, scores: Array, values: Values) -> Array:
        return self.time(-special.log_ndtr(-scores), values)

    def _drawn(self, rng: np.random.Generator, size: int, values: Values) -> Array:
        with np.errstate(divide="ignore"):  # at a rate of zero nothing ever fails
            return self.time(rng.standard_exponential(size), values)

    def _hazard_until(self, at: Array, values: Values) -> Array:
        return np.where(at > 0, self.hazard(np.maximum(at, 0), values), 0.0)

    def probability(self, at: Array, values: Values, *, above: bool) -> Array:
        hazard = self._hazard_until(at, values)
        return np.exp(-hazard) if above else -np.expm1(-hazard)

    def _log_probability(self, at: Array, values: Values, *, above: bool) -> Array:
        hazard = self._hazard_until(at, values)
        return -hazard if above else np.log(-np.expm1(-hazard))


def log_of_any(log_expected: Array) -> Array:
    """Give the log of the chance of a Poisson event, from the log of the number expected."""
    return np.where(log_expected < -40, log_expected, np.log(-np.expm1(-np.exp(log_expected))))
