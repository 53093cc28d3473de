"""Which subsystem governs a safety function, and how seldom each may be tested."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import attrs
import numpy as np

from relbound import Bounds, Finding, Guarantee
from relbound.api import Array, End, Run, rounded

from .channels import Channels
from .function import SafetyFunction
from .levels import BELIEF, LIMITS, MARGIN, is_random

_SAMPLES = 2000
_SHORTEST, _LONGEST = 1.0, 100 * 8760.0  # hours
_BISECTIONS = 20


def advised(run: Run, function: SafetyFunction, ends: Bounds, level: int) -> Iterator[Finding]:
    """Yield each subsystem's contribution and longest test interval, in the worst case.

    That case is the one found for the tests as they are, so the intervals are estimates.
    """
    if (worst := _worst_case(run, ends)) is None:
        return
    figure = Channels.average if function.demand == "low" else Channels.pfh
    with np.errstate(all="ignore"):
        channels = function.channels(worst)
        figures = {name: figure(each) for name, each in channels.items()}
    if not (total := np.mean(sum(figures.values()))) > 0:
        return
    if len(figures) > 1:
        fractions = {name: float(np.mean(each) / total) for name, each in figures.items()}
        for name, fraction in fractions.items():
            yield from Bounds(fraction, fraction, Guarantee.ESTIMATE).findings("contribution", name)
        name = max(fractions, key=fractions.__getitem__)
        case = "on average" if is_random(run.study.inputs) else "in the worst case"
        run.advise(
            f"The subsystem {name} governs, with {fractions[name]:.0%} of {function.judged} {case}."
        )
    target = max(level, 1)
    limit, clauses = LIMITS[function.judged][target - 1] * (1 - MARGIN), []
    for name, each in channels.items():
        others = sum(value for other, value in figures.items() if other != name)

        def holds(interval: float, own: Channels = each, rest: Any = others) -> bool:
            whole = rest + figure(attrs.evolve(own, proof_test=interval))
            return bool(np.quantile(whole, 1 - BELIEF) < limit)

        most = _LONGEST if function.mission_time is None else float(np.min(each.mission))
        if (longest := _longest(holds, most)) is None:
            continue
        bounds = Bounds(longest, longest, Guarantee.ESTIMATE).in_units("h")
        yield from bounds.findings("longest-proof-test", name)
        hours = f"{float(rounded(longest, 3, 'down')):,.0f} h"
        clauses.append(f"{hours}{' (the whole mission)' * (longest == most < _LONGEST)} for {name}")
    if clauses:
        run.advise(_sentence(clauses, target, kept=level > 0))


def _worst_case(run: Run, ends: Bounds) -> Mapping[str, Array] | None:
    """Give the inputs at which the figure is greatest, or a sample where some are random."""
    inputs = run.study.inputs
    if is_random(inputs):
        classical = inputs.classical()
        boxes = classical.sampler(run.rng)(_SAMPLES)
        return {name: boxes[name][0] for name in inputs}
    at = End.of(ends, 1).at
    boxes = inputs.fixed({name: at[name] for name in at if name in inputs.nodes}).hull()
    if all(np.allclose(*boxes[name], 1e-12, 0) for name in inputs):
        return {name: boxes[name][1] for name in inputs}
    return None


def _longest(holds: Callable[[float], bool], most: float) -> float | None:
    """Bisect for the longest interval that holds, up to a limit."""
    if holds(most):
        return most
    if not holds(least := _SHORTEST):
        return None
    for _ in range(_BISECTIONS):
        middle = (least * most) ** 0.5
        least, most = (middle, most) if holds(middle) else (least, middle)
    return least


def _sentence(clauses: list[str], level: int, *, kept: bool) -> str:
    alone = ", each with the other tests as they are" * (len(clauses) > 1)
    return (
        f"The longest proof-test interval that {'keeps' if kept else 'reaches'} the band of SIL"
        f" {level} is about {', '.join(clauses)}{alone}."
    )
