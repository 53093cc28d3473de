from ._aggregation import envelope, intersection, mixture
from ._from_data import ConfidenceBox, IntervalData, KsBand, Percentiles, check_within
from ._moments import Moments
from ._pbox import PBox, PBoxed, Steps, combine
from ._stepped import Stepped

__all__ = [
    "ConfidenceBox",
    "IntervalData",
    "KsBand",
    "Moments",
    "PBox",
    "PBoxed",
    "Percentiles",
    "Stepped",
    "Steps",
    "check_within",
    "combine",
    "envelope",
    "intersection",
    "mixture",
]
