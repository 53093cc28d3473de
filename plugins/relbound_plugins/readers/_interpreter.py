"""Finds the header and the one layout that explain a file."""

import re
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from relbound import DataFile, InputError
from relbound.api import (
    Array,
    Column,
    Context,
    Interpreter,
    Layout,
    Part,
    Table,
    TableData,
    listing,
    located,
    opened,
    read_sheets,
    shown,
    suggestion,
)

from . import _hints
from ._body import Body, InMemory, Rowed, body_below, headings_of
from ._cells import NumberCells, readings
from ._headings import column_key, column_names
from ._hints import needs
from ._table import FoundTable


def _marks_survivors(table: Table, column: str) -> bool:
    words = "(?i)(right[ -])?censored|suspended|survived|run[ -]?out"
    headed = re.fullmatch(f"{words}|failed", column) and len(set(table.peek(column))) > 1
    cells = set(table.peek(column)) if table.holds(column, "text") else set()
    return bool(headed) or any(re.fullmatch(words, str(cell)) for cell in cells)


_SAMPLE = Layout(
    [],
    [
        Column(
            "count",
            "says how often each value was seen",
            "",
            "^count|freq(uency)?$|quantity",
            "counts",
        ),
        Column("", "marks units that did not fail, use the kind fitted", "", ".", _marks_survivors),
    ],
)
_STEP = re.compile(r"h|hr|he|hour(_ending|_of_\w+)?|day|week|month|(time_?)?step|period|index")
_NUMBERING = re.compile(r"specimen|sample|id|no\.?|nr\.?|#|column_1|rownames|unnamed:_0")
_TALLY = re.compile(r"count|freq|number|prob|weight|fail|event|censor|status|^n$|^no\b")
_MOST_LABELS = 20  # up to here, the number in a heading such as "Pump 2" only names it
_MOST_VALUES = 10_000_000


@attrs.frozen
class Layouts(Interpreter):
    """Finds a table's header, and gives its columns their meaning from a few layouts.

    A file needs no option if one layout explains every column that could change the answer.
    Otherwise the error shows the readings that are left, each as an option to paste.

    Examples
    --------
    >>> Layouts().table({"Load (kN)": [3, 5]}, [Layout(["load"])]).unit("load")
    'kN'
    """

    def table(self, data: TableData, layouts: Sequence[Layout]) -> FoundTable:
        table = find_table(data, layouts)
        opened(table.reading)
        return table

    def numbers(self, data: TableData, unit: str) -> Array:
        file = as_file(data)
        if file.kind or file.columns.keys() - {"count"}:
            message = 'is a list of numbers; choose them with column = "..." alone'
            raise InputError(message, file=str(file.file))
        named = [attrs.evolve(_SAMPLE, needs=[column_key(file.column)])] if file.column else []
        table = self.table(data, [*named, _SAMPLE])
        (column,) = needs(table.layout)
        values = table.numbers(column) * table.time_factors(column, or_measured=True, unit=unit)[0]
        if column != "count" and table.is_mapped("count"):
            counts = table.numbers("count")
            whole = (counts >= 0) & (counts % 1 == 0) & (counts.cumsum() <= _MOST_VALUES)
            table.demand(whole, "count", f"write whole numbers that add up to {_MOST_VALUES:,}")
            values = np.repeat(values, counts.astype(int))
        table.refuse_unexplained()
        return values

    def parts(self, lists: Sequence[TableData], context: Context) -> Iterator[Part]:
        from ._parts import read_parts

        return read_parts(lists, context)


def as_file(data: Any) -> DataFile:
    """Give a table's options. Those of lists or a data frame are the defaults, and name no file."""
    return (
        data
        if isinstance(data, DataFile)
        else DataFile(data if isinstance(data, str | Path) else "")
    )


def find_table(data: TableData, layouts: Sequence[Layout]) -> FoundTable:
    """Give the table under the one layout that fits."""
    file = as_file(data)
    named = [layout for layout in layouts if layout.needs]
    bare = next((layout for layout in layouts if not layout.needs), None)
    with located(file=str(file.file)):
        if file.kind is not None:
            raise InputError("is not a parts list; remove the option kind")
        if file.column is not None and bare is not None:
            file = attrs.evolve(file, columns={needs(named[0])[0]: file.column, **file.columns})
        elif file.column is not None and [column_key(file.column)] not in map(needs, named):
            raise InputError("is read by its headings here; remove the option column")
        sheets = _sheets(data, file)
        # The names themselves first, lest a title or another sheet pass for the header.
        for wanted in ([Layout(needs(layout)) for layout in named], named):
            if body := _body(sheets, _header_with(wanted, file), file, named):
                ragged = bare is not None and file.column is not None
                body = _without_empty_end(body, file, needs(named[0])[0]) if ragged else body
                return _under_one_layout(body, file, named)
        # With no such header, the error shows the table as the likeliest delimiter parts it.
        body = _body(_with_numbers(sheets), Rowed.header_above_numbers, file, [])
        if not (body := body or (_body(sheets, Rowed.first_wide_row, file, []) if named else None)):
            raise _no_numbers(sheets, named)
        if bare is not None and not file.columns.keys() - {"count"}:
            table = FoundTable(body, file, bare)
            numeric = _columns_of_values(table)
            # Beside flags and counts, the one other column must look like what is needed.
            others = [x for x in numeric if all(x != each.name for each in bare.columns)]
            if (
                named
                and len(others) == 1
                and _hints.is_hinted(table, others[0], named[0].columns[0])
            ):
                numeric = others
            if len(numeric) == 1:
                table.layout = attrs.evolve(bare, needs=numeric)
                _doubt_heading(table)
                return table
            if not named:
                raise _several_samples(table, numeric)
        tables = [FoundTable(body, file, layout) for layout in named]
        raise _hints.no_layout(tables, or_one_column=bare is not None)


def _sheets(data: Any, file: DataFile) -> list[Rowed]:
    """Give the ways to see a source. One that cannot be parsed is a fault only if all are."""
    if not file.file:
        return [_in_memory(data)]
    sheets = read_sheets(file)
    if file.sheet is not None:
        names = [sheet.name for sheet in sheets]
        if file.sheet not in names:
            raise InputError(f"has no sheet {file.sheet!r}; {suggestion(file.sheet, names)}")
        sheets = [sheets[names.index(file.sheet)]]
    found, faults = [], []
    for sheet in sheets:
        try:
            found.append(Rowed(sheet))
        except InputError as fault:
            faults.append(fault)
    if faults and all(sheet.delimiter in "\x1f " for sheet in found):
        raise faults[0]
    return found


def _in_memory(data: Any) -> InMemory:
    if isinstance(data, Mapping):
        headings, columns = list(data), list(data.values())
        if len({len(column) for column in columns}) > 1:
            raise InputError(f"its columns differ in length: {listing(map(len, columns))}")
    elif hasattr(data, "to_numpy") and hasattr(data, "columns"):
        headings, columns = list(data.columns), list(data.to_numpy().T)
    else:
        raise InputError(f"must be a file or a table, not {shown(data)}")
    header = headings_of([name if isinstance(name, str) else None for name in headings])
    return InMemory(header, list(map(_as_cells, columns)))


def _as_cells(column: Any) -> list[Any]:
    """Give a list or an array as cells. pandas and NumPy have their own spellings of empty ones."""
    if getattr(column, "dtype", np.dtype(object)).kind == "M":
        column = np.asarray(column, dtype="datetime64[s]")
    cells: list[Any] = column.tolist() if hasattr(column, "tolist") else list(column)
    types = set(map(type, cells))
    if types in ({float}, {int}, {bool}) and not np.isnan(numbers := np.array(cells, float)).any():
        return NumberCells(cells, numbers)
    cells = [cell if isinstance(cell, Hashable) else str(cell) for cell in cells]
    return [None if str(cell) in ("nan", "NaT", "<NA>") else cell for cell in cells]


def _header_with(layouts: Sequence[Layout], file: DataFile) -> Callable[[Rowed], int | None]:
    """Make what finds the first row of a sheet that has the columns which some layout needs."""

    def header(sheet: Rowed) -> int | None:
        for at, (_, cells) in enumerate(sheet.head):
            # A title such as "Life" may be a usual heading, but it is narrower than the table.
            below = sheet.head[at + 1][1] if at + 1 < len(sheet.head) else [0]
            title = len(cells) == 1 and len(below) > 1 and not readings(below[0])
            # Nor is a row of data the header, for an x or a "days" in it.
            data = at and len(sheet.head[at - 1][1]) >= len(cells) and any(map(readings, cells))
            if title or data or (all(map(readings, cells)) and not file.columns):
                continue
            for layout in layouts:
                if {*column_names(headings_of(cells), layout.columns, file)} >= {*needs(layout)}:
                    return at
        return None

    return header


def _body(
    sheets: Sequence[Rowed],
    header: Callable[[Rowed], int | None],
    file: DataFile,
    layouts: Sequence[Layout],
) -> Body | None:
    found = [(sheet, at) for sheet in sheets if (at := header(sheet)) is not None]
    if len(found) > 1 and found[0][0].name:
        names = listing(sheet.name for sheet, _ in found)
        raise InputError(
            f'has several such sheets ({names}); name one: {{ file = "...", sheet = "..." }}'
        )

    def needed(headings: Sequence[str]) -> list[int]:
        for layout in layouts:
            if {*(names := column_names(headings, layout.columns, file))} >= {*needs(layout)}:
                return [names.index(name) for name in needs(layout)]
        return []

    return body_below(*found[0], file, needed) if found else None


def _under_one_layout(body: Body, file: DataFile, layouts: Sequence[Layout]) -> FoundTable:
    """Choose among the layouts whose columns are there, or offer those that read it differently."""
    tables = [FoundTable(body, file, layout) for layout in layouts]
    tables = [table for table in tables if {*table.columns} >= {*needs(table.layout)}]

    def explained(table: FoundTable) -> set[int]:
        names = {column.name for column in table.layout.columns}
        return {at for at, column in enumerate(table.columns) if column in names}

    def needed(table: FoundTable) -> Sequence[Column]:
        return table.layout.columns[: len(table.layout.needs)]

    preferences: list[Callable[[FoundTable], bool]] = [
        lambda table: {*map(column_key, file.columns)} <= {x.name for x in table.layout.columns},
        lambda table: any(map(table.is_mapped, needs(table.layout))),
        lambda table: all(_hints.fits(table, column.name, column) for column in needed(table)),
        lambda table: not any(explained(table) < explained(other) for other in tables),
    ]
    for prefers in preferences:
        tables = [table for table in tables if len(tables) > 1 and prefers(table)] or tables
    if len(tables) == 1 or not all(table.layout.means for table in tables):
        return tables[0]
    offers = [
        (
            _hints.mapping(table, {name: table.heading(name) for name in needs(table.layout)}),
            f"it has {table.layout.means}",
        )
        for table in tables
    ]
    raise _hints.offering(tables[0], "the columns can be read in several ways", offers)


def _without_empty_end(body: Body, file: DataFile, name: str) -> Body:
    """Cut a table to one column's length, where samples of unlike length stand side by side."""
    cells = body.cells[column_names(body.headings, [], file).index(name)]
    length = max((row + 1 for row, cell in enumerate(cells) if cell is not None), default=0)
    beside = [cell for other in body.cells for cell in other[length:] if cell is not None]
    if not length or not any(map(readings, beside)):
        return body
    return body.only([True] * length, f"it is empty below {body.place(body.lines[length - 1])}")


def _with_numbers(sheets: Sequence[Rowed]) -> list[Rowed]:
    """Drop the reading of commas as delimiters where they can only be part of numbers."""
    whole = next((sheet for sheet in sheets if sheet.delimiter == "\x1f"), None)
    kept = []
    for sheet in sheets:
        if sheet.delimiter == "," and whole and (start := sheet.header_above_numbers()) is not None:
            widths = {len(cells) for _, cells in sheet.head[max(start, 0) :]}
            headed = start >= 0 and len(sheet.head[start][1]) > 1
            numbers = (readings(cells[0]) for _, cells in whole.head[start + 1 :])
            if len(widths) > 1 and not headed and all(numbers):
                continue
        kept.append(sheet)
    return kept


def _no_numbers(sheets: Sequence[Rowed], layouts: Sequence[Layout]) -> InputError:
    rows = max(
        (sheet.head for sheet in sheets), key=lambda rows: sum(len(x) for _, x in rows), default=[]
    )
    if not rows:
        return InputError("is empty; add the data")
    if len(rows) == 1:
        return InputError(f"has only the line {shown(rows[0][1])}; add the data below it")
    wanted = "; or ".join(dict.fromkeys(listing(needs(layout)) for layout in layouts))
    lacks = f"has no header with the columns {wanted}, and no" if layouts else "holds no"
    (first, header), (last, cells) = rows[0], rows[-1]
    return InputError(
        f"{lacks} numbers: line {first} is {shown(header)}, and line {last} is {shown(cells)}."
        " Write numbers without units, and say which heading is which with the option columns"
    )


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


def _several_samples(table: FoundTable, numeric: Sequence[str]) -> InputError:
    if len(table) == 1 and not table.body.header_line:
        return InputError("has all its numbers in one line; put each on a line of its own")
    headings = [table.heading(column) for column in numeric]
    offers = [(f'column = "{heading}"', "that holds the values") for heading in headings]
    if table.body.sheet.delimiter == "," and len(table.columns) == 2:
        offers.append(('decimal = ","', "its commas are decimal marks"))
    what = f"there are several columns of numbers ({listing(map(repr, headings))})"
    return _hints.offering(table, what, offers)


def _doubt_heading(table: FoundTable) -> None:
    """Warn of a heading that holds a number of the same order as those below it."""
    (column,) = needs(table.layout)
    heading = table.heading(column)
    words = re.split(r"[\s:=]+", re.sub(r"[(\[].*", "", heading))
    numbers = [x for word in words for x in readings(word).values() if x > _MOST_LABELS]
    values = [x for cell in table.cells(column)[:200] for x in readings(cell).values()]
    if values and any(min(values) / 10 <= each <= max(values) * 10 for each in numbers):
        table.warn(
            f"{heading!r} was taken as the heading; if it is data, mend its number, and if not,"
            f' name the file with column = "{heading}"'
        )
