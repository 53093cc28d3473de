"""The interval arithmetic that the whole product uses, and what uncertain numbers share."""

from .array import IntervalArray, image
from .checks import LINE, check_within, normalised
from .events import Event
from .jet import Jet
from .symbolic import SymbolicArray
from .uncertain import Uncertain, as_representation, sources

__all__ = [
    "LINE",
    "Event",
    "IntervalArray",
    "Jet",
    "SymbolicArray",
    "Uncertain",
    "as_representation",
    "check_within",
    "image",
    "normalised",
    "sources",
]
