"""Holds a method's answers against the true ones."""

from __future__ import annotations

import math
import statistics
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from relbound import Bounds, Guarantee
from relbound.api import Answer

_NEGLIGIBLE = 1e-3  # of the larger end: an end below it matters to no decision
_VAGUE_WIDTH = 10.0  # times the truth
_RESAMPLES = 1000


@attrs.frozen(kw_only=True)
class Attempt:
    """One run of one propagator on one problem.

    Attributes
    ----------
    problem, propagator, budget, seed
        What was run. The propagator is named by its label.
    options
        The table with which ``Study.run(propagator=)`` repeats it.
    chosen
        The options that differ from the defaults, as text. One may be the benchmark's choice.
    calls, seconds
        The model calls, and this process's CPU time.
    found
        Its bounds, unless it gave none.
    refusal
        Why it gave none.
    error
        The larger relative error of the two ends.
    covered
        Whether its confidence interval holds the truth, if it gave one.
    width
        By how much that interval, or else what it calls outer, is wider than the true bounds,
        relative to the truth.
    false_guarantee
        Whether the truth contradicts what it called exact, outer or inner.
    """

    problem: str
    propagator: str
    budget: int | None
    seed: int
    options: Mapping[str, Any] = attrs.field(repr=False)
    chosen: str = ""
    calls: int = 0
    seconds: float = 0.0
    found: Bounds | None = None
    refusal: str = ""
    error: float | None = None
    covered: bool | None = None
    width: float | None = None
    false_guarantee: bool = False


@attrs.frozen(kw_only=True)
class Score:
    """One propagator on one problem within one budget, over all seeds.

    Attributes
    ----------
    problem, propagator, budget
        What was run.
    runs, answered
        The number of seeds, and of those on which it gave an answer. The rest is of the latter.
    calls, seconds
        The means.
    error, worst_error
        The root mean square of the relative errors, and the largest.
    error_from, error_to
        The 95% confidence interval of that root mean square, by the percentile bootstrap.
    intervals, covered, vague
        The number of 95% confidence intervals, of those that hold the truth and say something,
        and of those that hold it only by being over ten times as wide as the truth is large.
    width
        The median of the attempts' widths.
    false_guarantees
        The number of answers whose guarantee the truth contradicts.
    guarantee
        The guarantees that it gave.
    refusal
        The first reason for giving no answer.
    options
        Those that differ from the propagator's defaults.
    """

    problem: str
    propagator: str
    budget: int | None
    runs: int
    answered: int
    calls: float | None
    seconds: float | None
    error: float | None
    worst_error: float | None
    intervals: int
    covered: int
    false_guarantees: int
    guarantee: str
    refusal: str
    error_from: float | None
    error_to: float | None
    vague: int
    width: float | None
    options: str


def judged(attempt: Attempt, found: Bounds, answer: Answer) -> Attempt:
    """Add to an attempt what it found, and how that compares with the truth."""
    lower, upper = answer.ends
    size = max(abs(lower), abs(upper)) or 1.0
    error = max(
        abs(end - true) / max(abs(true), _NEGLIGIBLE * size)
        for end, true in zip(found, answer.ends, strict=True)
    )
    interval = found.confidence or (tuple(found) if found.guarantee.encloses else None)
    width = None if interval is None else max(interval[1] - interval[0] - (upper - lower), 0) / size
    # An estimate may carry what was proven, and a proof what was reached.
    claims = [(found.guarantee, (found.lower, found.upper))] + [
        (guarantee, found.details[guarantee])
        for guarantee in (Guarantee.OUTER, Guarantee.INNER)
        if guarantee in found.details
    ]
    return attrs.evolve(
        attempt,
        found=found,
        error=error,
        width=width,
        covered=None if found.confidence is None else _holds(found.confidence, answer),
        false_guarantee=not all(_kept(guarantee, ends, answer) for guarantee, ends in claims),
    )


def _holds(ends: Sequence[float], answer: Answer) -> bool:
    lower, upper = answer.ends
    return (
        ends[0] <= lower + abs(lower) * answer.precision
        and ends[1] >= upper - abs(upper) * answer.precision
    )


def _lies_within(ends: Sequence[float], answer: Answer) -> bool:
    """Tell whether each end is one that the truth reaches. Such ends may cross."""
    lower, upper = answer.ends
    return (
        ends[0] >= lower - abs(lower) * answer.precision
        and ends[1] <= upper + abs(upper) * answer.precision
    )


def _kept(guarantee: Guarantee, ends: Sequence[float], answer: Answer) -> bool:
    too_narrow = Guarantee(guarantee).encloses and not _holds(ends, answer)
    too_wide = guarantee in (Guarantee.EXACT, Guarantee.INNER) and not _lies_within(ends, answer)
    return not (too_narrow or too_wide)


def scored(attempts: Sequence[Attempt]) -> Score:
    """Sum up the attempts that differ only in their seeds."""
    first = attempts[0]
    answered = [each for each in attempts if each.found is not None]
    errors = [each.error for each in attempts if each.error is not None]
    guarantees = {str(each.found.guarantee) for each in attempts if each.found is not None}
    widths = [each.width for each in attempts if each.width is not None]
    holding = [each for each in attempts if each.covered]
    vague = sum((each.width or 0.0) > _VAGUE_WIDTH for each in holding)
    error_from, error_to = _bootstrapped(errors) if errors else (None, None)
    return Score(
        problem=first.problem,
        propagator=first.propagator,
        budget=first.budget,
        runs=len(attempts),
        answered=len(answered),
        calls=statistics.fmean(each.calls for each in answered) if answered else None,
        seconds=statistics.fmean(each.seconds for each in answered) if answered else None,
        error=math.hypot(*errors) / math.sqrt(len(errors)) if errors else None,
        worst_error=max(errors, default=None),
        intervals=sum(each.covered is not None for each in attempts),
        covered=len(holding) - vague,
        vague=vague,
        width=statistics.median(widths) if widths else None,
        error_from=error_from,
        error_to=error_to,
        options=first.chosen,
        false_guarantees=sum(each.false_guarantee for each in attempts),
        guarantee=", ".join(sorted(guarantees)),
        refusal=next((each.refusal for each in attempts if each.refusal), ""),
    )


def _bootstrapped(errors: Sequence[float]) -> tuple[float, float]:
    """Give the 95% interval of the root mean square by the percentile bootstrap (Efron, 1979)."""
    resampled = np.random.default_rng(0).choice(errors, (_RESAMPLES, len(errors)))
    roots = np.hypot.reduce(resampled, axis=1) / math.sqrt(len(errors))
    least, most = np.quantile(roots, [0.025, 0.975], method="nearest")
    return float(least), float(most)
