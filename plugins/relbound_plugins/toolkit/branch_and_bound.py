"""Branch and bound: proves the greatest value of a quantity over boxes.

A method writes one `Quantity`, which bounds it over given boxes. `BranchAndBound` keeps the best
value attained, discards the boxes that cannot beat it, and cuts the others. For a least value,
negate the quantity.
"""

import abc
import math
from collections.abc import Sequence
from typing import Any, Self

import attrs
import numpy as np
from numpy.typing import NDArray

from relbound.api import Array

__all__ = ["BranchAndBound", "Quantity", "Relaxation", "Subboxes"]

Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]


@attrs.frozen(eq=False)
class Subboxes:
    """Boxes as columns, each a part of the original box of one problem.

    Attributes
    ----------
    lower, upper
        The ends, with a row for each side.
    problems
        The number of the original box that each lies in.
    bounds
        A value that the quantity does not exceed in each.
    sides
        The side across which each is to be cut, or -1 if cutting cannot help.
    notes
        Whatever the quantity keeps with each box, on the last axis. Its parts inherit that.
    """

    lower: Array
    upper: Array
    problems: Indices
    bounds: Array
    sides: Indices
    notes: NDArray[Any]

    def __len__(self) -> int:
        return len(self.problems)

    def __getitem__(self, chosen: Indices | Mask | slice) -> Self:
        return type(self)(*(each[..., chosen] for each in attrs.astuple(self, recurse=False)))

    @classmethod
    def joined(cls, groups: Sequence[Self]) -> Self:
        """Put several groups of boxes together."""
        fields = zip(*(attrs.astuple(each, recurse=False) for each in groups), strict=True)
        return cls(*(np.concatenate(field, axis=-1) for field in fields))

    @property
    def cut_ends(self) -> tuple[Array, Array]:
        """The two ends of the side across which each is to be cut."""
        at = self.sides, np.arange(len(self))
        return self.lower[at], self.upper[at]

    def cut_at(self, places: Array) -> Self:
        """Cut each box in two at a place on its side. The lower halves come first."""
        boxes = np.arange(len(self))
        halves = self[np.tile(boxes, 2)]
        halves.upper[self.sides, boxes] = halves.lower[self.sides, boxes + len(self)] = places
        return halves


@attrs.frozen(eq=False)
class Relaxation:
    """What one look at each of some boxes shows.

    Attributes
    ----------
    boxes
        The same boxes with new ``bounds`` and ``sides``. One may be narrowed to a face on which
        the quantity is known to be greatest.
    values, points
        For each, a value that is attained, or minus infinity; and where, as a column.
    """

    boxes: Subboxes
    values: Array
    points: Array


class Quantity(abc.ABC):
    """What `BranchAndBound` maximises. Write `relax`.

    Attributes
    ----------
    batch
        The most boxes to hand to `relax` at once.
    """

    batch: int = 2**13

    @abc.abstractmethod
    def relax(self, boxes: Subboxes) -> Relaxation:
        """Bound the quantity over each box, and evaluate it at a point of each."""

    def settled(self, boxes: Subboxes, attained: Array) -> Mask:
        """Tell which boxes need no cutting, given the best value of each problem."""
        return boxes.bounds <= attained[boxes.problems]

    def branch(self, boxes: Subboxes) -> Subboxes:
        """Give parts that cover the boxes; by default, their halves."""
        lower, upper = boxes.cut_ends
        return boxes.cut_at(lower / 2 + upper / 2)


class BranchAndBound:
    """The search for the greatest value of a quantity in each of some boxes.

    It relaxes the whole boxes at once. `run` or `step` then narrows the gap between `attained`
    and `limits`, which hold at any time.

    Parameters
    ----------
    quantity
        What is maximised.
    lower, upper
        The boxes, as columns. Each is a problem of its own.
    attained, points
        For each problem, a value that is known to be attained, and where.

    References
    ----------
    Horst and Tuy, Global optimization: deterministic approaches, chapter 4.

    Examples
    --------
    >>> class Parabola(Quantity):  # x (1 - x) on [0, 1]
    ...     def relax(self, boxes):
    ...         middle = (boxes.lower + boxes.upper) / 2
    ...         bounds = (boxes.upper * (1 - boxes.lower))[0]
    ...         values = (middle * (1 - middle))[0]
    ...         return Relaxation(attrs.evolve(boxes, bounds=bounds), values, middle)
    >>> search = BranchAndBound(Parabola(), np.zeros((1, 1)), np.ones((1, 1))).run(budget=1000)
    >>> search.attained, search.limits.round(3)
    (array([0.25]), array([0.25]))
    """

    def __init__(
        self,
        quantity: Quantity,
        lower: Array,
        upper: Array,
        attained: Array | None = None,
        points: Array | None = None,
    ) -> None:
        count = lower.shape[1]
        self.quantity = quantity
        self.attained = np.full(count, -np.inf) if attained is None else attained.astype(float)
        self.points = (lower if points is None else points).astype(float)
        self._closed = np.full(count, -np.inf)  # the greatest bound among the discarded boxes
        unbounded, first_side = np.full(count, np.inf), np.zeros(count, dtype=np.intp)
        whole = Subboxes(
            lower, upper, np.arange(count), unbounded, first_side, np.empty((0, count))
        )
        self.open = self._unsettled(self._relaxed(self._unsettled(whole)))

    @property
    def limits(self) -> Array:
        """For each problem, a value that the quantity is proven not to exceed."""
        limits: Array = np.maximum(self._closed, self.attained)
        np.maximum.at(limits, self.open.problems, self.open.bounds)
        return limits

    def run(self, budget: float, at_once: float = math.inf, least_cost: int = 0) -> Self:
        """Take steps until no box is open, or ``budget`` more boxes have been relaxed.

        A step cuts up to ``at_once`` boxes, and counts as ``least_cost`` boxes at least.
        """
        while len(self.open) and budget >= 2:
            budget -= max(self.step(int(min(at_once, budget // 2, len(self.open)))), least_cost)
        return self

    def step(self, count: int = 1, *, cut: bool = True) -> int:
        """Cut the open boxes whose bounds exceed most what is attained, and count the parts.

        Without ``cut`` they are only relaxed again, for a quantity that has become more precise.
        """
        order = self.ranked() if count < len(self.open) else np.arange(len(self.open))
        chosen, others = self.open[order[:count]], self.open[np.sort(order[count:])]
        parts = self._relaxed(self.quantity.branch(chosen) if cut else chosen)
        self.open = self._unsettled(Subboxes.joined([others, parts]))
        return len(parts)

    def ranked(self) -> Indices:
        """Give the places of the `open` boxes, the one that leaves the widest gap first."""
        gaps = self.open.bounds
        if len(self.attained) > 1:  # problems of unlike size are compared by their relative gaps
            best = self.attained[self.open.problems]
            with np.errstate(all="ignore"):
                gaps = np.nan_to_num((gaps - best) / np.abs(best), nan=np.inf)
        return np.argsort(-gaps, kind="stable")

    def _relaxed(self, boxes: Subboxes) -> Subboxes:
        groups = []
        for start in range(0, len(boxes), self.quantity.batch):
            group = boxes[start : start + self.quantity.batch]
            found = self.quantity.relax(group)
            better = found.values > self.attained[group.problems]
            np.maximum.at(self.attained, group.problems[better], found.values[better])
            best = better & (found.values == self.attained[group.problems])
            self.points[:, group.problems[best]] = found.points[:, best]
            # The bound of a box holds in its parts, and a NaN is no bound.
            bounds = np.fmin(group.bounds, found.boxes.bounds)
            groups.append(attrs.evolve(found.boxes, bounds=bounds))
        return Subboxes.joined(groups) if len(groups) > 1 else (*groups, boxes)[0]

    def _unsettled(self, boxes: Subboxes) -> Subboxes:
        if not len(boxes):
            return boxes
        closed = (boxes.sides < 0) | self.quantity.settled(boxes, self.attained)
        np.maximum.at(self._closed, boxes.problems[closed], boxes.bounds[closed])
        return boxes[~closed]
