"""The interval arithmetic that the whole product uses, and what uncertain numbers share."""

from .array import IntervalArray, image
from .checks import LINE, check_within, normalised
from .events import Event
from .jet import Jet
from .monotonicity import Directions, grid_cells, proven_directions
from .rounding import EPSILON, is_moderate, outward, with_error
from .rules import LOGICAL
from .symbolic import SymbolicArray
from .uncertain import Uncertain, as_representation, sources

__all__ = [
    "EPSILON",
    "LINE",
    "LOGICAL",
    "Directions",
    "Event",
    "IntervalArray",
    "Jet",
    "SymbolicArray",
    "Uncertain",
    "as_representation",
    "check_within",
    "grid_cells",
    "image",
    "is_moderate",
    "normalised",
    "outward",
    "proven_directions",
    "sources",
    "with_error",
]
