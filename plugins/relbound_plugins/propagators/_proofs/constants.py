"""Branch and bound over the unknown constants, with a discretisation that is refined as needed.

Over a box of constants a functional is bounded as if they could differ from cell to cell, which is
too wide unless it is monotone in them. At a single point it is bounded up to the discretisation
error, which shows what is attained. Boxes are halved and cells refined until the two meet.
"""

import math
from collections.abc import Mapping

import attrs
import numpy as np

from relbound.api import End
from relbound_plugins.toolkit.branch_and_bound import (
    BranchAndBound,
    Quantity,
    Relaxation,
    Subboxes,
)

from .effort import Resolution
from .functionals import Functional
from .problem import Box

Point = dict[str, float]

_MOST_CELLS = 2**19
_LEAST_FLOOR, _MOST_FLOOR = 1e-40, 1e-8
_NARROWEST = 1e-12  # as a fraction of a constant's range
_FAR_OFF = 1.6  # a bound that is so many times the value at its point may be worth a second way
_WIDE = 4  # a discretisation error of so many times the value shrinks geometrically
_LEAST_BLAME = 0.003  # so that every constant is halved in the end


class Bounding:
    """Bounds a functional over boxes, and remembers the results and what each resolution costs."""

    def __init__(self, functional: Functional) -> None:
        self.functional, self.work = functional, functional.work
        self.costs: dict[Resolution, float] = {}
        self._known: dict[object, tuple[float, float]] = {}

    def over(self, box: Box, resolution: Resolution) -> tuple[float, float]:
        """Give ends that hold the functional throughout a box."""
        if (key := (resolution, *box.values())) not in self._known:
            before = self.work.done
            self._known[key] = self.functional.over(box, resolution)
            self.charge(resolution, before)
        return self._known[key]

    def charge(self, resolution: Resolution, before: float) -> None:
        """Note the work done since ``before`` as the cost of a box."""
        cost = self.work.done - before
        self.costs[resolution] = max(self.costs.get(resolution, 0.0) / 2, cost)

    def affords(self, box: Box, resolution: Resolution) -> bool:
        """Tell whether a box is already bounded, or there is work left to bound it."""
        known = (resolution, *box.values()) in self._known
        return known or self.costs[resolution] <= self.work.left


class EndProof(Quantity):
    """The search for the least (``side`` 0) or the greatest (1) value of a functional in a box.

    Within it the least is negated, so that both are maxima. Each box notes the resolution of its
    bound. If it is ``brief``, it refines no further than the work left can pay for.

    Attributes
    ----------
    point
        The best constants so far.
    """

    batch = 1

    def __init__(
        self, bounding: Bounding, box: Box, side: int, point: Point, first: Resolution, brief: bool
    ) -> None:
        self._bounding, self._functional, self._work = bounding, bounding.functional, bounding.work
        self._box, self._side, self._way, self._brief = box, side, 2 * side - 1, brief
        self.point, self.resolution, self._attained = point, first, -math.inf
        self._blame: dict[str, float] | None = None
        self._has_bound = False
        self._try(point)
        self._search = BranchAndBound(self, *np.reshape([*box.values()], (-1, 2)).T[..., None])
        self._has_bound = True

    @property
    def end(self) -> End:
        """What is proven of the end."""
        limit, attained = (self._way * each + 0.0 for each in (self._limit, self._attained))
        positions = self._functional.positions
        at = {name: value for name, value in self.point.items() if name not in positions}
        return End(self._side, limit, limit, attained, at=at)

    @property
    def is_current(self) -> bool:
        """Whether the limit was found at the present resolution."""
        return not len(self._search.open) or self._worst.notes.item() == self.resolution

    @property
    def _limit(self) -> float:
        return float(self._search.limits[0])

    @property
    def _worst(self) -> Subboxes:
        return self._search.open[self._search.ranked()[:1]]

    def relax(self, boxes: Subboxes) -> Relaxation:
        box = self._named(boxes)
        narrowed, shortfall = self._functional.fixed(box, self._way, self.resolution.floor)
        utmost = self._way * self._functional.limits[self._side]
        bound = min(self._bound(narrowed) + shortfall, utmost)
        if narrowed is not box:
            self._try(self._nearest_in(narrowed))
        # A shortfall holds for the whole box, so the narrower one can only stand in without one.
        lower, upper = np.reshape([*(box if shortfall else narrowed).values()], (-1, 2)).T[
            ..., None
        ]
        notes = np.full((1, 1), self.resolution)
        relaxed = attrs.evolve(
            boxes, lower=lower, upper=upper, bounds=np.array([bound]), notes=notes
        )
        point = np.reshape([self.point[name] for name in box], (-1, 1))
        return Relaxation(relaxed, np.array([self._attained]), point)

    def branch(self, boxes: Subboxes) -> Subboxes:
        box = self._named(boxes)
        name = self._to_halve(box)
        assert name is not None
        self._try({**self._nearest_in(box), name: box[name][0] / 2 + box[name][1] / 2})
        return super().branch(attrs.evolve(boxes, sides=np.array([list(box).index(name)])))

    def advance(self, allowed: float, other: "EndProof | None" = None) -> bool:
        """Take the most useful step towards a gap of ``allowed``. Tell whether there was one.

        The ``other`` end may have paid for finer cells at the same point.
        """
        if not len(self._search.open):
            return False
        least, most = self._at(self.point)
        error, gap = most - least, self._limit - self._attained
        relaxation = self._limit - most  # the part of the gap that finer cells may not remove
        wanted = max(0.7 * (allowed - relaxation), 0.35 * allowed, 0.2 * relaxation)
        if not self.is_current:  # which may cost little, since its point is already bounded
            self._search.step(cut=False)
            return True
        if error > allowed and self._exceeds_budget(error, allowed):
            return False
        if error > wanted:
            paid = other and other.resolution.cells > self.resolution.cells
            if other and paid and other.point == self.point:
                finer: Resolution | None = other.resolution
            else:
                finer = self._finer(error, wanted, allowed)
            if finer:
                self.resolution = finer
                self._try(self.point)
                return True
            if error > allowed and error > 0.5 * gap:
                return False
        box = self._named(self._worst)
        if not self._bounding.affords(box, self.resolution):
            return False
        if self._blame is None:
            self._blame = self._blamed()
            return True
        return self._to_halve(box) is not None and self._search.step() > 0

    def _named(self, boxes: Subboxes) -> Box:
        ends = zip(boxes.lower[:, 0].tolist(), boxes.upper[:, 0].tolist(), strict=True)
        return dict(zip(self._box, ends, strict=True))

    def _signed(self, box: Box) -> tuple[float, float]:
        least, most = self._bounding.over(box, self.resolution)
        return (least, most) if self._side else (-most, -least)

    def _at(self, point: Mapping[str, float]) -> tuple[float, float]:
        return self._signed({name: (value, value) for name, value in point.items()})

    def _try(self, point: Point) -> None:
        least, most = self._at(point)
        if (least, most) > self._at(self.point):
            self.point = point
        self._attained = max(self._attained, least)

    def _nearest_in(self, box: Box) -> Point:
        """Give the best point so far, with what lies outside a box moved to its middle."""
        return {
            name: self.point[name] if low <= self.point[name] <= high else low / 2 + high / 2
            for name, (low, high) in box.items()
        }

    def _bound(self, box: Box) -> float:
        """Give a value that no point of a box exceeds."""
        point, before = self._nearest_in(box), self._work.done
        near = self._functional.near(box, point, self.resolution, self._way)
        if near is None:
            return self._plain_bound(box)
        self._try(point)
        self._bounding.charge(self.resolution, before)
        there = abs(self._at(point)[1])
        if max(near, there) > _FAR_OFF * min(near, there):
            return min(self._way * near, self._plain_bound(box))
        return self._way * near

    def _plain_bound(self, box: Box) -> float:
        """Bound a box with its constants free in every cell, unless it has a bound and no work."""
        needless = self._has_bound and not self._bounding.affords(box, self.resolution)
        return math.inf if needless else self._signed(box)[1]

    def _size_and_accuracy(self, error: float) -> tuple[float, float]:
        """Give the least size of the functional at the best point, and an error relative to it."""
        least = min(abs(end) for end in self._at(self.point))
        return least, min(error / least, 0.5) if least and error else self.resolution.accuracy

    def _exceeds_budget(self, error: float, wanted: float) -> bool:
        """Tell whether a finer discretisation at the best point would exceed the budget."""
        least, accuracy = self._size_and_accuracy(wanted)
        growth = self._functional.growth(error / least if least else math.inf, accuracy)
        if math.isinf(growth) and least:
            return True
        # With constants, each end needs its point and at least one box.
        cost = self._bounding.costs[self.resolution] * (4 if self._box else 1)
        return self._brief and cost * growth > 3 * self._work.left

    def _finer(self, error: float, wanted: float, allowed: float) -> Resolution | None:
        """Choose finer cells, unless there is no hope that the work left will do."""
        cells, left = self.resolution.cells, self._work.left
        if left <= 0 or cells >= _MOST_CELLS or self._exceeds_budget(error, wanted):
            return None
        least, accuracy = self._size_and_accuracy(wanted)
        is_wide = bool(least) and error > _WIDE * least
        needed = min(error / wanted, 16) if wanted > 0 else 4.0
        if is_wide and wanted > 0:
            relative = min(wanted / abs(self._attained), accuracy)
            needed = min(math.log1p(error / least) / math.log1p(relative), 64)
        factor = 2 ** math.ceil(math.log2(min(max(needed, 2), _MOST_CELLS // cells)))
        cost = self._bounding.costs[self.resolution] * (2 if self._box else 1)
        while factor > 1 and factor * cost > 1.5 * left:
            factor //= 2
        floor = self.resolution.floor * 1e-5
        if 0 < allowed < math.inf:
            if is_wide:  # the truth, and so what is allowed, is likely greater
                allowed *= (error / least) ** 0.4
            # Every score has two tails set aside, and all of them are to be negligible.
            each = allowed / max(1.0, abs(self._attained)) / (len(self._functional.scores) + 1)
            floor = 10.0 ** math.floor(math.log10(max(min(_MOST_FLOOR, each / 500), _LEAST_FLOOR)))
        return (
            Resolution(cells * factor, max(floor, _LEAST_FLOOR), accuracy) if factor > 1 else None
        )

    def _blamed(self) -> dict[str, float]:
        """Learn how much of the gap each constant accounts for, and mend a wrong guess of it."""
        box, whole = self._box, self._bound(self._box)
        blame = {name: 1.0 for name, (low, high) in box.items() if low < high}
        if 3 * len(blame) * self._bounding.costs[self.resolution] >= 4 * self._work.left:
            return blame
        for name in blame:
            if len(blame) > 1:
                gain = whole - self._bound({**box, name: (self.point[name],) * 2})
                blame[name] = min(gain, 1e300) if gain >= 0 else float(math.isnan(gain))
            if blame[name] > 0.01 * (whole - self._attained):
                for end in box[name]:
                    self._try({**self.point, name: end})
        return blame

    def _to_halve(self, box: Box) -> str | None:
        """Name the constant whose remaining range is most to blame, if any is left to halve."""
        assert self._blame is not None
        least, merits = _LEAST_BLAME * max(self._blame.values(), default=0) or 1.0, {}
        for name, blame in self._blame.items():
            fraction = (box[name][1] - box[name][0]) / (self._box[name][1] - self._box[name][0])
            if fraction > _NARROWEST and name not in self._functional.positions:
                merits[name] = fraction * max(blame, least)
        return max(merits, key=merits.__getitem__, default=None)
