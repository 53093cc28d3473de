from ._dependence.clayton import ClaytonCopula
from ._dependence.extreme import Opposite, Perfect, SharedAlpha, Unknown
from ._dependence.frank import FrankCopula
from ._dependence.gaussian import Gaussian
from ._dependence.gumbel import GumbelCopula
from ._dependence.rows import Independent, SameRow
from ._dependence.student import StudentCopula
from ._derived import Derived
from ._distributions.bernoulli import Bernoulli
from ._distributions.beta import Beta
from ._distributions.edges import over_edges
from ._distributions.empirical import Empirical
from ._distributions.exponential import Exponential
from ._distributions.gamma import Gamma
from ._distributions.gumbel import Gumbel
from ._distributions.kde import Kde
from ._distributions.lognormal import Lognormal
from ._distributions.normal import Normal
from ._distributions.outage import Outage
from ._distributions.scipy import Scipy
from ._distributions.triangular import Triangular
from ._distributions.uniform import Uniform
from ._distributions.weibull import Weibull
from ._evidence.combined import CombinedEvidence
from ._evidence.evidence import Evidence
from ._evidence.frames import MassFunction
from ._evidence.rules import Combination, dempster, discount, mix, yager
from ._interval import Interval
from ._pboxes.aggregation import envelope, intersection, mixture
from ._pboxes.from_data import ConfidenceBox, IntervalData, KsBand, Percentiles
from ._pboxes.moments import Moments
from ._pboxes.pbox import PBox, PBoxed, combine
from ._pboxes.stepped import Stepped
from ._possibility.base import Possibilistic, from_probability
from ._possibility.shapes import DiscretePossibility, NestedIntervals, Possibility

__all__ = [
    "Bernoulli",
    "Beta",
    "ClaytonCopula",
    "Combination",
    "CombinedEvidence",
    "ConfidenceBox",
    "Derived",
    "DiscretePossibility",
    "Empirical",
    "Evidence",
    "Exponential",
    "FrankCopula",
    "Gamma",
    "Gaussian",
    "Gumbel",
    "GumbelCopula",
    "Independent",
    "Interval",
    "IntervalData",
    "Kde",
    "KsBand",
    "Lognormal",
    "MassFunction",
    "Moments",
    "NestedIntervals",
    "Normal",
    "Opposite",
    "Outage",
    "PBox",
    "PBoxed",
    "Percentiles",
    "Perfect",
    "Possibilistic",
    "Possibility",
    "SameRow",
    "Scipy",
    "SharedAlpha",
    "Stepped",
    "StudentCopula",
    "Triangular",
    "Uniform",
    "Unknown",
    "Weibull",
    "combine",
    "dempster",
    "discount",
    "envelope",
    "from_probability",
    "intersection",
    "mix",
    "mixture",
    "over_edges",
    "yager",
]
