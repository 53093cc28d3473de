"""Values in TOML's spelling: as typed on the command line or in a cell, and as written out."""

import re
import tomllib
from collections.abc import Mapping
from typing import Any

from relbound._base.errors import InputError, shown


def parse_value(text: str) -> Any:
    """Read a TOML value, or else a bare word as text.

    Examples
    --------
    >>> parse_value("[1, 2.5]"), parse_value("auto")
    ([1, 2.5], 'auto')
    """
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        if re.fullmatch(r"[^\W\d][\w./:-]*", text):
            return text
        raise InputError(f"{shown(text)} is not a TOML value; put text in quotes") from None


def toml_text(document: Mapping[str, Any]) -> str:
    """Write plain data as a study file is laid out: in sections, with a line for each key."""
    import tomlkit

    def section(table: Mapping[str, Any]) -> Any:
        lines = tomlkit.table()
        for key, value in table.items():
            (holder := tomlkit.array()).append(value)  # within an array, tables are inline
            lines.add(key, holder.item(0))
        return lines

    written = tomlkit.document()
    for key, value in document.items():
        if isinstance(value, list) and value and all(isinstance(each, dict) for each in value):
            written.add(key, tomlkit.items.AoT([section(each) for each in value]))
        else:
            written.add(key, section(value) if isinstance(value, dict) else value)
    return written.as_string()
