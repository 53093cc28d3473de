"""Proves a target's extremes in many boxes at once, by splitting them."""

import attrs
import numpy as np
from numpy.typing import NDArray

from relbound import RefusalError
from relbound.api import Array, Extremes, Target
from relbound_plugins.toolkit.box_search import placed
from relbound_plugins.toolkit.numbers import IntervalArray

from ._points import Sides
from ._tracing import enclosed, halves

_BOXES_AT_ONCE = 2**13
_DIVERGED = 1e12


@attrs.frozen(eq=False)
class _Boxes:
    """Parts of the original boxes, each with its problem and a bound that holds in it."""

    problems: NDArray[np.intp]
    lower: Array
    upper: Array
    bounds: Array

    def __getitem__(self, chosen: NDArray[np.bool_] | slice) -> "_Boxes":
        return _Boxes(
            self.problems[chosen], self.lower[:, chosen], self.upper[:, chosen], self.bounds[chosen]
        )


class Proof:
    """The least value of a target, and of its negation, in each of ``count`` boxes.

    Problem ``i`` is the minimum in box ``i``, and problem ``count + i`` the negated maximum.
    """

    def __init__(self, sides: Sides, target: Target, tolerance: float) -> None:
        self.sides, self.target, self.tolerance = sides, target, tolerance
        count = sides.count
        self.best, self.floor = np.full(2 * count, np.inf), np.full(2 * count, np.inf)
        self.places = np.tile(sides.lower, 2)
        # A margin's question is settled by a value below its cutoff, or a bound from there up.
        self.cutoff = np.repeat([0.0, np.nextafter(0, 1)], count)
        for share in (0.0, 1.0, 0.5):
            points = placed(np.asarray(share), sides.lower, sides.upper)
            values = sides.values([target], points)[0]
            self._record(
                np.arange(2 * count), np.tile(points, 2), np.concatenate([values, -values])
            )
        self.first_scale = self._scale(np.arange(2 * count))

    def run(self, budget: int) -> Extremes:
        """Split until every problem is closed, or so many boxes have been examined."""
        sides, count = self.sides, self.sides.count
        everything = np.arange(2 * count)
        boxes = _Boxes(
            everything,
            np.tile(sides.lower, 2),
            np.tile(sides.upper, 2),
            np.full(2 * count, -np.inf),
        )
        boxes, spent = self._open(boxes), 0
        while (size := len(boxes.problems)) and (not spent or spent + size <= budget):
            spent += max(size, 256)  # a round of few boxes takes about as long as one of 256
            parts = [
                self._split(boxes[at : at + _BOXES_AT_ONCE])
                for at in range(0, size, _BOXES_AT_ONCE)
            ]
            columns = zip(*(attrs.astuple(part, recurse=False) for part in parts), strict=True)
            boxes = self._open(_Boxes(*(np.concatenate(column, axis=-1) for column in columns)))
        np.minimum.at(self.floor, boxes.problems, boxes.bounds)
        floor = np.minimum(self.floor, self.best)
        return Extremes(
            (self.best[:count], -self.best[count:]),
            (floor[:count], -floor[count:]),
            sides.named(self.places[:, :count]),
            sides.named(self.places[:, count:]),
        )

    def unclosed(self) -> float:
        """Give the share of the problems that are still open."""
        everything = np.arange(len(self.best))
        return float(np.mean(~self._settled(everything, np.minimum(self.floor, self.best), 1.0)))

    def _scale(self, problems: NDArray[np.intp]) -> Array:
        both = np.abs([self.best[problems], self.best[problems - self.sides.count]])
        scale: Array = np.where(np.isfinite(both), both, 0.0).max(axis=0)
        return scale

    def _settled(
        self, problems: NDArray[np.intp], bounds: Array, share: float
    ) -> NDArray[np.bool_]:
        """Tell which bounds are near enough; an end near zero is judged by a share of the other."""
        best = self.best[problems]
        if self.target.requirements:
            return (best < self.cutoff[problems]) | (bounds >= self.cutoff[problems])
        with np.errstate(invalid="ignore"):
            slack = self.tolerance * np.maximum(np.abs(best) / 2, share * self._scale(problems))
            diverged = np.isinf(bounds) & (best < -_DIVERGED * (self.first_scale[problems] + 1))
            settled: NDArray[np.bool_] = (bounds >= best) | (bounds >= best - slack) | diverged
        return settled

    def _open(self, boxes: _Boxes, finished: NDArray[np.bool_] | bool = False) -> _Boxes:
        closed = finished | self._settled(boxes.problems, boxes.bounds, self.tolerance)
        np.minimum.at(self.floor, boxes.problems[closed], boxes.bounds[closed])
        return boxes[~closed]

    def _record(self, problems: NDArray[np.intp], points: Array, values: Array) -> None:
        better = values < self.best[problems]
        np.minimum.at(self.best, problems[better], values[better])
        winners = better & (values == self.best[problems])
        self.places[:, problems[winners]] = points[:, winners]

    def _split(self, boxes: _Boxes) -> _Boxes:
        """Tighten each box's bound, and halve those that stay open."""
        sides, count = self.sides, self.sides.count
        owners, negated = boxes.problems % count, boxes.problems >= count

        def signed(value: IntervalArray) -> IntervalArray:
            return IntervalArray(
                np.where(negated, -value.upper, value.lower),
                np.where(negated, -value.lower, value.upper),
            )

        jet = self.target(
            enclosed(sides, boxes.lower, boxes.upper, owners, slopes=True, only=self.target.outputs)
        )
        each = [signed(jet.slope(name)) for name in sides.names]
        slopes = IntervalArray([slope.lower for slope in each], [slope.upper for slope in each])
        # Along a side on which the target is monotone, its least value lies on one face.
        upper = np.where(slopes.lower >= 0, boxes.lower, boxes.upper)
        lower = np.where(slopes.upper <= 0, upper, boxes.lower)
        centres = placed(np.asarray(0.5), lower, upper)
        central = signed(
            self.target(
                enclosed(sides, centres, centres, owners, slopes=False, only=self.target.outputs)
            )
        )
        values = sides.values([self.target], centres, owners)[0] * np.where(negated, -1, 1)
        _check_agreement(central, values)
        self._record(boxes.problems, centres, values)

        terms = slopes * (IntervalArray(lower, upper) - centres)
        terms = IntervalArray(*np.where(lower == upper, 0.0, terms.ends))
        mean_value = sum((IntervalArray(*ends) for ends in zip(*terms.ends, strict=True)), central)
        bounds = np.maximum(np.maximum(boxes.bounds, signed(jet.value).lower), mean_value.lower)
        divisible = (lower < centres) & (centres < upper)
        if self.target.requirements:  # at a single point, the model's own value decides
            bounds = np.where((lower == upper).all(axis=0) & ~np.isnan(values), values, bounds)
        with np.errstate(invalid="ignore", over="ignore"):
            widths = np.where(divisible, upper - lower, 0.0)
            whole = (sides.upper - sides.lower)[:, owners]
            shares = np.where(
                np.isfinite(whole), widths / whole, np.minimum(widths / (np.abs(centres) + 1), 1)
            )
            sway = np.where(divisible, terms.upper - terms.lower, -1.0)
            # The side that sways the target most; where that is unbounded, the widest such side.
            sway = np.where(
                np.isinf(sway).any(axis=0),
                np.where(np.isinf(sway), np.nan_to_num(shares), -1.0),
                sway,
            )
        examined = _Boxes(boxes.problems, lower, upper, bounds)
        closed = ~divisible.any(axis=0) | self._settled(boxes.problems, bounds, self.tolerance)
        kept = self._open(examined, closed)
        parts = halves(kept.lower, kept.upper, sway.argmax(axis=0)[~closed])
        return _Boxes(np.tile(kept.problems, 2), *parts, np.tile(kept.bounds, 2))


def _check_agreement(enclosed: IntervalArray, values: Array) -> None:
    with np.errstate(invalid="ignore"):
        slack = 1e-9 * np.abs(values) + 1e-300
        apart = (values < enclosed.lower - slack) | (values > enclosed.upper + slack)
    if (apart & np.isfinite(values)).any():
        raise RefusalError(
            "the model cannot be enclosed: it treats intervals otherwise than arrays"
        )
