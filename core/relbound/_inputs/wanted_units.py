"""The units that a model or a distribution may want, and the study's unit of time."""

from collections.abc import Sequence

import attrs

from relbound._base.formulas.quantities import PURE, Quantity
from relbound._base.formulas.terms import variable
from relbound._base.units import parse_unit, time_name

TIMES = {"time": 1, "1/time": -1}
"""A time and a rate, in the study's unit of time: the power of that unit."""

OWN = {"own": 1, "1/own": -1}
"""A parameter on the scale of its distribution, or the inverse: the power of its unit."""


def wanted_quantity(wanted: str, base: str) -> Quantity | None:
    """Give a quantity in a wanted unit. ``base`` is the unit of time, or a distribution's own."""
    power = TIMES.get(wanted) or OWN.get(wanted)
    unit = PURE if wanted == "1" else parse_unit(base if power else wanted)
    if unit is None:
        return None
    return attrs.evolve(Quantity.of(variable(wanted)), unit=unit ** (power or 1), carrier=None)


def common_time(wanted: Sequence[tuple[Quantity, str]]) -> str:
    """Name the unit of time of some times and rates: the one that they share, or else hours.

    A life may also be measured in something else, such as kilometres. Then it is the first's.
    """
    timed = [(each, unit) for each, unit in wanted if unit in TIMES and each.has_unit]
    name = ""
    # A formula that may have been converted by hand has the last word only if it has to.
    for each, unit in sorted(timed, key=lambda pair: not pair[0].is_certain):
        if not each.unit.time_power:
            continue
        target = wanted_quantity(unit, name)
        if target is None or not target.unit.converts_to(each.unit):
            name = name or time_name(each.unit)
        elif time_name(each.unit) != name and not each.factors_matching(target):
            name = "h"
    others = (str(each.unit ** TIMES[unit]) for each, unit in timed if each.is_certain)
    return name or next(others, "")
