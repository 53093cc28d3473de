"""A safety function: subsystems in series."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Annotated, Any, Literal

import attrs
import numpy as np

from relbound import InputError
from relbound.api import (
    Boxes,
    Exhibit,
    Inputs,
    Model,
    Parameter,
    ProvenRange,
    Rule,
    Units,
    digest,
    listing,
    located,
    require,
    time_name,
)
from relbound_plugins.domains.structures import Gate, Structure, brought_inputs, input_of
from relbound_plugins.toolkit.numbers import IntervalArray

from .._expressions import chained
from .._quantification import typical_ends
from .channels import Channels
from .subsystem import Named, Subsystem
from .worksheet import Sheet

_MISSION = "function.mission_time"
_MOST_TRACED_PARTS = 40  # with more, the slopes in all of them take seconds


@attrs.frozen
class SafetyFunction(Model):
    """A safety function of voting subsystems in series, after IEC 61508.

    It gives ``average``, the mean probability of failure on demand; ``pfh``, the frequency of
    dangerous failure in an hour; and ``sff_NAME``, the safe failure fraction of each subsystem
    with a ``type``, a ``rate_safe`` or a ``worksheet``. Each number of a subsystem is an input,
    such as ``valves.rate``. Without units, rates are per hour and times in hours.

    Parameters
    ----------
    subsystems
        By name, each with ``voting``, ``rate`` (dangerous), ``coverage``, ``beta``,
        ``beta_detected``, ``proof_test``, ``test_coverage`` and ``mttr``; ``rate_safe`` and
        ``type`` for the architecture; or a ``worksheet`` and its ``factor`` in place of the rates.
    mission_time
        The time in service, at whose end the failures that no proof test finds are mended.
    demand
        ``"low"`` judges by ``average``, and ``"high"`` by ``pfh``.

    References
    ----------
    IEC 61508-6 (2010), annex B.

    Examples
    --------
    >>> from relbound import Study
    >>> valve = {"voting": "1oo1", "rate": [1e-7, 1e-6], "proof_test": 8760, "mttr": 8}
    >>> print(Study({}, SafetyFunction({"valve": valve})).run().find("safety-integrity-level"))
    safety-integrity-level of average: [2, 3] (exact)
    """

    subsystems: Annotated[Mapping[str, Subsystem], Rule(len, "one or more")] = attrs.field(
        hash=False
    )
    mission_time: Parameter | None = None
    demand: Literal["low", "high"] = "low"

    @cached_property
    def parts(self) -> Sequence[Named]:
        """The subsystems, with the names of their inputs."""
        return [Named(name, written) for name, written in self.subsystems.items()]

    @cached_property
    def sheets(self) -> Mapping[str, Sheet]:
        """The worksheet of each subsystem that has one."""
        return {part.name: part.sheet for part in self.parts if part.sheet is not None}

    @property
    def judged(self) -> str:
        """The output that the safety integrity level goes by."""
        return "average" if self.demand == "low" else "pfh"

    @property
    def _mission(self) -> str | None:
        return None if self.mission_time is None else input_of(_MISSION, self.mission_time)

    def validate(self) -> None:
        """Check each subsystem, and read its worksheet."""
        for part in self.parts:
            with located(f"subsystems.{part.name}"):
                part.validate(has_mission=self.mission_time is not None)

    def default_inputs(self, declared: Collection[str]) -> Mapping[str, Any]:
        options = {f"{x.name}.{key}": value for x in self.parts for key, value in x.options.items()}
        if self.mission_time is not None:
            options[_MISSION] = self.mission_time
        brought = brought_inputs(options)
        for sheet in self.sheets.values():
            brought |= sheet.default_inputs()
        return brought

    def select(self, offered: Sequence[str]) -> Sequence[str]:
        names = [name for part in self.parts for name in part.inputs.values()]
        names += [name for sheet in self.sheets.values() for name in sheet.stated]
        return require([*names, *filter(None, [self._mission])], offered)

    def with_units(self, units: Units) -> Model:
        wanted = {name: unit for part in self.parts for name, unit in part.wanted_units.items()}
        wanted |= {self._mission: "time"} if self._mission else {}
        timed = {name: units.unit(name) for name, unit in wanted.items() if unit != "1"}
        named = {time_name(unit) for unit in timed.values() if unit is not None} - {""}
        bare = [x for x, unit in timed.items() if unit is None and x in units.declared]
        bare = [name for name in bare if units.inputs[name].practical_extent()[1] > 0]
        if bare and len(named) == 1 and named != {"h"}:  # either guess may be 8,760 times too safe
            raise InputError(
                f"{listing(bare)} could be in hours, or in {named.pop()} as the others are; give "
                'each its unit, as in "8 [h]" or "2e-6 [1/h]"'
            )
        units.convert(wanted, time="h")  # as the standard's limits are
        return self

    def check(self, inputs: Inputs) -> None:
        if self._mission and not inputs[self._mission].practical_extent()[0] > 0:
            raise InputError("must be above 0", "model.mission_time")
        for part in self.parts:
            part.check(inputs)
        typical = typical_ends(inputs)
        for part in self.parts:
            with np.errstate(all="ignore"):
                part.check_size(typical, self._mission and typical[self._mission])

    def channels(self, values: Mapping[str, Any]) -> dict[str, Channels]:
        """Give each subsystem's channels at some values of the inputs."""
        mission = self._mission and values[self._mission]
        return {part.name: part.channels(values, mission) for part in self.parts}

    def evaluate(self, values: Mapping[str, Any]) -> Mapping[str, Any]:
        with np.errstate(divide="ignore"):
            channels = self.channels(values).values()
            fractions = {
                f"sff_{x.name}": x.safe_fraction(values) for x in self.parts if x.has_safe_fraction
            }
        return {
            "average": np.minimum(sum(each.average() for each in channels), 1.0),
            "pfh": sum(each.pfh() for each in channels),
            **fractions,
        }

    @property
    def output_names(self) -> Sequence[str]:
        return ["average", "pfh", *(f"sff_{x.name}" for x in self.parts if x.has_safe_fraction)]

    @property
    def default_metrics(self) -> Sequence[str]:
        return ["range", "safety-integrity-level", *["criticality"] * bool(self.sheets)]

    @property
    def traceable(self) -> bool:
        return sum(len(sheet.stated) for sheet in self.sheets.values()) <= _MOST_TRACED_PARTS

    def directions_within(self, boxes: Boxes) -> Mapping[str, Mapping[str, int]]:
        hull = {name: np.array([np.min(low), np.max(high)]) for name, (low, high) in boxes.items()}
        with np.errstate(all="ignore"):
            each = [part.directions(hull, self._mission) for part in self.parts]
        found = {name: chained((signs[name], 1) for signs in each) for name in ("average", "pfh")}
        for part in self.parts:
            if part.has_safe_fraction:
                found[f"sff_{part.name}"] = part.safe_fraction_directions
        return {
            output: {name: sign for name in boxes if (sign := signs.get(name, 0)) is not None}
            for output, signs in found.items()
        }

    @property
    def proven_outputs(self) -> Collection[str]:
        return [*(f"sff_{name}" for name in self.sheets), *["pfh"] * (not self.traceable)]

    def proven_ranges(self, boxes: Boxes, outputs: Collection[str]) -> Mapping[str, ProvenRange]:
        return {
            output: self._pfh_range(boxes)
            if output == "pfh"
            else self.sheets[output.removeprefix("sff_")].safe_fraction_range(boxes)
            for output in outputs
        }

    def _pfh_range(self, boxes: Boxes) -> ProvenRange:
        """Enclose it, with each input in which it is monotone at the end that matters."""
        signs, ends, points = self.directions_within(boxes)["pfh"], [], []
        for end in (0, 1):
            point = {name: box[end == (signs.get(name, 1) >= 0)] for name, box in boxes.items()}
            free = {name: IntervalArray(*boxes[name]) for name in boxes.keys() - signs.keys()}
            channels = self.channels(point | free).values()
            ends.append(IntervalArray.of(sum(each.pfh() for each in channels)).ends[end])
            points.append(point)
        return ProvenRange((ends[0], ends[1]), points[0], points[1])

    def lifetimes(self, inputs: Inputs) -> Mapping[str, Mapping[str, Any]]:
        """Give the life of a channel that has a worksheet as an input, for belief reliability."""
        return {name: sheet.lifetime(inputs) for name, sheet in self.sheets.items()}

    def output_units(self, inputs: Inputs) -> Mapping[str, str]:
        return {"pfh": "1/h"}

    def assumptions(self) -> Iterable[str]:
        yield (
            "Rates are constant, a subsystem's channels are tested together, and the subsystems'"
            " figures add up, as in IEC 61508-6."
        )
        for part in self.parts:
            yield from part.assumptions()

    def exhibits(self, inputs: Inputs) -> Iterable[Exhibit]:
        blocks = []
        for name, written in self.subsystems.items():
            needed, count = written.votes
            channels = [f"{name} {k + 1}" for k in range(count)] if count > 1 else [name]
            blocks.append(Gate("atleast", channels, needed))
        return Structure(Gate.all(blocks)).schematics()

    def fingerprint(self) -> str:
        return digest(self)
