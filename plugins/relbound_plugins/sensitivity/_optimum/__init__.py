"""The cheapest design that meets its targets: reliability-based design optimisation.

`guides` give each target's slack cheaply, `minimising` hands that to SciPy, and `checking` holds
the design to the study's own propagator. `ignorance` does it again for other states of knowledge.
"""

from .optimum import Optimum

__all__ = ["Optimum"]
