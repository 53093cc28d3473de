"""The interval arithmetic that the whole product uses, and what uncertain numbers share."""

from ._array import IntervalArray, image
from ._checks import LINE, check_within, normalised
from ._events import Event
from ._symbolic import SymbolicArray
from ._uncertain import Uncertain, as_representation, sources

__all__ = [
    "LINE",
    "Event",
    "IntervalArray",
    "SymbolicArray",
    "Uncertain",
    "as_representation",
    "check_within",
    "image",
    "normalised",
    "sources",
]
