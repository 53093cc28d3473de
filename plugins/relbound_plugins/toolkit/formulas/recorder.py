"""Records as terms what NumPy code does with an array (operator overloading)."""

import contextvars
import sys
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from relbound.api import Term, number, variable

from ..numbers import SymbolicArray
from ..numbers.rules import ANSWER_TO_NAN
from ..numbers.symbolic import refuse

_KEEPS_TYPE = {"absolute", "fmax", "fmin", "maximum", "minimum", "multiply", "where"}
"""The operations that give truth values when they are handed truth values."""

_POINTS = contextvars.ContextVar("points", default=1)
"""The length of the arrays that recorders stand for."""

LIBRARIES = frozenset({"relbound", "relbound_plugins", "numpy", "scipy"})
"""The packages whose code is not the user's own."""


def apparent_class(value: object) -> type:
    """Answer the user's `isinstance` as a real array would, so that the same branch is taken."""
    asking = sys._getframe(1).f_globals.get("__name__", "").partition(".")[0]
    return type(value) if asking in LIBRARIES else np.ndarray


class Recorder(SymbolicArray):
    """Stands for an array, and records as a `Term` what is done with it.

    Examples
    --------
    >>> np.exp(Recorder(variable("x")) + 1).term
    exp(add(x, 1.0))
    """

    __slots__ = ("_boolean", "term")
    __class__ = property(apparent_class)

    def __init__(self, term: Term, *, boolean: bool = False) -> None:
        self.term, self._boolean = term, boolean

    @property
    def boolean(self) -> bool:
        return self._boolean

    @property
    def shape(self) -> tuple[int, ...]:
        return (_POINTS.get(),)

    @classmethod
    def of(cls, value: Any) -> "Recorder":
        """Take anything else as a number, which an array may repeat for each point."""
        if isinstance(value, Recorder | Term):
            return value if isinstance(value, Recorder) else cls(value)
        constant = np.asarray(value)
        if np.iscomplexobj(constant) or constant.size not in (1, _POINTS.get()):
            refuse("arithmetic with complex numbers, or with an array of constants,")
        values = np.unique(constant.astype(float)) if constant.size > 1 else constant.astype(float)
        if values.size > 1:
            refuse("an array whose values follow a point's place in the call")
        return cls(number(values.item()), boolean=constant.dtype == bool)

    @classmethod
    def apply(cls, name: str, operands: Sequence[Any]) -> "Recorder":
        recorders = [cls.of(operand) for operand in operands]
        sources = recorders[1:] if name == "where" else recorders
        boolean = name in ANSWER_TO_NAN or (
            name in _KEEPS_TYPE and all(each.boolean for each in sources)
        )
        return cls(Term(name, (each.term for each in recorders)), boolean=boolean)

    def through(self, name: str, function: Callable[[Any], Any]) -> "Recorder":
        return Recorder(Term(name, [self.term], function))

    def _assign(self, result: Any) -> "Recorder":
        self.term = self.of(result).term
        return self


def recorded(
    function: Callable[[Mapping[str, Any]], Mapping[str, Any]],
    inputs: Sequence[str],
    points: int = 1,
) -> dict[str, Term]:
    """Give the terms that a function of named arrays computes, unchecked; see `traced`.

    Examples
    --------
    >>> recorded(lambda values: {"y": 2 * values["x"]}, ["x"])
    {'y': multiply(2.0, x)}
    """
    token = _POINTS.set(points)
    try:
        returned = function({name: Recorder(variable(name)) for name in inputs})
        return {name: Recorder.of(value).term for name, value in returned.items()}
    finally:
        _POINTS.reset(token)
