from ._aggregation import envelope, intersection, mixture
from ._from_data import ConfidenceBox, IntervalData, KsBand, Percentiles
from ._moments import Moments
from ._pbox import PBox, PBoxed, combine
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
    "combine",
    "envelope",
    "intersection",
    "mixture",
]
