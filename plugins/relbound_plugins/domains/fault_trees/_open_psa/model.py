"""From the files of a model to what is needed for one top event, or for one event tree."""

from collections.abc import Sequence
from pathlib import Path
from typing import Literal

import numpy as np

from relbound import InputError
from relbound.api import listing, located
from relbound_plugins.domains.structures import Gate

from .._expressions import Expression, parts_of
from .._plant import Plant, Scenario
from .definitions import Definition, Definitions
from .documents import Documents, name_of, unsupported
from .event_trees import Walk
from .formulas import Flavour, Reading
from .numbers import MOST_YEARS, Numbers
from .units import HOURS_A_YEAR

_HOURS_A_DAY = 24.0
_NEGATING = ("not", "nand", "nor", "iff", "imply", "cardinality", "constant")


def read_plant(
    paths: Sequence[Path],
    top: str | None,
    initiator: str | None,
    mission: tuple[float | None, Literal["hours", "years"] | None],
    *,
    beliefs: bool,
) -> Plant:
    """Read a top event or an initiating event's sequences, for a mission time and its unit."""
    documents = Documents(paths)
    with located(file=str(paths[0]) if len(paths) == 1 else ""), np.errstate(all="ignore"):
        definitions = Definitions(documents.root)
        numbers = Numbers(_mission_hours(documents, *mission), beliefs=beliefs)
        reading, conditions = Reading(definitions, numbers), []
        if initiator is None:
            gate = Flavour(reading, {}, {}).value(_top_gate(definitions, top))
            outputs = {"probability": [Scenario(Gate.all([gate]))]}
        else:
            walk = Walk(reading)
            outputs = _sequences(walk, definitions.find("initiating-event", initiator))
            conditions = walk.conditions
        gates = Gate.any([each.gate for output in outputs.values() for each in output])
        plant = Plant(
            outputs,
            {name: reading.events[name] for name in gates.variables},
            {
                member.name: groups[0].name
                for member, groups in definitions.groups.items()
                if member in reading.reached
            },
            numbers.time.value,
            documents.root.find(".//system-mission-time") is not None,
            [*numbers.notes, *_unit_notes(numbers, *mission)],
            reading.gate_names,
            conditions,
            documents.included,
            bool(numbers.converted),
            numbers.parameter_units,
        )
        _refuse_what_matters(reading, timed=plant.timed)
        if any(each.random for each in parts_of(conditions)):
            raise InputError('an <if> depends on a deviate; set deviates = "mean"')
    return plant


def _mission_hours(documents: Documents, time: float | None, unit: str | None) -> float:
    if time is None:
        return HOURS_A_YEAR
    asked = {name_of(each, "unit").lower() for each in documents.root.iter("system-mission-time")}
    if unit is None and asked == {"years"} and time <= MOST_YEARS:
        if time >= _HOURS_A_DAY:
            raise _unclear(time)
        unit = "years"  # as the files ask, and as version 1.0 took it
    return time * HOURS_A_YEAR if unit == "years" else time


def _unit_notes(numbers: Numbers, time: float | None, unit: str | None) -> list[str]:
    if not numbers.converted:
        return []
    yearly = any(each.years < 0 for each in numbers.converted)
    if yearly and unit is None and time is not None and time == numbers.time.value < _HOURS_A_DAY:
        raise _unclear(time)
    return [f"Units were converted, with {HOURS_A_YEAR:g} hours to a year."]


def _unclear(time: float) -> InputError:
    return InputError(
        f"the mission time {time:g} could be in either unit, as the model uses years; set time_unit"
        ' to "hours" or "years"'
    )


def _top_gate(definitions: Definitions, name: str | None) -> Definition:
    if name is not None:
        return definitions.find("gate", name)
    if len(tops := definitions.top_gates()) == 1:
        return tops[0]
    if not tops and definitions.by_sort["gate"]:
        raise InputError("has no top gate, as its gates read each other in a cycle; break it")
    initiators = [each.name for each in definitions.by_sort["initiating-event"]]
    raise InputError(
        f"has {len(tops)} top gates ({listing(each.name for each in tops)}); name one with top"
        + (f", or one of {listing(initiators)} with initiator" if initiators else "")
    )


def _sequences(walk: Walk, initiator: Definition) -> dict[str, list[Scenario]]:
    """Join the paths to each sequence: by "or", or by adding where they have other factors."""
    found: dict[str, dict[tuple[tuple[int, Expression], ...], list[Gate | str]]] = {}
    variants = walk.reading.variants
    for sequence, path in walk.paths(initiator):
        gate = Gate.all(path.formulas)
        found.setdefault(sequence, {}).setdefault(path.factors, []).append(gate)
        if path.settings or walk.tested:
            names = [variants[each] for each in gate.variables]
            if len(set(names)) < len(names):
                twice = next(name for name in names if names.count(name) > 1)
                raise InputError(
                    f"a path to {sequence!r} collects the basic event {twice!r} with two"
                    " probabilities; set it before its first use, or define two events"
                )
    return {
        sequence: [
            Scenario(Gate.any(gates), [factor for _, factor in factors])
            for factors, gates in ways.items()
        ]
        for sequence, ways in found.items()
    }


def _refuse_what_matters(reading: Reading, *, timed: bool) -> None:
    """Refuse each substitution and alignment, unless it touches nothing that was needed."""
    definitions = reading.definitions
    for sort in ("substitution", "alignment", "mission"):
        for each in definitions.by_sort[sort]:
            if sort == "substitution":  # one with a negation holds even for events that are absent
                always = any(
                    part.tag in _NEGATING for part in each.element.iterfind("hypothesis//*")
                )
            else:  # each phase lasts for only its share of the mission
                always = timed and len(each.element.findall("define-phase")) > 1
            if always or definitions.mentioned(each) & reading.reached:
                raise unsupported(each.element)
