"""The checks of formats of tables, and of what finds their meaning."""

import contextlib
import tempfile
from collections.abc import Iterator
from pathlib import Path

from relbound._base.errors import InputError
from relbound._io.data_file import DataFile
from relbound._io.readers import Interpreter, Reader
from relbound._io.table import Layout

from ._checks import Check, NotCheckedError, Setting, collector, expect

CHECKS: list[Check] = []
_checking = collector(CHECKS)

_ROWS: list[list[object]] = [
    ["name", "life", "note"],
    ["Pümpe λ", 1234.5678901, None],
    [],
    ["007", -2e-9, "a, b"],
]


@contextlib.contextmanager
def _saved(reader: Reader, content: bytes) -> Iterator[DataFile]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table" + "".join(reader.suffixes[:1]))
        path.write_bytes(content)
        yield DataFile(path)


@_checking(Reader)
def cells_come_back_in_their_places(reader: Reader, _: Setting) -> None:
    """Hold a reader to every digit and letter, and to the empty rows by which errors count."""
    if (content := reader.written(_ROWS)) is None:
        raise NotCheckedError("it has no method written, to make a file with")
    with _saved(reader, content) as file:
        expect(reader.kind == "csv" or reader.takes(content, file), "it does not take its own file")
        rows = list(next(iter(reader.sheets(content, file))).rows)
    found, wanted = (
        [{at: str(cell) for at, cell in enumerate(row) if cell not in (None, "")} for row in each]
        for each in (rows, _ROWS)
    )
    expect(found == wanted, f"it gives {rows} for {_ROWS}")


@_checking(Reader)
def a_damaged_file_is_the_users_fault(reader: Reader, _: Setting) -> None:
    """Hold a reader to an `InputError` for what it cannot read."""
    whole = reader.written(_ROWS) or b""
    for content in (b"", bytes(range(256)), whole[: len(whole) // 2]):
        with _saved(reader, content) as file, contextlib.suppress(InputError):
            for sheet in reader.sheets(content, file):
                list(sheet.rows)


@_checking(Reader)
def other_formats_are_left_alone(reader: Reader, _: Setting) -> None:
    """Hold a reader to taking no plain table under a name that is not its own."""
    taken = reader.takes(b"time,failed\n1,1\n", DataFile("table.other"))
    expect(not taken, "it takes a CSV file; let takes look at the name or the content")


@_checking(Interpreter)
def units_count_and_bad_cells_are_refused(interpreter: Interpreter, _: Setting) -> None:
    """Hold an interpreter to a heading's unit, and to dropping no row."""
    table = interpreter.table({"Life (days)": [2, 3], "cost": [1, "n/a"]}, [Layout(["life"])])
    expect(table.numbers("life", unit="h").tolist() == [48, 72], "it does not convert days")
    with contextlib.suppress(InputError):
        table.numbers("cost")
        expect(False, "it takes n/a for a number")
