"""The basic operations of the formula graph, and what each gives on numbers.

An operation is named as NumPy's or SciPy's function is, and means the same. The exceptions are
the conditions of the formula language: ``<``, ``<=``, ``and``, ``or`` and ``if``. They follow
Kleene's three-valued logic, with 1, 0 and NaN. NumPy calls a comparison with NaN false, and so
would let an undefined value pick a branch unnoticed.
"""

import functools
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar

import numpy as np

CONDITIONS = frozenset({"<", "<=", "and", "or"})
"""The operations of the formula language that give a truth."""

JUMPING = CONDITIONS | {"less", "less_equal", "not_equal", "logical_not", "sign", "floor", "ceil"}
"""The operations that take separate values only, and so are not continuous."""

CHOOSING = frozenset({"if", "where"})
"""The operations that take a truth and two values."""

ASSOCIATIVE = frozenset({"add", "multiply", "minimum", "maximum", "and", "or"})
"""The operations that may have more than two operands."""

_FEW = 16


class SymbolicValue:
    """Something other than numbers that a formula can be evaluated on, such as intervals.

    Examples
    --------
    >>> from relbound.api import Formula
    >>> class Depth(SymbolicValue, int):
    ...     @classmethod
    ...     def apply(cls, name, operands):
    ...         return cls(1 + max(each for each in operands if isinstance(each, cls)))
    >>> Formula.parse("sqrt(2 * x) + x")({"x": Depth(0)})
    3
    """

    __slots__ = ()
    rank: ClassVar[int] = 0
    """Of several operands, the first with the highest rank carries out an operation."""

    @classmethod
    def apply(cls, name: str, operands: Sequence[Any]) -> Any:
        """Carry out a basic operation. Some of the operands may be numbers."""
        raise NotImplementedError


def _unless_undefined(value: Any, *operands: Any) -> Any:
    undefined = functools.reduce(np.logical_or, map(np.isnan, operands))
    return np.where(undefined, np.nan, value) if np.any(undefined) else value


_THREE_VALUED: Mapping[str, Callable[..., Any]] = {
    "<": lambda a, b: _unless_undefined(np.less(a, b), a, b),
    "<=": lambda a, b: _unless_undefined(np.less_equal(a, b), a, b),
    "and": lambda a, b: np.where((a == 0) | (b == 0), 0.0, np.minimum(a, b)),
    "or": lambda a, b: np.where((a == 1) | (b == 1), 1.0, np.maximum(a, b)),
    "if": lambda truth, a, b: _unless_undefined(np.where(truth, a, b), truth),
}


@functools.cache
def _on_numbers(operation: str) -> Callable[..., Any]:
    function: Callable[..., Any] | None = _THREE_VALUED.get(operation, getattr(np, operation, None))
    if function is None:
        from scipy import special

        function = getattr(special, operation)
    return function


def compute(operation: str, operands: Sequence[Any]) -> Any:
    """Carry out a basic operation on arrays, or on any `SymbolicValue`.

    A truth is a number, so two of them add up to 2.

    Examples
    --------
    >>> truth = compute("<", [np.array([1.0, 3.0, np.nan]), 2.0])
    >>> compute("add", [truth, truth])
    array([ 2.,  0., nan])
    """
    if (
        operation == "add"
        and len(operands) > _FEW
        and len(counts := Counter(map(id, operands))) < _FEW
    ):
        alike = {id(each): each for each in operands}  # such as the variances of many copies
        parts = [compute("multiply", [alike[key], float(count)]) for key, count in counts.items()]
        return compute("add", parts) if len(parts) > 1 else parts[0]
    if len(operands) > 2 and operation in ASSOCIATIVE:  # in pairs, which keeps the rounding small
        half = (len(operands) + 1) // 2
        halves = operands[:half], operands[half:]
        operands = [compute(operation, part) if len(part) > 1 else part[0] for part in halves]
    leader = None
    for operand in operands:
        if isinstance(operand, SymbolicValue) and (leader is None or operand.rank > leader.rank):
            leader = operand
    if leader is not None:
        return leader.apply(operation, operands)
    return np.asarray(_on_numbers(operation)(*operands), dtype=float)
