"""Answers each question on the surrogate, after learning what that question needs."""

import math
from collections.abc import Iterator, Sequence

import attrs
import numpy as np
from scipy.special import bdtrc

from relbound import Bounds, Guarantee, Requirement
from relbound.api import (
    Array,
    Chart,
    FocalElements,
    Outcome,
    Run,
    Samples,
    Spread,
    printed,
    sampled_probability,
)
from relbound_plugins.toolkit.estimation import Extremes, Mean, Quantile, Statistic, unseen_mode

from . import exhibits
from .alpha_cuts import cut_at, has_alpha_cuts
from .dominance import proven_bounds
from .exploration import Exploration
from .failure import FailureGoal
from .learning import learn, misfits, poor_fit
from .space import Space
from .summary import SummaryGoal
from .surrogate import MOST_RUNS, Surrogate

_ENVELOPE_LEVELS = (0.05, 0.5, 0.95)
_RULED_OUT = 3 / MOST_RUNS  # no smaller mode can be, so a verdict gets no more runs for it
_REFUTING = 1e-4  # the chance of so many plain runs failing, below which the surrogate is wrong
_FINEST_TOLERANCE = 0.02  # to which an end is learnt for the sake of a verdict
_IDLE = "The confidence is the surrogate's, which no plain run of these inputs has validated."


def _if_smooth(least: float, most: float) -> str:
    ends = printed(least, most, digits=3)
    return f"If the model is as smooth as its runs suggest, the confidence is {ends}."


class Learnt(Outcome):
    """The outcome of active learning. Every answer is an estimate."""

    def __init__(
        self, run: Run, surrogate: Surrogate, exploration: Exploration, tolerance: float
    ) -> None:
        self._exploration = exploration
        self._run, self._surrogate, self._tolerance = run, surrogate, tolerance
        self._space = Space(run.study.inputs)
        self._goals: dict[tuple[Requirement, ...], FailureGoal] = {}
        self._failures: dict[tuple[Requirement, ...], Bounds] = {}
        self._summaries: dict[tuple[str, Statistic], SummaryGoal] = {}
        self._spreads: dict[str, Spread] = {}

    def failure(self, requirements: Sequence[Requirement]) -> Bounds:
        """Learn an event. The study's own are learnt together, so that none takes all the calls."""
        asked, own = tuple(requirements), list(self._run.study.events.values())
        if asked not in self._failures:
            goals = {
                event: FailureGoal(
                    self._surrogate,
                    self._exploration,
                    event,
                    self._space,
                    self._tolerance,
                    self._rng(event),
                )
                for event in (own if asked in own else [asked])
            }
            learn(self._run, self._surrogate, self._exploration, list(goals.values()))
            self._goals |= goals
            self._failures |= {event: self._failure(goal) for event, goal in goals.items()}
        return self._failures[asked]

    def failure_against(self, requirements: Sequence[Requirement], target: float) -> Bounds:
        """Learn on, while calls last, if the target lies within the error of an end."""
        found, event = self.failure(requirements), tuple(requirements)
        goal = self._goals[event]
        if goal.target == target:
            return found
        goal.target = target
        while found.details["within-tolerance"]:
            closer = goal.straddles(target) and goal.tolerance > _FINEST_TOLERANCE
            if closer:
                goal.tolerance = max(goal.tolerance / 2, _FINEST_TOLERANCE)
            in_reach = target - goal.upper.estimate.confidence[1] > _RULED_OUT
            if closer or (in_reach and self._exploration.needed(goal)):
                learn(self._run, self._surrogate, self._exploration, [goal])
                found = self._failures[event] = self._failure(goal)
            if not closer:
                break
        return found

    def _rng(self, *labels: object) -> np.random.Generator:
        return self._run.rng("active-learning", *labels)

    def _failure(self, goal: FailureGoal) -> Bounds:
        # The goal may have been made stricter for a verdict; what counts is the user's tolerance.
        excess = goal.excess(sampled=True, tolerance=self._tolerance)
        found = self._qualified(goal.bounds(), goal.outputs, excess, anything=(0.0, 1.0))
        found = self._supported(found, goal)
        proven = proven_bounds(self._run, self._surrogate, goal.event)
        if proven is None or found.confidence is None:
            return found
        lower, upper, least, most = np.clip([found.lower, found.upper, *found.confidence], *proven)
        details = {**found.details, "outer": list(proven)}
        said = f"If the model is monotone as declared, the runs prove {printed(*proven, digits=3)}."
        note = f"{found.note} {said}".lstrip()
        return Bounds(lower, upper, Guarantee.ESTIMATE, (least, most), note=note, details=details)

    def _supported(self, found: Bounds, goal: FailureGoal) -> Bounds:
        """Widen the surrogate's confidence to what the runs support, whatever the model's shape."""
        assert found.confidence is not None
        if not self._exploration.active:
            details = {**found.details, "unseen-mode": {"probability": 1.0, "calls": 0}}
            details["surrogate-confidence"] = list(found.confidence)
            return attrs.evolve(found, note=found.note or _IDLE, details=details)
        (least, most), lower, upper = found.confidence, found.lower, found.upper
        plain_least, fraction, plain_most, unseen = self._exploration.failures(goal.event)
        notes, details = [found.note], dict(found.details)
        failed, count = self._exploration.confirmed.get(goal.event, (0, 0))
        borne_out = sampled_probability(failed, failed, count).confidence if count else None
        limits = least * (borne_out or (0.0,))[0], min(most + unseen, 1.0)
        if not self._space.size:  # the probability is 0 or 1, and a mode unseen would make it 1
            limits = least, most
        elif self._space.precise:  # the plain runs then speak of this very probability
            limits = limits[0], min(limits[1], max(plain_most, most))
        plain = len(self._exploration.plain)
        explained = goal.upper.estimate.confidence[1]
        if fraction and bdtrc(round(fraction * plain) - 1, plain, explained) < _REFUTING:
            lower, upper = fraction if self._space.precise else lower, fraction
            limits = plain_least if self._space.precise else limits[0], max(limits[1], plain_most)
            details["within-tolerance"] = False
            notes.append(
                "More plain runs failed than the surrogate explains; this is their figure."
            )
        elif details["within-tolerance"]:
            details["surrogate-confidence"] = [least, most]
            notes.append(_if_smooth(least, most))
        if (
            self._space.constant_count
            and unseen > unseen_mode(plain)
            and not details["within-tolerance"]
        ):
            limits = limits[0], 1.0  # what surprised the plain runs may be a peak of any height
        details["unseen-mode"] = {"probability": unseen, "calls": self._exploration.runs}
        if plain:
            over = ", on average over the unknowns" if self._space.constant_count else ""
            notes.append(
                f"{plain} plain runs rule out a further mode likelier than {unseen:.2g}{over}."
            )
        outputs = {name: self._surrogate.values(name) for name in goal.outputs}
        if not any((each.margin(outputs) < 0).any() for each in goal.event):
            notes.append("No run broke the requirement.")
        note = " ".join(notes).lstrip()
        return Bounds(lower, upper, Guarantee.ESTIMATE, limits, note=note, details=details)

    def _qualified(
        self, found: Bounds, outputs: Sequence[str], excess: float, anything: tuple[float, float]
    ) -> Bounds:
        """Add how the learning went, and withdraw the confidence if the surrogate does not fit."""
        surrogate = self._surrogate
        errors = {name: surrogate.process(name).error for name in outputs}
        poor = misfits(surrogate, outputs)
        converged = not poor and bool(excess <= 1)
        details = {
            "method": "active-learning",
            "runs": len(surrogate.points),
            "validation-error": errors,
            "within-tolerance": converged,
        }
        found = attrs.evolve(found, details={**found.details, **details})
        if poor:
            for output in poor:
                self._run.warn(poor_fit([output]))
            return attrs.evolve(found, confidence=anything, note=poor_fit(poor))
        if converged:
            return found
        if surrogate.calls_left(self._run):
            why = "more runs would not help"
        elif surrogate.spent >= MOST_RUNS:
            why = f"a surrogate takes at most {MOST_RUNS:,} runs, so sample the model itself"
        else:
            why = "the calls are spent; raise calls, and with a cache no run is repeated"
        self._run.warn(f"Active learning did not reach the tolerance for every figure: {why}.")
        return attrs.evolve(found, note="The tolerance was not reached; see the confidence.")

    def _summary_goal(self, output: str, statistic: Statistic) -> SummaryGoal:
        # One sample serves all the summaries of an output, so that they agree with each other.
        rng = self._rng(output)
        return SummaryGoal(self._surrogate, output, statistic, self._space, self._tolerance, rng)

    def _summary(self, output: str, statistic: Statistic) -> SummaryGoal:
        if (key := (output, statistic)) not in self._summaries:
            goal = self._summaries[key] = self._summary_goal(output, statistic)
            learn(self._run, self._surrogate, self._exploration, [goal])
            excess = goal.excess(sampled=True)
            found = self._qualified(goal.bounds, [output], excess, (-math.inf, math.inf))
            goal.bounds = self._supported_statistic(found, output, statistic)
        return self._summaries[key]

    def _supported_statistic(self, found: Bounds, output: str, statistic: Statistic) -> Bounds:
        """Widen the surrogate's confidence to what the plain runs support of any model."""
        if isinstance(statistic, Extremes) or not (self._space.size and found.confidence):
            return found
        if not self._exploration.active:
            return attrs.evolve(found, note=found.note or _IDLE)
        least, most = -math.inf, math.inf
        if isinstance(statistic, Quantile) and (plain := self._exploration.plain):
            values = {output: self._surrogate.values(output)[plain]}
            seen = Samples.of_points(values).quantile(output, statistic.level).confidence
            least, most = seen or (least, most)
        limits = min(least, found.confidence[0]), max(most, found.confidence[1])
        details = {**found.details, "surrogate-confidence": list(found.confidence)}
        note = found.note or _if_smooth(*found.confidence)
        return attrs.evolve(found, confidence=limits, note=note, details=details)

    def mean(self, output: str) -> Bounds:
        """Learn the bounds on an output's mean."""
        return self._summary(output, Mean()).bounds

    def quantile(self, output: str, level: float) -> Bounds:
        """Learn the bounds on an output's quantile."""
        return self._summary(output, Quantile(level)).bounds

    def range(self, output: str) -> Bounds:
        """Learn the extremes of an output; with random inputs, those in a large sample."""
        found = self._summary(output, Extremes()).bounds
        if not self._space.size:
            return found
        note = "The extremes among samples of the surrogate; no sample can limit the true range."
        return attrs.evolve(found, note=f"{note} {found.note}".rstrip())

    def alpha_cut(self, output: str, level: float) -> Bounds:
        """Learn the range of an output over the inputs' own cuts at a level."""
        study = self._run.study
        if not has_alpha_cuts(study.inputs):
            return super().alpha_cut(output, level)
        run = self._run.derive(study.with_inputs(cut_at(study.inputs, level)))
        return Learnt(run, self._surrogate, self._exploration.idle(), self._tolerance).range(output)

    def _envelope(self, output: str) -> tuple[Array, Array]:
        """Give the sorted lower and upper values: the surrogate inward, as it is, and outward."""
        goals = [self._summary_goal(output, Mean())]
        if self._space.constant_count:
            goals += [self._summary_goal(output, Quantile(level)) for level in _ENVELOPE_LEVELS]
        lowers, uppers, scores = [], [], goals[0].sample(0).scores
        for goal in goals:
            goal.survey()
            lowers.append(np.sort(goal.values(0, goal.settings[0], scores)[1]))
            uppers.append(np.sort(goal.values(1, goal.settings[1], scores)[1]))
        return np.min(lowers, axis=0), np.max(uppers, axis=0)

    def spread(self, output: str) -> Spread:
        """Give the envelope of an output's distributions on the surrogate, with no new run."""
        if output not in self._spreads:
            lower, upper = self._envelope(output)
            elements = FocalElements.equal(np.minimum(lower[1], upper[1]), upper[1])
            draws = len(lower[1]) if self._space.size else None
            self._spreads[output] = Spread(elements, Guarantee.ESTIMATE, draws)
        return self._spreads[output]

    def area(self, output: str) -> Bounds:
        """Learn the area between the bounds on an output's distribution."""
        if self._space.precise:
            return Bounds(0.0, 0.0, Guarantee.ESTIMATE)
        mean = self._summary(output, Mean())
        lower, upper = self._envelope(output)
        with np.errstate(invalid="ignore"):
            widths = np.where(lower == upper, 0.0, np.maximum(upper - lower, 0.0))
        least, area, most = widths.mean(axis=1)
        finite = np.isfinite(area)
        error = 2 * widths[1].std() / math.sqrt(widths.shape[1]) if finite else 0.0
        found = Bounds(area, area, Guarantee.ESTIMATE, (max(least - error, 0.0), most + error))
        return self._qualified(found, [output], mean.excess(sampled=True), anything=(0.0, math.inf))

    def exhibits(self) -> Iterator[Chart]:
        """Chart how each failure probability was learnt, and how well the surrogate fits."""
        study = self._run.study
        for name, event in study.events.items():
            if event in self._goals:
                yield exhibits.convergence(name, self._goals[event])
        yield from exhibits.cross_validation(self._surrogate.processes, self._surrogate.thresholds)
