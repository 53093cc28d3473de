from ._pinching import Pinching
from ._sobol import Sobol
from ._sweep import Sweep

__all__ = ["Pinching", "Sobol", "Sweep"]
