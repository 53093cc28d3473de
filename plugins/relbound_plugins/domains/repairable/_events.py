"""The things that fail and are repaired: components, and common causes among them."""

from collections.abc import Collection, Mapping, Sequence
from functools import cached_property
from typing import Any

import attrs
import numpy as np

from relbound import InputError
from relbound.api import Inputs, printed
from relbound_plugins.domains.structures import CommonCause

# By the start of an input's name: what it is, and whether a rise harms (1) or helps (-1).
_MEANINGS = {"mttf": "time", "rate": "failure rate", "mttr": "time", "repair_rate": "repair rate"}
_HARMS = {"mttf": -1, "rate": 1, "mttr": 1, "repair_rate": -1}
_SPELLINGS = (("mttf", "rate"), ("mttr", "repair_rate"))


@attrs.frozen(eq=False)
class Events:
    """Some components that each have a rate and a repair time, and their common-cause groups."""

    components: Sequence[str]
    groups: Sequence[CommonCause]

    @cached_property
    def factors(self) -> list[str]:
        """The inputs that are common-cause factors."""
        return list(dict.fromkeys(name for group in self.groups for name in group.factor_inputs))

    def spellings(self, offered: Collection[str]) -> list[tuple[str, str]]:
        """Give the start of the name of each input that is read, with its component."""
        found = []
        for name in self.components:
            for time, rate in _SPELLINGS:
                if f"{time}_{name}" in offered and f"{rate}_{name}" in offered:
                    raise InputError(f"has both {time}_{name} and {rate}_{name}; keep one")
                found.append((rate if f"{rate}_{name}" in offered else time, name))
        return found

    def harms(self, offered: Collection[str]) -> dict[str, int]:
        """Tell of the components' inputs whether a rise harms (1) or helps (-1)."""
        return {f"{start}_{name}": _HARMS[start] for start, name in self.spellings(offered)}

    def wanted_units(self, offered: Collection[str]) -> dict[str, str]:
        """Say of each input whether it is a time, a rate or a factor."""
        wanted = {
            f"{start}_{name}": "time" if _MEANINGS[start] == "time" else "1/time"
            for start, name in self.spellings(offered)
        }
        return wanted | dict.fromkeys(self.factors, "1")

    def check(self, inputs: Inputs) -> None:
        """Refuse values that make no sense, and an input that says it is something else."""
        for start, component in self.spellings(inputs):
            name, wanted = f"{start}_{component}", _MEANINGS[start]
            meaning, ends = inputs[name].meaning, inputs[name].practical_extent()
            if meaning is not None and not wanted.endswith(meaning):
                repairs = meaning == "repair rate" or (
                    meaning != "failure rate" and start in _SPELLINGS[1]
                )
                remedy = f"name it {_SPELLINGS[repairs][meaning != 'time']}_{component}"
                if start in _SPELLINGS[1] and not repairs:
                    remedy = f"make it a repair rate, named repair_rate_{component}"
                raise InputError(f"is a {meaning}, not a {wanted}; {remedy}", f"inputs.{name}")
            if ends[0] < 0 or (ends[0] == 0 and _HARMS[start] < 0):
                raise InputError(f"must be above 0, but reaches {printed(*ends)}", f"inputs.{name}")
        for group in self.groups:
            group.check(inputs)

    def of(self, values: Mapping[str, Any]) -> dict[str, tuple[Any, Any]]:
        """Give each event's rate and mean repair time, from arrays or what acts like them."""

        def either(name: str, inverse: str) -> Any:
            if name in values:
                return values[name]
            value = values[inverse]
            return np.reciprocal(value) if isinstance(value, float) else 1 / value

        own = {
            name: (
                either(f"rate_{name}", f"mttf_{name}"),
                either(f"mttr_{name}", f"repair_rate_{name}"),
            )
            for name in self.components
        }
        caused = {}
        for group in self.groups:
            for cause, share in group.shares(values).items():
                rates, times = zip(*(own[member] for member in group.causes[cause]), strict=True)
                caused[cause] = share * _mean(rates), _mean(times)
        return own | caused


def _mean(values: Sequence[Any]) -> Any:
    return sum(values[1:], values[0]) / len(values) if len(values) > 1 else values[0]
