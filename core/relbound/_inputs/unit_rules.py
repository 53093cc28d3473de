"""What a study's ``convert_units`` means, the units that may be wanted, and the unit of time."""

from collections.abc import Callable, Sequence
from typing import Literal

import attrs

from relbound._base.formulas.dimensions import Analysis, Converting, Notes
from relbound._base.formulas.formula import Formula, value_of
from relbound._base.formulas.quantities import PURE, Quantity, unit_name
from relbound._base.formulas.terms import number, variable
from relbound._base.units import parse_unit, time_name

TIMES = {"time": 1, "1/time": -1}
"""A time and a rate, in the study's unit of time: the power of that unit."""

OWN = {"own": 1, "1/own": -1}
"""A parameter on the scale of its distribution, or the inverse: the power of its unit."""


@attrs.frozen
class UnitRules:
    """Applies a study's ``convert_units``, and keeps the notes of what that did.

    Attributes
    ----------
    setting
        ``convert_units``.
    has_units
        Whether any input or output has a unit. If not, most formulas need no analysis.
    """

    setting: bool | None
    has_units: bool
    notes: Notes = attrs.field(factory=Notes)
    logarithms: dict[object, Quantity] = attrs.field(factory=dict)

    def _analysis(self, *, built_in: bool = False) -> Analysis:
        otherwise = Converting.UNLESS_DONE if built_in else Converting.NEVER
        converting = Converting.ALWAYS if self.setting else otherwise
        return Analysis(converting, self.notes, self.logarithms)

    def quantity(
        self, formula: Formula, named: Callable[[str], Quantity], *, built_in: bool = False
    ) -> Quantity:
        """Analyse a formula. One of a ``built_in`` model is converted whatever the setting is."""
        if (self.setting is False and not built_in) or not (self.has_units or "[" in formula.text):
            return Quantity.of(formula.written)
        analysis = self._analysis(built_in=built_in)
        return analysis.quantity(formula.written, lambda name: named(name.label))

    def declared_as(self, quantity: Quantity, unit: str) -> Quantity:
        """Bring a formula to the unit that is declared for it, if one is."""
        target = Quantity.of(quantity.written, unit)
        if target.declared:
            if self.setting is not False and (quantity.has_unit or quantity.carrier is None):
                stated = f"its unit is declared as {unit}"
                quantity = self._analysis().brought(quantity, target, stated)
            return attrs.evolve(target, term=quantity.term)
        if self.setting and quantity.is_ratio:  # a utilisation in kN/N becomes a pure number
            target = attrs.evolve(target, carrier=quantity.carrier)
            return self._analysis().brought(quantity, target)
        return quantity

    def as_wanted(self, quantity: Quantity, wanted: str, base: str) -> Quantity:
        """Convert a quantity that has a unit to a wanted one; see `wanted_quantity`."""
        if not quantity.has_unit or (target := wanted_quantity(wanted, base)) is None:
            return quantity
        name = unit_name(target.unit) if target.unit.words else "a pure number"
        return self._analysis(built_in=True).brought(quantity, target, f"{name} is needed")

    def conversion(self, quantity: Quantity, wanted: str, base: str) -> tuple[float, float, str]:
        """Give the factor and the shift of `as_wanted`, and the name of the new unit."""

        def converted(value: Literal[0, 1], *, relative: bool) -> Quantity:
            source = attrs.evolve(quantity, term=number(value), relative=relative)
            return self.as_wanted(source, wanted, base)

        one, zero = converted(1, relative=True), converted(0, relative=quantity.relative)
        return value_of(one.term) or 1.0, value_of(zero.term) or 0.0, str(one.unit)

    def label(self, quantity: Quantity) -> str:
        """Name a quantity's unit, if there is no doubt of it."""
        is_known = quantity.is_certain if self.setting is None else self.setting
        return unit_name(quantity.unit) if is_known and quantity.unit != PURE else ""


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
