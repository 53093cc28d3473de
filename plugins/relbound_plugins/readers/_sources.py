"""The sheets of a file, of lists by column name, or of a data frame."""

from collections.abc import Hashable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from relbound import DataFile, InputError
from relbound.api import listing, read_sheets, shown, suggestion

from ._body import InMemory, Rowed, headings_of
from ._cells import NumberCells


def as_file(data: Any) -> DataFile:
    """Give a table's options. Those of lists or a data frame are the defaults, and name no file."""
    if isinstance(data, DataFile):
        return data
    return DataFile(data if isinstance(data, str | Path) else "")


def sheets_of(data: Any, file: DataFile) -> list[Rowed]:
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
