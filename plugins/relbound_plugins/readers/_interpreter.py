"""Finds the header and the one layout that explain a file."""

from collections.abc import Callable, Iterator, Sequence

import attrs
import numpy as np

from relbound import DataFile, InputError
from relbound.api import (
    Array,
    Context,
    Interpreter,
    Layout,
    Part,
    TableData,
    listing,
    located,
    opened,
    shown,
)

from . import _hints
from ._body import Body, Rowed, body_below, headings_of
from ._cells import readings
from ._headings import column_key, column_names
from ._layouts import SAMPLE
from ._samples import choose_column, several_samples, without_empty_end
from ._sources import as_file, sheets_of
from ._table import FoundTable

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
        named = (
            [attrs.evolve(SAMPLE, needs=[column_key(file.column)])]
            if file.column is not None
            else []
        )
        table = self.table(data, [*named, SAMPLE])
        (column,) = table.layout.needed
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


def find_table(data: TableData, layouts: Sequence[Layout]) -> FoundTable:
    """Give the table under the one layout that fits."""
    file = as_file(data)
    named = [layout for layout in layouts if layout.needs]
    bare = next((layout for layout in layouts if not layout.needs), None)
    with located(file=str(file.file)):
        if file.kind is not None:
            raise InputError("is not a parts list; remove the option kind")
        if file.column is not None and bare is not None:
            file = attrs.evolve(file, columns={named[0].needed[0]: file.column, **file.columns})
        elif file.column is not None and [column_key(file.column)] not in (
            each.needed for each in named
        ):
            raise InputError("is read by its headings here; remove the option column")
        sheets = sheets_of(data, file)
        # The names themselves first, lest a title or another sheet pass for the header.
        for wanted in ([Layout(layout.needed) for layout in named], named):
            if body := _body(sheets, _header_with(wanted, file), file, named):
                ragged = bare is not None and file.column is not None
                body = without_empty_end(body, file, named[0].needed[0]) if ragged else body
                return _under_one_layout(body, file, named)
        # With no such header, the error shows the table as the likeliest delimiter parts it.
        body = _body(_with_numbers(sheets), Rowed.header_above_numbers, file, [])
        if not (body := body or (_body(sheets, Rowed.first_wide_row, file, []) if named else None)):
            raise _no_numbers(sheets)
        if bare is not None and not file.columns.keys() - {"count"}:
            table = FoundTable(body, file, bare)
            if choose_column(table, named):
                return table
            if not named:
                raise several_samples(table)
        tables = [FoundTable(body, file, layout) for layout in named]
        raise _hints.no_layout(tables, or_one_column=bare is not None)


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
                if {*column_names(headings_of(cells), layout.columns, file)} >= {*layout.needed}:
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
            if {*(names := column_names(headings, layout.columns, file))} >= {*layout.needed}:
                return [names.index(name) for name in layout.needed]
        return []

    return body_below(*found[0], file, needed) if found else None


def _under_one_layout(body: Body, file: DataFile, layouts: Sequence[Layout]) -> FoundTable:
    """Choose among the layouts whose columns are there, or offer those that read it differently."""
    every = [FoundTable(body, file, layout) for layout in layouts]
    if not (tables := [table for table in every if {*table.columns} >= {*table.layout.needed}]):
        raise _hints.no_layout(every, or_one_column=False)  # a row of units changed the headings

    def explained(table: FoundTable) -> set[int]:
        names = {column.name for column in table.layout.columns}
        return {at for at, column in enumerate(table.columns) if column in names}

    def fits(table: FoundTable) -> bool:
        needed = table.layout.columns[: len(table.layout.needs)]
        return all(_hints.fits(table, column.name, column) for column in needed)

    preferences: list[Callable[[FoundTable], bool]] = [
        lambda table: {*map(column_key, file.columns)} <= {x.name for x in table.layout.columns},
        lambda table: any(map(table.is_mapped, table.layout.needed)),
        fits,
        lambda table: not any(explained(table) < explained(other) for other in tables),
    ]
    for prefers in preferences:
        tables = [table for table in tables if len(tables) > 1 and prefers(table)] or tables
    if len(tables) == 1 or not all(table.layout.means for table in tables):
        return tables[0]
    offers = [
        (
            _hints.mapping(table, {name: table.heading(name) for name in table.layout.needed}),
            f"it has {table.layout.means}",
        )
        for table in tables
    ]
    raise _hints.offering(tables[0], "the columns can be read in several ways", offers)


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


def _no_numbers(sheets: Sequence[Rowed]) -> InputError:
    rows = max(
        (sheet.head for sheet in sheets), key=lambda rows: sum(len(x) for _, x in rows), default=[]
    )
    if not rows:
        return InputError("is empty; add the data")
    if len(rows) == 1:
        return InputError(f"has only the line {shown(rows[0][1])}; add the data below it")
    (first, header), (last, cells) = rows[0], rows[-1]
    return InputError(
        f"holds no numbers: line {first} is {shown(header)}, and line {last} is {shown(cells)}."
        " Write one number in each cell, and its unit in the heading"
    )
