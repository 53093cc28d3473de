"""The values of one constant that settle the verdict, whatever the others are.

The upper end settles it by meeting the target, and the lower end by missing it. Holding the other
unknowns at a *witness*, where that end of the whole study is reached, is cheap. It rules values out
and guides the search. What is reported has been read as a whole stretch: with the constant unknown
within it, and the others free.
"""

import contextlib
import itertools
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property

import attrs
import numpy as np

from relbound import ModelError

from .._reading import UPPER, Reading
from .._screening import Screen
from .._threshold import Search, Threshold
from .._what_if import USUAL_TOLERANCE, Ranges, WhatIf, at_points
from .stretches import Stretch

_PRECISION = 2e-4
_TRIES_FOR_A_DIP = 6
_BESIDE_AN_EDGE = 1 / 64  # of the range: values that a search left as it was near enough
_MOST_SUBDIVISIONS = 10
_ROOM_FILLED = 0.55  # of the way to the target, by the gains of a set that is ruled out at once
_ROUGHLY = 0.5
_CLEARLY = 0.12  # scores past the target
_WORK_TO_RULE_OUT = 2e8


def hopeless(what_if: WhatIf, end: int, gains: Mapping[str, float]) -> dict[str, bool]:
    """Find unknowns that cannot settle the verdict alone, and tell whether that is proven.

    With the others at the witness, a whole set is ruled out by one reading of the opposite end.
    ``gains`` are the scores that each is expected to bring at best, or 0 if that is not known.
    """
    witness, ruled_out = what_if.witness(end), dict[str, bool]()
    room = what_if.excess(what_if.whole[end].value, end) * _ROOM_FILLED
    waiting = sorted((name for name in gains if gains[name] < room), key=gains.__getitem__)
    size, before = max(len(gains) // 2, 1), what_if.work
    while waiting and witness and len(gains) > 1 and what_if.work - before < _WORK_TO_RULE_OUT:
        fitting = np.searchsorted(np.cumsum([gains[name] for name in waiting]), room)
        some = waiting[: max(min(size, int(fitting)), 1)]
        held = {name: at for name, at in witness.items() if name not in some}
        reading = what_if.read(1 - end, held, _ROUGHLY)
        if what_if.settles(reading, 1 - end):
            ruled_out |= dict.fromkeys(some, reading.proven)
            del waiting[: len(some)]
            size = len(some) + 1
        elif len(some) == 1:
            del waiting[0]
        else:
            size = len(some) // 2
    return ruled_out


@attrs.define(slots=False)
class Varied:
    """A constant that is varied between two ``ends``, and the ``end`` of the figure to judge.

    If it is a number that the designer chooses, ``present`` is its value in the study. If it
    is an unknown, ``shared_screen`` may guide its search.

    Attributes
    ----------
    exhausted
        Whether it is proven that no value settles the verdict, but in or beside its stretches.
    """

    what_if: WhatIf
    end: int
    name: str
    ends: tuple[float, float]
    present: float | None = None
    shared_screen: Screen | None = None
    exhausted: bool = attrs.field(default=False, init=False)
    _limits: list[float] = attrs.field(factory=list, init=False)  # no stretch passes one of these
    _found: list[list[Threshold]] = attrs.field(factory=list, init=False)
    _seeds_read: set[float] = attrs.field(factory=set, init=False)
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

    def _guess(self, value: float) -> Reading:
        """Estimate the end at one value: by the screen if that is cheaper, and it has a value."""
        if self._screen and not self.what_if.whole[self.end].exact:
            with contextlib.suppress(ModelError):
                return self._screen.reading({self.name: value})
        return self._glance(value)

    def _excess(self, value: float) -> float:
        return self.what_if.excess(self._guess(value).value, self.end)

    def _settles(self, value: float, *, trusting: bool = True) -> bool:
        """Tell whether a value settles the verdict. If ``trusting``, a guess may deny that."""
        what_if, end = self.what_if, self.end
        if value in self._seeds_read:
            return True
        if trusting and what_if.excess(self._guess(value).inward, end) > 0:
            return False
        return what_if.settles(self._read(value, value), end)

    def promise(self) -> float:
        """Tell roughly how well the better of its two ends settles the verdict; less is better."""
        return min(map(self._excess, self.ends))

    @property
    def stretches(self) -> list[Stretch]:
        """Each stretch of its range in which it has been found to settle the verdict."""
        joined: list[list[Threshold]] = []
        for edges in sorted(self._found, key=lambda edges: edges[0].value):
            if joined and joined[-1][-1].value == edges[0].value:
                joined[-1] += edges
            else:
                joined.append(list(edges))
        return [Stretch.between(edges, self.ends) for edges in joined]

    @cached_property
    def _screen(self) -> Screen | None:
        """A cheap guide to the end at each value, if one can be had."""
        what_if, (low, high) = self.what_if, self.ends
        if self.present is None:
            return self.shared_screen
        at = {self.name: self.present if low <= self.present <= high else (low + high) / 2}
        return Screen.of(what_if, self.end, what_if.target, {self.name: self.ends}, at)

    def search(self, *, finely: bool) -> None:
        """Find the stretches around the likeliest values."""
        self._finely = finely
        self._grow(self._places())

    def _gaps(self, opposite: Sequence[Stretch]) -> Iterator[tuple[float, float, bool]]:
        """Yield what lies between its stretches and the opposite ones.

        Each gap keeps away from its own edges, and tells whether it lies between two opposite ones.
        """
        own = [end for each in self.stretches for end in (each.lower, each.upper)]
        others = [end for each in opposite for end in (each.lower, each.upper)]
        taken, (first, last) = [*self.stretches, *opposite], self.ends
        for low, high in itertools.pairwise(sorted({first, last, *own, *others})):
            if not any(each.lower <= low and high <= each.upper for each in taken):
                start = self._beyond(low, 1) if low in own else low
                if start < (stop := self._beyond(high, -1) if high in own else high):
                    yield start, stop, low in others and high in others

    def _beyond(self, edge: float, way: int) -> float:
        """Step from an edge past the values that are too near the target to be told from it."""
        for steps in (1, 2, 4, 8):
            place = edge + way * steps * self._beside(edge)
            inside = self.ends[0] < place < self.ends[1]
            if not (inside and self._screen and self._excess(place) < _CLEARLY):
                break
        return place

    def _beside(self, value: float) -> float:
        low, high = self.ends
        return _BESIDE_AN_EDGE * (
            min(high - low, 4 * value) if 0 < 100 * low < high else high - low
        )

    def search_gaps(self, opposite: Sequence[Stretch], steps: int, *, subdividing: bool) -> None:
        """Rule out what lies between the stretches, or find further ones there.

        Where a proof allows, a gap is subdivided. What is left is tried in ``steps`` of the range.
        """
        subdividing &= self.what_if.whole[1 - self.end].proven and self.end == UPPER
        self.exhausted = all(each.proven for each in opposite)
        for low, high, turns in list(self._gaps(opposite)):
            if subdividing and self._subdivide(low, high):
                continue
            self.exhausted = False
            places = [place for place in self._grid(steps) if low <= place <= high]
            if turns:  # however narrow the gap, the figure turns round in it
                places = sorted({*places, *np.linspace(low, high, 5)[1:-1].tolist()})
            places = [place for place in places if not self._is_found(place)]
            if places and (subdividing or not self._ruled_out(places, steps)):
                self._limits += [low, high]
                self._grow(places)

    def _subdivide(self, low: float, high: float) -> bool:
        """Prove that no value of a gap settles the verdict, but in stretches that this finds.

        With the others held, the opposite end over the gap either rules it out, or tells the most
        promising value. That is tried, and the gap is split there (branch and bound).
        """
        what_if, opposite = self.what_if, 1 - self.end
        held: Ranges = {
            **at_points(what_if.inputs.unknowns.bounded().middle()),
            **what_if.witness(self.end),
        }
        waiting: list[tuple[float, float, Ranges]] = [(low, high, held)]
        for _ in range(_MOST_SUBDIVISIONS):
            if not waiting:
                break
            low, high, held = waiting.pop(0)
            reading = what_if.read(opposite, {**held, self.name: (low, high)}, _ROUGHLY)
            if not reading.proven:
                return False
            if what_if.settles(reading, opposite):
                continue
            seed = min(max(reading.at.get(self.name, (low + high) / 2), low), high)
            if self._settles(seed, trusting=False):
                self._seeds_read.add(seed)
                self._limits += [low - self._beside(low) / 2, high + self._beside(high) / 2]
                self._grow([seed])
                first, last = (edge.value for edge in self._found[-1])
                parts = [(low, self._beyond(first, -1)), (self._beyond(last, 1), high)]
            else:
                worst = {**held, **at_points(self._read(seed, seed).at)}
                if self.name in reading.at and all(
                    worst[name] == held[name] for name in held.keys() - {self.name}
                ):
                    return False  # the gap is too near the target to tell, or the rest stays free
                held, parts = worst, [(low, (low + high) / 2), ((low + high) / 2, high)]
            waiting += [(start, stop, held) for start, stop in parts if start < stop]
        return not waiting

    def _grid(self, steps: int) -> list[float]:
        """Give values spread over the range, by decades too if it spans more than two."""
        low, high = self.ends
        places = np.linspace(low, high, steps + 1)[1:-1]
        if 0 < 100 * low < high:
            places = np.union1d(places, np.geomspace(low, high, steps + 1)[1:-1])
        return list(places.tolist())

    def _ruled_out(self, places: Sequence[float], steps: int) -> bool:
        """Pass over several values at one glance. An estimate will do only for a coarse grid."""
        what_if, opposite = self.what_if, 1 - self.end
        if self._screen or len(places) < 3 or (steps > 4 and not what_if.whole[opposite].proven):
            return False
        held = {**what_if.witness(self.end), self.name: (places[0], places[-1])}
        if what_if.inputs.unknowns.keys() - held.keys():  # left free, they would undo it
            return False
        return what_if.settles(what_if.glance(opposite, held), opposite)

    def _is_found(self, value: float) -> bool:
        return any(edges[0].value <= value <= edges[-1].value for edges in self._found)

    def _grow(self, places: Sequence[float]) -> None:
        """Add the stretch around each of some values that settles the verdict."""
        limits, (low, high) = self._limits, self.ends
        limits += [place for place in places if not self._settles(place)]
        for seed in self._seeds(places):
            if not self._is_found(seed):
                below = max((each for each in limits if low < each < seed), default=low)
                above = min((each for each in limits if seed < each < high), default=high)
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
        if present is None or not self.ends[0] < present < self.ends[1] or self._is_found(present):
            return
        if what_if.settles(what_if.whole[self.end], self.end) and self._settles(present):
            yield present

    def _places(self) -> list[float]:
        """Give the ends, where the study's own ends are reached, and any dip or peak between."""
        low, high = self.ends
        reached = [each.at.get(self.name, low) for each in self.what_if.whole]
        if self.name not in self.what_if.inputs.unknowns:
            reached = []
        if self._screen:
            reached += self._screen.turning_points(self.name)
        places = sorted({low, high, *(at for at in reached if low < at < high)})
        settling = [self._settles(place) for place in places]
        if self._screen or (any(settling) and not all(settling)):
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
                guess = self._guess(limit)
                return self._read(limit, limit) if what_if.settles(guess, self.end) else guess
            found = self._read(seed, value, tolerance)
            if self._screen and found.risk:  # it may be certified on one side only
                least, most = sorted((found.inward, found.outward))
                return attrs.evolve(found, value=min(max(self._guess(value).value, least), most))
            return found

        what_if = self.what_if
        if self._settles(limit) and what_if.settles(whole := self._read(seed, limit), self.end):
            return Threshold(limit, whole)
        search = Search(what_if, self.end, read, (seed, limit), _PRECISION)
        if self._screen and not self._settles(limit):
            return search.threshold(self._guess, finely=self._finely)
        others = what_if.witness(self.end).keys() - {self.name}
        guides = others and (what_if.reuses or what_if.inputs.random)
        return search.threshold(self._glance if guides else None, finely=self._finely)
