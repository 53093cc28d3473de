"""Outward rounding: by a bound on the relative error, or just where a result is not exact.

The exact tests are the error-free transformations of Knuth (two-sum) and Dekker (two-product);
see Ogita, Rump and Oishi, Accurate sum and dot product (2005), section 3.
"""

from typing import Any

import numpy as np

from relbound.api import Array, Ends

EPSILON = float(np.finfo(float).eps)
"""One unit in the last place, as a fraction of the number, at the most."""

_LARGEST = float(np.finfo(float).max)
_SPLITTER = 2.0**27 + 1
_SAFE = 1e-140, 1e140  # between these sizes no part of a product underflows or overflows


def outward(lower: Any, upper: Any, error: float) -> Ends:
    """Widen intervals whose ends may be off by a relative error of at least `EPSILON`.

    An end that has overflowed stands for all that lies beyond the floats.

    Examples
    --------
    >>> [float(end) for end in outward(-2.0, 4.0, 0.25)]
    [-2.5, 5.0]
    """
    less, more = 1 - error, 1 + error
    with np.errstate(over="ignore", under="ignore"):
        if are_positive(lower) and upper.max() < _LARGEST:
            return lower * less, upper * more
        lower = np.minimum(np.minimum(lower * less, lower * more), _LARGEST)
        return lower, np.maximum(np.maximum(upper * less, upper * more), -_LARGEST)


def are_positive(*ends: Any) -> bool:
    """Tell whether shortcuts for positive numbers apply, and the arrays are long enough to gain."""
    return max(getattr(end, "size", 1) for end in ends) > 512 and all(end.min() > 0 for end in ends)


def with_error(name: str, a: Array, b: Array) -> tuple[Array, Array]:
    """Add, subtract, multiply or divide, and give a number with the sign of what rounding lost.

    That number is NaN where it is not known.

    Examples
    --------
    >>> with_error("add", np.array([1.0, 0.1]), np.array([2.0, 1.0]))[1] < 0
    array([False,  True])
    """
    with np.errstate(all="ignore"):
        if name in ("add", "subtract"):
            b = b if name == "add" else -b
            result = a + b
            part = result - a
            return result, (a - (result - part)) + (b - part)
        if name == "multiply":
            result, error = a * b, _product_error(a, b)
        else:
            result = a / b
            error = ((a - result * b) - _product_error(result, b)) * np.sign(b)
    return result, np.where(is_moderate(a) & is_moderate(b), error, np.nan)


def is_moderate(values: Array) -> Any:
    """Tell which numbers can be multiplied with neither underflow nor overflow."""
    return (values == 0) | ((np.abs(values) > _SAFE[0]) & (np.abs(values) < _SAFE[1]))


def _product_error(a: Array, b: Array) -> Array:
    """Give the true product less the rounded one, by splitting each into half-length parts."""
    a_high, b_high = (_SPLITTER * x - (_SPLITTER * x - x) for x in (a, b))
    a_low, b_low = a - a_high, b - b_high
    return ((a_high * b_high - a * b) + a_high * b_low + a_low * b_high) + a_low * b_low
