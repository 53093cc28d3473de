"""A model as a graph of basic operations, which proofs can take apart."""

from .shortfalls import as_shortfall
from .terms import Formulas, Recorder, Term, in_order, number, substituted, variable
from .tracing import traced

__all__ = [
    "Formulas",
    "Recorder",
    "Term",
    "as_shortfall",
    "in_order",
    "number",
    "substituted",
    "traced",
    "variable",
]
