"""A binary operation on two p-boxes with equally many steps, under each kind of dependence."""

from collections.abc import Callable, Mapping

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from relbound.api import Array, Ends
from relbound_plugins.toolkit.numbers import image

from .._rounding import outward_image, outward_of_table

_RISING = {"add": np.add, "minimum": np.minimum, "maximum": np.maximum, "multiply": np.multiply}


def condensed(ends: Ends, steps: int) -> Ends:
    """Merge intervals of equal mass outward into steps; their number is a multiple of that."""
    return _merged(np.array(ends[0]), steps, 0), _merged(np.array(ends[1]), steps, 1)


def _merged(values: Array, steps: int, end: int) -> Array:
    """Give the least (end 0) or the greatest (end 1) value of each step, sorting in place."""
    values = values.ravel()
    values.sort()
    return values.reshape(steps, -1)[:, -end].copy()


def _negated(a: Ends) -> Ends:
    return -a[1][::-1], -a[0][::-1]


def _rising(name: str, a: Ends, b: Ends) -> tuple[np.ufunc, Ends, Ends, bool] | None:
    """Recast an operation as one that rises in both operands, and say if it must be negated."""
    if name == "subtract":
        name, b = "add", _negated(b)
    if name == "divide" and (b[0][0] > 0 or b[1][-1] < 0):
        name, b = "multiply", (1 / b[1][::-1], 1 / b[0][::-1])
    flips = [name == "multiply" and ends[1][-1] <= 0 for ends in (a, b)]
    a, b = (_negated(ends) if flip else ends for ends, flip in zip((a, b), flips, strict=True))
    # Only the two outer ends may be infinite, and no zero may meet them, or a NaN would arise.
    tame = all(np.isfinite(ends[0][-1]) and np.isfinite(ends[1][0]) for ends in (a, b))
    if name == "multiply":
        tame = tame and all(ends[0][0] >= 0 and ends[1][0] > 0 for ends in (a, b))
    return (_RISING[name], a, b, flips[0] != flips[1]) if tame and name in _RISING else None


def _pairs(name: str, a: Ends, b: Ends) -> Ends:
    column = a[0][:, None], a[1][:, None]
    if name == "power":
        return outward_image(name, column, b)
    return outward_of_table(name, a, b, image(name, column, b))


def _independent(name: str, a: Ends, b: Ends) -> Ends:
    if (recast := _rising(name, a, b)) is None:
        return condensed(_pairs(name, a, b), len(a[0]))
    function, first, second, negate = recast
    # One table serves both ends in turn, as a second would cost more to allocate than to fill.
    table = function.outer(first[0], second[0])
    lower = _merged(table, len(table), 0)
    ends = lower, _merged(function.outer(first[1], second[1], out=table), len(table), 1)
    return outward_of_table(name, a, b, _negated(ends) if negate else ends)


def _antidiagonals(function: np.ufunc, a: Array, b: Array, reduction: np.ufunc) -> Array:
    """Reduce ``function(a[i], b[k - i])`` over ``i <= k``, for each ``k``."""
    size = len(a)
    padded = np.concatenate([b[::-1], np.full(size - 1, np.nan)])
    windows = sliding_window_view(padded, size)[::-1]
    blocks = [
        reduction.reduce(
            function(a[: start + 64], windows[start : start + 64, : start + 64]), axis=1
        )
        for start in range(0, size, 64)
    ]
    return np.concatenate(blocks)


def _unknown(name: str, a: Ends, b: Ends) -> Ends:
    if (recast := _rising(name, a, b)) is not None:
        # Frank, Nelsen and Sklar's bounds, which are the best possible.
        function, first, second, negate = recast
        lower = _antidiagonals(function, first[0], second[0], np.fmax)
        upper = _antidiagonals(function, first[1][::-1], second[1][::-1], np.fmin)[::-1]
        return outward_of_table(name, a, b, _negated((lower, upper)) if negate else (lower, upper))
    lower, upper = _pairs(name, a, b)
    return _guaranteed(lower), -_guaranteed(-upper)[::-1]


def _guaranteed(values: Array) -> Array:
    """Bound from below each order statistic of ``values[i, p(i)]``, for any permutation ``p``.

    If dropping ``i`` rows and ``j`` columns leaves only values from ``v`` up, then at most
    ``i + j`` of the pairs lie below ``v``. Dropping from either end, and dropping the lines
    with the least values, covers operations whose direction changes across zero.
    """
    size = len(values)
    best = np.full(size, -np.inf)
    by_least = values[np.argsort(values.min(axis=1))][:, np.argsort(values.min(axis=0))]
    for table in (values, values[::-1], values[:, ::-1], values[::-1, ::-1], by_least):
        left = np.minimum.accumulate(table[::-1, ::-1], axis=0)
        left = np.minimum.accumulate(left, axis=1)[::-1, ::-1]
        for row in range(size):
            np.maximum(best[row:], left[row, : size - row], out=best[row:])
    return best


CONVOLUTIONS: Mapping[str, Callable[[str, Ends, Ends], Ends]] = {
    "independent": _independent,
    "perfect": lambda name, a, b: condensed(outward_image(name, a, b), len(a[0])),
    "opposite": lambda name, a, b: condensed(
        outward_image(name, a, (b[0][::-1], b[1][::-1])), len(a[0])
    ),
    "unknown": _unknown,
}
