from ._blocks import expanded
from ._common_causes import (
    FactorModel,
    cause_fraction,
    cause_name,
    causes,
    factor_names,
    first_level,
)
from ._diagram import Diagram
from ._events import (
    Chances,
    HasEvents,
    failure_chances,
    failure_structure,
    reach_of_ends,
    refuse_sequence,
)
from ._gates import Gate
from ._groups import CommonCause, failing_by, grouped
from ._levels import as_level, level_names
from ._minimal_sets import MinimalSets
from ._models import HasStructure, Structured
from ._modular import ModularDiagram
from ._options import brought_inputs, input_of
from ._ratios import greatest_ratio
from ._signature import Signature
from ._structure import Structure
from ._tree_drawing import fault_tree_diagrams

__all__ = [
    "Chances",
    "CommonCause",
    "Diagram",
    "FactorModel",
    "Gate",
    "HasEvents",
    "HasStructure",
    "MinimalSets",
    "ModularDiagram",
    "Signature",
    "Structure",
    "Structured",
    "as_level",
    "brought_inputs",
    "cause_fraction",
    "cause_name",
    "causes",
    "expanded",
    "factor_names",
    "failing_by",
    "failure_chances",
    "failure_structure",
    "fault_tree_diagrams",
    "first_level",
    "greatest_ratio",
    "grouped",
    "input_of",
    "level_names",
    "reach_of_ends",
    "refuse_sequence",
]
