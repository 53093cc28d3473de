from .box_search.constants import search_constants as search_constants
from .branch_and_bound import BranchAndBound as BranchAndBound, Quantity as Quantity
from .cells.outcome import Cells as Cells
from .estimation.hasofer_lind import DesignPoint as DesignPoint
from .estimation.public import (
    extreme_constants as extreme_constants,
    find_design_points as find_design_points,
    margin_at_scores as margin_at_scores,
    weighted_probability as weighted_probability,
)
from .numbers.array import IntervalArray as IntervalArray
