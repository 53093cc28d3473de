"""The records of repairable items: outage logs, and counts for each year."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from relbound import InputError
from relbound.api import Array, Table, located, read_table

from ._data import Lifetimes

LOG = ("down", "up")
COUNTS = ("failures", "outage_hours")
_HOURS_A_YEAR = 8760.0


def periods_in(
    table: Table, units: Sequence[Any], window: Sequence[Any]
) -> list[tuple[Lifetimes, Lifetimes]]:
    """Read an outage log as the lengths of each unit's periods up and down, in their order.

    Each of the ``units`` tells which rows are its own. The time before the first outage and after
    the last counts only within a stated ``window``.
    """
    down, up = table.hours(*LOG)
    table.demand(~np.isnan(down), "down", "fill it in")
    table.demand(np.nan_to_num(up, nan=np.inf) >= down, "up", "the repair ends before it starts")
    written = table.values("down")
    dated = isinstance(written[0], str)
    if not dated:
        table.demand(down >= 0, "down", "a time cannot be negative")
    start, end = (_moment(key, value) for key, value in zip(("start", "end"), window, strict=True))
    for key, value in zip(("start", "end"), window, strict=True):
        if (
            value is not None
            and (dated or written == down.tolist())
            and dated == isinstance(value, int | float)
        ):
            raise InputError(f"must be {'a date' if dated else 'in hours'}, as the log is", key)
    ordered = (np.flatnonzero(keep)[np.argsort(down[keep], kind="stable")] for keep in units)
    return [_periods(table, rows, down[rows], up[rows], (start, end)) for rows in ordered]


def _periods(
    table: Table, rows: Any, down: Array, up: Array, window: tuple[float, float]
) -> tuple[Lifetimes, Lifetimes]:
    start, end = window
    for at in np.flatnonzero(~(up[:-1] <= down[1:])):
        raise table.error(
            rows[at + 1],
            "down",
            f"it overlaps the outage of {table.place(rows[at])}; merge the two",
        )
    if start > down[0] or end < np.fmax(down[-1], up[-1]):
        raise table.error(
            rows[0 if start > down[0] else -1],
            "down",
            "the outage lies outside start and end; widen them",
        )
    if math.isnan(up[-1]) and math.isnan(end):
        raise table.error(rows[-1], "up", "fill it in, or give the end of the observation")
    working = np.append(down, end) - np.append(start, up)
    seen = ~np.isnan(working)
    ups = Lifetimes.censored(working[seen], (np.arange(len(working)) < len(down))[seen])
    return ups, Lifetimes.censored(np.where(np.isnan(up), end, up) - down, ~np.isnan(up))


def _moment(key: str, value: Any) -> float:
    with located(key):
        return (
            math.nan if value is None else float(read_table({key: [value]}, [key]).hours(key)[0][0])
        )


def counts_in(table: Table) -> tuple[Array, Array, Array]:
    """Read each row's failures, its hours in service and its hours of outage."""
    failures, outage = table.numbers("failures"), table.numbers("outage_hours", unit="h")
    table.refuse_near_misses(["period_hours"])
    if "year" in table.columns:  # it only labels the rows, so it is no cause for a warning
        table.texts("year", blank="")
    period = (
        table.numbers("period_hours", unit="h")
        if "period_hours" in table.columns
        else np.full(len(table), _HOURS_A_YEAR)
    )
    table.demand(
        (failures >= 0) & (failures % 1 == 0), "failures", "a count is a whole number from 0"
    )
    table.demand(
        (outage >= 0) & (outage <= period),
        "outage_hours",
        "it must lie between 0 and the period's hours",
    )
    return failures, period - outage, outage
