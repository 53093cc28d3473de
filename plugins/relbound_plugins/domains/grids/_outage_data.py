"""The outage data in a row of a planner's table, whichever way they are kept."""

from __future__ import annotations

import math
from collections.abc import Mapping

import attrs
import numpy as np

from relbound import InputError
from relbound.api import Array, Column, Table

from ._forced_outage import HOURS_A_YEAR

_DERATED = ("", "_2", "_3", "_4")
_AGREEMENT = 0.1  # a forced outage rate is often printed with one or two digits


def _is_share(table: Table, column: str) -> bool:
    most = 100 if "%" in table.heading(column) else 1
    numbers = [cell for cell in table.peek(column) if isinstance(cell, float)]
    plain = table.unit(column) in ("", "%") and not column.startswith("avail")
    return bool(numbers) and max(numbers) <= most and plain


TYPE = Column(
    "type", "names each one's type, in a table of types", "unit_type|group", "type", "text"
)
FAILING = (
    Column(
        "forced_outage_rate",
        "is the probability of being out",
        "for|efor|eford|unavailability",
        holds=_is_share,
    ),
    Column(
        "rate",
        "is the number of outages in a year, or in another time",
        "failure_rate|outage_frequency|lambda|λ|((outages|failures)_)?per_year",
        holds=lambda table, column: table.holds(column, "numbers") and column[:5] != "avail",
    ),
    Column("mttf", "is the mean time to failure", "mean_time_to_failure", holds="numbers"),
    Column("failures", "counts the outages seen", "outages|forced_outages", holds="counts"),
)
"""The columns of which any one says how often a component is out."""
OUTAGE_DATA = (
    *FAILING,
    Column(
        "mttr",
        "is the mean time to repair",
        "mean_time_to_repair|(mean_|average_)?(repair(_time)?|(outage_)?duration)",
        "durat|repair_time|down_?time",
        "numbers",
    ),
    Column("repair_rate", headings="repairs(_per_year)?|mu|μ"),
    Column("exposure", headings="service(_time|_hours)?|(unit_)?years"),
    Column("uncertainty", headings="uncertainty"),
    *(Column(f"derated_to{each}", headings=f"derated_capacity{each}") for each in _DERATED),
    *(Column(f"derated_p{each}", headings=f"derated_probability{each}") for each in _DERATED),
)

_UNITS = {"forced_outage_rate": "1", "mttf": "h", "mttr": "h", "rate": "1/year", "failures": "1"}
_UNITS |= {"repair_rate": "1/year"}
_UNITS |= {"exposure": "year", "uncertainty": "1"} | {f"derated_p{each}": "1" for each in _DERATED}


@attrs.frozen(eq=False)
class OutageData:
    """The filled cells of one row: times in hours, rates a year, and exposure in years."""

    table: Table
    row: int
    cells: Mapping[str, float]

    @classmethod
    def of(cls, table: Table) -> list[OutageData]:
        """Read every row."""
        columns = {
            each.name: _column(table, each.name)
            for each in OUTAGE_DATA
            if each.name in table.columns
        }
        _refuse_half_named(table)
        if "repair_rate" in columns:
            columns["mttr"] = _repair_times(table, columns.pop("repair_rate"), columns.get("mttr"))
        return [
            cls(table, row, {k: float(v[row]) for k, v in columns.items() if not np.isnan(v[row])})
            for row in range(len(table))
        ]

    def error(self, message: str) -> InputError:
        """Make an error that names the row."""
        return InputError(f"{self.table.place(self.row)}: {message}", file=self.table.name)

    def _needed(self, name: str, beside: str) -> float:
        if name not in self.cells:
            raise self.error(f"{beside} needs {name} beside it; fill it in")
        return self.cells[name]

    def failing(self, confidence: float, uncertainty: float) -> tuple[str, float, float]:
        """Give the parameter of ``forced-outage`` that says how often it fails, and its ends."""
        cells = self.cells
        forms = [name for name in ("mttf", "rate", "failures") if name in cells]
        if len(forms) > 1:
            raise self.error(f"has both {forms[0]} and {forms[1]}; keep one")
        if "exposure" in cells:
            self._needed("failures", "exposure")
        stated = cells.get("forced_outage_rate")
        if forms == ["failures"]:
            if stated is not None or "uncertainty" in cells:
                raise self.error(
                    "has counts, which give the rate and its uncertainty; keep only them"
                )
            self._needed("mttr", "failures")
            return "per_year", *self._rate_limits(confidence)
        share = cells.get("uncertainty", uncertainty)
        # Tables write a unit that never fails as a row of zeros.
        if forms and not (stated == 0 and cells[forms[0]] == 0):
            rate = self._rate(forms[0], stated)
            return "per_year", rate * (1 - share), rate * (1 + share)
        if stated is None:
            raise self.error(
                "has no outage data; give forced_outage_rate, or mttr with mttf, a rate, or"
                " failures and exposure"
            )
        return "p", stated * (1 - share), min(stated * (1 + share), 1.0)

    def _rate(self, form: str, stated: float | None) -> float:
        if form == "mttf" and not self.cells["mttf"]:
            raise self.table.error(self.row, "mttf", "it must be above 0")
        rate = self.cells["rate"] if form == "rate" else HOURS_A_YEAR / self.cells["mttf"]
        odds = rate * self._needed("mttr", form) / HOURS_A_YEAR
        implied = odds / (1 + odds)
        if stated is not None and not math.isclose(stated, implied, rel_tol=_AGREEMENT):
            raise self.table.error(
                self.row, "forced_outage_rate", f"{form} and mttr give {implied:.3g}; mend one"
            )
        return rate

    def _rate_limits(self, confidence: float) -> tuple[float, float]:
        """Give the exact Poisson limits on a rate; with no failure, the one-sided limit."""
        from scipy import special

        count, years = self.cells["failures"], self._needed("exposure", "failures")
        if not years:
            raise self.table.error(self.row, "exposure", "it must be above 0")
        if not count:
            return 0.0, -math.log1p(-confidence) / years
        tail = (1 - confidence) / 2
        least, most = special.gammaincinv(count, tail), special.gammainccinv(count + 1, tail)
        return float(least / years), float(most / years)

    def derated(self, capacity: float | None) -> list[tuple[float, float]]:
        """Give each derated state's share of the capacity that is lost, and its probability."""
        states = []
        for level, chance in ((f"derated_to{each}", f"derated_p{each}") for each in _DERATED):
            if level in self.cells or chance in self.cells:
                left, probability = self._needed(level, chance), self._needed(chance, level)
                if capacity is None:
                    raise self.table.error(self.row, level, "only a generator can be derated")
                if not 0 < left < capacity < math.inf:
                    raise self.table.error(
                        self.row, level, f"it must be between 0 and the capacity, {capacity:g} MW"
                    )
                states.append((1 - left / capacity, probability))
        return sorted(states)


def megawatts(table: Table, name: str) -> Array:
    """Read a column of powers in MW, with NaN for an empty cell."""
    return table.numbers(name, blank=math.nan, unit="MW")


def _repair_times(table: Table, rates: Array, stated: Array | None) -> Array:
    """Give each row's mean hours of repair, from its repairs a year unless it states them."""
    table.demand(rates != 0, "repair_rate", "it must be above 0")
    hours: Array = HOURS_A_YEAR / rates
    if stated is None:
        return hours
    differs = np.abs(hours - stated) > _AGREEMENT * stated
    table.demand(~differs, "repair_rate", "it is not the reciprocal of mttr; mend one")
    return np.where(np.isnan(stated), hours, stated)


def _refuse_half_named(table: Table) -> None:
    """Refuse a mean time without a unit beside one that is not in hours, as it may be either."""
    if not {"mttf", "mttr"} <= set(table.columns):
        return
    # Hours are read last, since the result tells of the last conversion.
    written, years, hours = (
        {name: table.numbers(name, blank=0, unit=unit) for name in ("mttf", "mttr")}
        for unit in (None, "year", "h")
    )
    for bare, other in (("mttf", "mttr"), ("mttr", "mttf")):
        unitless = hours[bare].any() and np.array_equal(years[bare], hours[bare])
        if unitless and not np.array_equal(written[other], hours[other]):
            raise _no_unit(table, bare, "h")


def _no_unit(table: Table, name: str, example: str) -> InputError:
    heading = table.heading(name)
    return InputError(
        f"the column {heading!r} has no unit, and hours and years are both usual; add one such as"
        f' ({example}) to its heading, or give units = {{ "{heading}" = "{example}" }}',
        file=table.name,
    )


def _column(table: Table, name: str) -> Array:
    if name not in _UNITS:
        return megawatts(table, name)
    # Hours and years are both usual for these, so a heading that names neither is not guessed at.
    hourly = {"rate": "1/h", "repair_rate": "1/h", "exposure": "h"}.get(name)
    otherwise = table.numbers(name, blank=math.nan, unit=hourly) if hourly else math.nan
    values = table.numbers(name, blank=math.nan, unit=_UNITS[name])
    if ((values == otherwise) & (values > 0)).any():
        raise _no_unit(table, name, "years" if name == "exposure" else "per year")
    table.demand(~(values < 0), name, "it must be 0 or more")
    if name == "failures":
        table.demand(~(values % 1 > 0), name, "a count is a whole number")
    elif _UNITS[name] == "1":
        table.demand(
            ~(values > 1), name, "it must be at most 1; for per cent, add (%) to its heading"
        )
    return values
