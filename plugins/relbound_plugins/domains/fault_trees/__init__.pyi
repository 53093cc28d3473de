from ._fault_tree import FaultTree
from ._safety.criticality import Criticality
from ._safety.function import SafetyFunction
from ._safety.integrity import SafetyIntegrityLevel
from ._safety.subsystem import Subsystem
from ._safety.worksheet import Worksheet

__all__ = [
    "Criticality",
    "FaultTree",
    "SafetyFunction",
    "SafetyIntegrityLevel",
    "Subsystem",
    "Worksheet",
]
