from ._base import Possibilistic, from_probability
from ._shapes import DiscretePossibility, NestedIntervals, Possibility

__all__ = [
    "DiscretePossibility",
    "NestedIntervals",
    "Possibilistic",
    "Possibility",
    "from_probability",
]
