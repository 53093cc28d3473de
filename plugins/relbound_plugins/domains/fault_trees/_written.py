"""A tree whose gates and sequences are written in the study."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from functools import cached_property
from typing import Any

import attrs

from relbound import InputError
from relbound.api import listing, suggestion
from relbound_plugins.domains.structures import CommonCause, Gate, failing_by

from ._expressions import Expression
from ._gate_formulas import read_gates
from ._open_psa.common_causes import Term
from ._open_psa.numbers import Numbers, Quantity
from ._operations import FACTOR, PROBABILITY, WEIGHT
from ._plant import Plant, Scenario


@attrs.frozen(eq=False)
class WrittenTree:
    """The logic of a tree, whose numbers are all inputs.

    Attributes
    ----------
    frequency
        The input that multiplies the sequences, if there is one.
    """

    gates: Mapping[str, str]
    sequences: Mapping[str, str]
    top: str | None
    frequency: str | None
    groups: Sequence[CommonCause]

    @cached_property
    def _logic(self) -> tuple[dict[str, Gate], dict[str, Gate]]:
        """Each output's gate, and every gate by its name, before the common causes come in."""
        gates, unread = read_gates(self.gates, self.sequences)
        top = self.top
        if top is None and not self.sequences:
            if len(unread) > 1:
                raise InputError(
                    f"has {len(unread)} top gates ({listing(unread)}); name one with top", "gates"
                )
            top = unread[0]
        if top is not None and top not in self.gates:
            raise InputError(f"there is no gate {top!r}; {suggestion(top, self.gates)}", "top")
        for name in {"probability", "average"}.intersection(self.sequences):
            raise InputError("is the name of a top event's output; rename it", f"sequences.{name}")
        outputs = {} if top is None else {"probability": gates[top]}
        return outputs | {name: gates[name] for name in self.sequences}, gates

    @cached_property
    def events(self) -> list[str]:
        """The basic events that the outputs read, and those that share a cause with them."""
        read = Gate.any(list(self._logic[0].values())).variables
        members = (name for group in self.groups for name in group.components)
        return list(dict.fromkeys([*read, *members]))

    @cached_property
    def _caused(self) -> tuple[dict[str, Gate], dict[Gate, str]]:
        """Each output's gate, and the name of every gate, in terms of the causes."""
        outputs, gates = self._logic
        everything = Gate.any(list(gates.values()))
        causes = failing_by(everything.variables, self.groups)
        members = {name: Gate.any(list(own)) for name, own in causes.items()}
        copies: dict[Any, Any] = dict(
            zip(everything.operands, everything.substituted(members).operands, strict=True)
        )
        names = {copies[gate]: name for name, gate in gates.items()}
        names |= {gate: name for name, gate in members.items()}
        return {name: copies[gate] for name, gate in outputs.items()}, names

    def lifetimes(self, given: Collection[str]) -> tuple[tuple[str, str], ...]:
        """Give each event that is followed over time, with the parameter that tells its form."""
        forms = ((name, key) for name in self.events for key in ("rate", "mean", "scale"))
        return tuple((name, key) for name, key in forms if f"{name}.{key}" in given)

    def plant(self, lifetimes: Sequence[tuple[str, str]], mission: float) -> Plant:
        """Make the tree in which some events are lifetimes, and the others probabilities."""
        numbers, forms = Numbers(mission, beliefs=False), dict(lifetimes)
        events = {name: _event(numbers, name, forms.get(name)) for name in self.events}
        for group in self.groups:
            events |= _causes(numbers, group, events)
        factors = []
        if self.frequency is not None:
            factors = [numbers.within(numbers.input(self.frequency), WEIGHT, "the initiator")]
        outputs, names = self._caused
        variables = Gate.any(list(outputs.values())).variables
        notes = []
        if forms:
            notes += [
                f"The lifetime {listing(forms)} is taken as its probability of ending by the"
                " mission time."
            ]
        if plain := [name for name in self.events if name not in forms]:
            notes += [
                f"The input {listing(plain)} gives its event's probability; if it has a"
                " distribution, that is a belief about the probability."
            ]
        return Plant(
            {
                name: [Scenario(gate, factors if name in self.sequences else ())]
                for name, gate in outputs.items()
            },
            {name: events[name] for name in variables},
            {
                name: group.name or f"[{' '.join(group.components)}]"
                for group in self.groups
                for name in group.components
            },
            mission,
            True,
            notes,
            names,
        )


def _event(numbers: Numbers, name: str, form: str | None) -> Expression:
    if form is None:
        return numbers.within(numbers.input(name), PROBABILITY, name)
    first = numbers.input(f"{name}.{form}")
    if form == "scale":
        operation, operands = "Weibull", [first, numbers.input(f"{name}.shape"), numbers.number(0)]
    else:
        rate = first if form == "rate" else numbers.make("div", [numbers.number(1), first])
        operation, operands = "exponential", [rate]
    return numbers.apply(operation, [*map(Quantity, [*operands, numbers.time])], name).expression


def _causes(
    numbers: Numbers, group: CommonCause, members: Mapping[str, Expression]
) -> dict[str, Expression]:
    """Give each cause its fraction of the mean probability of the members that it fails."""
    factors = {
        name: Term(numbers, numbers.within(numbers.input(name), FACTOR, name))
        for name in group.factor_inputs
    }
    causes = {}
    for cause, fraction in group.shares(factors).items():
        failed = [members[name] for name in group.causes[cause]]
        mean = numbers.make("mean", failed) if failed[1:] else failed[0]
        part = numbers.within(fraction.expression, PROBABILITY, cause)
        causes[cause] = numbers.make("mul", [part, mean])
    return causes
