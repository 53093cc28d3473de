"""The outcome of a proof, and the options of the propagators that give it."""

import functools
import math
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Annotated, Any, ClassVar

import attrs

from relbound import Bounds, Guarantee, RefusalError, Requirement
from relbound.api import (
    NEGLIGIBLE_LOWER_END,
    Array,
    BaseStudy,
    Dependence,
    End,
    Ends,
    EndSought,
    Level,
    Outcome,
    Propagator,
    Question,
    Rule,
    Run,
    Spread,
    printed,
)

from .constants import Closing, Goal, Reach
from .effort import Resolution, Work
from .folding import Folding
from .forms import probability_of
from .one_end import OneEnd
from .problem import Problem, refusal
from .quantities import Mean, Quantile, Quantity

_ROUNDING = 1e-8  # ends that agree to this share are the same
_USUAL_TOLERANCE = 0.1
_NEARLY_FREE, _NEARLY_FREE_IF_DISCRETE = 4e6, 1.5e8
_LEAST_FOR_ONE_END = 4e7
_FOR_PLOTS = Resolution(2048, 1e-9)


@attrs.frozen
class Proving(Propagator):
    """What the propagators that prove bounds from a formula have in common.

    Parameters
    ----------
    tolerance
        Each end of a probability is proven to be within this share of the true end; for the lower
        end, a thousandth of the upper one is also enough. Means and quantiles are bounded a
        hundred times closer.
    work
        The most operations on numbers to spend on one question; 10⁸ take about a second. When they
        are spent the bounds still hold, and the finding says how wide they may be.
    brief
        Give up early on a proof that seems unable to reach the tolerance with that work.
    """

    answers: ClassVar[Collection[str]] = ("failure", "cdf", "survival", "mean", "quantile")
    calls_model: ClassVar[bool] = False
    folds: ClassVar[bool]

    tolerance: Level = _USUAL_TOLERANCE
    work: Annotated[float, Rule(lambda work: 1 <= work <= 1e13, "a number from 1 to 1e13")] = 5e8
    brief: bool = attrs.field(default=False, kw_only=True)

    def honours(self, dependence: Dependence) -> bool:
        return dependence.score_weights() is not None

    def refusal(self, study: BaseStudy) -> str | None:
        if not (study.model.pointwise and study.model.traceable):
            return f"this {study.model.kind} model is not a formula or a NumPy function"
        return refusal(study.inputs)

    def propagate(self, run: Run) -> "Proof":
        return Proof(run, self)


class Proof(Outcome):
    """Answers each question with proven bounds, and says how close to the true ones they are."""

    def __init__(self, run: Run, options: Proving) -> None:
        self.run, self.options = run, options
        self._problem = Problem(run)
        self._folding = Folding(Work(0.0))
        self._closings: dict[object, Closing] = {}
        self._work_spent: dict[object, float] = {}  # on each question that was answered in full
        self._unfinished: set[object] = set()

    def failure(self, requirements: Sequence[Requirement]) -> Bounds:
        return self._probability(requirements, None)

    def failure_against(self, requirements: Sequence[Requirement], target: float) -> Bounds:
        return self._probability(requirements, target)

    def failure_end(self, requirements: Sequence[Requirement], sought: EndSought) -> Bounds | None:
        key, work = tuple(requirements), self._folding.work
        start, usual = work.done, self._work_spent.get(key, self.options.work)
        work.limit = start + min(max(2 * usual, _LEAST_FOR_ONE_END), self.options.work, sought.work)
        if key not in self._closings:
            self._closings[key] = self._closing(self._negative(requirements))
        far_tails = sought.target is None and sought.end == 0
        search = OneEnd(self._closings[key], sought.end, sought.ranges, far_tails=far_tails)
        search.close(sought.tolerance, sought.target)
        least, most = search.bracket
        details = {"at": _constants(search.point, search.quantity), "work": work.done - start}
        exact = most - least <= _ROUNDING * most
        return Bounds(least, most, Guarantee.EXACT if exact else Guarantee.OUTER, details=details)

    def improve(self, question: Question, known: Bounds | None) -> Bounds:
        """Asked again after an estimate, spend all the work left, from the constants it found."""
        event = tuple(question.arguments[0]) if question.name.startswith("failure") else None
        if event in self._work_spent and known and not known.guarantee.encloses:
            closing = self._closings[event]
            closing.frugal = False
            closing.consider([end.at for end in End.both(known)])
            self._unfinished.add(event)
        return super().improve(question, known)

    def _closing(self, quantity: Quantity) -> Closing:
        return Closing(quantity, frugal=self.options.brief, tolerance=self.options.tolerance)

    def _negative(self, requirements: Sequence[Requirement]) -> Quantity:
        margin = self._problem.margin(requirements)
        return probability_of(margin, self._problem, self._folding, folds=self.options.folds)

    def _probability(self, requirements: Sequence[Requirement], target: float | None) -> Bounds:
        quantity = functools.partial(self._negative, requirements)

        def within(tolerance: float) -> Goal:
            share = NEGLIGIBLE_LOWER_END * min(1.0, tolerance / self.options.tolerance)
            return lambda reach: (
                max(tolerance * reach.inner[0], share * reach.inner[1]),
                tolerance * reach.inner[1],
            )

        return self._closed(tuple(requirements), quantity, within, self.options.tolerance, target)

    def mean(self, output: str) -> Bounds:
        def quantity() -> Quantity:
            mean = Mean(self._problem.outputs([output])[0], self._problem, self._folding)
            if math.isinf(mean.size):
                raise RefusalError(
                    f"{output} has no proven limit, so its far tails could give it any mean; use "
                    "another propagator"
                )
            return mean

        return self._closed(("mean", output), quantity, _relative, self.options.tolerance / 100)

    def quantile(self, output: str, level: float) -> Bounds:
        def quantity() -> Quantity:
            (term,) = self._problem.outputs([output])
            return Quantile(term, self._problem, self._folding, level)

        return self._closed((output, level), quantity, _relative, self.options.tolerance / 100)

    def spread(self, output: str) -> Spread:
        raise RefusalError(
            f"{self.options.kind} does not give the spread of {output!r}; use another"
        )

    def quantiles(self, output: str, levels: Array) -> Ends:
        whole = Quantile(self._problem.outputs([output])[0], self._problem, self._folding, 0.5)
        return whole.bracket(whole.box, _FOR_PLOTS).elements.quantiles(levels)

    def _closed(
        self,
        key: object,
        quantity: Callable[[], Quantity],
        within: Callable[[float], Goal],
        tolerance: float,
        target: float | None = None,
    ) -> Bounds:
        """Meet the tolerance, then settle the target, then go on while that is nearly free."""
        work = self._folding.work
        start = work.done
        work.limit = limit = start + self.options.work
        first_time = key not in self._work_spent
        if key not in self._closings:
            self._closings[key] = self._closing(quantity())
        closing = self._closings[key]

        def status(reach: Reach) -> None:
            self.run.status(f"proving bounds, so far {printed(*reach.outer, digits=3)}")

        if key in self._unfinished:
            self._unfinished.remove(key)
            closing.pursue(within(tolerance), limit - self._work_spent[key], status)
        if first_time and closing.pursue(within(tolerance), limit, status):
            free = _NEARLY_FREE_IF_DISCRETE if closing.quantity.discrete else _NEARLY_FREE
            # Whoever loosens the tolerance wants speed more than further digits.
            free *= min(_USUAL_TOLERANCE / self.options.tolerance, 1.0) ** 2
            closer = tolerance
            while closer > _ROUNDING and closing.pursue(
                within(closer), min(start + free, limit), status
            ):
                closer /= 10
        if target is not None:
            closing.pursue(_deciding(target), limit, status)
        self._work_spent[key] = self._work_spent.get(key, 0.0) + work.done - start
        return self._bounds(closing, within(tolerance))

    def _bounds(self, closing: Closing, goal: Goal) -> Bounds:
        reach = closing.reach
        outer, inner = reach.outer, reach.inner
        errors = [_share(reach.gap(end), inner[end]) for end in (0, 1)]
        allowed = goal(reach)
        met = all(reach.gap(end) <= allowed[end] for end in (0, 1))
        details: dict[str, Any] = {"method": self.options.kind, "within-tolerance": met}
        lowest, highest = (_constants(end.point, closing.quantity) for end in closing.ends)
        if lowest:
            details["reached"] = {"lower": lowest, "upper": highest}
        if max(errors) <= _ROUNDING:
            ends = [
                bound if bound in (0, 1, reached) else bound / 2 + reached / 2
                for bound, reached in zip(outer, inner, strict=True)
            ]
            return Bounds(min(ends), max(ends), Guarantee.EXACT, details=details)
        if inner[0] <= inner[1]:
            details["inner"] = list(inner)
        details["ends"] = [[outer[0], inner[0]], [inner[1], outer[1]]]
        return Bounds(*outer, Guarantee.OUTER, note=_tightness(reach, errors, met), details=details)


def _constants(point: Mapping[str, float], quantity: Quantity) -> dict[str, float]:
    return {name: value for name, value in point.items() if name not in quantity.positions}


def _relative(tolerance: float) -> Goal:
    def goal(reach: Reach) -> tuple[float, float]:
        sizes = [abs(end) for end in reach.inner if math.isfinite(end)]
        return (tolerance * max(sizes, default=0.0),) * 2

    return goal


def _deciding(target: float) -> Goal:
    """Aim at each end until it is known on which side of a target it lies."""

    def goal(reach: Reach) -> tuple[float, float]:
        allowed = []
        for end in (0, 1):
            least, most = sorted((reach.outer[end], reach.inner[end]))
            open_still = least <= target < most
            allowed.append(max((most - least) / 3, _ROUNDING * target) if open_still else math.inf)
        return allowed[0], allowed[1]

    return goal


def _share(gap: float, size: float) -> float:
    return 0.0 if gap == 0 else gap / abs(size) if 0 < abs(size) < math.inf else math.inf


def _percent(share: float) -> str:
    """Write a share in per cent, rounded up to two digits."""
    unit = 10.0 ** (math.floor(math.log10(100 * share)) - 1) if share else 1.0
    return f"{math.ceil(100 * share / unit) * unit:.2g}%"


def _tightness(reach: Reach, errors: Sequence[float], met: bool) -> str:
    """Say how much of the bounds' width may be the proof's own."""
    said = (
        f"each end is within {_percent(max(errors))} of the true one" if max(errors) < 0.5 else ""
    )
    if not said:
        lower = f"lies in {printed(reach.outer[0], reach.inner[0], 3)}"
        upper = f"lies in {printed(reach.inner[1], reach.outer[1], 3)}"
        if errors[1] < 0.5:
            upper = f"is within {_percent(errors[1])} of this one"
        said = f"the true upper end {upper}, and the lower {lower}"
    return f"Proven; {said}." if met else f"Proven, but short of the tolerance: {said}."
