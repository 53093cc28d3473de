"""How likely failure is."""

from collections.abc import Iterable, Iterator

import attrs

from relbound import Bounds, Finding, InputError
from relbound.api import BaseStudy, Metric, Outcome, Run
from relbound_plugins.toolkit.wording import headlined, stated


@attrs.frozen
class OfRequirements(Metric):
    """A metric of each requirement."""

    def asks(self, study: BaseStudy) -> Iterable[str]:
        return ["failure"]

    def check(self, study: BaseStudy) -> None:
        if not study.requirements:
            raise InputError(
                f'{self.kind} needs a requirement; add [requirements], such as ok = "y < 1"'
            )


@attrs.frozen
class FailureProbability(OfRequirements):
    """The probability that each requirement fails and, if there are several, that ``any`` does.

    Examples
    --------
    >>> from relbound import Study
    >>> study = Study({"x": [0, 4]}, None, {"low": "x < 3"}, metrics=[FailureProbability()])
    >>> print(*study.run().findings)
    failure-probability of low: [0, 1] (exact)
    """

    def measure(self, outcome: Outcome, run: Run) -> Iterator[Finding]:
        study = run.study
        # A verdict may have a probability worked out more closely, and a result has only one.
        criteria = (each for metric in study.metrics for each in metric.criteria(study))
        targets = {tuple(each.requirements): each.target for each in criteria if each.scale == 1}
        for name, event in study.events.items():
            target = targets.get(event)
            found = (
                outcome.failure(event) if target is None else outcome.failure_against(event, target)
            )
            yield from failure_findings(found, name, run)


def failure_findings(bounds: Bounds, name: str, run: Run) -> list[Finding]:
    """Make the rows of one event's failure probability, with the sentence that states it."""
    study = run.study
    requirement = study.requirements.get(name)
    what = "any requirement" if requirement is None else f"{name} ({requirement})"
    if not study.observations:
        worded = headlined(bounds, f"The probability that {what} fails")
        return worded.findings("failure-probability", name)
    prior = prior_outcome(run).failure(study.events[name])
    subject = f"Given what was observed, the probability that {what} fails"
    worded = headlined(bounds, subject, f"Without that, it {stated(prior)}.")
    return [
        *worded.findings("failure-probability", name),
        *prior.findings("prior-failure-probability", name),
    ]


def prior_outcome(run: Run) -> Outcome:
    """Give the outcome of a run's study without its observations, which all metrics share."""
    return run.shared((prior_outcome, run.study), run.prior.propagate)
