"""Whether several plants, units or years share one rate."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import attrs
import numpy as np
from scipy import special

from relbound.api import Array

from ._rates import count_limits

_CELLS_DRAWN, _FEWEST_DRAWS, _MOST_DRAWS = 1_000_000, 1000, 20_000
_LEAST_EXPECTED = 20  # in every group, for the statistic's tail to be chi-square


@attrs.frozen(eq=False)
class Scatter:
    """The failures and the hours of the groups that one column names."""

    column: str
    labels: Sequence[str]
    failures: Array
    hours: Array

    @property
    def rates(self) -> Array:
        """Each group's own."""
        return self.failures / self.hours

    @property
    def _expected(self) -> Array:
        return np.asarray(self.failures.sum() * self.hours / self.hours.sum())

    @cached_property
    def chi_square(self) -> float:
        """Pearson's statistic."""
        return float(self._statistic(self.failures))

    def _statistic(self, counts: Any) -> Array:
        return np.asarray(((counts - self._expected) ** 2 / self._expected).sum(axis=-1))

    @cached_property
    def p_value(self) -> float:
        """The chance of so much scatter at one rate.

        With small counts the chi-square law raises far too many alarms. The failures are then dealt
        out at random among the groups' hours, always with the same seed.
        """
        if len(self.hours) < 2 or not self.failures.any():
            return 1.0
        roughly = float(special.chdtrc(len(self.hours) - 1, self.chi_square))
        if self._expected.min() >= _LEAST_EXPECTED or roughly > 0.2:
            return roughly
        draws = int(np.clip(_CELLS_DRAWN // len(self.hours), _FEWEST_DRAWS, _MOST_DRAWS))
        rng, chances = np.random.default_rng(0), self.hours / self.hours.sum()
        dealt = (rng.multinomial(int(self.failures.sum()), chances, draws // 10) for _ in range(10))
        as_large = sum((self._statistic(each) >= self.chi_square - 1e-9).sum() for each in dealt)
        return float(as_large / draws)

    def span(self, confidence: float | None) -> tuple[float, float]:
        """Give ends that hold each group's rate, or its limits.

        A group without failures gives no reason to think its rate the highest, however briefly it
        was watched, so its upper limit is left out.
        """
        if confidence is None:
            return float(self.rates.min()), float(self.rates.max())
        lower, upper = np.array([count_limits(x, confidence) for x in self.failures]).T / self.hours
        return float(lower.min()), float(upper[self.failures > 0].max())
