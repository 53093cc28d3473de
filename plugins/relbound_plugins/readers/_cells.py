"""The ways in which people write a number, a yes or no, and a date."""

import datetime
import numbers
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from relbound.api import Array

_FLAGS = dict.fromkeys(["true", "yes", "y", "wahr", "ja", "vrai", "oui", "failed", "x", "✓"], True)
_FLAGS |= dict.fromkeys(["false", "no", "n", "falsch", "nein", "faux", "non", "censored"], False)

_SPACES = "'’ \xa0\u202f\u2009"
_PATTERNS = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{other}{_SPACES}]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][+-]?\d+)?",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}
_TO_PLAIN = {
    ".": str.maketrans("", "", f",{_SPACES}"),
    ",": str.maketrans(",", ".", f".{_SPACES}"),
}
_PLAIN = re.compile(r"-?\d{1,20}(\.(\d{1,2}|\d{4,20}))?", re.ASCII)  # 1.234 may be a thousand
_INFINITE = re.compile(r"(?i)[+-]?inf(inity)?", re.ASCII)
_LIKE_A_NUMBER = re.compile(rf"(?i)[−+-]?([\d.,{_SPACES}]+(e[−+-]?\d+)? ?%?|inf(inity)?)")
_NUMERIC_DATE = re.compile(r"(\d{1,2})([/.-]) ?(\d{1,2})\2 ?(\d{4}|\d{2})(?!\d)(.*)")


class Percentage(float):
    """A share that a spreadsheet shows in per cent. Like the text 5%, it needs no dividing."""

    def __repr__(self) -> str:
        return f"{100 * self:.12g}%"


def readings(cell: Any) -> dict[str, float]:
    """Read a cell as a number under each decimal mark that fits it. A duration is in hours."""
    if isinstance(cell, datetime.timedelta):
        cell = cell.total_seconds() / 3600
    if not isinstance(cell, str):
        is_number = isinstance(cell, numbers.Real) and not isinstance(cell, bool)
        return dict.fromkeys(".,", float(cell)) if is_number else {}
    if _PLAIN.fullmatch(cell):
        return {".": float(cell)} if "." in cell else dict.fromkeys(".,", float(cell))
    if len(cell) > 400 or not _LIKE_A_NUMBER.fullmatch(cell):
        return {}
    text = cell.replace("−", "-")
    if _INFINITE.fullmatch(text):
        return dict.fromkeys(".,", float(text))
    scale = 100 if text.endswith("%") else 1
    text = text.removesuffix("%").rstrip()
    return {
        mark: float(text.translate(_TO_PLAIN[mark])) / scale
        for mark, pattern in _PATTERNS.items()
        if pattern.fullmatch(text)
    }


class NumberCells(list[float]):
    """The cells of a column that has a number in each, so that they need no looking at."""

    def __init__(self, cells: Iterable[float], numbers: Array) -> None:
        super().__init__(cells)
        self.numbers = numbers


def are_plain(cells: Sequence[Any], mark: str = ".,") -> bool:
    """Tell at one glance whether a column is all numbers, or all texts of digits and a mark."""
    if isinstance(cells, NumberCells):
        return True
    try:
        return "" not in cells and not re.search(f"[^0-9{mark}eE+-]", "".join(cells))
    except TypeError:
        return set(map(type, cells)) <= {int, float}


def conventions(cells: Iterable[Mapping[str, object]]) -> set[str]:
    """Collect the decimal marks, or the orders of day and month, that some cell fits alone."""
    return {next(iter(options)) for options in cells if len(options) == 1}


def flag_of(cell: Any) -> bool | None:
    """Read a cell as yes or no, if it is one."""
    if number := re.fullmatch(r"([01])([.,]0*)?", text := str(cell).lower()):
        return number[1] == "1"
    return _FLAGS.get(text)


def moments(cell: Any) -> dict[str, datetime.datetime]:
    """Read a cell as a date and time under each order of day and month that fits it."""
    if isinstance(cell, datetime.date):
        timed = isinstance(cell, datetime.datetime)
        moment = cell if timed else datetime.datetime.combine(cell, datetime.time())
        return dict.fromkeys(("dmy", "mdy"), moment)  # type: ignore[arg-type]
    if not isinstance(cell, str) or not 6 <= len(cell) <= 100 or readings(cell):
        return {}
    if not (match := _NUMERIC_DATE.fullmatch(cell)):
        return dict.fromkeys(("dmy", "mdy"), found) if (found := _parsed(cell)) else {}
    first, mark, second, year, time = match.groups()
    year = year if len(year) == 4 else f"{19 if year >= '69' else 20}{year}"
    parsed = {"dmy": _parsed(f"{year}-{second:0>2}-{first:0>2}{time}")}
    if mark != ".":  # nobody writes the month first with dots
        parsed["mdy"] = _parsed(f"{year}-{first:0>2}-{second:0>2}{time}")
    return {order: moment for order, moment in parsed.items() if moment is not None}


def _parsed(text: str) -> datetime.datetime | None:
    try:
        return datetime.datetime.fromisoformat(text)
    except ValueError:
        # A date has two numbers at least, and dateutil would swap an impossible month for the day.
        if not re.search(r"\d\D+\d", text) or re.match(r"\d{4}\D(1[3-9]|[2-9]\d)\D", text):
            return None
    from dateutil import parser

    try:
        # A part that the text lacks is filled from the default, so two defaults reveal it.
        first, second = (
            parser.parse(text, default=datetime.datetime(year, year % 10, year % 10), tzinfos=_zone)
            for year in (2001, 2003)
        )
    except (ValueError, ArithmeticError):
        return None
    return first if first == second else None


def _zone(name: str | None, offset: int | None) -> datetime.tzinfo | None:
    if offset is None and name:
        raise ValueError(f"the offset of {name} is not known")
    return None if offset is None else datetime.timezone(datetime.timedelta(seconds=offset))
