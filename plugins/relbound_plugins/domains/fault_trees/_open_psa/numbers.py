"""Makes the expressions of a model, converting between the units that its files declare."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from relbound import InputError

from .._deviates import DEVIATES
from .._expressions import Expression, parts_of
from .._operations import COMPARISONS, OPERATIONS, TIME, Domain
from .units import UNITS, Factors, Unit, converted_by, doubtful_conversion, shared, telling, without

MOST_YEARS = 100.0
"""A time without a unit that is longer than this is not believed to be in years."""

_YEARLY = (UNITS["years"], UNITS["years-1"])
_PLAIN = ("", "bool", "int", "float", "demands")
_ALL = slice(None)
_ALIKE = {
    **dict.fromkeys(("neg", "abs", "add", "sub", "min", "max", "mean", "mod", *COMPARISONS), _ALL),
    "ite": slice(1, None),
    "uniform-deviate": _ALL,
    "normal-deviate": _ALL,
    "lognormal-deviate": slice(1),
    "gamma-deviate": slice(1, 2),
    "histogram": slice(2, None, 2),
}
"""For each operation, the operands that must be in one unit, which is that of its value."""
_REMEDY = "make it a parameter with a unit"


@attrs.frozen
class Quantity:
    """An expression, and its unit if that is known.

    Attributes
    ----------
    factors
        What it was multiplied by since it got its unit. They may yet add up to a conversion.
    cancelled
        The units that were converted to make it a pure number.
    """

    expression: Expression
    unit: Unit | None = None
    factors: Factors = ()
    cancelled: frozenset[Unit] = frozenset()


class Numbers:
    """Makes the expressions. A value keeps its unit until it meets one in another.

    Attributes
    ----------
    notes
        Sentences on how the files were understood.
    converted
        The units from which something was converted.
    parameter_units
        The unit of each parameter that has one, which an input in its place must share.
    """

    def __init__(self, mission_hours: float, *, beliefs: bool) -> None:
        self.time = Expression.leaf("time", mission_hours)
        self.beliefs = beliefs
        self.notes: dict[str, None] = {}
        self.converted: set[Unit] = set()
        self.parameter_units: dict[str, Unit] = {}

    def number(self, value: float) -> Expression:
        """Make a constant."""
        return Expression.leaf("constant", float(value))

    def input(self, name: str) -> Expression:
        """Make a number that has no value but that of the input with its name."""
        return Expression.leaf("named", name=name)

    def make(
        self,
        operation: str,
        operands: Sequence[Expression],
        name: str = "",
        domain: Domain | None = None,
    ) -> Expression:
        """Make an operation, whatever the units."""
        if is_deviate := operation in DEVIATES:
            _check_deviate(operation, [np.float64(each.value) for each in operands])
        return Expression.made(
            operation, operands, name, domain, belief=self.beliefs and is_deviate
        )

    def within(self, expression: Expression, domain: Domain, place: str) -> Expression:
        """Keep an expression to a domain, in which the files' own value must lie."""
        value = expression.value
        is_unknown = math.isnan(value) and any(
            each.operation == "named" and not each.operands for each in parts_of([expression])
        )
        if not (is_unknown or domain.least <= value <= domain.most * (1 + 1e-12)):
            raise InputError(f"must have a {domain.what} {domain.wanted}, not {value:g}")
        return self.make("within", [expression], place, domain)

    def plain(self, quantity: Quantity) -> Expression:
        """Give a quantity's number; a yearly rate times hours is first made a pure one."""
        unit = quantity.unit
        if unit is None or unit.hourly or not unit.power:
            return self._scaled(quantity, 1.0)
        if unit.mixed:
            raise InputError(
                f"has the value {quantity.expression.value:g}, made of several units that do not"
                " cancel; give each rate and time in it a unit, and make it a parameter with one"
            )
        if unit.fit:
            raise InputError(
                f"has the value {quantity.expression.value:g} in terms of FIT where a pure number"
                " is wanted; give the time that it is multiplied by a unit"
            )
        self.notes["A value in terms of years that stands for a number is left as it is."] = None
        return quantity.expression

    def _scaled(self, quantity: Quantity, scale: float) -> Expression:
        unit = quantity.unit
        if unit is None or math.isclose(unit.scale, scale):
            return quantity.expression
        if not unit.fixed:
            raise InputError(
                "has a <pow> of years or FIT whose exponent can vary, so it cannot be converted;"
                " divide by a value of the same kind before raising it"
            )
        _refuse_doubtful(quantity)
        if quantity.factors:
            self.notes["Other factors without a unit are pure numbers, not conversions."] = None
        self.converted.add(unit)
        return self.make("mul", [quantity.expression, self.number(unit.scale / scale)])

    def _cancelled(self, quantity: Quantity) -> Quantity:
        """Make a quantity whose units cancel a pure number."""
        unit = quantity.unit
        if unit is None or unit.power or unit.hourly:
            return quantity
        return Quantity(self.plain(quantity), cancelled=quantity.cancelled | {unit})

    def declared(self, quantity: Quantity, written: str) -> Quantity:
        """Give a quantity in the unit that an attribute names."""
        if (unit := UNITS.get(written.lower())) is None:
            if written.lower() not in _PLAIN:
                self.notes[f"The format has no unit {written!r}, so it was not converted."] = None
            if written and quantity.unit is None:  # a pure number, whatever it was made of
                quantity = attrs.evolve(quantity, factors=())
            return self._cancelled(quantity)  # as an input in its place would be
        if quantity.unit is not None and quantity.unit.power == unit.power:
            return Quantity(self._scaled(self._beside(quantity, [unit]), unit.scale), unit)
        return Quantity(self.plain(quantity), unit)

    def _beside(self, quantity: Quantity, units: Sequence[Unit | None]) -> Quantity:
        """See whether the author has converted hours to the years or FIT of some other values."""
        own = quantity.unit
        if own is None or not own.hourly or not own.power:
            return quantity
        for other in units:
            if other and other.power and not other.hourly:
                unit = Unit(0).times(other, own.power / other.power)
                if (factors := without(quantity.factors, 1 / unit.scale)) is not None:
                    self._note_conversion(1 / unit.scale)
                    return attrs.evolve(quantity, unit=unit, factors=factors)
        return quantity

    def _note_conversion(self, size: float) -> None:
        size = max(size, 1 / size)
        self.notes[f"A factor of {size:g} is the file's own conversion, and is not repeated."] = (
            None
        )

    def apply(self, operation: str, operands: Sequence[Quantity], place: str) -> Quantity:
        """Make an operation or a deviate. The place names it."""
        name = place if operation in DEVIATES else ""
        if operation in OPERATIONS and OPERATIONS[operation].domains:
            return Quantity(self._built_in(operation, operands, place))
        if operation in ("mul", "div"):
            return self._product(operation, operands)
        if operation in ("pow", "sqrt"):
            return self._power(operation, operands)
        if operation in ("floor", "ceil"):
            whole = self._cancelled(operands[0])
            made = self.make(operation, [whole.expression])
            is_count = whole.unit and whole.unit.hourly and whole.factors  # of some span of hours
            return Quantity(made) if is_count else attrs.evolve(whole, expression=made)
        alike, numbers = _ALIKE.get(operation, slice(0)), dict[int, Expression]()
        # The bounds of a histogram's bins count only in proportion to each other.
        bounds = [0, *range(1, len(operands), 2)] if operation == "histogram" and operands else []
        for places in (bounds, range(len(operands))[alike]):
            terms = self._in_one_unit(operation, [operands[at] for at in places])
            numbers |= {at: each.expression for at, each in zip(places, terms, strict=True)}
        arguments = [
            numbers[at] if at in numbers else self._pure(operation, each)
            for at, each in enumerate(operands)
        ]
        made = self.make(operation, arguments, name)
        if operation in COMPARISONS:
            return Quantity(made)
        measured = [each for each in terms if each.unit]
        units = [each.unit for each in terms if each.unit]
        return Quantity(
            made,
            max(units, key=lambda unit: (bool(unit.power), not unit.fixed), default=None),
            shared([each.factors for each in measured or terms]),
            frozenset(unit for each in terms for unit in each.cancelled),
        )

    def _in_one_unit(self, operation: str, terms: Sequence[Quantity]) -> Sequence[Quantity]:
        """Convert the terms of a sum or such to the first one's unit, which bare numbers take."""
        if len({each.unit for each in terms}) > 1:
            terms = [self._cancelled(each) for each in terms]
        terms = [self._beside(each, [one.unit for one in terms]) for each in terms]
        units = [each.unit for each in terms if each.unit and each.unit.power]
        if all(each.hourly for each in units):
            return terms
        unit, tag = units[0], operation.partition(" ")[0]
        common = shared([each.factors for each in terms if each.unit])
        found = []
        for each in terms:
            value = each.expression.value
            if each.unit is None or not each.unit.power:
                if value and (len(set(units)) > 1 or (unit.years > 0 and value > MOST_YEARS)):
                    raise InputError(
                        f"has {value:g} without a unit in <{tag}>, beside years or FIT; {_REMEDY}"
                    )
                if value:
                    self.notes[f"A number without a unit in <{tag}> has that of the others."] = None
                found.append(Quantity(each.expression))
            elif each.unit.power != unit.power:
                raise InputError(
                    f"has {value:g} in <{tag}>, whose unit is not of the others' kind; correct it"
                )
            elif each.unit == unit:
                if doubtful_conversion(unit, common) is None:  # else the sum is judged as a whole
                    _refuse_doubtful(each)
                found.append(each)
            else:
                found.append(Quantity(self._scaled(each, unit.scale), unit))
        return found

    def _pure(self, operation: str, operand: Quantity) -> Expression:
        """Give the number for an operation that has no meaning for a rate or a time."""
        unit, expression = operand.unit, operand.expression
        if operation in ("ite", "and", "or", "not"):  # which ask only whether it is 0
            return expression
        if unit and unit.power and not unit.hourly:
            # As in a built-in, a bare time may go with a yearly rate, or a bare rate with the time.
            is_short = math.prod(operand.factors) <= MOST_YEARS
            is_clear = expression.timed if unit.power > 0 else is_short
            if operation != "exp" or not (unit.years and is_clear):
                raise InputError(
                    f"has <{operation.partition(' ')[0]}> of {expression.value:g} in terms of"
                    f" {'years' if unit.years else 'FIT'}, which needs a pure number; give each"
                    " rate and time in it a unit, so that they cancel"
                )
        return self.plain(operand)

    def _product(self, operation: str, operands: Sequence[Quantity]) -> Quantity:
        made = self.make(operation, [each.expression for each in operands])
        unit, factors, cancelled = None, list[float](), set[Unit]()
        for at, each in enumerate(operands):
            sign = -1 if operation == "div" and at else 1
            own = each.factors
            if each.unit:
                unit = (unit or Unit(0)).times(each.unit, sign)
            elif not (own or each.expression.timed):
                own = telling([each.expression.value])
            factors += [one if sign > 0 else 1 / one for one in own]
            cancelled |= {Unit(0).times(one, sign) for one in each.cancelled}
        left = telling(factors)
        if unit is not None:
            before, (unit, left) = unit, converted_by(unit, left)
            if unit != before:
                self._note_conversion(before.scale / unit.scale)
        for one in cancelled:
            if without(left, one.scale) is not None:
                raise InputError(
                    f"has the factor {max(one.scale, 1 / one.scale):g} on a value whose units were"
                    " converted already; remove it, or put it next to the value that it converts"
                )
        return Quantity(made, unit, left, frozenset(cancelled))

    def _power(self, operation: str, operands: Sequence[Quantity]) -> Quantity:
        base = self._cancelled(operands[0])
        exponents = [self._pure(operation, each) for each in operands[1:]]
        made = self.make(operation, [base.expression, *exponents])
        exponent = exponents[0].value if exponents else 0.5
        if base.unit is None or not math.isfinite(exponent):
            return Quantity(made)
        unit = Unit(0).times(base.unit, exponent)
        varies = any(each.replaceable or each.timed for each in parts_of(exponents))
        if varies and not base.unit.hourly:
            unit = attrs.evolve(unit, fixed=False)
        factors = np.power(shared([base.factors]), exponent)
        return Quantity(made, unit, telling(factors.tolist()))

    def _built_in(self, operation: str, operands: Sequence[Quantity], place: str) -> Expression:
        """Make a built-in, with all its rates and times in hours."""
        operands = [self._beside(each, [one.unit for one in operands]) for each in operands]
        pairs = list(zip(operands, OPERATIONS[operation].domains, strict=True))
        units = [each.unit for each, domain in pairs if domain.power and each.unit]
        yearly = bool(units) and all(unit in _YEARLY for unit in units)
        arguments = []
        for each, domain in pairs:
            if not domain.power:
                number = self.plain(each)
            elif each.unit is None and yearly and each.expression.value:
                number = self._scaled(self._in_years(each, domain, operands[-1]), 1.0)
            elif each.unit and each.unit.power not in (0, domain.power) and not each.unit.hourly:
                raise InputError(f"has a {domain.what} whose unit is not that of one; correct it")
            else:
                number = self._scaled(each, 1.0)
                if each.unit is None and number.value and any(unit.years for unit in units):
                    self.notes[
                        f"A {domain.what} without a unit, beside several units, is in hours."
                    ] = None
            if domain is TIME and number.timed:  # before its start a part has not failed
                number = self.make("max", [number, self.number(0.0)])
            arguments.append(self.within(number, domain, place))
        if operation == "periodic-test of 11" and arguments[6].value > arguments[3].value:
            raise InputError("has tests that last longer than the time between them; shorten them")
        return self.make(operation, arguments)

    def _in_years(self, bare: Quantity, domain: Domain, time: Quantity) -> Quantity:
        """Give an argument that has no unit the years of all the others, where that is clear."""
        value = bare.expression.value
        if value > MOST_YEARS if domain.power > 0 else not time.expression.timed:
            raise InputError(
                f"has the {domain.what} {value:g} without a unit, beside years; make it a parameter"
                " with a unit"
            )
        self.notes[f"A {domain.what} without a unit, beside others in years, is in years too."] = (
            None
        )
        return Quantity(bare.expression, _YEARLY[domain.power < 0])


def _refuse_doubtful(quantity: Quantity) -> None:
    """Refuse a value that its author seems to have converted, but not to hours."""
    unit = quantity.unit
    if unit and (size := doubtful_conversion(unit, quantity.factors)):
        raise InputError(
            f"has a value in terms of {'years' if unit.years else 'FIT'}"
            f" {'times' if size > 1 else 'divided by'} about {max(size, 1 / size):g}, which may or"
            " may not be a conversion; remove the factor, or the unit"
        )


def _check_deviate(operation: str, values: Sequence[Any]) -> None:
    deviate, tag = DEVIATES[operation], operation.partition(" ")[0]
    try:
        valid = np.isfinite(values).all() and deviate.valid(*values)
    except (TypeError, IndexError):
        valid = False
    if not valid:
        found = ", ".join(f"{value:g}" for value in values[:9]) or "nothing"
        raise InputError(f"<{tag}> needs {deviate.wanted}, not {found}")
