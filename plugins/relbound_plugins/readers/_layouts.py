"""The layouts of lists of numbers and of parts lists."""

import re
from pathlib import Path

from relbound.api import Layout, Table


def _marks_survivors(table: Table, column: str) -> bool:
    words = "(?i)(right[ -])?censored|suspended|survived|run[ -]?out"
    if re.fullmatch(f"{words}|failed", column):
        return len(set(table.peek(column))) > 1
    cells = set(table.peek(column)) if table.holds(column, "text") else set()
    return any(re.fullmatch(words, str(cell)) for cell in cells)


def _is_not_all_1(table: Table, column: str) -> bool:
    return any(isinstance(cell, float) and cell != 1 for cell in table.peek(column))


def _is_not_all_0(table: Table, column: str) -> bool:
    return table.holds(column, "numbers") and any(table.peek(column))


SAMPLE, PARTS = Layout.load(
    Path(__file__).with_name("layouts.toml"), _marks_survivors, _is_not_all_1, _is_not_all_0
).values()
