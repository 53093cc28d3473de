"""The format's built-in probabilities of failure, for arrays and for what acts like them.

References
----------
The Open-PSA Model Exchange Format, "Built-ins".
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from relbound import RefusalError
from relbound_plugins.toolkit.numbers import Jet

State = Sequence[Any]
"""The probabilities of working, of being failed unnoticed, and of being in repair."""

_STATES = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))


def exponential(rate: Any, time: Any) -> Any:
    """Give the probability that a part with a constant rate has failed."""
    return -np.expm1(-rate * time)


def _decayed_time(rate: Any, time: Any) -> Any:
    """Give ``(1 - exp(-rate * time)) / rate``, also for a rate of 0."""
    from scipy.special import exprel

    return time * exprel(-rate * time)


def repairable(on_demand: Any, rate: Any, repair_rate: Any, time: Any) -> Any:
    """Give the unavailability of a part that is repaired, and may have failed at the start."""
    both = rate + repair_rate
    return rate * _decayed_time(both, time) + on_demand * np.exp(-both * time)


def weibull(scale: Any, shape: Any, shift: Any, time: Any) -> Any:
    """Give the probability that a part which starts to age at ``shift`` has failed."""
    return -np.expm1(-((np.maximum(time - shift, 0.0) / scale) ** shape))


def _schedule(interval: Any, first: Any, time: Any) -> tuple[Any, Any]:
    """Give the whole intervals since the first test, and the time since the latest began.

    At the very time of a test, that test has not happened yet.
    """
    whole = np.maximum(np.ceil((time - first) / interval - 1e-12) - 1, 0.0)
    return whole, time - first - whole * interval


def tested(rate: Any, interval: Any, first: Any, time: Any) -> Any:
    """Give the unavailability of a part that each test restores at once."""
    return exponential(rate, np.where(time > first, _schedule(interval, first, time)[1], time))


def tested_and_repaired(rate: Any, repair_rate: Any, interval: Any, first: Any, time: Any) -> Any:
    """Give the unavailability of a part whose tests take no time, but whose repair does."""
    perfect = (0.0, 0.0, 1.0, 1.0, 0.0)
    return imperfectly_tested(rate, rate, repair_rate, interval, first, *perfect, time)


def imperfectly_tested(
    rate: Any,
    rate_in_test: Any,
    repair_rate: Any,
    interval: Any,
    first: Any,
    caused_by_test: Any,
    duration: Any,
    available_in_test: Any,
    coverage: Any,
    bad_restart: Any,
    time: Any,
) -> Any:
    """Give the unavailability of a tested part, from its Markov chain in and between tests."""

    def repaired(span: Any) -> State:
        """Give the state of a part that was in repair, and so is not tested, a while later."""
        done = exponential(repair_rate, span)
        still_working = (
            repair_rate
            * np.exp(-np.minimum(rate, repair_rate) * span)
            * _decayed_time(np.abs(repair_rate - rate), span)
        )
        working = (1 - bad_restart) * still_working
        return working, np.maximum(done - working, 0.0), np.exp(-repair_rate * span)

    def waiting(span: Any) -> Sequence[State]:
        return (np.exp(-rate * span), exponential(rate, span), 0.0), _STATES[1], repaired(span)

    def failed_in_test(span: Any) -> Any:
        return caused_by_test + (1 - caused_by_test) * exponential(rate_in_test, span)

    broken = failed_in_test(duration)
    test = (
        (
            (1 - broken) * (1 - bad_restart),
            (1 - broken) * bad_restart + broken * (1 - coverage),
            broken * coverage,
        ),
        (0.0, 1 - coverage, coverage),
        repaired(duration),
    )
    period = [_after(row, waiting(interval - duration)) for row in test]
    whole, since = _schedule(interval, first, time)
    before = _after_many(waiting(first)[0], period, whole)
    since = np.maximum(since, 0.0)
    later = _after(_after(before, test), waiting(np.maximum(since - duration, 0.0)))
    down_for_test = np.where(available_in_test != 0, failed_in_test(since), 1.0)
    during = before[0] * down_for_test + before[1] + before[2] * sum(repaired(since)[1:])
    tested_once = np.where(since <= duration, during, later[1] + later[2])
    return np.where(time > first, tested_once, exponential(rate, time))


def _after(state: State, transitions: Sequence[State]) -> State:
    return [sum(state[old] * transitions[old][new] for old in range(3)) for new in range(3)]


def _after_many(state: State, transitions: Sequence[State], count: Any) -> State:
    """Take ``count`` steps, by repeated squaring."""
    if isinstance(count, Jet) and np.all(count.value.upper - count.value.lower < 0.5):
        count = np.rint(count.value.lower)  # a whole number, enclosed with outward rounding
    if not isinstance(count, np.ndarray | float):
        raise RefusalError("the number of tests so far is uncertain")
    left = np.nan_to_num(count, posinf=0.0)
    while np.any(left > 0):
        stepped = _after(state, transitions)
        state = [np.where(left % 2, new, old) for new, old in zip(stepped, state, strict=True)]
        transitions, left = [_after(row, transitions) for row in transitions], left // 2
    return state
