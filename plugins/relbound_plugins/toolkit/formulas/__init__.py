"""A model as a graph of basic operations, which proofs can take apart."""

from relbound.api import Formulas, Term, compute, in_order, number, substituted, variable

from .recorder import Recorder, recorded
from .shortfalls import as_shortfall
from .tracing import traced

__all__ = [
    "Formulas",
    "Recorder",
    "Term",
    "as_shortfall",
    "compute",
    "in_order",
    "number",
    "recorded",
    "substituted",
    "traced",
    "variable",
]
