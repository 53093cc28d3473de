"""Events on the real line: unions of intervals."""

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from relbound import InputError, Requirement
from relbound.api import Array, Ends, shown


@attrs.frozen(eq=False)
class Event:
    """A union of intervals.

    Examples
    --------
    >>> event = Event.of([(0, 1), "1 < x < 3"])
    >>> event.contains((np.array([0.5, 2]), np.array([2.5, 3]))).tolist()
    [True, False]
    """

    lower: Array
    upper: Array

    @classmethod
    def of(cls, parts: Sequence[float | Sequence[float] | str]) -> "Event":
        """Join points, closed pairs, and text such as ``"x < 3"``, which can leave an end open."""
        merged: list[list[float]] = []
        for lower, upper in sorted(map(_ends, parts)):
            if merged and lower <= np.nextafter(merged[-1][1], np.inf):
                merged[-1][1] = max(merged[-1][1], upper)
            else:
                merged.append([lower, upper])
        return cls(*np.reshape(merged, (-1, 2)).T)

    def contains(self, intervals: Ends) -> Any:
        """Tell which intervals lie wholly in the event."""
        lower, upper = (np.expand_dims(end, -1) for end in intervals)
        return ((lower >= self.lower) & (upper <= self.upper)).any(axis=-1)

    def meets(self, intervals: Ends) -> Any:
        """Tell which intervals have a point in the event."""
        lower, upper = (np.expand_dims(end, -1) for end in intervals)
        return ((lower <= self.upper) & (upper >= self.lower)).any(axis=-1)


def _ends(part: float | Sequence[float] | str) -> tuple[float, float]:
    if isinstance(part, str):
        requirement = Requirement.parse(part)
        return requirement.least, requirement.most
    ends = np.ravel(np.asarray(part, dtype=float))
    if ends.size not in (1, 2) or not ends[0] <= ends[-1]:
        raise InputError(f"an event is made of numbers, pairs or 'x < 3', not {shown(part)}")
    return float(ends[0]), float(ends[-1])
