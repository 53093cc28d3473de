from ._break_even import BreakEven
from ._design_values import DesignValues
from ._optimum import Optimum
from ._pinching import Pinching
from ._sobol import Sobol
from ._sweep import Sweep
from ._tests_needed import TestsNeeded

__all__ = ["BreakEven", "DesignValues", "Optimum", "Pinching", "Sobol", "Sweep", "TestsNeeded"]
