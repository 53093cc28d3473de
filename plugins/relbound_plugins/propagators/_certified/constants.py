"""Bounds a sum over the adverse points of a sample, for every value of the unknown constants.

One sample serves all boxes of constants at no further risk. The constants at which the probability
is extreme are fixed, though not known, and the limits hold for their sum. Whichever box they lie
in, its bound is at least that sum.
"""

import itertools
from collections.abc import Mapping, Sequence

import attrs
import numpy as np

from relbound.api import Array
from relbound_plugins.toolkit.branch_and_bound import (
    BranchAndBound,
    Quantity,
    Relaxation,
    Subboxes,
)

from .._proofs.effort import Forecast
from .margin import Draws, Indices, Mask, is_adverse
from .transformation import Box, as_box

_NARROWEST = 1e-6  # as a fraction of a constant's range
_TOWARDS_BEST = 0.4
_RIVAL = 0.9
_LEAST_BLAME = 0.01
_MOST_TO_BLAME_BY = 3000
_FIRST_REVIEW = 5e7


@attrs.frozen
class Extreme:
    """What is known of the greatest sum: a bound, the best value seen, and where.

    ``rivals`` marks the draws that are adverse for any constants whose sum came close to that.
    """

    bound: float
    value: float
    point: Mapping[str, float]
    rivals: Mask


def greatest_sum(
    draws: Draws,
    terms: Array,
    box: Box,
    way: int,
    start: Mapping[str, float],
    efforts: Sequence[tuple[float, float]],
) -> Extreme:
    """Bound the sum of the terms of the adverse draws over a box, by branch and bound.

    Each effort is a gap, between the bound and the best value, and the work to spend on reaching
    it. One ends early if the gap shrinks too slowly for that.
    """
    work, quantity = draws.margin.work, _AdverseSum(draws, terms, box, way, start, efforts[0][0])
    began = work.done
    search = BranchAndBound(quantity, *np.reshape([*box.values()], (-1, 2)).T[..., None])
    for allowed, budget in efforts:
        forecast = Forecast(began, began + budget, first_review=_FIRST_REVIEW)
        while len(search.open) and work.done < began + budget:
            excess = (search.limits[0] - search.attained[0]) / max(allowed, 1e-300)
            if excess <= 1 or forecast.is_hopeless(work.done, excess):
                break
            search.step()
    point = dict(zip(box, search.points[:, 0].tolist(), strict=True))
    best = float(search.attained[0])
    return Extreme(float(search.limits[0]), best, point, quantity.best_sums >= _RIVAL * best)


def adverse_at(draws: Draws, point: Mapping[str, float], way: int, chosen: Indices) -> Mask:
    """Tell which of some draws are surely adverse for one value of the constants."""
    found = is_adverse(draws.values(point, chosen), draws.threshold, way)
    if draws.margin.transformation.positions:  # each draw may take its own
        cells = draws.margin.transformation.cells_at(point)
        found[~found] = draws.adverse(cells, way, chosen[~found])[1]
    return found


@attrs.frozen
class _Count:
    """The draws that are still in doubt within a box, and the sum of those taken to be adverse."""

    live: Indices
    settled: float


class _AdverseSum(Quantity):
    """Each box notes its `_Count`, so that its parts need look at fewer and fewer draws."""

    batch = 1

    def __init__(
        self,
        draws: Draws,
        terms: Array,
        box: Box,
        way: int,
        start: Mapping[str, float],
        allowed: float,
    ) -> None:
        self._draws, self._terms, self._whole, self._way = draws, terms, box, way
        self._best, self._most, self._allowed = start, -np.inf, allowed
        self._blame: Array | None = None
        self.best_sums = np.full(len(draws), -np.inf)  # among those that each draw counted in
        positions = draws.margin.transformation.positions
        self._widths = np.array([0.0 if k in positions else b - a for k, (a, b) in box.items()])

    def relax(self, boxes: Subboxes) -> Relaxation:
        ends = zip(boxes.lower[:, 0].tolist(), boxes.upper[:, 0].tolist(), strict=True)
        box = dict(zip(self._whole, ends, strict=True))
        count = boxes.notes.item() if len(boxes.notes) else _Count(np.arange(len(self._draws)), 0)
        point = {
            name: self._best[name] if low <= self._best[name] <= high else low / 2 + high / 2
            for name, (low, high) in box.items()
        }
        adverse = adverse_at(self._draws, point, self._way, count.live)
        counted, others = count.live[adverse], count.live[~adverse]
        value = count.settled + float(self._terms[counted].sum())
        self.best_sums[counted] = np.maximum(self.best_sums[counted], value)
        if value > self._most:
            self._best, self._most = point, value
        doubtful = others[self._draws.adverse(box, self._way, others)[0]]
        bound = value + float(self._terms[doubtful].sum())
        side = -1 if bound <= self._most + self._allowed else self._side(box, point, doubtful)
        if side >= 0 and len(boxes.notes):  # in the whole box hardly a draw is settled
            settled = self._stay_adverse(box, point, counted)
            live = np.concatenate([counted[~settled], doubtful])
            count = _Count(live, count.settled + float(self._terms[counted[settled]].sum()))
        elif side >= 0:
            count = _Count(np.concatenate([counted, doubtful]), 0.0)
        notes = np.full((1, 1), count)
        relaxed = attrs.evolve(boxes, bounds=np.array([bound]), sides=np.array([side]), notes=notes)
        return Relaxation(relaxed, np.array([value]), np.reshape([*point.values()], (-1, 1)))

    def _stay_adverse(self, box: Box, point: Mapping[str, float], chosen: Indices) -> Mask:
        """Guess which draws no halving will clear. To count one for good can only raise a bound."""
        assert self._blame is not None
        blameless = self._blame <= 2 * _LEAST_BLAME * self._blame.max()
        fixed = {name: (point[name],) * 2 for name in itertools.compress(box, blameless)}
        extremes = self._draws.extremes({**box, **fixed}, -self._way, chosen)
        return is_adverse(extremes, self._draws.threshold, self._way)

    def settled(self, boxes: Subboxes, attained: Array) -> Mask:
        return boxes.bounds <= attained + self._allowed

    def branch(self, boxes: Subboxes) -> Subboxes:
        """Cut nearer to the best point, since the part without it can be wide and still close."""
        lower, upper = boxes.cut_ends
        best = np.clip([*self._best.values()][boxes.sides[0]], lower, upper)
        return boxes.cut_at(_TOWARDS_BEST * best + (1 - _TOWARDS_BEST) * (lower / 2 + upper / 2))

    def _side(self, box: Box, point: Mapping[str, float], doubtful: Indices) -> int:
        widths = np.array([high - low for low, high in box.values()])
        fractions = np.divide(widths, self._widths, np.zeros(len(box)), where=self._widths > 0)
        if not (fractions > _NARROWEST).any():
            return -1
        if self._blame is None:
            self._blame = self._blamed(box, point, doubtful)
        return int(np.where(fractions > _NARROWEST, fractions * self._blame, -1).argmax())

    def _blamed(self, box: Box, point: Mapping[str, float], doubtful: Indices) -> Array:
        """Measure how much of the gap is due to each constant: with it fixed, and with it alone."""
        chosen = doubtful[:: len(doubtful) // _MOST_TO_BLAME_BY + 1]
        few = Draws(self._draws.margin, self._draws.scores[:, chosen], self._draws.threshold)
        terms, every, blame = self._terms[chosen], np.arange(len(chosen)), np.zeros(len(box))
        for place, name in enumerate(box):
            if self._widths[place] > 0:
                fixed = few.adverse({**box, name: (point[name],) * 2}, self._way, every)[0]
                alone = few.adverse({**as_box(point), name: box[name]}, self._way, every)[0]
                blame[place] = terms[~fixed | alone].sum()
        return np.asarray(blame + _LEAST_BLAME * (blame.max() or 1))
