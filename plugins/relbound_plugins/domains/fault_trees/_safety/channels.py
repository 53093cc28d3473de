"""The probability and the frequency of dangerous failure of like channels that vote.

All is plain arithmetic, so it takes arrays, intervals and the terms of a proof alike. Rates are
per hour, and times in hours.

References
----------
IEC 61508-6 (2010), annex B.
"""

import math
from collections.abc import Iterator
from typing import Any

import attrs
import numpy as np

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)
_GAUSS = list(zip(((_NODES + 1) / 2).tolist(), (_WEIGHTS / 2).tolist(), strict=True))
EARLIEST_NODE = _GAUSS[0][0]
MOST_FAILURES = 10.0
"""The hidden failures in a test interval, over all channels, up to which Gauss's rule is good to
a relative 1e-5."""


@attrs.frozen
class Rates:
    """A channel's dangerous failures.

    Attributes
    ----------
    undetected, detected
        The rates of those that its diagnostics miss, and find.
    hidden
        The fraction that they miss, which has a value even where both rates are 0.
    """

    undetected: Any
    detected: Any
    hidden: Any


@attrs.frozen
class Channels:
    """Some like channels, of which some are ``needed`` to act on a demand.

    ``test_coverage`` is None where each proof test finds every failure.
    """

    needed: int
    count: int
    rates: Rates
    beta: Any
    beta_detected: Any
    proof_test: Any
    test_coverage: Any
    mttr: Any
    mission: Any

    def average(self) -> Any:
        """Give the mean over time of the probability of failure on demand."""
        return sum(weight * self.unavailability(time) for weight, time in self._hidden_times())

    def _hidden_times(self) -> Iterator[tuple[Any, Any]]:
        """Yield the weights and the nodes of a rule for the time over which failures lie hidden."""
        if self.test_coverage is None:
            yield from ((weight, node * self.proof_test) for node, weight in _GAUSS)
            return
        found = self.test_coverage * self.proof_test
        missed = (1 - self.test_coverage) * self.mission
        # The time since the last test and the age rise together in one interval, and are nearly
        # independent over many. This mixture has their joint moments up to the third.
        together = self.proof_test / self.mission
        for node, weight in _GAUSS:
            yield weight * together, node * (found + missed)
            for age, other in _GAUSS:
                yield weight * other * (1 - together), node * found + age * missed

    def hidden_failures(self) -> Any:
        """Give the most failures, over all channels, that can be expected to lie hidden."""
        found = 1 if self.test_coverage is None else self.test_coverage
        span = found * self.proof_test + (1 - found) * self.mission
        return self.count * self.rates.undetected * span

    def unavailability(self, hidden_time: Any) -> Any:
        """Give the probability of failure on demand, where failures have lain hidden so long.

        As in the standard, each failure adds the time of its repair to that.
        """
        undetected = self.rates.undetected * (hidden_time + self.mttr)
        detected = self.rates.detected * self.mttr
        if self.needed == self.count:
            return -np.expm1(-self.count * (undetected + detected))
        common = -np.expm1(-(self.beta * undetected + self.beta_detected * detected))
        alone = -np.expm1(-((1 - self.beta) * undetected + (1 - self.beta_detected) * detected))
        # The negative binomial sum: the fatal failure comes after so many channels that work.
        fatal = self.count - self.needed + 1
        ways = sum(
            math.comb(fatal - 1 + working, working) * (1 - alone) ** working
            for working in range(1, self.needed)
        )
        return common + (1 - common) * alone**fatal * (1 + ways)

    def pfh(self) -> Any:
        """Give the frequency of dangerous failure, where a detected failure of the last one trips.

        This is the formula of clause B.3.3.2, for any voting.
        """
        rates, spare = self.rates, self.count - self.needed
        if not spare:
            return self.count * rates.undetected
        interval = self.proof_test
        if self.test_coverage is not None:
            interval = self.mission - self.test_coverage * (self.mission - self.proof_test)
        last = (1 - self.beta) * rates.undetected
        any_failure = last + (1 - self.beta_detected) * rates.detected
        independent = math.perm(self.count, spare + 1) * last
        for failed in range(1, spare + 1):  # the equivalent mean down times t_CE, t_GE, ...
            independent = (
                independent * any_failure * (rates.hidden * interval / (failed + 1) + self.mttr)
            )
        return independent + self.beta * rates.undetected
