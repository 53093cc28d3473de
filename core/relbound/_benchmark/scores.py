"""Holds a method's answers against the true ones."""

from __future__ import annotations

import math
import statistics
from collections.abc import Mapping, Sequence
from typing import Any

import attrs

from relbound._base.findings import Bounds, Guarantee
from relbound._studies.answer import Answer

_NEGLIGIBLE_SHARE = 1e-3  # of the upper end: a lower end below it matters to no decision


@attrs.frozen(kw_only=True)
class Attempt:
    """One run of one propagator on one problem.

    Attributes
    ----------
    problem, propagator, budget, seed
        What was run. The propagator is named by its label.
    options
        The table with which ``Study.run(propagator=)`` repeats it.
    calls, seconds
        The model calls, and this process's CPU time.
    found
        Its bounds on the failure probability, unless it gave none.
    refusal
        Why it gave none.
    error
        The larger relative error of the two ends.
    covered
        Whether its confidence interval holds the truth, if it gave one.
    false_guarantee
        Whether the truth contradicts what it called exact, outer or inner.
    """

    problem: str
    propagator: str
    budget: int | None
    seed: int
    options: Mapping[str, Any] = attrs.field(repr=False)
    calls: int = 0
    seconds: float = 0.0
    found: Bounds | None = None
    refusal: str = ""
    error: float | None = None
    covered: bool | None = None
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
    intervals, covered
        The number of 95% confidence intervals, and of those that hold the truth.
    false_guarantees
        The number of answers whose guarantee the truth contradicts.
    guarantee
        The guarantees that it gave.
    refusal
        The first reason for giving no answer.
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


def judged(attempt: Attempt, found: Bounds, answer: Answer) -> Attempt:
    """Add to an attempt what it found, and how that compares with the truth."""
    lower, upper = answer.ends
    error = max(
        abs(found.lower - lower) / max(lower, _NEGLIGIBLE_SHARE * upper),
        abs(found.upper - upper) / upper,
    )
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
        covered=None if found.confidence is None else _holds(found.confidence, answer),
        false_guarantee=not all(_kept(guarantee, ends, answer) for guarantee, ends in claims),
    )


def _holds(ends: Sequence[float], answer: Answer) -> bool:
    lower, upper = answer.ends
    return ends[0] <= lower * (1 + answer.precision) and ends[1] >= upper * (1 - answer.precision)


def _lies_within(ends: Sequence[float], answer: Answer) -> bool:
    """Tell whether each end is one that the truth reaches. Such ends may cross."""
    lower, upper = answer.ends
    return ends[0] >= lower * (1 - answer.precision) and ends[1] <= upper * (1 + answer.precision)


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
        covered=sum(bool(each.covered) for each in attempts),
        false_guarantees=sum(each.false_guarantee for each in attempts),
        guarantee=", ".join(sorted(guarantees)),
        refusal=next((each.refusal for each in attempts if each.refusal), ""),
    )
