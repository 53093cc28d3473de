"""The check that a metric claims no more than the answers that it was given."""

import math
from collections.abc import Callable
from typing import Any

import attrs

from relbound._analysis.measures import Metric
from relbound._analysis.outcome import Forwarding, Outcome, Question
from relbound._analysis.run import Run, explained
from relbound._base.findings import Bounds, Finding, Guarantee
from relbound._studies.study import Study

from ._checks import NotCheckedError, expect, expect_guarantee

_PROBABILITIES = ("failure", "failure_against", "cdf", "survival")
_WIDER, _NARROWER = 0.1, -0.25  # shares of the width, at either end
_RISK = 1e-6
_BLURS = (
    (Guarantee.OUTER, _WIDER),
    (Guarantee.CERTIFIED, _WIDER),
    (Guarantee.INNER, _NARROWER),
    (Guarantee.ESTIMATE, _WIDER),
    (Guarantee.ESTIMATE, _NARROWER),
)


@attrs.frozen
class _Blurred(Forwarding):
    """Takes another outcome's answers for the truth, and gives them as a lesser method might."""

    inner: Outcome
    guarantee: Guarantee = Guarantee.EXACT
    share: float = 0.0

    def forward(self, question: Question) -> Any:
        answer = question(self.inner)
        if not isinstance(answer, Bounds):
            return answer
        width = answer.upper - answer.lower
        step = self.share * width if math.isfinite(width) else 0.0
        lower, upper = answer.lower - step, answer.upper + step
        if question.name in _PROBABILITIES:
            lower, upper = max(lower, 0.0), min(upper, 1.0)
        details = {"risk": _RISK} if self.guarantee is Guarantee.CERTIFIED else {}
        return Bounds(lower, upper, self.guarantee, details=details)

    def across(self, measure: Callable[[Outcome], Bounds]) -> Bounds:
        return self.inner.across(lambda member: measure(attrs.evolve(self, inner=member)))


def expect_honest_labels(metric: Metric, study: Study) -> None:
    """Hold what a metric makes of blurred answers to what it makes of the true ones."""
    run = Run(study)
    outcome = run.propagate()

    def findings(given: Outcome) -> dict[str, Finding]:
        try:
            return {row.label: row for row in metric.measure(given, run)}
        except Exception as error:  # it may rightly count on a confidence, or on some detail
            raise NotCheckedError(f"given bare bounds, {explained(error)}") from error

    true = findings(_Blurred(outcome))
    exact = {label: row for label, row in true.items() if row.guarantee is Guarantee.EXACT}
    if not exact:
        raise NotCheckedError("it calls nothing exact, even from exact answers")
    for guarantee, share in _BLURS:
        for label, row in findings(_Blurred(outcome, guarantee, share)).items():
            if label in exact and row.guarantee is not Guarantee.ESTIMATE:
                what = f"from {guarantee.value} answers it claims too much: the finding"
                expect_guarantee(row, (exact[label].lower, exact[label].upper), what)
                if guarantee is Guarantee.CERTIFIED and row.proven:
                    moved = (row.lower, row.upper) != (exact[label].lower, exact[label].upper)
                    expect(not moved, f"{what} is {row}, though it rests on a risk")
