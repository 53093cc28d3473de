"""Units of time, and the conversions between them that a file's author has written out."""

from __future__ import annotations

import collections
import functools
import itertools
import math
import operator
from collections.abc import Iterator, Sequence

import attrs
import numpy as np

from relbound.api import conversion

HOURS_A_YEAR, _DAYS_A_YEAR = conversion("year", "h"), conversion("year", "day")
_HOURS_OF_FIT = conversion("1/h", "FIT")
_SAME, _SIMILAR = 3e-3, 2e-2  # a year of 52 weeks is the same, and one of 360 days similar
_SAME_IF_ALONE = 1e-3
_STEPS = (7, 12, 24, 30, 52, 168, 365, 730, HOURS_A_YEAR, 1e3, 1e6, _HOURS_OF_FIT)
"""The numbers that a conversion in several steps is made of."""
_MOST_FACTORS = 12

Factors = tuple[float, ...]
"""The numbers without a unit that a value was multiplied by."""


@attrs.frozen
class Unit:
    """A power of time, and how much of it is counted in years and in the 1e9 hours of FIT.

    It is not ``fixed`` if an input may change an exponent that it came from.
    """

    power: float
    years: float = 0
    fit: float = 0
    fixed: bool = attrs.field(default=True, eq=False)

    @property
    def scale(self) -> float:
        """What a value is multiplied by to be in hours."""
        with np.errstate(over="ignore"):
            return float(np.power([HOURS_A_YEAR, _HOURS_OF_FIT], [self.years, self.fit]).prod())

    @property
    def hourly(self) -> bool:
        """Whether there is nothing to convert."""
        return not (self.years or self.fit)

    @property
    def mixed(self) -> bool:
        """Whether it is a power neither of hours alone, nor of years, nor of FIT."""
        return (self.years, self.fit) not in ((0, 0), (self.power, 0), (0, self.power))

    def times(self, other: Unit, exponent: float = 1) -> Unit:
        """Multiply by a power of another unit."""
        pairs = (self.power, other.power), (self.years, other.years), (self.fit, other.fit)
        power, years, fit = (round(own + exponent * theirs, 9) for own, theirs in pairs)
        return Unit(power, years, fit, self.fixed and other.fixed)


UNITS = {
    "hours": Unit(1),
    "years": Unit(1, years=1),
    "hours-1": Unit(-1),
    "years-1": Unit(-1, years=-1),
    "fit": Unit(-1, fit=-1),
}
_LABELS = {"hours": "h", "years": "years", "hours-1": "1/h", "years-1": "1/year", "fit": "FIT"}


def label_of(unit: Unit) -> str:
    """Write the unit of a parameter as an input's would be, if the format has a name for it."""
    return next((_LABELS[name] for name, each in UNITS.items() if each == unit), "")


def telling(factors: Sequence[float]) -> Factors:
    """Keep the factors that could be part of a conversion, and not too many to search."""
    sizes = (abs(each) for each in factors if 0 < abs(each) < math.inf and abs(each) != 1)
    return tuple(sorted(sizes, key=lambda each: not _is_step(each))[:_MOST_FACTORS])


def _is_step(factor: float) -> bool:
    return any(math.isclose(max(factor, 1 / factor), each, rel_tol=_SIMILAR) for each in _STEPS)


def _choices(factors: Factors) -> Iterator[Factors]:
    yield from ((each,) for each in factors)
    for count in (2, 3, 4):
        yield from itertools.combinations(filter(_is_step, factors), count)
    if factors:
        yield factors


def without(factors: Factors, size: float, tolerance: float = _SAME) -> Factors | None:
    """Give the other factors, if some multiply to a size."""
    for chosen in _choices(factors):
        # One small number that is only near a conversion may as well be a probability.
        lone = len(chosen) == 1 and size < 1 and tolerance == _SAME
        if math.isclose(math.prod(chosen), size, rel_tol=_SAME_IF_ALONE if lone else tolerance):
            return tuple((collections.Counter(factors) - collections.Counter(chosen)).elements())
    return None


def converted_by(unit: Unit, factors: Factors) -> tuple[Unit, Factors]:
    """Give the unit and the factors that are left, once those that convert to hours have."""
    while not unit.hourly:
        year, fit = (math.copysign(min(abs(each), 1), each) for each in (unit.years, unit.fit))
        for part in (Unit(0, unit.years, unit.fit), Unit(0, year), Unit(0, 0, fit)):
            if not part.hourly and (others := without(factors, part.scale)) is not None:
                unit, factors = unit.times(part, -1), others
                break
        else:
            break
    return unit, factors


def doubtful_conversion(unit: Unit, factors: Factors) -> float | None:
    """Give a product of factors that looks like a conversion, but does not lead to hours."""
    if unit.hourly:
        return None
    whole = (HOURS_A_YEAR, _HOURS_OF_FIT, _HOURS_OF_FIT / HOURS_A_YEAR)
    sizes = [*whole, *(1 / each for each in whole)]
    if unit.years:
        sizes.append(_DAYS_A_YEAR ** math.copysign(1, unit.years))
    return next((each for each in sizes if without(factors, each, _SIMILAR) is not None), None)


def shared(terms: Sequence[Factors]) -> Factors:
    """Give the factors that all the terms of a sum have, with a whole conversion as one."""
    for size in (HOURS_A_YEAR, 1 / HOURS_A_YEAR, _HOURS_OF_FIT, 1 / _HOURS_OF_FIT):
        others = [rest for each in terms if (rest := without(each, size)) is not None]
        if terms and len(others) == len(terms):
            return size, *shared(others)
    counts = [collections.Counter(each) for each in terms]
    return tuple(functools.reduce(operator.and_, counts).elements()) if counts else ()
