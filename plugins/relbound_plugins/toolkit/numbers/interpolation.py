"""Linear interpolation in a table, as `numpy.interp` does it, on numbers and on intervals."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from relbound.api import Array

from .array import IntervalArray
from .jet import Jet
from .rounding import EPSILON, outward
from .symbolic import SymbolicArray, refuse

_ROUNDING = 8 * EPSILON


class _Extremes:
    """The least and the greatest of any run of values, in constant time: a sparse table."""

    def __init__(self, values: Array) -> None:
        rows = [np.array([values, -values])]
        while (span := 2 ** (len(rows) - 1)) * 2 <= len(values):
            rows.append(np.minimum(rows[-1], np.roll(rows[-1], -span, axis=1)))
        self._least = np.stack(rows, axis=1)

    def __call__(self, start: Any, stop: Any) -> tuple[Array, Array]:
        """Give them for ``values[start:stop]``; those of an empty run are infinite, and cross."""
        empty = stop <= start
        start, stop = np.where(empty, 0, start), np.where(empty, 1, stop)
        level = np.frexp(stop - start)[1] - 1
        both = np.minimum(self._least[:, level, start], self._least[:, level, stop - 2**level])
        least, negated = np.where(empty, np.inf, both)
        return least, -negated


class Interpolation:
    """A piecewise linear function that is level beyond its table.

    Its extremes over an interval are at the interval's ends or at a knot, so the enclosure is the
    true range, and no narrow peak of a table is missed.

    Examples
    --------
    >>> peak = Interpolation([0, 40, 41, 42], [1, 1, 3, 1])
    >>> float(peak(IntervalArray(0, 100)).upper)
    3.0
    """

    def __init__(self, knots: ArrayLike, values: ArrayLike) -> None:
        self._knots, self._values = np.array(knots, dtype=float), np.array(values, dtype=float)
        steps = np.diff(self._knots)
        if not ((steps > 0).all() and np.isfinite([self._knots, self._values]).all()):
            refuse("numpy.interp in a table that is not finite, or whose xp do not rise,")
        self._key = self._knots.tobytes(), self._values.tobytes()
        self._extremes = _Extremes(self._values)
        self._slopes = _Extremes(np.concatenate([[0], np.diff(self._values) / steps, [0]]))

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Interpolation) and self._key == other._key

    def __call__(self, x: Any) -> Any:
        if isinstance(x, Jet):
            slope = self._slope(x.value)
            return Jet(self(x.value), {name: slope * each for name, each in x.slopes.items()})
        if isinstance(x, IntervalArray):
            return self._range(x)
        if isinstance(x, SymbolicArray):
            return x.through("interp", self)
        return np.interp(x, self._knots, self._values)

    def _range(self, x: IntervalArray) -> IntervalArray:
        first, last = (np.searchsorted(self._knots, end, "right") for end in x.ends)
        lower, upper = self._extremes(first, last)
        for end, segment in zip(x.ends, (first, last), strict=True):
            # Rounding keeps a value between the knots on either side, so a level stretch is exact.
            a, b = (
                self._values[np.clip(at, 0, len(self._values) - 1)] for at in (segment - 1, segment)
            )
            value, error = self(end), _ROUNDING * np.maximum(np.abs(a), np.abs(b))
            lower = np.minimum(lower, np.maximum(value - error, np.minimum(a, b)))
            upper = np.maximum(upper, np.minimum(value + error, np.maximum(a, b)))
        return type(x)(lower, upper, x.doubtful)

    def _slope(self, x: IntervalArray) -> IntervalArray:
        first = np.searchsorted(self._knots, x.lower, "right")
        last = np.maximum(np.searchsorted(self._knots, x.upper, "left"), first)
        return IntervalArray(*outward(*self._slopes(first, last + 1), _ROUNDING))
