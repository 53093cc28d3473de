"""How far a design is from one target, cheaply enough for an optimiser to ask often.

A *slack* is positive where the target is met. For a probability it is in reliability indices.
"""

import abc
import copy
from collections.abc import Mapping, Sequence
from typing import Self

import attrs
import numpy as np

from relbound.api import Array, Inputs, Run
from relbound_plugins.toolkit.offering import unknown_dependence

from .._reading import UPPER, Reading
from .._sizes import Size
from .._tail import Tail, Values
from .._what_if import USUAL_TOLERANCE, WhatIf, at_points, with_ranges

_MOST_SCENARIOS = 4
_WORSE = 0.02  # in indices: by so much a further scenario must be worse to be kept
_STEP_IF_EXACT, _STEP_IF_ROUGH = 1e-5, 0.03
_MOST_SCORES = 40.0  # stands for a probability of 0 or 1


@attrs.frozen(eq=False)
class Knowledge:
    """What a design is made for: an ``end`` of the bounds, with some unknowns ``found``.

    If it is ``classical``, every unknown has its classical stand-in instead.
    """

    end: int = UPPER
    found: Values = attrs.field(factory=dict)
    classical: bool = False

    def applied(self, inputs: Inputs) -> Inputs:
        """Give the inputs as they then are."""
        inputs = with_ranges(inputs, at_points(self.found))
        if not self.classical:
            return inputs
        if not inputs.random:  # where nothing is random, the usual analysis takes nominal values
            return inputs.pinched(list(inputs.imprecise))
        unknown = unknown_dependence(inputs)
        kept = tuple(link for link in inputs.dependence if link not in unknown)
        return attrs.evolve(inputs, dependence=kept).classical()

    def read(
        self,
        what_if: WhatIf,
        design: Values,
        tolerance: float = USUAL_TOLERANCE,
        *,
        verdict_only: bool = False,
    ) -> Reading:
        """Ask the study's own propagator about a design."""
        ranges = at_points({**self.found, **design})
        if not self.classical:
            return what_if.read(self.end, ranges, tolerance, against_target=verdict_only)
        inputs, key = self.applied(with_ranges(what_if.inputs, ranges)), (self, *ranges.items())
        return what_if.read_for(self.end, inputs, key, tolerance, against_target=verdict_only)


class Guide(abc.ABC):
    """The slacks of one figure as functions of the sizes. The least of them counts.

    Attributes
    ----------
    step
        The step of finite differences, as a fraction of a size's range.
    cheap
        Whether hundreds of designs may be tried.
    """

    knowledge: Knowledge
    step: float
    cheap: bool

    def centre(self, design: Values, hint: Values | None = None) -> None:
        """Get ready for designs near this one. A ``hint`` has constants that may be the worst."""

    @abc.abstractmethod
    def slacks(self, design: Values) -> Array:
        """Give the slacks of a design."""

    def changes(self, design: Values, moves: Sequence[Values]) -> Array:
        """Give the change in each slack (a row) that each move of the design brings (a column)."""
        moved = np.array([self.slacks({**design, **move}) for move in moves])
        return np.asarray((moved - self.slacks(design)).T)

    @abc.abstractmethod
    def effects(self, design: Values, findings: Sequence[Values]) -> Array:
        """Give the change in the least slack if some unknowns were found at these values."""

    @abc.abstractmethod
    def constants(self, design: Values) -> Values:
        """Give the unknown constants at which the least slack is reached, as far as known."""

    def contributions(self, design: Values) -> list[float]:
        """Give each requirement's fraction of the failures, if that is known."""
        return []

    @abc.abstractmethod
    def given(self, found: Values, design: Values) -> Self:
        """Give the guide for when some unknowns have been found, on the same random numbers."""


class ByOutcome(Guide):
    """Propagates the study for each design. That suits any model and any figure.

    Unless its answers are exact, the unknowns are held where they were last seen to be extreme,
    which spares each run their search.
    """

    cheap = False

    def __init__(self, what_if: WhatIf, knowledge: Knowledge) -> None:
        self._what_if, self.knowledge, self.step = what_if, knowledge, _STEP_IF_ROUGH
        self._held: list[Values] = [{}]

    def centre(self, design: Values, hint: Values | None = None) -> None:
        whole, unknowns = self._what_if.whole[self.knowledge.end], self._what_if.inputs.unknowns
        if not (whole.exact or self.knowledge.classical):
            latest = {name: at for name, at in (hint or whole.at).items() if name in unknowns}
            if latest and latest not in self._held and (hint or not self._held[0]):
                keeps_last = self._held[0] and self.knowledge.end == UPPER
                self._held = [latest, self._held[0]] if keeps_last else [latest]
        self.step = _STEP_IF_EXACT if self._readings(design)[0].exact else _STEP_IF_ROUGH

    def _readings(self, design: Values) -> list[Reading]:
        found = self.knowledge.found
        return [self.knowledge.read(self._what_if, {**at, **found, **design}) for at in self._held]

    def slacks(self, design: Values) -> Array:
        slacks = [-self._what_if.excess(each.value, UPPER) for each in self._readings(design)]
        return np.nan_to_num(slacks, posinf=_MOST_SCORES, neginf=-_MOST_SCORES)

    def effects(self, design: Values, findings: Sequence[Values]) -> Array:
        moved = np.array([self.slacks({**design, **each}).min() for each in findings])
        return np.asarray(moved - self.slacks(design).min())

    def constants(self, design: Values) -> Values:
        return self._held[0] or self._readings(design)[0].at

    def given(self, found: Values, design: Values) -> Self:
        twin = copy.copy(self)
        twin.knowledge = attrs.evolve(self.knowledge, found={**self.knowledge.found, **found})
        return twin


@attrs.frozen(eq=False)
class _Scenario:
    """Values of the unknowns, and a sample there in which only the sizes vary."""

    values: Values
    tail: Tail


class BySample(Guide):
    """Takes a quantile of the margin from a fixed importance sample; see `Tail`.

    The worst constants move with the design. So each set that has been the worst is kept as a
    scenario with a slack of its own (the exchange method: Blankenship and Falk, Infinitely
    constrained optimization problems, 1976).
    """

    step = 1e-6

    def __init__(
        self, what_if: WhatIf, knowledge: Knowledge, sizes: Sequence[Size], run: Run
    ) -> None:
        self._what_if, self.knowledge, self._run = what_if, knowledge, run
        self.cheap = not run.study.model.costly
        if run.study.model.costly:  # a solver's own rounding would swamp a smaller step
            self.step = 1e-3
        self._sizes = {size.name: size.ends for size in sizes}
        self._inputs = knowledge.applied(what_if.inputs)
        self._scenarios: list[_Scenario] = []
        self._search: Tail | None = None

    def _at(self, design: Values) -> Inputs:
        return with_ranges(self._inputs, at_points(design))

    def _scenario(self, tail: Tail, values: Values, design: Values) -> _Scenario:
        known = self._at(design).unknowns
        constants = {name: value for name, value in values.items() if name in known}
        inputs = with_ranges(self._inputs, {**at_points(constants), **self._sizes})
        if not all(link.known for link in inputs.dependence):  # it waits for the sizes
            settled = with_ranges(inputs, at_points(design)).dependence
            inputs = attrs.evolve(inputs, dependence=settled)
        return _Scenario(values, tail.over(inputs))

    def centre(self, design: Values, hint: Values | None = None) -> None:
        figure, inputs = self._what_if.figure, self._at(design)
        if self._search is None:
            self._search = Tail(self._run, figure.requirements, self._what_if.target, inputs)
        self._search = search = self._search.over(inputs)
        search.centre({})
        way = -1 if self.knowledge.end == UPPER else 1
        values = search.extreme({}, way)
        scenarios = [self._scenario(search, values, design)]
        for old in self._scenarios if way < 0 else ():
            if old.values != values:
                old.tail.centre({**old.values, **design})
                scenarios.append(old)
        if hint and (hinted := {name: hint.get(name, at) for name, at in values.items()}) != values:
            tail = search.over(inputs)
            tail.centre(hinted)
            seen = max(way * each.tail.slack({**each.values, **design}) for each in scenarios)
            if way * tail.slack(hinted) > seen + _WORSE * bool(inputs.random):
                scenario = self._scenario(tail, hinted, design)
                scenarios = [scenario, *scenarios] if way < 0 else [scenario]
        self._scenarios = scenarios[:_MOST_SCENARIOS]

    def slacks(self, design: Values) -> Array:
        return np.array([each.tail.slack({**each.values, **design}) for each in self._scenarios])

    def changes(self, design: Values, moves: Sequence[Values]) -> Array:
        return np.array([s.tail.changes({**s.values, **design}, moves) for s in self._scenarios])

    def _worst(self, design: Values) -> _Scenario:
        return self._scenarios[int(self.slacks(design).argmin())]

    def effects(self, design: Values, findings: Sequence[Values]) -> Array:
        inputs, slacks = self._at(design), self.slacks(design)
        changes = [s.tail.over(inputs).changes(s.values, findings) for s in self._scenarios]
        return np.asarray((slacks[:, None] + changes).min(axis=0) - slacks.min())

    def constants(self, design: Values) -> Values:
        values = self._worst(design).values
        names = [name for name in values if name in self._inputs.unknowns]
        moves = [{name: end} for name in names for end in self._inputs.unknowns[name]]
        matters = np.abs(self.effects(design, moves)).reshape(-1, 2).sum(axis=1)
        return {name: values[name] for name, counts in zip(names, matters, strict=True) if counts}

    def contributions(self, design: Values) -> list[float]:
        worst = self._worst(design)
        return worst.tail.contributions({**worst.values, **design})

    def given(self, found: Values, design: Values) -> Self:
        twin = copy.copy(self)
        twin.knowledge = attrs.evolve(self.knowledge, found={**self.knowledge.found, **found})
        twin._inputs = twin.knowledge.applied(self._what_if.inputs)
        inputs, scenarios = twin._at(design), dict[object, _Scenario]()
        for old in self._scenarios:
            values: Mapping[str, float] = old.tail.over(inputs).extreme(
                old.values, -1, centring=False
            )
            scenarios.setdefault(tuple(values.items()), twin._scenario(old.tail, values, design))
        twin._scenarios = list(scenarios.values())
        return twin
