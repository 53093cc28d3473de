from ._binary import Bernoulli, Outage
from ._continuous import Lognormal, Normal, Uniform
from ._from_data import Empirical, Kde
from ._lifetimes import Exponential, Weibull
from ._scipy import Scipy

__all__ = [
    "Bernoulli",
    "Empirical",
    "Exponential",
    "Kde",
    "Lognormal",
    "Normal",
    "Outage",
    "Scipy",
    "Uniform",
    "Weibull",
]
