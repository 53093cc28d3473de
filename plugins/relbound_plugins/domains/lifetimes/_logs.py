"""The records of repairable items: outage logs, and counts for each year."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from relbound import InputError
from relbound.api import Array, Layout, Table, located, read_table

from ._data import Lifetimes

_HOURS_A_YEAR = 8760.0
_PLANNED = (
    r"planned|scheduled|prevent(at)?ive|predictive|pm|routine|periodic|inspection|overhaul|service"
    r"|test(ing)?|geplant|wartung"
)
_FORCED = (
    r"corrective|cm|forced|un(planned|scheduled)|breakdown|emergency|fail(ed|ure)|fault|repair|trip"
    r"|ungeplant|störung"
)
_NO_FAILURE = r"maintenance( outage)?|stand-?by|reserve.*|idle|no demand|external|po|mo|rs"
_OF_WORK = r"( (maintenance|outage|work|repair|stop|shutdown|downtime|inspection|overhaul|test))?"
_UNRELATED = (
    r"^sub|failed|code|cause|mode|fault|reason|shift|crew|order|week|month|day|priority|type|part|techn|operator"
    r"|_by$|remark|comment|note|descr|action|severity|status|class|categ|ursache|grund|bemerkung"
)
_OF_MACHINES = (
    r"system|line|location|serial|name|pump|turbine|vehicle|engine|device|item|(^|_)(id|no)\b"
)


def _names_machines(table: Table, column: str) -> bool:
    """Tell whether a column has a few names, such as P-1 and P-2, that come again."""
    names = Counter(map(str, table.peek(column)))
    if re.search(_UNRELATED, column) or not 1 < len(names) < len(table):
        return False
    tags = all(re.fullmatch(r"[^\W\d]{1,12}([-_ #]?\d{1,5}[A-Z]?|[-_ ][A-Z])", x) for x in names)
    repeated = table.holds(column, "text") and min(names.values()) > 1
    return tags or repeated or bool(re.search(_OF_MACHINES, column))


def _may_be_planned(table: Table, column: str) -> bool:
    """Tell whether a column speaks of planned work, or has several kinds that are not known."""
    kinds = {str(cell).lower() for cell in table.peek(column)}
    if any(re.search(rf"(?<!during )\b({_PLANNED})\b|^({_NO_FAILURE})$", x) for x in kinds):
        return True
    of_work = re.fullmatch(
        r"((maint\w*|work|order|outage|event|job)_)*(type|kind|class|category)", column
    )
    return bool(of_work) and len(kinds) > 1 and not all(re.match(_FORCED, x) for x in kinds)


def _may_be_duration(table: Table, column: str) -> bool:
    return "up" not in table.columns and not table.holds(column, "dates")


def _lacks_periods(table: Table, _: str) -> bool:
    return {"period_hours", "hours", "trials"}.isdisjoint(table.columns)


_LAYOUTS = Layout.load(
    Path(__file__).with_name("records.toml"),
    *(_names_machines, _may_be_planned, _may_be_duration, _lacks_periods),
)
LOGS = _LAYOUTS["log"], _LAYOUTS["work_orders"]
COUNTS = _LAYOUTS["years"], _LAYOUTS["service"]
TRIALS = _LAYOUTS["demands"]


def periods_in(
    table: Table, units: Sequence[Any], window: Sequence[Any]
) -> list[tuple[Lifetimes, Lifetimes]]:
    """Read an outage log as the lengths of each unit's periods up and down, in their order.

    Each of the ``units`` tells which rows are its own. The time before the first outage and after
    the last counts only within a stated ``window``. Planned work is neither up nor down.
    """
    dated = table.holds("down", "dates")
    down, up = _outages(table, units, dated=dated)
    for key, value in zip(("start", "end"), window, strict=True):
        as_written = dated or table.values("down") == down.tolist()
        if value is not None and as_written and dated == isinstance(value, int | float):
            raise InputError(f"must be {'a date' if dated else 'in hours'}, as the log is", key)
    planned = _planned(table)
    table.refuse_unexplained()
    if len(units) > 1:
        _refuse_parts(table)
        table.remark(f"its {len(units)} machines were each followed by themselves")
    ordered = (np.flatnonzero(keep)[np.argsort(down[keep], kind="stable")] for keep in units)
    span = moment("start", window[0]), moment("end", window[1])
    return [_periods(table, rows, down[rows], up[rows], planned[rows], span) for rows in ordered]


def _refuse_parts(table: Table) -> None:
    """Ask about equipment such as motor and gearbox, which may be the parts of one machine."""
    if "equipment" in table.columns and not table.is_mapped("equipment"):
        names = set(table.texts("equipment"))
        if len(names) > 1 and not all(re.search(r"\d|\b[A-Z]\b", name) for name in names):
            what = f"{table.heading('equipment')!r} may name parts of one machine; if so, ignore it"
            raise table.unclear(what, {"each runs by itself": {"equipment": "equipment"}})


def _outages(table: Table, units: Sequence[Any], *, dated: bool) -> tuple[Array, Array]:
    """Give the hour at which each outage began, and that at which it ended, if it has."""
    ends = [column for column in ("down", "up") if column in table.columns]
    down, *others = table.hours(*ends)
    table.demand(~np.isnan(down), "down", "fill it in")
    table.demand(dated | (down >= 0), "down", "a time cannot be negative")
    whole_days = dated and not np.nan_to_num(np.concatenate([down, *others]) % 24).any()
    # Beside two dates, a duration serves only to say how much of those days it was.
    timed = "duration" in table.unread() and (
        table.unit("duration") or table.holds("duration", "text")
    )
    length = _durations(table) if not others or (whole_days and timed) else None
    if length is None or (others and (abs(others[0] - down - length) >= 24).any()):
        ordered = np.nan_to_num(others[0], nan=np.inf) >= down
        table.demand(ordered, "up", "the repair ends before it starts")
        return down, others[0]
    for keep in units if whole_days else ():  # outages of one day followed each other
        free = -np.inf
        for row in np.flatnonzero(keep)[np.argsort(down[keep], kind="stable")]:
            down[row] = free if down[row] < free < down[row] + 24 else down[row]
            free = down[row] + length[row]
    return down, down + length


def _durations(table: Table) -> Array:
    """Read the hours of each outage, from numbers with a unit or from texts such as 2:30."""
    clocks = [
        re.fullmatch(r"(\d+):([0-5]\d)(?::([0-5]\d))?", x)
        for x in table.texts("duration", blank="0:00")
    ]
    if all(clocks) and "mm:ss" not in table.unit("duration").removeprefix("hh:"):
        hours = [
            np.dot([float(x or 0) for x in each.groups()], (1, 1 / 60, 1 / 3600))
            for each in clocks
            if each
        ]
        return np.where([cell is None for cell in table.peek("duration")], np.nan, hours)
    days, length = (table.numbers("duration", blank=math.nan, unit=x) for x in ("days", "h"))
    remedy = f'it has no unit; name the file with units = {{ "{table.heading("duration")}" = "h" }}'
    table.demand(~((length == days) & (length > 0)), "duration", remedy)
    table.demand(~(length < 0), "duration", "a time cannot be negative")
    return length


def _planned(table: Table) -> Any:
    """Tell which outages were planned, where a column says of each whether it was."""
    for column in table.unread():
        kinds = [str(cell).lower().rstrip(".") for cell in table.peek(column)]
        is_planned = {x: bool(re.fullmatch(f"({_PLANNED}){_OF_WORK}", x)) for x in set(kinds)}
        said = re.fullmatch(f"(is_)?((?P<planned>{_PLANNED})|{_FORCED})\\??", column)
        if said and table.holds(column, "flags"):
            planned = table.flags(column) == bool(said["planned"])
        elif all(is_planned[x] or re.fullmatch(f"({_FORCED}){_OF_WORK}", x) for x in is_planned):
            table.texts(column)
            planned = np.array([is_planned[kind] for kind in kinds])
        else:
            continue
        table.remark(f"{planned.sum():,} planned outages count neither as failures nor as service")
        return planned
    return np.zeros(len(table), dtype=bool)


def _periods(
    table: Table, rows: Any, down: Array, up: Array, planned: Any, window: tuple[float, float]
) -> tuple[Lifetimes, Lifetimes]:
    start, end = window
    for at in np.flatnonzero(~(up[:-1] <= down[1:])):
        message = (
            f"it overlaps the outage of {table.place(rows[at])}; merge the two, or name the"
            " machine of each in a column equipment"
        )
        raise table.error(rows[at + 1], "down", message)
    if start > down[0] or end < np.fmax(down[-1], up[-1]):
        row = rows[0 if start > down[0] else -1]
        raise table.error(row, "down", "the outage lies outside start and end; widen them")
    if math.isnan(up[-1]) and math.isnan(end):
        column = "up" if "up" in table.columns else "duration"
        raise table.error(rows[-1], column, "fill it in, or give the end of the observation")
    gaps = np.append(down, end) - np.append(start, np.where(np.isnan(up), end, up))
    working = np.bincount(np.append(0, np.cumsum(~planned)), gaps)  # from failure to failure
    ended = np.arange(len(working)) < len(working) - 1
    seen = ~np.isnan(working) & (ended | ~np.isnan(up[-1]) | planned[-1])
    lengths = np.where(np.isnan(up), end, up) - down
    downs = Lifetimes.censored(lengths[~planned], ~np.isnan(up)[~planned])
    return Lifetimes.censored(working[seen], ended[seen]), downs


def moment(key: str, value: Any) -> float:
    """Read an option that is a date or a number of hours, as a table's would be."""
    if value is None:
        return math.nan
    with located(key):
        return float(read_table({key: [value]}, [key]).hours(key)[0][0])


def counts_under(table: Table, column: str, blank: float | None = None) -> Array:
    """Read a column of counts."""
    counts = table.numbers(column, blank=blank, unit="1")
    table.demand((counts >= 0) & (counts % 1 == 0), column, "a count is a whole number from 0")
    return counts


def counts_in(table: Table) -> tuple[Array, Array, Array]:
    """Read each row's failures, its hours in service, and its hours of outage or else NaN."""
    failures = counts_under(table, "failures")
    table.refuse_near_misses(["period_hours"])
    given = {
        column: table.numbers(column, unit="h")
        for column in ("outage_hours", "period_hours", "hours")
        if column in table.columns
    }
    for column, hours in given.items():
        table.demand(hours >= 0, column, "a time cannot be negative")
    outage = given.get("outage_hours", np.full(len(table), np.nan))
    if "hours" not in given:
        period = given.get("period_hours", _HOURS_A_YEAR)
        table.demand(
            outage <= period, "outage_hours", "it must lie between 0 and the period's hours"
        )
        return failures, period - outage, outage
    brief = "year" in table.columns and given["hours"].max() < _HOURS_A_YEAR / 10
    if brief and len(given) == 1 and not table.is_mapped("hours"):
        readings = {
            f"they are hours {x}": {"hours": name}
            for x, name in (("in service", "hours"), ("of outage", "outage_hours"))
        }
        raise table.unclear(f"{table.heading('hours')!r} has few hours for a year", readings)
    return failures, given["hours"], outage
