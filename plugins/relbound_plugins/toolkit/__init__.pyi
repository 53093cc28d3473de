from .box_search.constants import search_constants
from .cells.outcome import Cells
from .estimation.hasofer_lind import DesignPoint
from .estimation.public import (
    extreme_constants,
    find_design_points,
    margin_at_scores,
    weighted_probability,
)
from .numbers.array import IntervalArray

__all__ = [
    "Cells",
    "DesignPoint",
    "IntervalArray",
    "extreme_constants",
    "find_design_points",
    "margin_at_scores",
    "search_constants",
    "weighted_probability",
]
