"""A fault tree or an event tree, however it was written."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs

from relbound_plugins.domains.structures import Gate

from ._expressions import Expression


@attrs.frozen(eq=False)
class Scenario:
    """A formula, and the expressions that its probability is multiplied by."""

    gate: Gate
    factors: Sequence[Expression] = ()


@attrs.frozen(eq=False)
class Plant:
    """A model as far as it bears on the outputs.

    Attributes
    ----------
    outputs
        For the top event or for each sequence, the scenarios that it is the sum of.
    events
        The probability of each variable of the gates.
    conditions
        Expressions that steered the walk through an event tree.
    groups
        For each member of a common-cause group, that group.
    mission, has_time
        The mission time in hours, and whether anything in the files reads it.
    notes
        Sentences on how the files were understood.
    included, converted
        The further files that were read, and whether any unit was converted.
    gate_names
        The names that the files give to gates.
    parameter_units
        The unit of each parameter that has one.
    """

    outputs: Mapping[str, Sequence[Scenario]]
    events: Mapping[str, Expression]
    groups: Mapping[str, str]
    mission: float
    has_time: bool
    notes: Sequence[str]
    gate_names: Mapping[Gate, str]
    conditions: Sequence[Expression] = ()
    included: Sequence[Path] = ()
    converted: bool = False
    parameter_units: Mapping[str, Any] = attrs.field(factory=dict)

    @property
    def timed(self) -> bool:
        """Whether the outputs depend on the mission time."""
        return any(each.timed for each in self.expressions)

    @property
    def expressions(self) -> list[Expression]:
        """The probabilities and the factors."""
        scenarios = (each for output in self.outputs.values() for each in output)
        return [*self.events.values(), *(one for each in scenarios for one in each.factors)]
