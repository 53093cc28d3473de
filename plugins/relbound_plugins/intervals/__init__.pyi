from ._array import IntervalArray, image
from ._events import Event
from ._interval import Interval
from ._symbolic import Symbolic, SymbolicArray
from ._uncertain import Uncertain, as_representation, normalised, sources

__all__ = [
    "Event",
    "Interval",
    "IntervalArray",
    "Symbolic",
    "SymbolicArray",
    "Uncertain",
    "as_representation",
    "image",
    "normalised",
    "sources",
]
