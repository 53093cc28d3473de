"""Sets the option that decides a propagator's cost, so that it uses most of a budget."""

import bisect

import attrs
import numpy as np

from relbound import InputError, RefusalError, RelboundError, Study

_PILOT_RUNS = 6
_PILOT_SEED = 2**31  # apart from those that are scored
_AIM = 0.7  # of the budget, which leaves room for calls that vary from seed to seed
_NEAR_THE_AIM = (0.55, 0.8)


def fitted(study: Study, option: str, budget: int) -> Study:
    """Give the study with as much of its propagator's effort as the budget covers."""
    stated = _by_stated_calls(study, option, budget)
    if stated and (_fraction_used(stated, budget) or 0) >= _NEAR_THE_AIM[0]:
        return stated
    # Its calls are not stated, or only as a limit that it stays far below.
    return _by_pilot_runs(study, option, budget) or stated or _least(study, option)


def _with_effort(study: Study, option: str, effort: int) -> Study | None:
    try:
        return study.replace(propagator=attrs.evolve(study.propagator, **{option: effort}))
    except InputError:  # less than it can work with
        return None


def _least(study: Study, option: str) -> Study:
    """Give the study with the least effort that its propagator accepts, where nothing else fits."""
    efforts = range(1, getattr(study.propagator, option) or 1)
    first = bisect.bisect_left(efforts, True, key=lambda n: bool(_with_effort(study, option, n)))
    return _with_effort(study, option, first + 1) or study


def _fraction_used(study: Study, budget: int) -> float | None:
    """Run under the real budget, since a method may spend a part of whatever it is given."""
    try:
        return study.run(seed=_PILOT_SEED, budget=budget).evaluations / budget
    except RelboundError:
        return None


def _by_stated_calls(study: Study, option: str, budget: int) -> Study | None:
    def is_too_much(effort: int) -> bool:
        changed = _with_effort(study, option, effort)
        try:
            calls = 0 if changed is None else changed.calls()
        except RefusalError:  # past one of its limits
            return True
        return calls is None or calls > budget

    most = bisect.bisect_left(range(1, budget + 1), True, key=is_too_much)
    return _with_effort(study, option, most) if most else None


def _by_pilot_runs(study: Study, option: str, budget: int) -> Study | None:
    """Fit calls = overhead + cost * effort to pilot runs (the secant method), and solve it."""
    used: dict[int, float] = {}
    effort, too_much = max(budget // 8, 1), budget + 1
    for _ in range(_PILOT_RUNS):
        while (pilot := _with_effort(study, option, effort)) is None and effort < too_much:
            effort *= 2
        if pilot is None or effort in used or effort >= too_much:
            break
        if (fraction := _fraction_used(pilot, budget)) is None:
            too_much = effort
            effort = (max(used) + effort) // 2 if used else max(effort // 6, 1)
            continue
        used[effort] = fraction
        if fraction == 0:  # it needs no calls, so the option has nothing to do with them
            return study
        effort = min(_aimed(used), (max(used) + too_much) // 2 if too_much <= budget else budget)
        if len(used) > 1 and any(0.85 < each / effort < 1.1 for each in used):
            break
    if not used:
        return None
    return _with_effort(study, option, min(used, key=lambda n: abs(np.log(n / _aimed(used)))))


def _aimed(used: dict[int, float]) -> int:
    """Give the effort that would take the aimed fraction of what the overhead leaves."""
    *earlier, (effort, fraction) = used.items()
    if not earlier:  # a second point must be apart from the first, to tell the overhead
        return max(int(effort * _AIM / fraction) if fraction < _NEAR_THE_AIM[0] else effort // 2, 1)
    cost = (fraction - earlier[-1][1]) / (effort - earlier[-1][0])
    if cost <= 0:  # the calls do not follow the effort yet
        return 2 * max(used)
    overhead = max(fraction - cost * effort, 0.0)
    return max(int(_AIM * (1 - overhead) / cost), 1)
