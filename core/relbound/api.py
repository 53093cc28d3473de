"""What a plugin is written against. The built-in plugins use nothing else of the core."""

from ._bounder import Bounder, Extremes, Target
from ._charts import Band, Bars, Chart, Exhibit, Line, Listing, Marker, cdf_layer
from ._dependence import Dependence
from ._digest import digest
from ._errors import listing, located, shown, suggestion
from ._evaluation import chunk_size
from ._files import read_bytes, read_text
from ._findings import derived, printed
from ._focal import FocalElements
from ._hooks import INTERFACE, Kind, hookimpl, studies_in
from ._inputs import Inputs
from ._method import Method
from ._model import Model, require
from ._nodes import Node
from ._options import (
    Context,
    Count,
    File,
    Finite,
    Level,
    Pair,
    Positive,
    Probability,
    Rule,
    between,
)
from ._outcome import Delegating, Outcome, Qualified, Spread
from ._parametric import Parameter, Parametric, Shared, Values, over_corners
from ._propagator import Propagator
from ._protocols import Executor, Metric, Reporter, Sensitivity
from ._representation import Constant, Representation
from ._run import Run
from ._samples import Samples, failing, total_mass, unknown_as_unbounded
from ._sampling_error import mean_interval, sampled_probability
from ._study import Choice
from ._tables import Numbers, Table, TableData, csv_text, read_numbers, read_table, write_table
from ._text import aligned, inert
from ._types import Array, Boxes, Ends

__all__ = [
    "INTERFACE",
    "Array",
    "Band",
    "Bars",
    "Bounder",
    "Boxes",
    "Chart",
    "Choice",
    "Constant",
    "Context",
    "Count",
    "Delegating",
    "Dependence",
    "Ends",
    "Executor",
    "Exhibit",
    "Extremes",
    "File",
    "Finite",
    "FocalElements",
    "Inputs",
    "Kind",
    "Level",
    "Line",
    "Listing",
    "Marker",
    "Method",
    "Metric",
    "Model",
    "Node",
    "Numbers",
    "Outcome",
    "Pair",
    "Parameter",
    "Parametric",
    "Positive",
    "Probability",
    "Propagator",
    "Qualified",
    "Reporter",
    "Representation",
    "Rule",
    "Run",
    "Samples",
    "Sensitivity",
    "Shared",
    "Spread",
    "Table",
    "TableData",
    "Target",
    "Values",
    "aligned",
    "between",
    "cdf_layer",
    "chunk_size",
    "csv_text",
    "derived",
    "digest",
    "failing",
    "hookimpl",
    "inert",
    "listing",
    "located",
    "mean_interval",
    "over_corners",
    "printed",
    "read_bytes",
    "read_numbers",
    "read_table",
    "read_text",
    "require",
    "sampled_probability",
    "shown",
    "studies_in",
    "suggestion",
    "total_mass",
    "unknown_as_unbounded",
    "write_table",
]
