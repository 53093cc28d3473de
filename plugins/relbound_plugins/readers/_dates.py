"""Reads columns of dates, and of hours since some start."""

from __future__ import annotations

import datetime
import itertools
import math
import re
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from relbound.api import Array

from ._cells import conventions, moments, readings
from ._headings import column_key

if TYPE_CHECKING:
    from ._table import FoundTable

_CLOCK = re.compile(r"(?i)([01]?\d|2[0-4]):[0-5]\d(:[0-5]\d(\.\d+)?)?( ?[ap]\.?m\.?)?")
_FILLER = re.compile(r"date|day|datum|time|clock|hour|uhrzeit|zeit|(?<![a-z])(of|at)(?![a-z])|\W|_")
_EPOCH = datetime.datetime(1970, 1, 1, tzinfo=datetime.UTC)
_LOCAL_EPOCH = _EPOCH.replace(tzinfo=None)
_SERIAL_1970 = 25569  # how a spreadsheet stores that day
_RECENT_DAYS = (20 * 365, 80 * 365)  # from 1990 to 2050


def hours(table: FoundTable, columns: Sequence[str]) -> list[Array]:
    """Do as `Table.hours`."""
    cells = {column: table.read(column) for column in columns}
    if not any(table.mostly(column, moments) for column in columns):
        return _plain_hours(table, columns)
    cells |= _with_clocks(table, cells)
    parsed = {cell: moments(cell) for each in cells.values() for cell in set(each) - {None}}
    stated = table.file.dates
    orders = {stated} if stated else conventions(parsed.values())
    zoned: set[bool] = set()

    def elapsed(column: str, cell: Any) -> float:
        options = parsed[cell]
        fitting = {options[order] for order in orders or options if order in options}
        zoned.update(moment.tzinfo is not None for moment in fitting)
        if not fitting or (len(orders) > 1 and len(options) == 1):
            fault = "write every date alike, best as 2020-04-03 14:30"
        elif len(fitting) > 1:
            fault = 'the day or the month may come first; give the file dates = "dmy" (or "mdy")'
        elif len(zoned) > 1:
            fault = "give a time zone for every date, or for none"
        else:
            (moment,) = fitting
            return (moment - (_EPOCH if moment.tzinfo else _LOCAL_EPOCH)).total_seconds() / 3600
        raise table.error(cells[column].index(cell), column, fault)

    return [
        np.array([math.nan if cell is None else elapsed(column, cell) for cell in each])
        for column, each in cells.items()
    ]


def _plain_hours(table: FoundTable, columns: Sequence[str]) -> list[Array]:
    if table.file.dates == "serial":
        return [(table.numbers(each, blank=math.nan) - _SERIAL_1970) * 24 for each in columns]
    table.taken_unit = "h"
    found = [table.numbers(column, blank=math.nan, unit="h") for column in columns]
    bare = [column for column in columns if not any(table.units.written(column, 1))]
    if bare and len(bare) < len(columns):
        raise table.units.error(bare[0], "has no unit, while another has")
    given = np.concatenate(found)
    given = given[~np.isnan(given)]
    if bare and table.file.file and not table.file.dates and given.size:
        if _are_recent(given - _SERIAL_1970):
            option = 'dates = "hours" (or "serial")'
            raise table.ambiguous(0, columns[0], "whether it counts hours or days", option)
        if any(_are_recent(given / 86400 / each) for each in (1, 1000)):
            message = 'it looks like a Unix time; head it with (s) or (ms), or give dates = "hours"'
            raise table.error(0, columns[0], message)
    return found


def may_be_serial(cell: Any) -> bool:
    """Tell whether a cell is a date, or a number by which a spreadsheet may store one."""
    return bool(moments(cell)) or any(10_000 < each < 80_000 for each in readings(cell).values())


def _are_recent(days: Array) -> bool:
    return bool(((days > _RECENT_DAYS[0]) & (days < _RECENT_DAYS[1])).all())


def _with_clocks(table: FoundTable, dates: Mapping[str, Sequence[Any]]) -> dict[str, Sequence[Any]]:
    """Join dates that have no time of day with the columns that hold them."""
    clocks = [
        column
        for column in table.unread()
        if column not in table.layout.needed
        and table.mostly(column, lambda cell: _CLOCK.fullmatch(str(cell)))
    ]
    days = (x for cells in dates.values() for cell in set(cells) for x in moments(cell).values())
    if not clocks or any(day.time() != datetime.time() for day in days):
        return {}
    joined: dict[str, Sequence[Any]] = {}
    for column, clock in _paired(table, list(dates), clocks).items():
        joined[column] = [
            day
            and (f"{day:%Y-%m-%d} {time}" if isinstance(day, datetime.date) else f"{day} {time}")
            for day, time in zip(dates[column], table.read(clock), strict=True)
        ]
        pairs = zip(dates[column], joined[column], strict=True)
        readable = [bool(moments(both)) or not moments(day) for day, both in pairs]
        table.demand(readable, clock, "write the time of day, such as 14:30")
        table.remark(f"{table.heading(clock)!r} is the time of day of {table.heading(column)!r}")
    return joined


def _paired(table: FoundTable, dates: Sequence[str], clocks: Sequence[str]) -> dict[str, str]:
    """Give each column of dates its times of day, by heading or else by place; or give none."""
    stems = {column: _FILLER.sub("", column_key(table.heading(column))) for column in table.columns}
    following = dict(itertools.pairwise(table.columns))
    by_name = [(day, clock) for day in dates for clock in clocks if stems[day] == stems[clock]]
    by_place = [(day, following[day]) for day in dates if following.get(day) in clocks]
    for pairs in (by_name, by_place):
        if len(pairs) == len(dates) == len(set(dict(pairs).values())):
            return dict(pairs)
    return {}
