"""Answers each question with the strongest method that reaches the tolerance."""

import contextlib
import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import attrs

from relbound import Bounds, Guarantee, RefusalError, Requirement
from relbound.api import EndSought, Forwarding, Outcome, Question, Run
from relbound_plugins.toolkit.formulas import traced

from .._proofs.outcome import LOWER_END_SHARE, Proof, Proving
from .._reweighting import Reweighting
from .plan import Plan
from .policy import Merit

_PROVEN = (Guarantee.EXACT, Guarantee.OUTER)
_UNBOUNDED = Bounds(-math.inf, math.inf, Guarantee.OUTER)
_WORK_FOR_STATISTICS = {"mean": 2e8, "quantile": 3e7}  # samples give these well, so try briefly
_NEARLY_FREE_CALLS = 150_000
_NEARLY = 0.25  # as a share of each end
_FINEST_TOLERANCE = 0.003
_MOST_CALLS_FOR_VERDICT = 5_000_000


class Escalation(Forwarding):
    """Tries a proof, then an estimate, and gives the best that it has."""

    def __init__(self, run: Run, plan: Plan) -> None:
        self._run, self._plan, self._calls_before = run, plan, run.evaluations
        self._known: dict[tuple[Requirement, ...], tuple[Bounds, float]] = {}
        self._unproven: set[tuple[Requirement, ...]] = set()
        self._alone: dict[Requirement, Bounds] = {}

    @cached_property
    def _general(self) -> Outcome:
        return self._run.propagate(self._plan.general)

    @cached_property
    def _proof(self) -> Proof | None:
        return self._proving(self._plan.proving)

    def _proving(self, options: Proving | None) -> Proof | None:
        with contextlib.suppress(RefusalError):  # the model cannot be followed
            return Proof(self._run, options, frugal=True) if options else None
        return None

    def forward(self, question: Question) -> Any:
        """Send a question to the methods that can answer it."""
        if question.name in ("cdf", "survival"):  # which ask `failure`
            return getattr(Outcome, question.name)(self, *question.arguments)
        if question.name in ("failure", "failure_against"):
            return self._with_its_parts(question.arguments[0], self._probability(question))
        if question.name == "quantiles" and self._proof:
            with contextlib.suppress(RefusalError):
                return question(self._proof)
        proven = None
        if question.name in _WORK_FOR_STATISTICS and self._proof and self._plan.proving:
            work = _WORK_FOR_STATISTICS[question.name]
            proven = _answer(question, self._proving(attrs.evolve(self._plan.proving, work=work)))
            if proven and _close_enough(proven):
                return proven
        found = self._generally(question, proven)
        return _within(found, proven) if isinstance(found, Bounds) else found

    def failure_end(self, requirements: Sequence[Requirement], sought: EndSought) -> Bounds | None:
        """Ask the proof, unless it is too loose to be of use."""
        if tuple(requirements) in self._unproven:
            return None
        found = _answer(Question("failure_end", (requirements, sought)), self._proof)
        if found is None:
            return None
        settled = sought.target is not None and not found.lower <= sought.target < found.upper
        close = found.upper / (1 + 3 * max(sought.tolerance, self._plan.tolerance)) <= found.lower
        return found if settled or close or (sought.end == 0 and sought.target is None) else None

    def _generally(self, question: Question, proven: Bounds | None) -> Any:
        """Ask the general propagator. If the calls run out, give what is known without it."""
        try:
            return question(self._general)
        except RefusalError as error:
            overrun = self._plan.may_overrun and self._run.calls_left is not None
            if not overrun or question.name in ("spread", "quantiles", "across"):
                raise
            note = f"Nothing more is known, since {error.cause}."
        probability = question.name.startswith("failure")
        widest = Bounds(0, 1, Guarantee.OUTER) if probability else _UNBOUNDED
        return proven or attrs.evolve(widest, note=note, details={"within-tolerance": False})

    def _probability(self, question: Question) -> Bounds:
        requirements, *rest = question.arguments
        target: float | None = rest[0] if rest else None
        proven = _answer(question, self._proof)
        if proven and _close_enough(proven) and not _undecided(proven, target):
            return proven
        self._unproven.add(tuple(requirements))
        if self._plan.estimating is None or (not proven and self._general_proves()):
            found: Bounds = self._generally(question, proven)
            if self._plan.estimating is None or _close_enough(found):
                return _within(found, proven)
            proven = found if found.guarantee in _PROVEN else None
        if proven and _close_enough(proven):  # no sample could do better at the target
            return proven
        estimate = self._estimate(requirements, target)
        if estimate is None:
            return proven or self._generally(question, None)
        if self._proof and proven and _nearly_tight(proven, estimate):
            reached = estimate.details.get("reached", {})
            self._proof.persist(requirements, [reached.get(end, {}) for end in ("lower", "upper")])
            proven = _answer(question, self._proof) or proven
            if _close_enough(proven):
                self._unproven.remove(tuple(requirements))
                return proven
        return _better(estimate, proven, self._plan.tolerance)

    def _with_its_parts(self, requirements: Sequence[Requirement], found: Bounds) -> Bounds:
        """Hold the failure of several requirements to what was found of each alone."""
        if len(requirements) == 1:
            self._alone[requirements[0]] = found
        parts = [self._alone.get(each) for each in requirements]
        if len(parts) < 2 or found.guarantee is not Guarantee.ESTIMATE:
            return found
        return _union(found, parts)

    def _general_proves(self) -> bool:
        """Tell whether the general propagator gives proofs, as cells do only for some models."""
        study, merit = self._run.study, self._plan.merit
        if merit != Merit.PROVEN:
            return merit >= Merit.LIKELY_STATES
        if any(study.model.directions(study.inputs.used).values()):
            return True
        with contextlib.suppress(RefusalError):
            return bool(traced(self._run).outputs)
        return False

    def _estimate(self, requirements: Sequence[Requirement], target: float | None) -> Bounds | None:
        """Estimate to the tolerance, and then closer if that is cheap or a verdict needs it."""
        run, event, tolerance = self._run, tuple(requirements), self._plan.tolerance
        if event not in self._known:
            before = run.evaluations
            if (found := self._sampled(event, tolerance)) is None:
                return None
            self._known[event] = found, tolerance
            spent = max(run.evaluations - before, 1)
            closer = max(tolerance * math.sqrt(spent / _NEARLY_FREE_CALLS), tolerance / 10)
            if closer < 0.7 * tolerance and not run.study.model.costly:
                self._tighten(event, closer, 2 * _NEARLY_FREE_CALLS)
        while _undecided(self._known[event][0], target):
            closer = self._known[event][1] / 3
            if closer < _FINEST_TOLERANCE or not self._tighten(
                event, closer, _MOST_CALLS_FOR_VERDICT
            ):
                break
        return self._known[event][0]

    def _tighten(self, event: tuple[Requirement, ...], tolerance: float, calls: int) -> bool:
        """Estimate again, more closely, and keep the result if it got there."""
        if not _close_enough(self._known[event][0]):
            return False
        found = self._sampled(event, tolerance, calls)
        if found is None or not _close_enough(found):
            return False
        self._known[event] = found, tolerance
        return True

    def _sampled(
        self, event: tuple[Requirement, ...], tolerance: float, most: int | None = None
    ) -> Bounds | None:
        run, calls = self._run, self._plan.calls
        if calls is not None:
            most = min(calls - (run.evaluations - self._calls_before), most or calls)
            if most < 1:
                return None
        estimates = Reweighting(tolerance, calls=most).propagate(run)
        found = _answer(Question("failure", (event,)), estimates)
        if found is None:
            return None
        said = f"Estimated by importance sampling, to {100 * tolerance:.2g}% with 95% confidence."
        details = {"method": Reweighting.kind, **found.details}
        return attrs.evolve(found, note=found.note or said, details=details)


def _answer(question: Question, outcome: Outcome | None) -> Bounds | None:
    with contextlib.suppress(RefusalError):
        found: Bounds | None = question(outcome) if outcome else None
        return found
    return None


def _close_enough(bounds: Bounds) -> bool:
    return bounds.guarantee is Guarantee.EXACT or bool(bounds.details.get("within-tolerance"))


def _undecided(bounds: Bounds, target: float | None) -> bool:
    """Tell whether a target lies within the sampling error of an end."""
    if target is None or bounds.confidence is None:
        return False
    least, most = bounds.confidence
    lower_end, upper_end = (least, 2 * bounds.lower - least), (2 * bounds.upper - most, most)
    return any(start <= target < end for start, end in (lower_end, upper_end))


def _nearly_tight(proven: Bounds, estimate: Bounds) -> bool:
    """Tell whether samples show that a proof which gave up had little further to go."""
    lower_gap = estimate.lower - proven.lower - LOWER_END_SHARE * estimate.upper
    upper_gap = proven.upper - estimate.upper
    near = lower_gap <= _NEARLY * estimate.lower and upper_gap <= _NEARLY * estimate.upper
    return near and "ends" in proven.details


def _better(estimate: Bounds, proven: Bounds | None, tolerance: float) -> Bounds:
    """Give the proof if samples show it to be tight or add nothing, and else the estimate."""
    if proven is None or estimate.confidence is None:
        return estimate
    least, most = estimate.confidence
    if (least <= proven.lower and proven.upper <= most) or _refuted(estimate, proven):
        return proven
    # Each true end is taken to be as far inside the estimate as the confidence reaches outside.
    upper, lower = 2 * estimate.upper - most, 2 * estimate.lower - least
    allowed = max(tolerance * lower, LOWER_END_SHARE * upper)
    if (
        _close_enough(estimate)
        and proven.upper <= (1 + tolerance) * upper
        and lower - proven.lower <= allowed
    ):
        note = f"Proven; samples put each end within {100 * tolerance:.2g}% of the true one."
        return attrs.evolve(proven, note=note, details={**proven.details, "within-tolerance": True})
    return _within(estimate, proven)


def _union(found: Bounds, parts: Sequence[Bounds | None]) -> Bounds:
    """Make an estimate at least that of each part, and add what the parts' proofs show."""

    def proven(part: Bounds | None) -> Sequence[float]:
        return (part.proven if part else None) or (0.0, 1.0)

    estimates = [found, *(each for each in parts if each and each.guarantee is Guarantee.ESTIMATE)]
    lower, upper = max(each.lower for each in estimates), max(each.upper for each in estimates)
    confidence = found.confidence and (found.confidence[0], max(found.confidence[1], upper))
    raised = attrs.evolve(found, lower=lower, upper=upper, confidence=confidence)
    lowers, uppers = zip(*map(proven, parts), strict=True)
    least, most = max(*lowers, proven(found)[0]), min(sum(uppers), proven(found)[1])
    if (least, most) == (0, 1):
        return raised
    return _within(raised, Bounds(least, most, Guarantee.OUTER))


def _refuted(found: Bounds, proven: Bounds) -> bool:
    """Tell whether a confidence stops short of what a true end is proven to reach."""
    if found.confidence is None:
        return False
    (_, lowest), (highest, _) = proven.details.get("ends", [(proven.lower, proven.upper)] * 2)
    return bool(found.confidence[0] > lowest or found.confidence[1] < highest)


def _within(found: Bounds, proven: Bounds | None) -> Bounds:
    """Narrow an answer by what is proven, and keep that proof with it."""
    if proven is None or found is proven or found.guarantee is Guarantee.EXACT:
        return found

    def narrowed(value: float) -> float:
        return min(max(value, proven.lower), proven.upper)

    wider = found.lower <= proven.lower and proven.upper <= found.upper
    if (found.guarantee is Guarantee.OUTER and wider) or _refuted(found, proven):
        return proven
    confidence = found.confidence and (narrowed(found.confidence[0]), narrowed(found.confidence[1]))
    details = dict(found.details)
    if found.guarantee is not Guarantee.OUTER:
        details["outer"] = [proven.lower, proven.upper]
    return attrs.evolve(
        found,
        lower=narrowed(found.lower),
        upper=narrowed(found.upper),
        confidence=confidence,
        details=details,
    )
