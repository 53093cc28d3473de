"""Cells of cuts, and the outcome of bounding a model over them."""

from .bounding import CellPropagator
from .outcome import Cells
from .slicing import (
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
