"""Bounds a sum over the adverse points of a sample, for every value of the unknown constants.

One sample serves all boxes of constants at no further risk. The constants at which the probability
is extreme are fixed, though not known, and the limits hold for their sum. Whichever box they lie
in, its bound is at least that sum.
"""

from collections.abc import Mapping

import attrs
import numpy as np

from relbound.api import Array
from relbound_plugins.toolkit.branch_and_bound import (
    BranchAndBound,
    Quantity,
    Relaxation,
    Subboxes,
)

from .margin import Draws, Indices, Mask, is_adverse
from .transformation import Box, as_box

_NARROWEST = 1e-6  # as a fraction of a constant's range
_TOWARDS_BEST = 0.4
_RIVAL = 0.9
_LEAST_BLAME = 0.01
_MOST_TO_BLAME_BY = 3000
_PATIENCE = 16  # steps, after which the gap must shrink whenever their number doubles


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
    allowed: float,
    budget: float,
) -> Extreme:
    """Bound the sum of the terms of the adverse draws over a box, by branch and bound.

    It stops when the bound is within ``allowed`` of the best value, when the ``budget`` of work is
    spent, or when halving has ceased to help.
    """
    work = draws.margin.work
    stop, quantity = work.done + budget, _AdverseSum(draws, terms, box, way, start, allowed)
    search = BranchAndBound(quantity, *np.reshape([*box.values()], (-1, 2)).T[..., None])
    steps, review, excess = 0, _PATIENCE, np.inf
    while len(search.open) and work.done < stop:
        search.step()
        if (steps := steps + 1) == review:
            earlier, excess = excess, search.limits[0] - search.attained[0]
            if excess > 0.85 * earlier:
                break
            review *= 2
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


class _AdverseSum(Quantity):
    """Each box notes the draws that may be adverse in it, so its parts need look at no others."""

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
        live = boxes.notes[0, 0] if len(boxes.notes) else np.arange(len(self._draws))
        point = {
            name: self._best[name] if low <= self._best[name] <= high else low / 2 + high / 2
            for name, (low, high) in box.items()
        }
        adverse = adverse_at(self._draws, point, self._way, live)
        value, others = float(self._terms[live[adverse]].sum()), live[~adverse]
        self.best_sums[live[adverse]] = np.maximum(self.best_sums[live[adverse]], value)
        if value > self._most:
            self._best, self._most = point, value
        possibly = self._draws.adverse(box, self._way, others)[0]
        bound = value + float(self._terms[others[possibly]].sum())
        adverse[~adverse] = possibly
        notes = np.empty((1, 1), dtype=object)
        notes[0, 0] = live[adverse]
        side = (
            -1 if bound <= self._most + self._allowed else self._side(box, point, others[possibly])
        )
        relaxed = attrs.evolve(boxes, bounds=np.array([bound]), sides=np.array([side]), notes=notes)
        return Relaxation(relaxed, np.array([value]), np.reshape([*point.values()], (-1, 1)))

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
