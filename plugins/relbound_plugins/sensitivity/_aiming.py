"""What the measures that advise on a target have in common."""

import abc
from collections.abc import Iterable, Iterator
from typing import Annotated

import attrs

from relbound import Finding, InputError
from relbound.api import (
    BaseStudy,
    Criterion,
    Index,
    Outcome,
    Propagator,
    Rule,
    Run,
    Sensitivity,
    suggestion,
)

from ._what_if import LOWER, UPPER, NotCheapError, WhatIf


def criteria(study: BaseStudy) -> dict[str, Criterion]:
    """Give what a study is judged by: its requirements, and whatever its metrics name."""
    found = {name: Criterion(name, event) for name, event in study.events.items()}
    for metric in study.metrics:
        for criterion in metric.criteria(study):
            if criterion.of not in found or criterion.target is not None:
                found[criterion.of] = criterion
    return found


@attrs.frozen
class Aiming(Sensitivity):
    """A measure of what would meet a target.

    Parameters
    ----------
    target
        The tolerable failure probability; by default that of ``data-sufficiency``. For a grid it is
        that of ``adequacy``, in hours. Where nothing is random, the requirement must simply hold.
    of
        The requirement; by default the only one, or ``any``.
    """

    target: Annotated[float, Rule(lambda x: 0 <= x < 1e300, "a number from 0")] | Index | None = (
        None
    )
    of: str | None = attrs.field(default=None, kw_only=True)

    @abc.abstractmethod
    def _advise(self, what_if: WhatIf) -> Iterable[Finding]:
        """Yield the findings on one criterion, and give the run its advice and charts."""

    @abc.abstractmethod
    def _applies(self, study: BaseStudy) -> bool:
        """Tell whether the study has anything that it could advise on."""

    def asks(self, study: BaseStudy) -> Iterable[str]:
        return ["failure"]

    def check(self, study: BaseStudy) -> None:
        self._criterion(study)

    def _criterion(self, study: BaseStudy) -> Criterion:
        known = criteria(study)
        if not known:
            raise InputError(
                f'{self.kind} needs a requirement; add [requirements], such as ok = "y < 1"'
            )
        if self.of is not None and self.of not in known:
            raise InputError(f"no requirement {self.of!r}; {suggestion(self.of, known)}", "of")
        with_target = [name for name, each in known.items() if each.target is not None]
        names = with_target if with_target and self.target is None else list(known)
        criterion = known[self.of or ("any" if "any" in names else names[0])]
        target = criterion.target if self.target is None else float(self.target)
        if target is None and study.inputs.random:
            raise InputError(
                "is missing; give the tolerable failure probability, such as target = 1e-3",
                "target",
            )
        if target is not None and target >= criterion.scale:
            raise InputError(
                f"must be below {criterion.scale:g}, not {target:g}, or nothing could miss it",
                "target",
            )
        return attrs.evolve(criterion, target=target or 0.0)

    def measure(self, outcome: Outcome, run: Run) -> Iterator[Finding]:
        study, propagator = run.study, run.propagator
        if propagator.classical and not study.inputs.precise:
            run.assume(f"{propagator.kind} gives no bounds, so auto found those of the advice.")
            propagator = study.build(Propagator, "auto")
            outcome = run.derive(study).propagate(propagator)
        what_if = WhatIf(outcome, run, self._criterion(study), by_margin=True)
        what_if.activity, what_if.propagator = self.kind, propagator
        yield from self._advise(what_if)

    def volunteer(self, outcome: Outcome, run: Run) -> Iterable[Finding]:
        """Advise on the first criterion that is undecided, ``any`` before the others."""
        study = run.study
        if study.model.costly or run.propagator.classical or not self._applies(study):
            return ()
        try:
            for criterion in sorted(criteria(study).values(), key=lambda each: each.of != "any"):
                if criterion.target is None or criterion.target >= criterion.scale:
                    continue
                what_if = WhatIf(outcome, run, criterion, asked=False, by_margin=True)
                what_if.activity = self.kind
                if not any(what_if.settles(what_if.whole[end], end) for end in (LOWER, UPPER)):
                    return list(self._advise(what_if))
        except NotCheapError:
            run.advise(f"To learn what would settle it, add {self.kind} under [[sensitivity]].")
        return ()


def the_target(what_if: WhatIf) -> str:
    """Name the target in a sentence, with its requirement if the study has several."""
    name = what_if.criterion.of
    if len(criteria(what_if.run.study)) == 1:
        return "the target"
    return "the target for all requirements together" if name == "any" else f"the target for {name}"
