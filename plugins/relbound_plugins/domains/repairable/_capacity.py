"""The output of a repairable structure whose components each carry a part of it."""

from __future__ import annotations

import itertools
from collections.abc import Collection, Mapping
from fractions import Fraction
from functools import cached_property
from typing import Any, TypeAlias

import attrs
import numpy as np

from relbound.api import Array, Boxes, ProvenRange
from relbound_plugins.domains.markov import ChainModel, Ratio, shares_from_odds
from relbound_plugins.domains.structures import (
    Diagram,
    Gate,
    SharedDiagram,
    Structure,
    as_level,
    failing_by,
    level_names,
)
from relbound_plugins.toolkit.numbers import outward

from ._events import Events
from ._odds import SystemOdds, chances, event_odds

Levels: TypeAlias = Mapping[Fraction, Gate | str]
_ROUNDING = 1e-12


@attrs.frozen(eq=False)
class Capacity:
    """A structure with known capacities, whose parts are independent.

    Attributes
    ----------
    as_written
        Whether the structure is of blocks; see `Structure.levels`.
    """

    system: Structure
    events: Events
    chains: Mapping[str, ChainModel]
    capacities: Mapping[str, float]
    as_written: bool

    @cached_property
    def _parts(self) -> tuple[Levels, dict[str, Ratio]]:
        """The system's levels, and the odds of each variable that comes from a chain."""
        causes = failing_by(self.system.components, self.events.groups)
        components: dict[str, Levels] = {}
        odds = {}
        for name in self.system.components:
            full, chain = self.capacities.get(name, 1.0), self.chains.get(name)
            steps: dict[float, Gate | str] = {full: Gate.all(causes.get(name, [name]))}
            if chain is not None and chain.capacities is None:
                odds[name] = chain.solution.long_run_odds
            elif chain is not None and chain.capacities is not None:
                steps, passed = {}, list[Gate | str]()
                for level, ratio in chain.capacities.steps():
                    passed.append(variable := f"{name} at {level}")
                    odds[variable], steps[full * level] = ratio, Gate.all([*passed])
            # Of the steps that give one level, the first is enough.
            levels = {as_level(at): gate for at, gate in reversed(steps.items()) if as_level(at)}
            components[name] = dict(sorted(levels.items()))
        return self.system.levels(components, as_written=self.as_written), odds

    @cached_property
    def _at_least(self) -> dict[Fraction, Gate | str]:
        return {Fraction(0): Gate.constant(True), **self._parts[0]}

    @cached_property
    def levels(self) -> dict[str, float]:
        """The outputs that are times at a level, from the highest."""
        return level_names([float(level) for level in reversed(self._at_least)])

    @cached_property
    def _odds(self) -> SystemOdds:
        """The odds of the output that is lost against that which is given."""
        levels = {Fraction(1): Gate.constant(False), **self._at_least}
        rising = sorted(levels)
        shared = SharedDiagram.of([levels[level] for level in rising[1:]])
        weights = [float(level - lower) for lower, level in itertools.pairwise(rising)]
        return SystemOdds(shared.diagram, self.events, self._parts[1], shared.mixing(weights))

    @cached_property
    def _exactly(self) -> SharedDiagram:
        """For each level, the function of being at it and no higher."""
        gates = itertools.pairwise([Gate.constant(False), *reversed(self._at_least.values())])
        return SharedDiagram.of([Gate.all([own, Gate("not", [above])]) for above, own in gates])

    def at_states(self, working: Mapping[str, Any]) -> Array:
        """Give the output in some states, from whether each event is up in each."""
        odds = {name: np.where(up, 0.0, np.inf) for name, up in working.items()}
        with np.errstate(divide="ignore"):
            outputs = 1 / (1 + self._odds.whole(odds))
        return np.array([float(as_level(each)) for each in outputs.tolist()])

    def evaluate(self, values: Mapping[str, Any], *, levels: bool) -> dict[str, Array]:
        """Give the mean output, and if wanted the time at each level."""
        with np.errstate(all="ignore"):
            parts = self._odds.at(values)
            found = {"capacity": 1 / (1 + self._odds.whole(parts))}
        if levels:
            odds = [parts.get(name, 1.0) for name in self._exactly.diagram.order]
            found |= zip(self.levels, self._exactly.probabilities(*chances(odds)), strict=True)
        size = max(map(np.size, values.values()), default=1)
        return {name: each * np.ones(size) for name, each in found.items()}

    def proven_ranges(self, boxes: Boxes, outputs: Collection[str]) -> dict[str, ProvenRange]:
        """Bound the mean; and each time, by letting each node of a diagram choose its own ends."""
        found = {}
        if "capacity" in outputs:
            found["capacity"] = shares_from_odds(self._odds.proven_range(boxes))["availability"]
        wanted = [name for name in outputs if name in self.levels]
        chains = {name: x.proven_range(boxes) for name, x in self._parts[1].items() if wanted}
        for name in wanted:
            root = self._exactly.roots[[*self.levels].index(name)]
            diagram = attrs.evolve(self._exactly.diagram, root=root)
            found[name] = self._time_range(diagram, chains, boxes)
        return found

    def _time_range(
        self, diagram: Diagram, chains: Mapping[str, ProvenRange], boxes: Boxes
    ) -> ProvenRange:
        odds = event_odds(self.events, boxes) | {name: each.ends for name, each in chains.items()}
        count = len(next(iter(boxes.values()))[0])
        # In terms of being down, whose small probabilities keep their digits.
        down = [
            (*chances([x * np.ones(count) for x in odds.get(name, (1.0, 1.0))])[1],)
            for name in diagram.order
        ]
        failing = attrs.evolve(diagram, low=diagram.high, high=diagram.low)
        lower, upper = (table[diagram.root] for table in failing.node_bounds(down))
        # Each component goes to the end that its slope favours, midway between the two.
        middle = [(least + most) / 2 for least, most in down]
        gains = failing.slopes(middle) * np.ptp(down, axis=1)
        rises = dict(zip(diagram.order, gains > 0, strict=True))
        points: list[dict[str, Array]] = [{}, {}]
        for variable in (diagram.order[at] for at in np.abs(gains).sum(axis=1).argsort()):
            if (chain := chains.get(variable)) is not None:  # the one that matters most comes last
                for name, low in chain.lowest_at.items():
                    points[0][name] = np.where(rises[variable], low, chain.highest_at[name])
                    points[1][name] = np.where(rises[variable], chain.highest_at[name], low)
        for start, component in self.events.spellings(boxes):
            name = f"{start}_{component}"
            high = rises.get(component, True) == (start in ("rate", "mttr"))
            points[0][name] = np.where(high, *boxes[name])
            points[1][name] = np.where(high, *boxes[name][::-1])
        return ProvenRange(outward(lower, upper, _ROUNDING), points[0], points[1])
