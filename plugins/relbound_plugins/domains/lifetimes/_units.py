"""The columns that say which plant, unit or year a row is about."""

from typing import Any

import numpy as np

from relbound.api import Table

PLACES = ("plant", "site", "unit", "equipment")
"""The columns that part the rows among items that may differ."""


def groups_in(table: Table, columns: list[str], keep: Any) -> dict[str, Any]:
    """Tell which of the rows to ``keep`` have each label, or each combination of labels."""
    labels = [table.texts(each) if each == "year" else table.labels(each) for each in columns]
    joined = np.array([" ".join(row) for row in zip(*labels, strict=True)] or [""] * len(table))
    return {str(label): keep & (joined == label) for label in dict.fromkeys(joined[keep])}


def units_in(table: Table, keep: Any) -> dict[str, Any]:
    """Tell which rows are about each single item."""
    return groups_in(table, [each for each in PLACES if each in table.columns], keep)
