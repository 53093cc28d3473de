from ._break_even import BreakEven as BreakEven
from ._design_values import DesignValues as DesignValues
from ._optimum import Optimum as Optimum
from ._pinching import Pinching as Pinching
from ._sobol import Sobol as Sobol
from ._sweep import Sweep as Sweep
from ._tests_needed import TestsNeeded as TestsNeeded
