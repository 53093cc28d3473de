"""Cheap looks at many unknowns at once, or at many values of one, by a `Tail`.

They tell a search where to ask the propagator. Where no tail can be had they tell nothing, and the
search asks more.
"""

import contextlib
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any

import attrs
import numpy as np
from scipy import special

from relbound import ModelError
from relbound.api import Array

from ._figures import Failure
from ._reading import UPPER, Reading
from ._tail import NoTailError, Tail, Values
from ._what_if import Ranges, WhatIf

MANY = 8
"""Beyond so many unknowns, they are screened before the propagator is asked about each."""

_SCANNED = 513
_MOST_TURNS = 4  # of either kind, that a scan passes on
_LEVELS = (1e-15, 0.5)
_NONE: Mapping[str, Any] = MappingProxyType({})


@attrs.frozen(eq=False)
class Screen:
    """A tail at the ``values`` of the unknowns at which one ``end`` of a figure is reached."""

    what_if: WhatIf
    end: int
    tail: Tail
    values: Values
    level: float

    @classmethod
    def of(
        cls, what_if: WhatIf, end: int, level: float, sizes: Ranges = _NONE, at: Values = _NONE
    ) -> "Screen | None":
        """Make it for the quantile at a level, with some ``sizes`` free and now ``at`` values."""
        if not (what_if.figure.requirements and what_if.calls_freely):
            return None
        run, level = what_if.widened(sizes), float(np.clip(level, *_LEVELS))
        values = {**what_if.whole[end].at, **at}
        with contextlib.suppress(NoTailError, ModelError):
            tail = Tail(run, what_if.figure.requirements, level, run.study.inputs)
            tail.centre(values)
            if tail.ranges.keys() - values.keys():
                others = tail.over(run.study.inputs.fixed(values))
                values |= others.extreme({}, -1 if end == UPPER else 1, centring=False)
            return cls(what_if, end, tail, values, level)
        return None

    def gains(self, moves: Sequence[Values]) -> Array:
        """Estimate how many scores each move takes this end towards the other."""
        return self.tail.changes(self.values, moves) * (1 if self.end == UPPER else -1)

    def moved(self, moves: Sequence[Values]) -> list[Reading]:
        """Estimate this end of a probability after each move, if the level is where it is now."""
        now = special.ndtri(self.what_if.whole[self.end].value)
        values = special.ndtr(now - self.tail.changes(self.values, moves)).tolist()
        return [Reading(value, value, value) for value in values]

    def best_findings(self, names: Sequence[str]) -> dict[str, tuple[float, float]]:
        """Give each unknown's most favourable value among three, and its gain, greatest first."""
        places = np.array([np.linspace(*self.tail.ranges[name], 3) for name in names])
        moves = [{name: at} for name, row in zip(names, places.tolist(), strict=True) for at in row]
        gains = self.gains(moves).reshape(-1, 3)
        found = {
            name: (float(row[gain.argmax()]), float(gain.max()))
            for name, row, gain in zip(names, places, gains, strict=True)
        }
        return dict(sorted(found.items(), key=lambda item: -item[1][1]))

    def turning_points(self, name: str) -> list[float]:
        """Scan a constant's range for the deepest dips and highest peaks, such as a resonance."""
        low, high = self.tail.ranges[name]
        places = np.linspace(low, high, _SCANNED)
        if 0 < 100 * low < high:
            places = np.union1d(places, np.geomspace(low, high, _SCANNED))
        try:
            gains = self.gains([{name: at} for at in places.tolist()])
        except ModelError:
            return []
        # A run of equal values counts as one, at its middle.
        edges = np.flatnonzero(np.r_[True, ~np.isclose(gains[1:], gains[:-1], 1e-9, 0), True])
        middles = (edges[:-1] + edges[1:] - 1) // 2
        bends = np.diff(np.sign(np.diff(gains[middles])))
        found = []
        for way in (-1, 1):
            turns = middles[1:-1][way * bends < 0]
            found += places[turns[np.argsort(-way * gains[turns])][:_MOST_TURNS]].tolist()
        return found

    def reading(self, moved: Mapping[str, float]) -> Reading:
        """Estimate this end after a move, if the level is the target. It proves nothing."""
        value = -self.tail.slack({**self.values, **moved})
        if isinstance(self.what_if.figure, Failure):
            value = float(special.ndtr(special.ndtri(self.level) + value))
        return Reading(value, value, value)
