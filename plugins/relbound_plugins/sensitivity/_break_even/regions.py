"""The values of one constant that settle the verdict, whatever the others are.

The upper end settles it by meeting the target, and the lower end by missing it. Holding the other
unknowns at a *witness*, where that end of the whole study is reached, is cheap. It rules values out
and guides the search. What is reported has been read as a whole stretch, with the others free.
"""

import itertools
from collections.abc import Iterator, Sequence

import attrs
import numpy as np

from relbound import Bounds, Guarantee

from .._reading import Reading
from .._threshold import Search, Threshold
from .._what_if import USUAL_TOLERANCE, WhatIf

_PRECISION = 2e-4
_TRIES_FOR_A_DIP = 6


def hopeless(what_if: WhatIf, end: int, names: Sequence[str]) -> dict[str, bool]:
    """Find unknowns that cannot settle the verdict alone, and tell whether that is proven.

    With the others at the witness, a whole set is ruled out by one reading of the opposite end.
    """
    witness, ruled_out = what_if.witness(end), dict[str, bool]()
    waiting, size = list(names), max(len(names) // 2, 1)
    while waiting and witness and len(names) > 1:
        some = waiting[:size]
        held = {name: at for name, at in witness.items() if name not in some}
        reading = what_if.glance(1 - end, held)
        if what_if.settles(reading, 1 - end):
            ruled_out |= dict.fromkeys(some, reading.proven)
            del waiting[:size]
            size += 1
        elif size == 1:
            del waiting[0]
        else:
            size = min(size, len(waiting)) // 2 or 1
    return ruled_out


@attrs.define
class Varied:
    """A constant that is varied between two ``ends``, and the ``end`` of the figure to judge.

    If it is a number that the designer chooses, ``present`` is its value in the study.
    """

    what_if: WhatIf
    end: int
    name: str
    ends: tuple[float, float]
    present: float | None = None
    _limits: list[float] = attrs.field(factory=list, init=False)  # no stretch passes one of these
    _found: list[list[Threshold]] = attrs.field(factory=list, init=False)
    _finely: bool = attrs.field(default=False, init=False)

    def _read(self, first: float, last: float, tolerance: float = USUAL_TOLERANCE) -> Reading:
        stretch = min(first, last), max(first, last)
        return self.what_if.read(self.end, {self.name: stretch}, tolerance)

    def _glance(self, value: float) -> Reading:
        whole = self.what_if.whole[self.end]
        if whole.at.get(self.name) == value and self.name in self.what_if.inputs.unknowns:
            return whole
        held = {**self.what_if.witness(self.end), self.name: (value, value)}
        return self.what_if.glance(self.end, held)

    def _excess(self, value: float) -> float:
        return self.what_if.excess(self._glance(value).value, self.end)

    def _settles(self, value: float) -> bool:
        what_if, end = self.what_if, self.end
        if what_if.excess(self._glance(value).inward, end) > 0:
            return False
        return what_if.settles(self._read(value, value), end)

    def promise(self) -> float:
        """Tell roughly how well the better of its two ends settles the verdict; less is better."""
        return min(map(self._excess, self.ends))

    @property
    def stretches(self) -> list[Bounds]:
        """Each stretch of its range in which it has been found to settle the verdict."""
        joined: list[list[Threshold]] = []
        for edges in sorted(self._found, key=lambda edges: edges[0].value):
            if joined and joined[-1][-1].value == edges[0].value:
                joined[-1] += edges
            else:
                joined.append(list(edges))
        return [_bounds(edges, self.ends) for edges in joined]

    def search(self, *, finely: bool) -> None:
        """Find the stretches around the likeliest values."""
        self._finely = finely
        self._grow(self._places())

    def search_gaps(self, opposite: Sequence[Bounds], steps: int, *, only_by_proof: bool) -> None:
        """Try what lies between its stretches, and those that settle the verdict the other way.

        One reading may rule out a whole gap. If not, it is tried in ``steps`` of the whole range.
        """
        own = [end for each in self.stretches for end in (each.lower, each.upper)]
        others = [end for each in opposite for end in (each.lower, each.upper)]
        taken = [*self.stretches, *opposite]
        for low, high in itertools.pairwise(sorted({*self.ends, *own, *others})):
            if any(each.lower <= low and high <= each.upper for each in taken):
                continue
            # Just beyond an edge lie values that the search left only because it was near enough.
            places = [
                place
                for place, before, after in self._grid(steps)
                if (before if low in own else place) > low
                and (after if high in own else place) < high
            ]
            if low in others and high in others:  # however narrow, it turns round in there
                places = sorted({*places, *np.linspace(low, high, 5)[1:-1].tolist()})
            if places and not self._ruled_out(places, only_by_proof=only_by_proof):
                self._limits += [low, high]
                self._grow(places)

    def _grid(self, steps: int) -> list[tuple[float, float, float]]:
        """Give values spread over the range, each with those a quarter of a step either side."""
        low, high = self.ends
        grids = [np.linspace(low, high, 4 * steps + 1).tolist()]
        if 0 < 100 * low < high:
            grids.append(np.geomspace(low, high, 4 * steps + 1).tolist())
        return sorted(
            (grid[at], grid[at - 1], grid[at + 1])
            for grid in grids
            for at in range(4, 4 * steps, 4)
        )

    def _ruled_out(self, places: Sequence[float], *, only_by_proof: bool) -> bool:
        what_if, opposite = self.what_if, 1 - self.end
        if len(places) < 3 or (only_by_proof and not what_if.whole[opposite].proven):
            return False
        held = {**what_if.witness(self.end), self.name: (places[0], places[-1])}
        if what_if.inputs.unknowns.keys() - held.keys():  # left free, they would undo it
            return False
        reading = what_if.glance(opposite, held)
        return what_if.settles(reading, opposite) and (reading.proven or not only_by_proof)

    def _grow(self, places: Sequence[float]) -> None:
        """Add the stretch around each of some values that settles the verdict."""
        limits = self._limits
        limits += [place for place in places if not self._settles(place)]
        for seed in self._seeds(places):
            if any(edges[0].value <= seed <= edges[-1].value for edges in self._found):
                continue
            below = max((each for each in limits if each < seed), default=self.ends[0])
            above = min((each for each in limits if each > seed), default=self.ends[1])
            self._found.append([self._edge(seed, limit) for limit in (below, above)])
            limits += [edge.value for edge in self._found[-1]]

    def _seeds(self, places: Sequence[float]) -> Iterator[float]:
        """Yield the values that are known to settle the verdict, the best of each run first.

        The others of a run matter where something between them was overlooked.
        """
        for settles, run in itertools.groupby(places, self._settles):
            if settles:
                yield from sorted(run, key=self._excess)
        what_if, present = self.what_if, self.present
        if present is None or not self.ends[0] < present < self.ends[1]:
            return
        if what_if.settles(what_if.whole[self.end], self.end) and self._settles(present):
            yield present

    def _places(self) -> list[float]:
        """Give the ends, where the study's own ends are reached, and any dip between them."""
        low, high = self.ends
        reached = [each.at.get(self.name, low) for each in self.what_if.whole]
        if self.name not in self.what_if.inputs.unknowns:
            reached = []
        places = sorted({low, high, *(at for at in reached if low < at < high)})
        settling = [self._settles(place) for place in places]
        if any(settling) and not all(settling):
            return places
        # Look for a dip if nothing settles the verdict so far, and for a rise if all does.
        way = -1 if settling[0] else 1
        for tried in range(_TRIES_FOR_A_DIP):
            excesses = [way * self._excess(place) for place in places]
            best, flat = excesses.index(min(excesses)), len(set(excesses)) == 1
            if tried and best in (0, len(places) - 1) and not (flat and tried < 3):
                break
            around = places if flat else places[max(best - 1, 0) : best + 2]
            left, right = max(itertools.pairwise(around), key=lambda pair: pair[1] - pair[0])
            places = sorted([*places, middle := left / 2 + right / 2])
            if self._settles(middle) != settling[0]:
                break
        return places

    def _edge(self, seed: float, limit: float) -> Threshold:
        """Go from a value that settles the verdict towards a limit, as far as all between does."""

        def read(value: float, tolerance: float) -> Reading:
            if value == limit and not self._settles(limit):
                return self._glance(limit)
            return self._read(seed, value, tolerance)

        if self._settles(limit) and self.what_if.settles(
            whole := self._read(seed, limit), self.end
        ):
            return Threshold(limit, whole)
        others = self.what_if.witness(self.end).keys() - {self.name}
        guides = others and (self.what_if.reuses or self.what_if.inputs.random)
        search = Search(self.what_if, self.end, read, (seed, limit), _PRECISION)
        return search.threshold(self._glance if guides else None, finely=self._finely)


def _bounds(edges: Sequence[Threshold], ends: tuple[float, float]) -> Bounds:
    """Label a stretch: if it is proven to settle the verdict, the true one holds it."""
    first, last = edges[0], edges[-1]
    stretch, readings = (first.value, last.value), [edge.reading for edge in edges]
    if all(reading.risk == 0 for reading in readings):
        return Bounds(*stretch, Guarantee.EXACT if stretch == ends else Guarantee.INNER)
    confidence = None
    if any(reading.error for reading in readings):
        confidence = max(first.value - first.error, ends[0]), min(last.value + last.error, ends[1])
    return Bounds(*stretch, Guarantee.ESTIMATE, confidence)
