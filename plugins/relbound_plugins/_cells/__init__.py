"""Cells of cuts, and the outcome of bounding a model over them."""

from ._bounding import CellPropagator
from ._outcome import Cells
from ._slicing import (
    FEWEST_TAIL_STEPS,
    OneLevel,
    Slicing,
    Spacing,
    check_size,
    common_slices,
    sliceable,
)

__all__ = [
    "FEWEST_TAIL_STEPS",
    "CellPropagator",
    "Cells",
    "OneLevel",
    "Slicing",
    "Spacing",
    "check_size",
    "common_slices",
    "sliceable",
]
