"""The parts of an estimator of small probabilities."""

from .by_event import ByEvent, covering, tallied
from .describing import described
from .design_points import Survey, survey
from .ends import NEGLIGIBLE_SHARE, End, find_ends
from .extreme import ExtremeSearch
from .hasofer_lind import DesignPoint
from .limit_state import LimitState, OutOfCallsError
from .mixture import Mixture
from .region import REACHES, Margins, Region
from .sampler import Sampler
from .weighted import Tally

__all__ = [
    "NEGLIGIBLE_SHARE",
    "REACHES",
    "ByEvent",
    "DesignPoint",
    "End",
    "ExtremeSearch",
    "LimitState",
    "Margins",
    "Mixture",
    "OutOfCallsError",
    "Region",
    "Sampler",
    "Survey",
    "Tally",
    "covering",
    "described",
    "find_ends",
    "survey",
    "tallied",
]
