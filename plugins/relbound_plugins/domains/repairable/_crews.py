"""The Markov chain of a structure whose components wait for a repair crew."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, Literal, TypeAlias

import attrs
import numpy as np

from relbound import InputError
from relbound.api import Boxes, ProvenRange
from relbound_plugins.domains.markov import Markov
from relbound_plugins.domains.structures import Structure

from ._capacity import Capacity
from ._events import Events

RepairOrder: TypeAlias = Literal["first-come", "priority"]
_State: TypeAlias = tuple[int, ...]
"""The events that are down; those under repair come first."""

_MOST_STATES = 15_000


@attrs.frozen
class _Text:
    """A formula that is written out by doing arithmetic with it."""

    text: str

    def __str__(self) -> str:
        return self.text

    def __add__(self, other: object) -> _Text:
        return _Text(f"({self} + {other})")

    def __rsub__(self, other: object) -> _Text:
        return _Text(f"({other} - {self})")

    def __mul__(self, other: object) -> _Text:
        return self if other == 1 else _Text(f"({self} * {other})")

    def __truediv__(self, other: object) -> _Text:
        return self if other == 1 else _Text(f"({self} / {other})")

    def __rtruediv__(self, other: object) -> _Text:
        inverse = re.fullmatch(r"\(1 / (\w+)\)", self.text)
        return _Text(inverse[1] if inverse and other == 1 else f"({other} / {self})")

    __radd__, __rmul__ = __add__, __mul__


def check_size(events: int, crews: int, order: RepairOrder) -> None:
    """Refuse a chain that would be too large, before it is made."""
    if events < _MOST_STATES.bit_length():
        queues = (
            math.perm(max(failed - crews, 0)) * math.comb(failed, min(failed, crews))
            for failed in range(events + 1)
        )
        states = sum(math.comb(events, failed) * count for failed, count in enumerate(queues))
        if order == "priority" or states <= _MOST_STATES:
            return
        remedy = 'use repair_order = "priority", or'
    else:
        remedy = "remove it, and"
    raise InputError(
        f"{events} things that fail and wait their turn make a chain of over {_MOST_STATES:,}"
        f" states; {remedy} give each group of like units its crews, as a standby model in chains",
        "crews",
    )


@attrs.frozen(eq=False)
class Crews:
    """A structure's events and some crews, as a chain that reads these inputs."""

    structure: Structure
    events: Events
    crews: int
    order: RepairOrder
    inputs: Sequence[str]
    capacity: Capacity | None = None

    @cached_property
    def _aliases(self) -> dict[str, str]:
        """A name for each input that a formula can hold."""
        aliases: dict[str, str] = {}
        for name in self.inputs:
            alias = re.sub(r"\W|^(?=\d)", "_", name, flags=re.ASCII)
            while alias == "pi" or alias in aliases.values():
                alias += "_"
            aliases[name] = alias
        return aliases

    @cached_property
    def model(self) -> Markov:
        """The chain, which reads the inputs under their aliases."""
        events = self.events.of({name: _Text(alias) for name, alias in self._aliases.items()})
        names = list(events)
        failures = [str(rate) for rate, _ in events.values()]
        repairs = [str(1 / time) for _, time in events.values()]
        labels: dict[_State, str] = {(): "all up"}
        rows, states = [], [*labels]
        for state in states:  # which grows as it is walked
            for then, rate in self._leaving(state, failures, repairs):
                if then not in labels:
                    parts = then[: self.crews], then[self.crews :]
                    labels[then] = " | ".join(
                        ", ".join(names[k] for k in part) for part in parts if part
                    )
                    states.append(then)
                rows.append((labels[state], labels[then], rate))
        working = {
            name: np.array([k not in each for each in states]) for k, name in enumerate(names)
        }
        down = np.flatnonzero(~self.structure.lifetime(working))
        capacity = {}
        if self.capacity is not None:
            outputs = np.broadcast_to(self.capacity.at_states(working), len(states))
            capacity = dict(zip(labels.values(), outputs.tolist(), strict=True))
        return Markov(rows, [labels[states[each]] for each in down], capacity=capacity)

    def _leaving(
        self, state: _State, failures: Sequence[str], repairs: Sequence[str]
    ) -> Iterator[tuple[_State, str]]:
        def arranged(down: Sequence[int]) -> _State:
            served = len(down) if self.order == "priority" else self.crews
            return (*sorted(down[:served]), *down[served:])

        for event, rate in enumerate(failures):
            if event not in state:
                yield arranged([*state, event]), rate
        for event in state[: self.crews]:
            yield arranged([other for other in state if other != event]), repairs[event]

    def _renamed(self, values: Mapping[str, Any]) -> dict[str, Any]:
        return {alias: values[name] for name, alias in self._aliases.items()}

    def evaluate(self, values: Mapping[str, Any]) -> Mapping[str, Any]:
        """Give the chain's outputs."""
        return self.model.evaluate(self._renamed(values))

    def proven_ranges(self, boxes: Boxes, outputs: Collection[str]) -> dict[str, ProvenRange]:
        """Bound the chain's outputs."""

        def named(point: Mapping[str, Any]) -> dict[str, Any]:
            return {name: point[alias] for name, alias in self._aliases.items() if alias in point}

        found = self.model.proven_ranges(self._renamed(boxes), outputs)
        return {
            output: ProvenRange(each.ends, named(each.lowest_at), named(each.highest_at))
            for output, each in found.items()
        }
