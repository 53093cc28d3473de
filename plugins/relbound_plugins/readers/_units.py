"""Converts a table's numbers from the units that it states.

A unit may stand in the file's options, in a heading, in a column beside, or in a cell's format.
"""

from __future__ import annotations

import datetime
import re
from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING

import numpy as np

from relbound import InputError
from relbound.api import Array, Unit, listing, parse_unit, time_name

from ._body import is_unit
from ._cells import Percentage, are_plain, readings
from ._headings import IGNORED, column_key, doubtful_multiplier, spellings, usage

if TYPE_CHECKING:
    from ._table import FoundTable

_WORD = r"(?:units?|uom|einheit)"
_OF_ONE = re.compile(rf"(?P<before>.+?)_?{_WORD}|{_WORD}_(?:of_|for_)?(?P<after>.+)")
_OF_ANY = re.compile(rf"(time_?|zeit)?{_WORD}|{_WORD}_(of_)?(time|measure(ment)?)")
_PER_CENT = re.compile(r"(?i)%|percent|pct")
_AS_MEGAWATTS = re.compile("(?i)mwh|mva")  # an hour's energy, and a rating


def is_use(unit: Unit | None, power: int = 1) -> bool:
    """Tell whether a unit measures use, as hours, miles and cycles do; or, for -1, a rate."""
    return unit is not None and [each for _, each in unit.dimensions] == [power]


def base_name(units: Collection[Unit]) -> str:
    """Name the unit that some measures of one sort of use share, or else hours or kilometres."""
    ((dimension, _),) = next(iter(units)).dimensions
    if dimension == "length":
        words = {word.lower()[:2] for unit in units for word, _ in unit.words}
        return "miles" if "mi" in words and not words & {"km", "ki"} else "km"
    names = set(map(time_name, units)) if dimension == "time" else {dimension}
    return names.pop() if len(names) == 1 else "h"


class ColumnUnits:
    """The units of one table's columns, row by row."""

    def __init__(self, table: FoundTable) -> None:
        self._table = table
        self.beside: dict[str, str] = {}
        """The column that holds the units of another, as ``mttf unit`` does."""
        self.general = ""
        """The column that holds those of any other."""
        for column in table.columns:
            key = column_key(table.heading(column))
            of_one, of_any = _OF_ONE.fullmatch(key), _OF_ANY.fullmatch(key)
            if column.startswith(IGNORED) or not (of_one or of_any):
                continue
            texts = {str(cell) for cell in table.cells(column) if cell is not None}
            if not texts or any(map(readings, texts)):  # as under "failed units"
                continue
            if of_any and 2 * sum(map(is_unit, texts)) >= len(texts):  # and not specimens
                self.general = self.general or column
            subject = of_one and (of_one["before"] or of_one["after"])
            for other in set(table.columns) - {column}:
                if subject in (other.partition(".")[0], *spellings(table.heading(other))):
                    self.beside[other] = column

    def written(self, column: str, power: int | None = None, *, general: bool = True) -> list[str]:
        """Give each row's unit as it is written; a time's if ``power`` is 1, and a rate's if -1."""
        table, own = self._table, self._table.unit(column)
        if not table.stated_unit(column) and (number := doubtful_multiplier(table.heading(column))):
            raise self.error(column, f"does not say whether its {number} multiplies the numbers")
        own = own or "h" * table.holds(column, "dates")  # as `Table.hours` gives them
        texts = [own] * len(table)
        if holder := self.beside.get(column, self.general if general else ""):
            beside = [str(cell or "") for cell in table.cells(holder)]
            if column not in self.beside and power is not None:
                fitting = {text: _fitting(text, power, bare=not own) for text in set(beside)}
                beside = [fitting[text] for text in beside]
            for text in set(beside) - {"", own}:
                if own and (usage(text) or text) != usage(own):
                    message = f"the heading {table.heading(column)!r} says otherwise; mend one"
                    raise table.error(beside.index(text), holder, message)
            texts = [text or own for text in beside]
            table.used.update([holder] * any(beside))
        cells = table.cells(column)
        if not are_plain(cells) and datetime.timedelta in set(map(type, cells)):
            durations = (isinstance(cell, datetime.timedelta) for cell in cells)
            texts = ["h" if is_one else text for is_one, text in zip(durations, texts, strict=True)]
        return texts

    def factor(self, column: str, text: str, wanted: str, *, strict: bool) -> float:
        """Give what converts one unit. Unless ``strict``, a label that is no unit is none."""
        if not text or text == wanted or (wanted == "MW" and _AS_MEGAWATTS.fullmatch(text)):
            return 1.0
        source, target = usage(text), usage(wanted)
        if source is not None and not source.dimensions and (strict or source.scale > 1):
            return source.scale / (target.scale if target and not target.dimensions else 1)
        if source and wanted == "1" and source.dimensions == (("demands", -1),):
            return source.scale
        if source is None or target is None:
            source, target = parse_unit(text), parse_unit(wanted) or target
            if target is None or (source is None and not strict):
                return 1.0
        if source is None or not source.converts_to(target) or source.shift(target):
            what = "a pure number" if wanted == "1" else wanted
            raise self.error(column, f"has the unit {text!r}, which cannot be converted to {what}")
        return source.factor(target)

    def factors(self, column: str, wanted: str, *, strict: bool | None = None) -> Array:
        """Give what converts each row to a unit. A column that names none is taken to have it."""
        target = usage(wanted)
        timed = target is not None and target.time_power in (-1, 0, 1)
        texts = self.written(column, int(target.time_power or 0) if target and timed else None)
        cells, strict = self._table.cells(column), timed if strict is None else strict
        known = {text: self.factor(column, text, wanted, strict=strict) for text in set(texts)}
        if len(known) > 1 and "" in known:
            named = [bool(text) or cell is None for text, cell in zip(texts, cells, strict=True)]
            self._table.demand(named, column, "it has no unit, while other rows have; add it")
        rows = [known[text] for text in texts] if len(known) > 1 else known[texts[0]]
        factors = np.full(len(texts), rows)
        if any(map(_PER_CENT.search, known)):
            factors[self.divided(column, texts)] *= 100
        self.note(column, factors, "" if wanted == "1" else wanted)
        return factors

    def divided(self, column: str, texts: Sequence[str]) -> list[bool]:
        """Tell which cells, being marked as per cent like their unit, are divided already."""
        return [
            (isinstance(cell, Percentage) or str(cell).endswith("%"))
            and bool(_PER_CENT.search(text))
            for cell, text in zip(self._table.cells(column), texts, strict=True)
        ]

    def common(self, columns: Sequence[str], unit: str, *, or_measured: bool) -> list[Array]:
        """Give what brings each row of some columns to one unit, as `Table.time_factors` does."""
        table = self._table
        unit = unit if unit and (usage(unit) or parse_unit(unit)) else ""
        wanted = unit or table.option("convert_to") or table.option("time_unit")
        first, heading = columns[0], table.heading(columns[0])
        if (
            or_measured
            and not (wanted or table.stated_unit(first))
            and doubtful_multiplier(heading)
        ):
            table.warn(
                f"the numbers under {heading!r} were taken as they are written; if the heading"
                f' multiplies them, say so as in units = {{ "{heading}" = "1000 h" }}'
            )
            return [np.ones(len(table)) for _ in columns]
        texts = {column: dict.fromkeys(self.written(column)) for column in columns}
        named = [text for each in texts.values() for text in each if text]
        uses = [each for each in map(usage, [table.unit(first), *named]) if each and is_use(each)]
        if not wanted and uses:
            wanted = base_name([each for each in uses if each.converts_to(uses[0])])
            if is_use(own := usage(table.unit(first))) and own and len(set(named)) == 1:
                wanted = base_name([own])  # a spreadsheet's durations go to their heading's unit
        if not wanted and or_measured:
            if len(set(named)) < 2 and all(len(each) == 1 for each in texts.values()):
                self._refuse_mixed_percentages(first, *named[:1])
                table.taken_unit = "".join(named[:1])
                return [np.ones(len(table)) for _ in columns]
            wanted = named[0]
        strict = not or_measured or len(set(named)) > 1
        factors = [self.factors(column, wanted or "1", strict=strict) for column in columns]
        for column in columns:
            if list(texts[column]) == [""] and any((each != 1).any() for each in factors):
                raise self.error(column, "has no unit, while others are converted")
        if named and wanted:
            table.taken_unit = wanted
            table.remark(f"{'times' if is_use(usage(wanted)) else 'values'} are in {wanted}")
        elif wanted and not unit:
            table.warn(f"no heading has a unit, so nothing was converted to {wanted}")
        return factors

    def _refuse_mixed_percentages(self, column: str, text: str = "") -> None:
        if _PER_CENT.search(text) and any(marked := self.divided(column, self.written(column))):
            message = "only some numbers are marked as per cent; write or format them all alike"
            self._table.demand(marked, column, message)

    def note(self, column: str, factors: Array | Sequence[float], unit: str) -> None:
        """Note for the result what a column was multiplied by."""
        said = [f"in {stated}"] if (stated := self._table.stated_unit(column)) else []
        if np.any(np.not_equal(factors, 1)):
            filled = [cell is not None for cell in self._table.cells(column)]
            distinct = np.unique(np.compress(filled, factors))
            times = " or ".join(f"{factor:.6g}" for factor in distinct)
            said.append(f"(times {times}{f', to {unit}' if unit else ''})")
        self._table.conversions[column] = " ".join(said)

    def error(self, column: str, fault: str) -> InputError:
        """Make the error for a heading's unit."""
        heading = self._table.heading(column)
        examples = listing(["(h)", "(1000 h)", "(1/year)", "(FIT)", "(MW)", "(%)"])
        return self._table.header_error(
            f"the heading {heading!r} {fault}; write one such as {examples} in it, or state it as"
            f' in {{ file = "...", units = {{ "{heading}" = "UNIT" }} }}'
        )


def _fitting(text: str, power: int, *, bare: bool) -> str:
    """Give a row's one unit for a time, a rate or a share, unless it is another column's."""
    if (unit := usage(text)) is None or not text:
        return text if power == 1 and bare else ""
    if power == -1 and is_use(unit) and bare:
        return f"1/({text})"
    return text if (is_use(unit, power) if power else not unit.dimensions) else ""
