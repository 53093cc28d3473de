from ._blocks import expanded as expanded
from ._common_causes import (
    FactorModel as FactorModel,
    cause_fraction as cause_fraction,
    cause_name as cause_name,
    causes as causes,
    factor_names as factor_names,
    first_level as first_level,
)
from ._diagram import Diagram as Diagram
from ._events import (
    Chances as Chances,
    HasEvents as HasEvents,
    failure_chances as failure_chances,
    failure_structure as failure_structure,
    reach_of_ends as reach_of_ends,
    refuse_sequence as refuse_sequence,
)
from ._gates import Gate as Gate
from ._groups import CommonCause as CommonCause, failing_by as failing_by, grouped as grouped
from ._levels import as_level as as_level, level_names as level_names
from ._minimal_sets import MinimalSets as MinimalSets
from ._models import HasStructure as HasStructure, Structured as Structured
from ._modular import ModularDiagram as ModularDiagram
from ._options import brought_inputs as brought_inputs, input_of as input_of
from ._ratios import greatest_ratio as greatest_ratio
from ._shared import SharedDiagram as SharedDiagram
from ._signature import Signature as Signature
from ._structure import Structure as Structure
from ._tree_drawing import fault_tree_diagrams as fault_tree_diagrams
