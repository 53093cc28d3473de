"""Reads either end of a criterion's figure, as it would be if the inputs were other than they are.

All advice goes through here. The study's own outcome is asked first, as it may be able to reuse its
work; otherwise the study is propagated again, on the same random numbers.
"""

import contextlib
import math
from collections.abc import Mapping
from functools import cached_property
from typing import TypeAlias

import attrs
from scipy import special

from relbound import Bounds, Guarantee, RefusalError
from relbound.api import (
    BaseStudy,
    Constant,
    Criterion,
    EndSought,
    Inputs,
    Node,
    Outcome,
    Propagator,
    Run,
    UserCode,
)

Ranges: TypeAlias = Mapping[str, tuple[float, float]]

_Place: TypeAlias = tuple[tuple[str, tuple[float, float]], ...]

LOWER, UPPER = 0, 1
USUAL_TOLERANCE = 0.1

# Work is counted as proofs count it, so that a seed fixes the advice: 10⁸ last about a second.
_WORK_UNASKED = 5e7
_WORK_OF_QUESTION, _WORK_OF_RUN, _WORK_OF_NODE, _WORK_OF_VALUE = 5e4, 3e5, 2e4, 10
_WORK_OF_OPEN_PROOF = 3e8  # one that gives up tells no work, and has spent all that it may
_FEWEST_RUNS = 10  # that any advice takes
_PROVEN = (Guarantee.EXACT, Guarantee.OUTER)


class NotCheapError(Exception):
    """Advice that nobody asked for would cost more than it may."""


@attrs.frozen
class Reading:
    """One end of a figure.

    Attributes
    ----------
    value
        The best guess at it.
    outward, inward
        The limits of the true end, away from the other end and towards it. Where nothing is known
        of one, it is ``value``.
    proven, exact
        Whether ``outward`` is proven, and whether ``value`` is.
    error
        For a sampled end, how far its 95% confidence reaches.
    at
        The unknown constants at which it is reached, if the propagator tells.
    """

    value: float
    outward: float
    inward: float
    proven: bool = False
    exact: bool = False
    error: float = 0.0
    at: Mapping[str, float] = attrs.field(factory=dict)

    @classmethod
    def of_bracket(cls, bracket: Bounds, end: int) -> "Reading":
        """Read the answer of `Outcome.failure_end`."""
        ends = bracket.lower, bracket.upper
        proven, exact = bracket.guarantee in _PROVEN, bracket.guarantee is Guarantee.EXACT
        at = bracket.details.get("at", {})
        return cls(_middle(*ends), ends[end], ends[1 - end], proven, exact, at=at)

    @classmethod
    def of_bounds(cls, bounds: Bounds, end: int) -> "Reading":
        """Read one end of ordinary bounds."""
        outward = (bounds.lower, bounds.upper)[end]
        inward = bounds.details["ends"][end][1 - end] if "ends" in bounds.details else outward
        error = abs(bounds.confidence[end] - outward) if bounds.confidence else 0.0
        proven, exact = bounds.guarantee in _PROVEN, bounds.guarantee is Guarantee.EXACT
        at = bounds.details.get("reached", {}).get(("lower", "upper")[end], {})
        return cls(_middle(*sorted((outward, inward))), outward, inward, proven, exact, error, at)


def _middle(least: float, most: float) -> float:
    if least == most:
        return least
    return math.sqrt(least) * math.sqrt(most) if least > 0 else least / 2 + most / 2


class WhatIf:
    """Answers what-if questions about one criterion, and remembers the answers.

    Without randomness a failure probability is 0 or 1, which gives a search nothing to follow. With
    ``by_margin`` the figure is then the amount by which the requirements are broken, and its
    target is 0.

    If nobody has ``asked``, it raises `NotCheapError` instead of doing much work or calling a model
    that is costly or a user's own.
    """

    def __init__(
        self,
        outcome: Outcome,
        run: Run,
        criterion: Criterion,
        *,
        asked: bool = True,
        by_margin: bool = False,
    ) -> None:
        self.run, self.criterion, self.asked = run, criterion, asked
        self.inputs, self.work, self.activity = run.study.inputs, 0.0, "what-if"
        self.propagator, self._outcome, self._questions = run.propagator, outcome, 0
        self._readings: dict[tuple[int, float, bool, _Place], Reading] = {}
        self._outcomes: dict[object, Outcome] = {}
        self.by_margin = by_margin and not self.inputs.random and self._gives_ranges()
        self.target = 0.0 if self.by_margin else (criterion.target or 0.0) / criterion.scale
        self._judged, self._proved_a_miss = criterion.target is not None, False

    def _gives_ranges(self) -> bool:
        with contextlib.suppress(RefusalError):
            return self._may_run_again() and bool(self._margin(self._outcome))
        return False

    def score(self, figure: float) -> float:
        """Put a figure on a scale where it changes evenly: a probability as a normal score."""
        return figure if self.by_margin else float(special.ndtri(min(max(figure, 0.0), 1.0)))

    def excess(self, figure: float, end: int) -> float:
        """Tell how far an end is from settling the verdict; it is negative once it does."""
        if figure == self.target:
            return 0.0
        return (self.score(figure) - self.score(self.target)) * (1 if end == UPPER else -1)

    def settles(self, reading: Reading, end: int) -> bool:
        """Tell whether an upper end meets the target, or a lower end misses it."""
        return (reading.outward <= self.target) == (end == UPPER)

    @cached_property
    def whole(self) -> tuple[Reading, Reading]:
        """The two ends of the study as it is."""
        bounds = self._bounds(self._outcome)
        return Reading.of_bounds(bounds, LOWER), Reading.of_bounds(bounds, UPPER)

    def witness(self, end: int) -> dict[str, tuple[float, float]]:
        """Give the unknown constants at which an end is reached, as far as they are known."""
        at = self.whole[end].at
        return {name: (at[name], at[name]) for name in self.inputs.unknowns if name in at}

    @cached_property
    def reuses(self) -> bool:
        """Whether the outcome answers from its own work, so that a question is cheap."""
        if self.by_margin or self.whole[UPPER].error:
            return False
        sought = EndSought(UPPER, {}, tolerance=1.0, target=1.0)
        return self._outcome.failure_end(self.criterion.requirements, sought) is not None

    def read(
        self,
        end: int,
        ranges: Ranges,
        tolerance: float = USUAL_TOLERANCE,
        *,
        against_target: bool = True,
    ) -> Reading:
        """Read an end with some constants, known or unknown, given other ranges."""
        unknowns = self.inputs.unknowns
        ranges = {name: ends for name, ends in ranges.items() if ends != unknowns.get(name)}
        if not ranges and against_target:
            return self.whole[end]
        place = tuple(sorted(ranges.items()))
        if not self.reuses:  # a run is as close as its propagator makes it
            tolerance, against_target = USUAL_TOLERANCE, True
        if (key := (end, tolerance, against_target, place)) not in self._readings:
            narrower = all(
                name in unknowns and unknowns[name][0] <= low and high <= unknowns[name][1]
                for name, (low, high) in ranges.items()
            )
            sought = EndSought(end, ranges, tolerance, self.target if against_target else None)
            self._begin_question()
            found = self._reused(self._outcome, sought) if narrower else None
            self._readings[key] = found or self._again(sought, place, self.inputs)
        return self._readings[key]

    def glance(self, end: int, ranges: Ranges) -> Reading:
        """Do as `read`, as roughly as the outcome can."""
        return self.read(end, ranges, math.inf if self.reuses else USUAL_TOLERANCE)

    def read_for(
        self,
        end: int,
        inputs: Inputs,
        key: object,
        tolerance: float = USUAL_TOLERANCE,
        *,
        against_target: bool = True,
    ) -> Reading:
        """Read an end with other inputs altogether, which ``key`` tells from all others."""
        self._begin_question()
        sought = EndSought(end, {}, tolerance, self.target if against_target else None)
        return self._again(sought, key, inputs)

    def seen(self, end: int, name: str) -> dict[float, float]:
        """Give the readings so far at single values of a constant, with the rest at worst."""
        witness, found = self.witness(end), {}
        for (which, _, _, place), reading in self._readings.items():
            ranges = dict(place)
            low, high = ranges.pop(name, (0.0, 1.0))
            if which == end and low == high and ranges.items() <= witness.items():
                found[low] = reading.value
        return found

    def _begin_question(self) -> None:
        self._questions += 1
        self.run.status(f"{self.activity}, what-if {self._questions}")
        self.work += _WORK_OF_QUESTION
        if not self.asked and self.work > _WORK_UNASKED:
            raise NotCheapError

    def _reused(self, outcome: Outcome, sought: EndSought) -> Reading | None:
        if not self.reuses:
            return None
        requirements, to_miss = self.criterion.requirements, sought.end == LOWER
        bracket = outcome.failure_end(requirements, sought)
        if bracket is None and to_miss and self._proved_a_miss:
            # Sampling on would cost a whole run, and trade a proven stretch for an estimate.
            self.work += _WORK_OF_OPEN_PROOF
            bracket = outcome.failure_end(requirements, attrs.evolve(sought, tolerance=math.inf))
        if bracket is None:
            return None
        self.work += bracket.details.get("work", 0.0)
        found = Reading.of_bracket(bracket, sought.end)
        if to_miss and sought.target is not None and sought.tolerance < math.inf:
            self._proved_a_miss |= found.proven and self.settles(found, LOWER)
        return found

    def _again(self, sought: EndSought, key: object, inputs: Inputs) -> Reading:
        """Propagate again. The last few outcomes are kept, for their other end."""
        if not self._may_run_again():
            raise NotCheapError
        run = self._spending
        before = run.evaluations
        if key not in self._outcomes:
            if len(self._outcomes) > 3:
                del self._outcomes[next(iter(self._outcomes))]
            study = run.study.with_inputs(with_ranges(inputs, sought.ranges))
            self._outcomes[key] = propagated(run, study, self.propagator)
            self.work += _WORK_OF_RUN + _WORK_OF_NODE * len(inputs.nodes)
        outcome = self._outcomes[key]
        found = self._reused(outcome, attrs.evolve(sought, ranges={}))
        if found is None and self.reuses and not self.asked:
            raise NotCheapError
        found = found or Reading.of_bounds(self._bounds(outcome, closely=False), sought.end)
        self.work += (run.evaluations - before) * _WORK_OF_VALUE * len(inputs.nodes)
        return found

    @cached_property
    def _spending(self) -> Run:
        """The run whose calls are spent. Those that nobody asked for are not counted."""
        return self.run if self.asked else self.run.derive(self.run.study, counted=False)

    def _may_run_again(self) -> bool:
        study = self.run.study
        if self.asked:
            return True
        if study.model.costly or isinstance(study.model, UserCode):
            return False
        if not self.inputs.random:
            calls: int | None = self.run.evaluations
        else:
            calls = 0 if self.reuses else self.propagator.calls(study)
        each = None if calls is None else calls * _WORK_OF_VALUE * len(self.inputs.nodes)
        return each is not None and _FEWEST_RUNS * each < _WORK_UNASKED

    def _bounds(self, outcome: Outcome, *, closely: bool = True) -> Bounds:
        if self.by_margin:
            return self._margin(outcome)
        if closely and self._judged:
            return outcome.failure_against(self.criterion.requirements, self.target)
        return outcome.failure(self.criterion.requirements)

    def _margin(self, outcome: Outcome) -> Bounds:
        """Bound the most by which a limit is passed. The lower end may be lower than the truth."""
        sides = []
        for requirement in self.criterion.requirements:
            values = outcome.range(requirement.output)
            if requirement.upper < math.inf:
                sides.append(_shifted(values, 1, requirement.most))
            if requirement.lower > -math.inf:
                sides.append(_shifted(values, -1, requirement.least))
        if len(sides) == 1:
            return sides[0]
        proven = all(side.guarantee in _PROVEN for side in sides)
        ends = max(side.lower for side in sides), max(side.upper for side in sides)
        return Bounds(*ends, Guarantee.OUTER if proven else Guarantee.ESTIMATE)


def _shifted(values: Bounds, way: int, limit: float) -> Bounds:
    """Give how far an output passes an upper limit (``way`` 1) or a lower one (-1)."""
    ends = [way * (values.lower - limit), way * (values.upper - limit)][::way]
    reached, names = values.details.get("reached", {}), ("lower", "upper")
    places = {
        new: reached[old] for new, old in zip(names, names[::way], strict=True) if old in reached
    }
    return Bounds(ends[0], ends[1], values.guarantee, details={"reached": places})


def propagated(run: Run, study: BaseStudy, propagator: Propagator) -> Outcome:
    """Propagate a changed study as the first was, or by ``auto`` if that no longer suits it."""
    gives_no_bounds = propagator.classical and not study.inputs.precise
    if gives_no_bounds or propagator.choose(study).obstacle(study) is not None:
        propagator = study.build(Propagator, "auto")
    return run.derive(study).propagate(propagator)


def with_ranges(inputs: Inputs, ranges: Ranges) -> Inputs:
    """Give the inputs with some constants, or numbers among their parameters, in other ranges."""
    if not ranges:
        return inputs
    nodes, added = dict(inputs.nodes), {}
    for name, ends in ranges.items():
        constant = Node(Constant(*ends), epistemic=True)
        if name in nodes:
            nodes[name] = constant
            continue
        owner, _, key = name.rpartition(".")
        node, added[name] = nodes[owner], constant
        numbers = {other: value for other, value in node.numbers.items() if other != key}
        nodes[owner] = attrs.evolve(node, parents={**node.parents, key: name}, numbers=numbers)
    return attrs.evolve(inputs, nodes=added | nodes).pruned()
