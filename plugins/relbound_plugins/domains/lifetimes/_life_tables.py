"""Reads lifetimes from tables as they are kept for lifelines, SurPyval, Minitab and the like."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from relbound import InputError
from relbound.api import Array, Table, listing

from ._data import Lifetimes
from ._status import (
    FAILED,
    FAILED_BEFORE,
    FAILED_BETWEEN,
    FLAGS,
    RUNNING,
    how_to_name,
    may_tell_status,
    statuses,
    with_status_names,
)

LAYOUTS: Sequence[Sequence[str]] = (
    ("time",),
    ("lower", "upper"),
    ("start", "end"),
    ("start", "stop"),
    ("failures", "survivors"),
)
HEADINGS = {
    "time": (
        *("t", "x", "times", "duration", "durations", "age", "life", "lifetime", "futime", "ttf"),
        *("time_to_failure", "failure_time", "failure_times", "event_time", "survival_time"),
        *("state_end_time", "time_failed", "time_to_f_or_s", "exit", "exit_time", "exit_age"),
        *("hours", "operating_hours", "days", "weeks", "week", "months", "years", "cycles"),
        *("kilocycles", "cycles_to_failure", "miles", "mileage", "km", "distance"),
    ),
    "lower": ("left", "xl", "lower_bound", "interval_start"),
    "upper": ("right", "xr", "upper_bound", "interval_end"),
    "start": ("start_time",),
    "end": ("end_time",),
    "stop": ("stop_time",),
    "last_inspected": ("last_inspection",),
    "entry": ("entry_time", "entry_age", "age_at_entry", "tl", "left_truncation", "truncation"),
    "right_truncation": ("tr",),
    "count": (
        *("n", "counts", "freq", "frequency", "quantity", "qty", "number", "weights"),
        *("number_in_state", "number_in_group", "number_of_events", "number_of_units"),
        *("number_of_items", "number_of_parts", "number_of_specimens"),
    ),
    "failures": (),
    "survivors": ("right_censored", "suspensions"),
    "number_of_failures": (),
    "number_of_survivors": ("number_of_right_censored", "number_of_suspensions"),
    **FLAGS,
}
"""The usual headings of each column."""

_LABELS = r"(unit_|subset_)?id|unit|serial.*|specimen|sample|component"
_MOST_STATUSES = 4
_DATE = re.compile(
    r"(\d{1,4}[-./]\d{1,2}[-./]\d{1,4}|\d{1,2}[-. ]+[^\W\d]{3,9}[-. ]+\d{2,4}"
    r"|[^\W\d]{3,9}\.? \d{1,2},? \d{4})([ T]\d.*)?"
)
_OF_TIME = re.compile(
    r"time|life|lives|durat|surviv|fail|cycle|hour|dauer|zeit|stunde|zykl|lastspiel|lastwechsel"
    r"|\b(h|hrs?|d|s|secs?|seconds?|min|minutes?|a|y|yrs?|year|day|month|tage|jahre|mi|revs?|nf?)\b"
    r"(?![/·*]| ?m\b)"  # not the newtons of N/mm²
)
_OPEN = {None, "*", "-", "na", "n/a", "nan", "∞", "-∞"}


def lifetimes_in(table: Table, keep: Any, *, signed: bool) -> Lifetimes:
    """Read the rows to ``keep``. Values may be negative only if ``signed``."""
    if "time" not in table.columns and {"failures", "survivors"} <= set(table.columns):
        rows, lower, upper, counts = _two_lists(table)
        entry = np.full(len(rows), -np.inf)
    else:
        table = with_status_names(_with_plain_names(table))
        rows, lower, upper, counts, entry = _one_row_each(table, signed=signed)
    if not signed:
        lower = np.maximum(lower, 0)
    kept = keep[rows] & (counts > 0)
    found = Lifetimes(lower[kept], upper[kept], counts[kept], entry[kept], rows[kept])
    size = found.counts.sum()
    if (found.lower == found.upper).all() and _is_measured(table):
        table.remark(f"{size:,.0f} value{'s' * bool(size != 1)}")
    else:
        table.remark(f"{found.failures:,.0f} of {size:,.0f} units failed")
    return found


def _is_measured(table: Table) -> bool:
    """Tell whether neither the heading of the values nor another speaks of lifetimes."""
    if "time" not in table.columns or {*FLAGS, "entry", "failures"} & set(table.columns):
        return False
    heading = table.heading("time").lower().replace("_", " ")
    usual = set(re.findall(r"\w+", heading)) & set(HEADINGS["time"])
    return not usual and not _OF_TIME.search(heading)


def _with_plain_names(table: Table) -> Table:
    """Settle the headings whose meaning depends on the others."""
    columns = set(table.columns)
    if "time" in columns and (spans := [x for x in LAYOUTS[1:4] if columns.issuperset(x)]):
        if not table.heading("time").lower().startswith("time"):  # such as an age beside them
            raise _ambiguous(table, ["time", *spans[0]], 'ignore = ["HEADING"]')
        return table
    if "time" in columns or {"lower", "upper"} <= columns:
        return table
    for last in ("stop", "end"):
        if {"start", last} <= columns:
            flagged = bool(columns & FLAGS.keys())
            if flagged and last == "stop":  # the counting-process form of R and lifelines
                return table.renamed({"start": "entry", "stop": "time"})
            if not flagged and last == "end":  # Minitab's arbitrary censoring
                return table.renamed({"start": "lower", "end": "upper"})
            remedy = "columns = { entry = ..., time = ... } or { lower = ..., upper = ... }"
            raise _ambiguous(table, ["start", last], remedy)
    # Otherwise the table has one column of numbers.
    (column, *_) = [x for x in table.unread() if float in map(type, table.peek(x))]
    if column in ("survivors", "censored", "count", "entry", "lower", "upper"):
        raise _ambiguous(table, [column], 'columns = { time = "HEADING" }, if they are failures')
    return table.renamed({column: "time"})


def _ambiguous(table: Table, columns: Sequence[str], remedy: str) -> InputError:
    headings = listing(repr(table.heading(column)) for column in columns)
    return InputError(
        f'does not say what the times under {headings} are; name it as {{ file = "...", ... }} with'
        f" {remedy}",
        file=table.name,
    )


def _one_row_each(table: Table, *, signed: bool) -> tuple[Any, Array, Array, Array, Array]:
    """Give the row, the two ends, the count and the entry of each group of units."""
    table.refuse_near_misses(["count", "entry", "failed", "censored"])
    status = statuses(table)
    timed = "time" in table.columns
    columns = ["time", "last_inspected"] if timed else ["lower", "upper"]
    columns = [each for each in (*columns, "entry") if _holds_data(table, each)]
    times = {}
    named_a_time = re.match(r"(?i)time|life|age|duration", table.heading(columns[0]))
    factors = table.time_factors(*columns, or_measured=not named_a_time)
    for column, factor in zip(columns, factors, strict=True):
        times[column] = factor * (
            table.numbers(column) if column == "time" else _ends(table, column)
        )
        negative = np.isfinite(times[column]) & (times[column] < 0)
        table.demand(signed | ~negative, column, "a time cannot be negative")
    if "right_truncation" in table.columns:
        untruncated = np.isposinf(_ends(table, "right_truncation"))
        table.demand(untruncated, "right_truncation", "right truncation cannot be fitted")
    lower, upper = _around_times(table, times, status) if timed else _spans(table, times, status)
    entry = times.get("entry", np.full(len(table), -np.inf))
    entry = np.where(entry == 0, -np.inf, entry)  # watched from new
    lower = np.where(np.isneginf(lower), entry, lower)
    if "entry" in times:
        table.demand(entry <= lower, "entry", "a unit cannot be watched from after its time")
    rows = np.arange(len(table))
    tallies = {"failures": upper, "survivors": np.full(len(table), np.inf)}
    if timed and status is None and "failures" in table.columns and "count" not in table.columns:
        tallies = {column: ends for column, ends in tallies.items() if column in table.columns}
        counts = np.concatenate([_counts(table, column, blank=0) for column in tallies])
        rows, upper = np.tile(rows, len(tallies)), np.concatenate(list(tallies.values()))
        if "survivors" not in tallies and not counts.all():
            raise _ambiguous(
                table, ["time"], 'columns = { failed = "failures" }, or count for failed'
            )
    else:
        counts = _counts(table, "count") if _holds_data(table, "count") else np.ones(len(table))
    if timed and status is None and "survivors" not in set(table.columns) - set(table.unread()):
        _refuse_hidden_status(table)
    return rows, lower[rows], upper, counts, entry[rows]


def _holds_data(table: Table, column: str) -> bool:
    """Tell whether a column is there, and does not merely number the rows, as "n" may."""
    if column not in table.columns:
        return False
    if table.heading(column).lower() not in ("n", "number", "entry") or table.is_mapped(column):
        return True
    if len(table) < 4 or table.values(column) != list(range(1, len(table) + 1)):
        return True
    table.warn(
        f"{table.heading(column)!r} was taken to number the rows; if it does not, name the file"
        f' with columns = {{ {column} = "{table.heading(column)}" }}'
    )
    return False


def _refuse_hidden_status(table: Table) -> None:
    """Refuse to take every row as a failure beside a column that may say otherwise."""
    picked_measurement = table.is_mapped("time") and _is_measured(table)
    for column in table.unread():
        cells = table.peek(column)
        if re.fullmatch(_LABELS, column) or _describes_rows(cells, gaps=picked_measurement):
            continue
        heading = table.heading(column)
        ignoring = f'{{ file = "...", ignore = ["{heading}"] }}'
        if picked_measurement and _are_remarks(cells):
            row = next(row for row, cell in enumerate(cells) if cell is not None)
            table.warn(
                f"the remarks under {heading!r} were not heeded, such as {cells[row]!r} in"
                f" {table.place(row)}; if none casts doubt on a value, say so with {ignoring}"
            )
            continue
        raise InputError(
            f"has no column 'failed'. If {heading!r} says which units failed,"
            f" {how_to_name(heading)}; if every unit failed, or these are plain measurements, list"
            f" the other headings as in {ignoring}",
            file=table.name,
        )


def _describes_rows(cells: Sequence[object], *, gaps: bool) -> bool:
    """Tell whether cells are dates, other measurements or names, and so no flags.

    Beside lifetimes they may have no ``gaps``: an empty date of failure marks a survivor.
    """
    filled = [cell for cell in cells if cell is not None]
    if len(filled) < len(cells) and not gaps:
        return False
    distinct = set(filled)
    if all(_DATE.fullmatch(str(cell)) for cell in distinct):
        return True
    measured = all(isinstance(cell, float) for cell in distinct) or len(distinct) == len(cells)
    return measured and len(distinct) > _MOST_STATUSES


def _are_remarks(cells: Sequence[object]) -> bool:
    """Tell whether cells are free text, mostly absent or else varied, that names no status."""
    filled = [cell for cell in cells if cell is not None]
    free = 2 * len(filled) < len(cells) or len(set(filled)) > _MOST_STATUSES
    return free and all(isinstance(cell, str) and not may_tell_status(cell) for cell in filled)


def _counts(table: Table, column: str, blank: float | None = None) -> Array:
    counts = table.numbers(column, blank=blank, unit="1")
    table.demand((counts >= 0) & (counts % 1 == 0), column, "a count is a whole number from 0")
    return counts


def _ends(table: Table, column: str) -> Array:
    """Read the ends of intervals. One that is open is infinite."""
    open_end = np.inf if column in ("upper", "right_truncation") else -np.inf
    cells = [cell.lower() if isinstance(cell, str) else cell for cell in table.values(column)]
    readable = [isinstance(cell, float) or cell in _OPEN for cell in cells]
    table.demand(readable, column, "write a number, or leave it empty for an open end")
    ends = np.array([cell if isinstance(cell, float) else open_end for cell in cells])
    table.demand(ends != -open_end, column, "write a finite number, or leave it empty")
    return ends


def _around_times(table: Table, times: dict[str, Array], status: Any) -> tuple[Array, Array]:
    """Give the ends of each lifetime from one time, and perhaps the inspection before it."""
    time = times["time"]
    status = np.full(len(table), FAILED) if status is None else status
    since = np.where(status == FAILED_BEFORE, -np.inf, time)
    if "last_inspected" in times:
        inspected = times["last_inspected"]
        table.demand(inspected <= time, "last_inspected", "it is after the row's time; swap them")
        since = np.where(np.isfinite(inspected) & (status != RUNNING), inspected, since)
    spanned = (status != FAILED_BETWEEN) | (since < time)
    table.demand(spanned, "time", "a failure between two times needs the columns lower and upper")
    return since, np.where(status == RUNNING, np.inf, time)


def _spans(table: Table, times: dict[str, Array], status: Any) -> tuple[Array, Array]:
    """Give the ends of each lifetime as they are written, where the flags agree with them."""
    lower, upper = times["lower"], times["upper"]
    table.demand(lower <= upper, "upper", "it is below lower; swap them")
    table.demand(np.isfinite(lower) | np.isfinite(upper), "lower", "give at least one end")
    if status is None:
        return lower, upper
    flag = next(column for column in FLAGS if column in table.columns)
    table.demand(
        np.where(status == RUNNING, np.isinf(upper) | (lower == upper), np.isfinite(upper)),
        flag,
        "the ends say otherwise, as a survivor has an empty upper end and a failure has one. If"
        f" the ends are right, name the file with ignore = [{table.heading(flag)!r}]",
    )
    before = (status == FAILED_BEFORE) & (lower == upper)
    return np.where(before, -np.inf, lower), np.where(status == RUNNING, np.inf, upper)


def _two_lists(table: Table) -> tuple[Any, Array, Array, Array]:
    """Read the times of failures in one column and of survivors in another."""
    parts = []
    columns = ("failures", "survivors")
    for column, factor in zip(columns, table.time_factors(*columns), strict=True):
        times = factor * table.numbers(column, blank=np.nan)
        table.demand(~(times < 0), column, "a time cannot be negative")
        rows, counts = np.flatnonzero(~np.isnan(times)), np.ones(len(table))
        if (tally := f"number_of_{column}") in table.columns:
            counts = _counts(table, tally, blank=1)
        upper = times if column == "failures" else np.full(len(table), np.inf)
        parts.append((rows, times[rows], upper[rows], counts[rows]))
    for column in table.unread():  # beside times under another heading, the two would be counts
        if float in map(type, table.peek(column)):
            raise _ambiguous(table, columns, f'columns = {{ time = "{table.heading(column)}" }}')
    rows, lower, upper, counts = map(np.concatenate, zip(*parts, strict=True))
    return rows, lower, upper, counts
