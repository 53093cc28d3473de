"""The steady-state indices of a repairable system."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import attrs
import numpy as np

from relbound import Guarantee, InputError, ModelError
from relbound.api import Array, Boxes, Count, Exhibit, Inputs, ProvenRange, require, suggestion
from relbound_plugins.domains.markov import ChainModel
from relbound_plugins.domains.markov._solution import CYCLES, SHARES, shares_from_odds
from relbound_plugins.domains.structures import (
    Chances,
    CommonCause,
    Structure,
    Structured,
    grouped,
    reach_of_ends,
    refuse_sequence,
)
from relbound_plugins.toolkit.units import cycle_units

from ._crews import Crews, RepairOrder, check_size
from ._events import Events
from ._odds import SystemOdds, event_odds
from ._rare import ALMOST_ZERO, limiting_repair

_UNDERFLOW = 1e-280
_COSTLY_QUEUE = {"first-come": 5, "priority": 8}  # events, from which a point takes milliseconds


@attrs.frozen
class Availability(Structured):
    """The exact steady-state indices of a system whose components are repaired independently.

    Component X reads ``mttf_X`` or ``rate_X``, and ``mttr_X`` or ``repair_rate_X``. The outputs
    are ``availability``, ``unavailability``, ``frequency`` (of failure), ``mttf``, ``mttr`` and
    ``mtbf``. No rare-event approximation is made, and an unavailability of 1e-15 keeps its digits.

    Parameters
    ----------
    common_causes
        Groups of components that can fail together, each a table of ``members``, ``factors`` and
        optionally ``model`` and ``name``. Where members are alike, the rate of each stays its
        whole rate.
    chains
        For a component, the ``markov`` or ``standby`` model that stands for it.
    crews
        How many repairs can go on at once; by default all.
    repair_order
        With ``crews``: ``"first-come"`` (the default), or ``"priority"``, where a component that
        the structure names earlier takes the crew from one that it names later.

    References
    ----------
    The dissertation on repairable systems, sections 3.3 and 6.3.

    Examples
    --------
    >>> values = {"mttf_1": 99.0, "mttr_1": 1.0, "mttf_2": 99.0, "mttr_2": 1.0}
    >>> Availability("parallel(1, 2)").evaluate(values)["mttr"].round(12).item()
    0.5
    >>> Availability("parallel(1, 2)", crews=1).evaluate(values)["mttr"].round(12).item()
    1.0
    """

    common_causes: Sequence[CommonCause] = attrs.field(default=(), kw_only=True)
    chains: Mapping[str, ChainModel] = attrs.field(factory=dict, kw_only=True, hash=False)
    crews: Count | None = attrs.field(default=None, kw_only=True)
    repair_order: RepairOrder | None = attrs.field(default=None, kw_only=True)

    @cached_property
    def _caused(self) -> Structure:
        return grouped(self.system, self.common_causes)

    @cached_property
    def _events(self) -> Events:
        own = [name for name in self.system.components if name not in self.chains]
        return Events(own, self.common_causes)

    @cached_property
    def _queues(self) -> dict[tuple[str, ...], Crews]:
        """The chain of the crews, for each way in which the inputs have been spelt."""
        return {}

    def _queue(self, offered: Collection[str]) -> Crews | None:
        """Give the chain of the crews, if a repair can ever have to wait."""
        if self.crews is None or not self._waits:
            return None
        names = tuple(self.select(list(offered)))
        if names not in self._queues:
            order = self.repair_order or "first-come"
            self._queues[names] = Crews(self._caused, self._events, self.crews, order, names)
        return self._queues[names]

    @property
    def _waits(self) -> bool:
        return self.crews is not None and self.crews < len(self._caused.components)

    def validate(self) -> None:
        """Read the structure, and refuse options that do not go together."""
        super().validate()
        members = {name for group in self.common_causes for name in group.components}
        for name, chain in self.chains.items():
            where = f"chains.{name}"
            if name not in self.system.components:
                remedy = suggestion(name, self.system.components)
                raise InputError(f"is not a component; {remedy}", where)
            if name in members:
                raise InputError("is in a common-cause group; write the cause in the chain", where)
            if chain.time is not None:
                raise InputError("has no meaning in the steady state; remove it", f"{where}.time")
            if not chain._solution.cycles or chain._solution.fates > 1:
                raise InputError("must go on failing and being restored; add its repairs", where)
        events = len(self._caused.components)
        if self.crews is None and self.repair_order is not None:
            raise InputError("applies only to crews; give them, or remove it", "repair_order")
        if self.crews is not None and self.chains:
            raise InputError("cannot serve chains; give each chain its own, and remove it", "crews")
        if self.crews is not None and self._waits:
            check_size(events, self.crews, self.repair_order or "first-come")

    def default_inputs(self, declared: Collection[str]) -> Mapping[str, Any]:
        groups = self.common_causes
        return {name: each for group in groups for name, each in group.default_inputs().items()}

    def select(self, offered: Sequence[str]) -> Sequence[str]:
        given = set(offered)
        return require([*self._events.harms(given), *self._further_inputs], given)

    @cached_property
    def _further_inputs(self) -> list[str]:
        """The inputs of the common-cause groups and of the chains."""
        read = (name for chain in self.chains.values() for name in chain._solution.rates.names)
        return [*self._events.factors, *read]

    def check(self, inputs: Inputs) -> None:
        self._events.check(inputs)
        for chain in self.chains.values():
            chain.check(inputs)

    def evaluate(self, values: Mapping[str, Any]) -> Mapping[str, Any]:
        if (queue := self._queue(values)) is not None:
            found = queue.evaluate(values)
            return {name: found[name] for name in self.output_names}
        diagram, parts = self._caused.diagram, self._parts(values)
        columns = list(zip(*(parts[name] for name in diagram.order), strict=True))
        down, frequency = diagram.crossings(*columns, of=False)
        up = 1 - down
        if (mostly_down := down > 0.5).any():  # then it is the availability whose digits matter
            up, again = diagram.crossings(*columns, of=True)
            frequency = np.where(mostly_down, again, frequency)
        if (down < 0).any() or (frequency < 0).any():
            raise ModelError(
                "a mean time or a rate is negative; give it a distribution that stays above 0"
            )
        with np.errstate(all="ignore"):
            repair = down / frequency
            if (rare := (down < _UNDERFLOW) & (frequency < _UNDERFLOW)).any():
                repair[rare] = self._rare_repair(values, parts, rare)
            indices = up, down, frequency, up / frequency, repair, 1 / frequency
        return dict(zip(self.output_names, indices, strict=True))

    def _rare_repair(
        self, values: Mapping[str, Any], parts: Mapping[str, tuple[Any, Any, Any]], rare: Any
    ) -> Array:
        """Give the mean time down at points where the system never, or hardly ever, fails."""
        raised = dict(values)
        for start, name in self._events.spellings(values):
            if start in ("rate", "mttf"):
                limits = (ALMOST_ZERO, np.inf) if start == "rate" else (0.0, 1 / ALMOST_ZERO)
                raised[f"{start}_{name}"] = np.clip(values[f"{start}_{name}"], *limits)
        events = self._events.of(raised)
        for name in self.chains:
            up, down, frequency = parts[name]
            time = np.where(down == 0, 0.0, down / frequency)
            events[name] = np.maximum(frequency / up, ALMOST_ZERO), time
        diagram = self._caused.diagram
        rates, times = (
            [np.broadcast_to(events[name][at], rare.shape)[rare] for name in diagram.order]
            for at in (0, 1)
        )
        return limiting_repair(diagram, rates, times)

    def _parts(self, values: Mapping[str, Any]) -> dict[str, tuple[Any, Any, Any]]:
        """Give each event's and each chain's availability, unavailability and frequency."""
        parts = {}
        for name, (rate, time) in self._events.of(values).items():
            odds = rate * time
            up = 1 / (1 + odds)
            parts[name] = up, odds * up, rate * up
        for name, chain in self.chains.items():
            found = chain._solution.each_batch(values, chain._solution.long_run)
            parts[name] = found["availability"], found["unavailability"], found["frequency"]
        return parts

    @property
    def output_names(self) -> Sequence[str]:
        return [*SHARES, *CYCLES]

    @property
    def costly(self) -> bool:
        if self._waits:
            return len(self._caused.components) >= _COSTLY_QUEUE[self.repair_order or "first-come"]
        return any(chain.costly for chain in self.chains.values())

    def directions(self, inputs: Sequence[str]) -> Mapping[str, Mapping[str, int]]:
        if self._waits:  # a component that fails more often may keep a worse one waiting less
            return {}
        harms = self._events.harms(set(inputs))
        for name in self._further_inputs:
            harms.pop(name, None)

        def signs(failing: int, lasting: int) -> dict[str, int]:
            """Give the directions from those in the failure rates and in the repair times."""
            return {
                name: harm * (failing if name.startswith(("mttf", "rate")) else lasting)
                for name, harm in harms.items()
            }

        found = {"availability": signs(-1, -1), "unavailability": signs(1, 1)}
        diagram = self._caused.diagram
        # In series the failure rates add, and in parallel the repair rates, which fixes more.
        if (diagram.low[2:] == 0).all():
            found["mttf"] = signs(-1, 0)
        if (diagram.high[2:] == 1).all():
            found["mttr"] = signs(0, 1)
        if len(diagram) == 3:
            found |= {"frequency": signs(1, -1), "mtbf": signs(-1, 1)}
        return found

    @property
    def proven_outputs(self) -> Collection[str]:
        return self.output_names if self._waits else SHARES if self._further_inputs else ()

    def proven_ranges(self, boxes: Boxes, outputs: Collection[str]) -> Mapping[str, ProvenRange]:
        if (queue := self._queue(boxes)) is not None:
            return queue.proven_ranges(boxes, outputs)
        chains = {name: chain._solution.long_run_odds for name, chain in self.chains.items()}
        odds = SystemOdds(self._caused.diagram, self._events, chains, self.evaluate)
        found = shares_from_odds(odds.proven_range(boxes))
        return {name: found[name] for name in outputs}

    def failure_chances(
        self, inputs: Inputs, time: float | None
    ) -> Mapping[str, tuple[float, float]]:
        """Bound the unavailability of each component, or with common causes of each cause."""
        if time is not None:
            raise InputError("has no meaning in the steady state; remove it", "at")
        if self._waits:
            raise InputError("needs independent components, and those that share crews are not")
        extents = {
            name: np.array(distribution.extent())[:, None] for name, distribution in inputs.items()
        }
        boxes = {name: (lower, upper) for name, (lower, upper) in extents.items()}
        odds = event_odds(self._events, boxes)
        for name, chain in self.chains.items():
            odds[name] = chain._solution.long_run_odds.proven_range(boxes).ends
        with np.errstate(divide="ignore"):
            chances = {name: 1 / (1 + 1 / np.ravel(ends)) for name, ends in odds.items()}
        for name, (lower, upper) in chances.items():
            if upper - lower <= 1e-12 * upper:  # a known value, but for rounding
                chances[name] = np.full(2, (lower + upper) / 2)
        return {name: (float(lower), float(upper)) for name, (lower, upper) in chances.items()}

    def failure_structure(self, of: str | None) -> Structure:
        """Give the structure in which each common cause is a component."""
        refuse_sequence(of)
        return self._caused

    def event_chances(self, inputs: Inputs, time: float | None) -> Chances:
        """Bound each unavailability; causes and chains may not reach their ends together."""
        coupled = bool(self.common_causes or self.chains) and not inputs.precise
        guarantee = reach_of_ends(inputs, time) & (Guarantee.OUTER if coupled else Guarantee.EXACT)
        return Chances(self.failure_chances(inputs, time), guarantee)

    def output_units(self, inputs: Inputs) -> Mapping[str, str]:
        return cycle_units(inputs)

    def assumptions(self) -> Iterable[str]:
        if self._waits:
            order = "in the order of their failures"
            if self.repair_order == "priority":
                order = "by their order in the structure, also if that interrupts a repair"
            yield "Components fail at constant rates, also while the system is down."
            yield f"Repair times are exponential, and components get a crew {order}."
        else:
            yield "Components fail and are repaired independently, also while the system is down."
        if self.common_causes:
            yield (
                "A common cause has its share of the mean rate of the members that it fails, and"
                " one repair, of their mean repair time, restores them all. Where their rates"
                " differ, the weaker members then fail less often than their own inputs say, and"
                " the stronger ones more often."
            )
        for name, chain in self.chains.items():
            for sentence in chain.assumptions():
                yield f"In {name}: {sentence[0].lower()}{sentence[1:]}"

    def exhibits(self, inputs: Inputs) -> Iterable[Exhibit]:
        yield from super().exhibits(inputs)
        for name, chain in self.chains.items():
            for exhibit in chain.exhibits(inputs):
                yield attrs.evolve(exhibit, title=f"{name}: {exhibit.title}")
