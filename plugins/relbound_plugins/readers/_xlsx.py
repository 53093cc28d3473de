"""The cells of an Excel workbook."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Sequence
from typing import Any

import attrs

from relbound import DataFile, InputError, limits
from relbound.api import Reader, Sheet

from ._body import MOST_CELLS
from ._cells import Percentage

_ZIP, _OLD_WORKBOOK = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_LITERALS = re.compile(r'"[^"]*"|[\\_*].|\[[^]]*]')  # a % in these is shown, and scales nothing
_MERGED = re.compile(rb"<(?:\w+:)?mergeCell\s+ref=.([A-Z]+\d+:[A-Z]+\d+)")


@attrs.frozen
class Xlsx(Reader):
    """Excel workbooks, read by openpyxl.

    A merged cell's value holds for all its rows. A formula that was never calculated stays as its
    text, and so is taken for no number.

    Examples
    --------
    >>> content = Xlsx().written([["name", "rate"], ["pump", 2]])
    >>> Xlsx().sheets(content, DataFile("parts.xlsx"))[0].rows
    [['name', 'rate'], ['pump', 2]]
    """

    suffixes = (".xlsx", ".xlsm")

    def takes(self, content: bytes, file: DataFile) -> bool:
        """Go by the content where there is one, since exports are often misnamed."""
        if content.startswith(_ZIP):
            return b"xl/" in content or super().takes(content, file)
        return content.startswith(_OLD_WORKBOOK) if content else super().takes(content, file)

    def sheets(self, content: bytes, file: DataFile) -> list[Sheet]:
        if content.startswith(_OLD_WORKBOOK):
            raise InputError("is an old .xls workbook, or an encrypted one; save it as .xlsx")
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # about styles and extensions, which play no part
                return _sheets(content)
        except InputError:
            raise
        except Exception as error:  # a damaged archive fails in many ways
            raise InputError(f"is not a readable xlsx workbook ({error}); save it again") from error

    def written(self, rows: Sequence[Sequence[Any]]) -> bytes:
        import openpyxl

        book = openpyxl.Workbook()
        sheet: Any = book.worksheets[0]
        for row in rows:
            sheet.append(list(row))
        for column in sheet.columns:
            for cell in column:
                if cell.data_type == "f":  # a user's text stays text
                    cell.data_type = "s"
            widest = max(len(str(cell.value or "")) for cell in column)
            sheet.column_dimensions[column[0].column_letter].width = min(widest + 2, 70)
        book.save(content := io.BytesIO())
        return content.getvalue()


def _sheets(content: bytes) -> list[Sheet]:
    from openpyxl import load_workbook

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > 4 * limits.FILE_BYTES:
            raise InputError("is too large once unpacked; save the table alone, as CSV")
        # A program that cannot calculate stores 0 for each formula, and asks for this.
        uncalculated = bool(re.search(rb"fullCalcOnLoad=.(1|t)", archive.read("xl/workbook.xml")))
    sheets = []
    sheet: Any
    for sheet in load_workbook(io.BytesIO(content), read_only=True, data_only=True).worksheets:
        with sheet._get_source() as part:  # a sheet that is only read lists no merged cells
            source = part.read()
        rows: list[list[Any]] = []
        count = 0
        sheet.reset_dimensions()  # a wrong stated size would hide rows
        for cells in sheet.rows:
            if (count := count + len(cells) + 1) > MOST_CELLS:
                raise InputError(f"has over {MOST_CELLS:,} cells; save the table alone, as CSV")
            rows.append([_as_shown(cell) for cell in cells])
        if re.search(rb"<(\w+:)?f[ >]", source):
            formulas = load_workbook(io.BytesIO(content), read_only=True)[sheet.title]
            _restore_formulas(rows, formulas, uncalculated=uncalculated)
        _spread_merged(rows, _MERGED.findall(source))
        sheets.append(Sheet(rows, sheet.title))
    return sheets


def _as_shown(cell: Any) -> Any:
    """Give a cell's value with what its format says of it."""
    value = cell.value
    if value is None:
        return "" if cell.data_type == "str" else None  # a formula whose result is empty text
    if type(value) in (int, float) and "%" in _LITERALS.sub("", cell.number_format or ""):
        return Percentage(value)
    return value.isoformat() if isinstance(value, datetime.time) else value


def _restore_formulas(rows: list[list[Any]], formulas: Any, *, uncalculated: bool) -> None:
    """Put back the text of each formula that has no result."""
    formulas.reset_dimensions()
    for row, cells in zip(rows, formulas.rows, strict=True):
        for at, cell in enumerate(cells):
            if cell.data_type == "f" and (row[at] is None or (uncalculated and row[at] == 0)):
                row[at] = str(getattr(cell.value, "text", cell.value))


def _spread_merged(rows: list[list[Any]], spans: Sequence[bytes]) -> None:
    """Give a merged cell's value to all that it covers. Text across columns is only a title."""
    from openpyxl.utils import range_boundaries

    bounds: Any
    for bounds in (range_boundaries(span.decode()) for span in spans):
        left, top, right, bottom = bounds
        if top <= len(rows) and left <= len(rows[top - 1]):
            value = rows[top - 1][left - 1]
            right = left if isinstance(value, str) else min(right, len(rows[top - 1]) + 100)
            for row in rows[top - 1 : bottom]:
                if any(cell is not None for cell in row):
                    row += [None] * (right - len(row))
                    row[left - 1 : right] = [value] * (right - left + 1)
