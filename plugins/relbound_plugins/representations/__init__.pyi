from ._dependence.clayton import ClaytonCopula as ClaytonCopula
from ._dependence.extreme import (
    Opposite as Opposite,
    Perfect as Perfect,
    SharedAlpha as SharedAlpha,
    Unknown as Unknown,
)
from ._dependence.frank import FrankCopula as FrankCopula
from ._dependence.gaussian import Gaussian as Gaussian
from ._dependence.gumbel import GumbelCopula as GumbelCopula
from ._dependence.rows import Independent as Independent, SameRow as SameRow
from ._dependence.student import StudentCopula as StudentCopula
from ._derived import Derived as Derived
from ._distributions.bernoulli import Bernoulli as Bernoulli
from ._distributions.beta import Beta as Beta
from ._distributions.edges import over_edges as over_edges
from ._distributions.empirical import Empirical as Empirical
from ._distributions.exponential import Exponential as Exponential
from ._distributions.gamma import Gamma as Gamma
from ._distributions.gumbel import Gumbel as Gumbel
from ._distributions.kde import Kde as Kde
from ._distributions.lognormal import Lognormal as Lognormal
from ._distributions.normal import Normal as Normal
from ._distributions.outage import Outage as Outage
from ._distributions.scipy import Scipy as Scipy
from ._distributions.triangular import Triangular as Triangular
from ._distributions.uniform import Uniform as Uniform
from ._distributions.weibull import Weibull as Weibull
from ._evidence.combined import CombinedEvidence as CombinedEvidence
from ._evidence.evidence import Evidence as Evidence
from ._evidence.frames import MassFunction as MassFunction
from ._evidence.rules import (
    Combination as Combination,
    dempster as dempster,
    discount as discount,
    mix as mix,
    yager as yager,
)
from ._interval import Interval as Interval
from ._pboxes.aggregation import (
    envelope as envelope,
    intersection as intersection,
    mixture as mixture,
)
from ._pboxes.from_data import (
    ConfidenceBox as ConfidenceBox,
    IntervalData as IntervalData,
    KsBand as KsBand,
    Percentiles as Percentiles,
)
from ._pboxes.moments import Moments as Moments
from ._pboxes.pbox import PBox as PBox, PBoxed as PBoxed, combine as combine
from ._pboxes.stepped import Stepped as Stepped
from ._possibility.base import Possibilistic as Possibilistic, from_probability as from_probability
from ._possibility.shapes import (
    DiscretePossibility as DiscretePossibility,
    NestedIntervals as NestedIntervals,
    Possibility as Possibility,
)
