"""The outputs of a model as functions of the inputs that replace some of its numbers."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

import attrs
import numpy as np

from relbound import Guarantee, RefusalError
from relbound.api import Array, Ends, FocalElements, Inputs, Representation
from relbound_plugins.domains.structures import ModularDiagram
from relbound_plugins.toolkit.numbers import IntervalArray, Jet

from ._expressions import Calculation, Expression, chained
from ._mission import Mission, timing
from ._plant import Plant, Scenario
from ._reduced_rule import FEWEST_POINTS, pilots, reduced_mean

_TYPICAL = 0.01  # for choosing what to truncate, where the files give no probability
_MOST_COLUMNS, _MOST_COURSES = 200_000, 5_000_000


def typical_ends(inputs: Inputs, tail: float = 0.05) -> dict[str, Array]:
    """Give each input's two ends, without the tails of a distribution."""
    boxes: dict[str, Ends] = {}
    for name, node in inputs.nodes.items():
        if node.formula:
            boxes[name] = node.cut(np.zeros(1), boxes)
        else:
            lower, upper = inputs[name].quantiles([tail, 1 - tail])
            boxes[name] = lower[:1], upper[1:]
    return {name: np.concatenate(boxes[name]) for name in inputs}


@attrs.frozen
class Truncation(Representation):
    """Where between its two bounds the probability of a truncated diagram lies.

    That place is unknown and may differ from point to point, so every method covers it all.
    """

    @property
    def guarantee(self) -> Guarantee:
        return Guarantee.OUTER

    def cut(self, levels: Array) -> Ends:
        return np.zeros(np.shape(levels)), np.ones(np.shape(levels))

    def focal_elements(self) -> FocalElements:
        return FocalElements([0.0], [1.0], [1.0])


@attrs.frozen(eq=False)
class Quantification:
    """A model with some inputs given.

    Parameters
    ----------
    built
        Diagrams that may be used again, by their scenario and the events that are constant.
    """

    plant: Plant
    calculation: Calculation
    average: bool
    built: dict[object, ModularDiagram]

    @cached_property
    def diagrams(self) -> Mapping[Scenario, ModularDiagram]:
        """Each scenario's diagram, without the events that are certain or impossible."""
        events, varying = self.plant.events, self.calculation.signs
        constants = {
            name: bool(each.value)
            for name, each in events.items()
            if each.value in (0, 1) and not (each in varying or each.timed or each.random)
        }
        typical = {
            name: _TYPICAL if math.isnan(each.value) else each.value
            for name, each in events.items()
        }
        found, held = {}, frozenset(constants)
        for scenario in (each for output in self.plant.outputs.values() for each in output):
            if (scenario, held) not in self.built:
                self.built[scenario, held] = ModularDiagram.of(scenario.gate, constants, typical)
            found[scenario] = self.built[scenario, held]
        return found

    @cached_property
    def truncations(self) -> Mapping[str, str]:
        """For each output that is only bounded, the name of its `Truncation`."""
        return {
            output: f"truncation of {output}"
            for output, scenarios in self.plant.outputs.items()
            if not all(self.diagrams[each].exact for each in scenarios)
        }

    def _outputs(
        self,
        known: Mapping[Expression, Any],
        probability: Callable[[str, ModularDiagram, Mapping[str, Any]], Any],
    ) -> dict[str, Any]:
        """Add up each output's scenarios, in some kind of arithmetic."""
        chances = {name: known.get(each, each.value) for name, each in self.plant.events.items()}
        outputs = {}
        for output, scenarios in self.plant.outputs.items():
            terms = []
            for scenario in scenarios:
                own = {name: chances[name] for name in scenario.gate.variables}
                term = probability(output, self.diagrams[scenario], own)
                for factor in scenario.factors:
                    term = term * known.get(factor, factor.value)
                terms.append(term)
            outputs[output] = sum(terms[1:], terms[0])
        return outputs

    def _at(
        self, values: Mapping[str, Array], size: int, time: Array | None = None
    ) -> dict[str, Array]:
        """Give the outputs at some points (columns), and at some times (rows) if any are given."""
        shape = (size,) if time is None else (len(time), size)

        def flat(value: Any) -> Any:
            return np.broadcast_to(value, shape).ravel() if np.ndim(value) else float(value)

        def probability(output: str, diagram: ModularDiagram, chances: Mapping[str, Any]) -> Any:
            if diagram.exact:
                return diagram.probability(chances)
            lower, upper = diagram.range(chances, math.prod(shape))
            place = flat(values[self.truncations[output]])
            return (1 - place) * lower + place * upper

        known = self.calculation.run(values, time)
        needed = {each: flat(known[each]) for each in self.calculation.roots if each in known}
        return {
            output: np.broadcast_to(found, math.prod(shape)).reshape(shape)
            for output, found in self._outputs(needed, probability).items()
        }

    def _mean(self, values: Mapping[str, Array], size: int) -> tuple[Mission, Array, Sequence[Any]]:
        mission = Mission.of(self.calculation, values, self.plant.mission)
        return mission, *mission.mean(
            lambda time: self._at(values, size, time)["probability"], size
        )

    def evaluate(self, values: Mapping[str, Array]) -> dict[str, Array]:
        """Give the outputs at some points."""
        size = max(map(np.size, values.values()), default=1)
        if not size:
            return dict.fromkeys([*self.plant.outputs, *["average"] * self.average], np.empty(0))
        outputs = self._at(values, size)
        return outputs | {"average": self._average(values, size)} if self.average else outputs

    def _average(self, values: Mapping[str, Array], size: int) -> Array:
        """Give the mean over the mission, by reduced rules where the points are many."""
        if size < FEWEST_POINTS or any(np.ptp(values[name]) for name in self.timing_inputs):
            return self._mean(values, size)[1]
        columns = {name: np.broadcast_to(each, size) for name, each in values.items()}
        chosen = pilots(np.array([*columns.values()]))
        some = {name: each[chosen] for name, each in columns.items()}
        mission, _, panels = self._mean(some, len(chosen))
        times, weights = (each[:, 0] for each in mission.rule(panels, 10))
        means = np.full(size, np.nan)
        if len(times) * len(chosen) <= _MOST_COURSES:
            blocks = np.array_split(times[:, None], 1 + len(times) * len(chosen) // _MOST_COLUMNS)
            courses = np.vstack([self._at(some, len(chosen), x)["probability"] for x in blocks])
            means[:] = reduced_mean(
                lambda time: self._at(values, size, time)["probability"], times, weights, courses
            )
        if (left := np.flatnonzero(np.isnan(means))).size:
            means[left] = self._mean({name: x[left] for name, x in columns.items()}, len(left))[1]
        return means

    def traced(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """Give the outputs of objects that act like arrays."""
        if self.average:
            raise RefusalError("the average over the mission takes only numbers")
        known = self.calculation.run(values)
        return self._outputs(known, lambda _, diagram, chances: diagram.traced(chances))

    def band(self, values: Mapping[str, Any], times: Array) -> Ends:
        """Bound the top event's probability at some times, where inputs are intervals."""
        known = self.calculation.run(values, times)
        found: IntervalArray = self._outputs(
            known, lambda _, diagram, chances: IntervalArray(*diagram.range(chances, len(times)))
        )["probability"]
        return found.ends

    @cached_property
    def directions(self) -> Mapping[str, Mapping[str, int]]:
        """The directions that follow from the form of the gates and of the expressions."""
        found, signs = {}, self.calculation.signs
        for output, scenarios in self.plant.outputs.items():
            parts = []
            for scenario in scenarios:
                rising = scenario.gate.directions()
                parts += [
                    (signs.get(self.plant.events[name], {}), rising.get(name))
                    for name in scenario.gate.variables
                ]
                parts += [(signs.get(factor, {}), 1) for factor in scenario.factors]
            whole = {
                **dict.fromkeys(self.calculation.inputs, 0),
                **{name: int(other == output) for other, name in self.truncations.items()},
                **chained(parts),
            }
            found[output] = {name: sign for name, sign in whole.items() if sign is not None}
        return found | {"average": found["probability"]} if self.average else found

    @cached_property
    def timing_inputs(self) -> set[str]:
        """The inputs that move a test, or another time at which a probability jumps."""
        operands = (operand for each in self.calculation.steps for operand in timing(each))
        return {name for operand in operands for name in self.calculation.signs.get(operand, ())}

    def rule(self, ends: Mapping[str, Array]) -> tuple[Array, Array]:
        """Give the times and weights of a quadrature of the mean that suits both ends of inputs."""
        mission, _, panels = self._mean(ends, 2)
        times, weights = mission.rule(panels, 10)
        return times[:, 0], weights[:, 0]

    def growth(self, ends: Mapping[str, Array], factor: float) -> float:
        """Give the greatest ratio of the mean over a longer mission to the mean over this one."""
        plant = attrs.evolve(self.plant, mission=factor * self.plant.mission)
        later = attrs.evolve(self, plant=plant)._mean(ends, 2)[1]
        return float(np.max(later / np.maximum(self._mean(ends, 2)[1], np.finfo(float).tiny)))

    def enclosures(self, boxes: Mapping[str, Jet]) -> dict[str, Jet]:
        """Enclose the outputs and their slopes over some boxes."""
        outputs = self._enclosed(boxes)
        if self.average and all(np.ptp(boxes[name].value.ends) == 0 for name in self.timing_inputs):
            outputs["average"] = self._enclosed_mean(boxes)
        return outputs

    def _enclosed(self, boxes: Mapping[str, Jet], time: Array | None = None) -> dict[str, Jet]:
        known = self.calculation.run(boxes, time)
        return self._outputs(known, lambda _, diagram, chances: diagram.enclosure(chances))

    def _enclosed_mean(self, boxes: Mapping[str, Jet]) -> Jet:
        """Weigh the enclosures at the times of a rule that suits both ends of the hull."""
        ends = {
            name: np.array([jet.value.lower.min(), jet.value.upper.max()])
            for name, jet in boxes.items()
        }
        times, weights = self.rule(ends)
        count = max(jet.value.lower.size for jet in boxes.values())
        if count * len(times) > _MOST_COLUMNS:
            raise RefusalError("the mission has too many tests to enclose")
        each_time = functools.partial(np.tile, reps=len(times))
        repeated = {
            name: Jet(IntervalArray(*map(each_time, jet.value.ends)), jet.slopes)
            for name, jet in boxes.items()
        }
        found = self._enclosed(repeated, np.repeat(times, count))["probability"]

        def mean(enclosure: IntervalArray) -> IntervalArray:
            tables = (np.broadcast_to(end, len(times) * count) for end in enclosure.ends)
            lower, upper = (weights @ table.reshape(-1, count) for table in tables)
            return IntervalArray(lower, upper, np.any(enclosure.doubtful))

        return Jet(mean(found.value), {name: mean(found.slope(name)) for name in found.slopes})
