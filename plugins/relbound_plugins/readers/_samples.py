"""Finds the one column of values in a table, under any heading or none."""

import re
from collections.abc import Sequence

import attrs
import numpy as np

from relbound import DataFile, InputError
from relbound.api import Layout, listing

from . import _hints
from ._body import Body
from ._cells import readings
from ._headings import column_names
from ._table import FoundTable

_STEP = re.compile(r"h|hr|he|hour(_ending|_of_\w+)?|day|week|month|(time_?)?step|period|index")
_NUMBERING = re.compile(r"specimen|sample|id|no\.?|nr\.?|#|column_1|rownames|unnamed:_0")
_TALLY = re.compile(r"count|freq|number|prob|weight|fail|event|censor|status|^n$|^no\b")
_MOST_LABELS = 20  # up to here, the number in a heading such as "Pump 2" only names it


def choose_column(table: FoundTable, named: Sequence[Layout]) -> bool:
    """Make a table's layout need its one column of values, if it has just one."""
    numeric = _columns_of_values(table)
    # Beside flags and counts, the one other column must look like what is needed.
    others = [x for x in numeric if all(x != each.name for each in table.layout.columns)]
    if (
        named
        and len(others) == 1
        and _hints.is_hinted(table.heading(others[0]), named[0].columns[0])
    ):
        numeric = others
    if len(numeric) == 1:
        table.layout = attrs.evolve(table.layout, needs=numeric)
        _doubt_heading(table)
    return len(numeric) == 1


def without_empty_end(body: Body, file: DataFile, name: str) -> Body:
    """Cut a table to one column's length, where samples of unlike length stand side by side."""
    cells = body.cells[column_names(body.headings, [], file).index(name)]
    length = max((row + 1 for row, cell in enumerate(cells) if cell is not None), default=0)
    beside = [cell for other in body.cells for cell in other[length:] if cell is not None]
    if not length or not any(map(readings, beside)):
        return body
    return body.only([True] * length, f"it is empty below {body.place(body.lines[length - 1])}")


def _columns_of_values(table: FoundTable) -> list[str]:
    """List the columns with numbers, but for those that only count the rows or a series' steps."""

    def has_numbers(column: str) -> bool:
        return any(
            readings(x) or re.fullmatch(r"[<>~]?\d[\d.,]* \S{1,4}", str(x))
            for x in table.cells(column)
        )

    numeric = [x for x in table.unread() if has_numbers(x) and not table.is_mapped(x)]
    rest = [column for column in numeric if not _counts_on(table, column)]
    # A tally would say how often each step's number occurs.
    return rest if len(rest) == 1 and not _TALLY.search(rest[0]) else numeric


def _counts_on(table: FoundTable, column: str) -> bool:
    """Tell whether a column such as ``hour`` only counts on by one, perhaps starting again."""
    named = _STEP.fullmatch(column) or (_NUMBERING.fullmatch(column) and table.body.header_line)
    if not named or len(table) < 3:
        return False
    counts = np.array([x if isinstance(x, float) else np.nan for x in table.peek(column)])
    following, starting = np.diff(counts) == 1, counts[1:] == counts[0]
    return bool(counts[0] in (0, 1) and following.any() and (following | starting).all())


def several_samples(table: FoundTable) -> InputError:
    """Make the error for a table that has more than one column of values."""
    if len(table) == 1 and not table.body.header_line:
        return InputError("has all its numbers in one line; put each on a line of its own")
    headings = [table.heading(column) for column in _columns_of_values(table)]
    offers = [(f'column = "{heading}"', "that holds the values") for heading in headings]
    if table.body.sheet.delimiter == "," and len(table.columns) == 2:
        offers.append(('decimal = ","', "its commas are decimal marks"))
    what = f"there are several columns of numbers ({listing(map(repr, headings))})"
    return _hints.offering(table, what, offers)


def _doubt_heading(table: FoundTable) -> None:
    """Warn of a heading that holds a number of the same order as those below it."""
    (column,) = table.layout.needed
    heading = table.heading(column)
    words = re.split(r"[\s:=]+", re.sub(r"[(\[].*", "", heading))
    numbers = [x for word in words for x in readings(word).values() if x > _MOST_LABELS]
    values = [x for cell in table.cells(column)[:200] for x in readings(cell).values()]
    if values and any(min(values) / 10 <= each <= max(values) * 10 for each in numbers):
        table.warn(
            f"{heading!r} was taken as the heading; if it is data, mend its number, and if not,"
            f' name the file with column = "{heading}"'
        )
