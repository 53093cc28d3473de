"""Checks that a study's loads are in the units that a grid reads them in."""

from pathlib import Path
from typing import Any

import numpy as np

from relbound import DataFile, InputError
from relbound.api import Inputs, located, read_numbers, read_table


def check_load_units(inputs: Inputs) -> None:
    """Refuse a load whose file or label says that it is not in MW, or a scale in per cent."""
    for name in inputs:
        if not name.startswith("load") or name not in inputs.declared:
            continue
        load, wanted = inputs.declared[name], "1" if name == "load_scale" else "MW"
        with located(f"inputs.{name}"):
            _check_data(getattr(load, "data", None), wanted)
            if _differs(load.unit, wanted):
                raise InputError(
                    f"is {load.unit!r}, but a label converts nothing; write the load"
                    f" {_in_words(wanted)}",
                    "unit",
                )


def _in_words(unit: str) -> str:
    return "in shares of 1" if unit == "1" else f"in {unit}"


def _differs(label: str, wanted: str) -> bool:
    """Tell whether a label is a known unit of another size. Any other is only a label."""
    try:
        return bool(read_table({f"x ({label})": [1]}, ["x"]).numbers("x", unit=wanted)[0] != 1)
    except InputError:
        return False


def _check_data(data: Any, wanted: str) -> None:
    if data is None:
        return
    try:
        taken = read_numbers(data)
    except InputError:  # it is more than a list of numbers
        return
    try:
        converted = read_numbers(data, unit=wanted)
    except InputError:
        if wanted == "1":  # a share may be headed in any way, such as "(p.u.)" or "(of peak)"
            return
        raise
    if np.allclose(converted, taken, 1e-12, 0):
        return
    file = data.file if isinstance(data, DataFile) else data
    remedy = (
        f'write data = {{ file = "{Path(file).name}", convert_to = "{wanted}" }}'
        if isinstance(file, str | Path)
        else "convert them first"
    )
    raise InputError(
        f"is not {_in_words(wanted)}: its greatest value, {taken.max():g}, stands for"
        f" {converted.max():g}; {remedy}",
        "data",
    )
