from ._active_learning.active_learning import ActiveLearning
from ._arithmetic.arithmetic import Arithmetic
from ._auto import Auto
from ._certified.certification import Certification
from ._control_variate.control_variate import ControlVariate
from ._control_variate.expectation import Expectation
from ._control_variate.outcome import Controlled
from ._convolution import Convolution
from ._double_loop.double_loop import DoubleLoop
from ._enumeration.enumeration import Enumeration
from ._focal import Focal
from ._form import Form
from ._fuzzy import AlphaCut, Hybrid
from ._importance_sampling import ImportanceSampling
from ._line_sampling import LineSampling
from ._marginal import Marginal
from ._monte_carlo import MonteCarlo
from ._random_set import RandomSet
from ._reweighting import Reweighting
from ._subdivision import Subdivision
from ._subset.subset import Subset

__all__ = [
    "ActiveLearning",
    "AlphaCut",
    "Arithmetic",
    "Auto",
    "Certification",
    "ControlVariate",
    "Controlled",
    "Convolution",
    "DoubleLoop",
    "Enumeration",
    "Expectation",
    "Focal",
    "Form",
    "Hybrid",
    "ImportanceSampling",
    "LineSampling",
    "Marginal",
    "MonteCarlo",
    "RandomSet",
    "Reweighting",
    "Subdivision",
    "Subset",
]
