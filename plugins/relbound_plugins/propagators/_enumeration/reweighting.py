"""The greatest expectation of a function of the states, over unknown rates.

Letting every node of the tree choose its own probabilities gives an upper bound in one pass.
Branch and bound then makes the choices agree: a rate of one input alone is tried at its two ends,
since the expectation is linear in that input's probability, and a shared rate is bisected.
"""

import itertools
from collections.abc import Container, Sequence, Set

import attrs
import numpy as np
from numpy.typing import NDArray

from relbound.api import Array, Ends, Inputs, Parametric
from relbound_plugins.toolkit.branch_and_bound import BranchAndBound, Quantity, Relaxation, Subboxes

from .states import Indices, StateTree

TOLERANCE = 1e-9
_MOST_WORK, _LEAST_ROUND = 10**8, 16


@attrs.frozen(eq=False)
class Rates:
    """The unknowns behind the states' probabilities.

    Attributes
    ----------
    own
        The levels whose two-state input has unknowns that no other input shares.
    shared
        The other unknowns.
    moved
        The levels whose probabilities may differ from those that the tree was grown with.
    """

    inputs: Inputs
    tree: StateTree
    own: Sequence[int]
    shared: Sequence[str]
    moved: Set[int]

    @classmethod
    def of(cls, inputs: Inputs, tree: StateTree, fixed: Container[str]) -> "Rates":
        """Sort the unknowns, of which some were ``fixed`` after the tree was grown."""
        own, shared = [], dict[str, None]()
        for level, each in enumerate(tree.inputs):
            behind = inputs.behind([each.name])
            unknowns = [name for name in behind if name in inputs.unknowns]
            if unknowns and len(each.values) == 2 and not inputs.draws_on(each.name, inputs.shared):
                own.append(level)
            else:
                shared |= dict.fromkeys(unknowns)
        moved = {
            level
            for level, each in enumerate(tree.inputs)
            if inputs.draws_on(each.name, inputs.unknowns, fixed)
        }
        return cls(inputs, tree, own, list(shared), moved)

    def start(self) -> Ends:
        """Give the first box, as columns. An own rate's side is its share of the way up."""
        ends = [(0.0, 1.0)] * len(self.own) + [self.inputs.unknowns[name] for name in self.shared]
        lower, upper = np.reshape(ends, (-1, 2)).T
        return lower[:, None], upper[:, None]

    def tails(self, lower: Array, upper: Array) -> list[Ends]:
        """For each level, bound the probability of reaching each later state, in each box."""
        count = lower.shape[1]
        boxes: dict[str, Ends] = {}
        narrowed = dict(
            zip(
                self.shared,
                zip(lower[len(self.own) :], upper[len(self.own) :], strict=True),
                strict=True,
            )
        )
        for name, node in self.inputs.nodes.items():
            if node.law.constant and self.inputs.given_constants(name):
                boxes[name] = narrowed.get(name) or node.cut(np.full(count, 0.5), boxes)
        found = []
        for level, each in enumerate(self.tree.inputs):
            node = self.inputs.nodes[each.name]
            least = most = np.cumsum(each.masses[:0:-1])[::-1]
            distribution = self.inputs[each.name]  # with the inputs that it names written in
            if isinstance(distribution, Parametric) and level in self.moved:
                least, most = distribution.tails(node.parameter_boxes(boxes))
            if level in self.own:
                row = self.own.index(level)
                least, most = (
                    np.where(share[row, :, None] == 1, most, least) for share in (lower, upper)
                )
            found.append(
                (
                    np.broadcast_to(least, (count, len(each.values) - 1)),
                    np.broadcast_to(most, (count, len(each.values) - 1)),
                )
            )
        return found


def _merged(tree: StateTree, values: Array, elsewhere: float) -> tuple[Array, list[Indices]]:
    """Merge the nodes that have equal futures; the last of each level stands for all left out."""
    leaves, names = np.unique(np.append(values, elsewhere), return_inverse=True)
    levels = []
    for children in tree.children[::-1]:
        table = names[np.vstack([children, np.full(children.shape[1], -1)])]
        if table.shape[1] == 2:
            _, first, names = np.unique(
                table[:, 0] * (table.max() + 1) + table[:, 1],
                return_index=True,
                return_inverse=True,
            )
            table = table[first]
        else:
            names = np.arange(len(table))
        levels.append(table)
    levels[-1] = levels[-1][names[:1]]
    return leaves, levels


def _relaxed(
    leaves: Array, levels: Sequence[Indices], tails: Sequence[Ends]
) -> tuple[Array, Array]:
    """Give the upper bound in each box, and by how much each level's nodes disagree."""
    table, disagreements = leaves[None], []
    for children, (least, most) in zip(levels, tails[::-1], strict=True):
        below = table[:, children]
        gains = np.diff(below, axis=2)
        reached = np.where(gains > 0, most[:, None], least[:, None])
        table = (-np.diff(reached, axis=2, prepend=1.0, append=0.0) * below).sum(axis=2)
        # Tails chosen one by one need not fall, but no expectation exceeds the greatest value.
        table = np.minimum(table, below.max(axis=2))
        opposed = np.minimum(np.maximum(gains, 0).max(axis=1), np.maximum(-gains, 0).max(axis=1))
        disagreements.append((opposed * (most - least)).sum(axis=1))
    return table[:, 0], np.array(disagreements[::-1])


def greatest(
    rates: Rates,
    values: Array,
    elsewhere: float,
    *,
    refine: bool = True,
    against: float | None = None,
) -> tuple[float, bool]:
    """Bound the greatest expectation from above, and tell whether that bound is reached.

    ``values`` are those of the leaves, and ``elsewhere`` that of every state left out. With
    ``against``, it stops once it knows on which side of that the greatest lies, and says if so.
    """
    expectation = _Expectation(rates, *_merged(rates.tree, values, elsewhere), against)
    if not refine:
        return float(expectation.bound(*rates.start())[0][0]), False
    search = BranchAndBound(expectation, *rates.start())
    search.run(_MOST_WORK / expectation.cost, least_cost=_LEAST_ROUND)
    proven, reached = float(search.limits[0]), float(search.attained[0])
    if against is not None:
        return proven, not reached < against <= proven
    return proven, proven - reached <= TOLERANCE * abs(proven)


class _Expectation(Quantity):
    """The expectation of the merged tree's leaves, over boxes of the rates."""

    def __init__(
        self, rates: Rates, leaves: Array, levels: Sequence[Indices], against: float | None
    ) -> None:
        self._rates, self._leaves, self._levels, self._against = rates, leaves, levels, against
        self._own, shared = len(rates.own), len(rates.shared)
        corners = itertools.product((0.0, 1.0), repeat=shared if shared <= 3 else 1)
        self._probes = [(0.5,), *corners] if shared else []
        looks = 1 + len(self._probes)
        self.cost = looks * (sum(level.size for level in levels) + 20 * len(levels))
        self.batch = max(1, 2**22 // looks // max(level.size for level in levels))

    def bound(self, lower: Array, upper: Array) -> tuple[Array, Array]:
        """Give the bound in each box, and how much the nodes disagree on each own rate."""
        bounds, disagreements = _relaxed(
            self._leaves, self._levels, self._rates.tails(lower, upper)
        )
        return bounds, disagreements[list(self._rates.own)]

    def relax(self, boxes: Subboxes) -> Relaxation:
        # The boxes, and in the same pass their probes, at which the shared rates are known.
        own, count, widths = self._own, len(boxes), (boxes.upper - boxes.lower)[self._own :]
        points = [boxes.lower[own:] + np.array(at)[:, None] * widths for at in self._probes]
        found, opposed = self.bound(
            *(
                np.hstack([end, *(np.vstack([end[:own], at]) for at in points)])
                for end in (boxes.lower, boxes.upper)
            )
        )
        agreed = ~opposed.any(axis=0) & (np.arange(len(found)) >= count * bool(points))
        values = np.where(agreed, found, -np.inf).reshape(-1, count).max(axis=0)
        disagreements, (first, last) = opposed[:, :count], self._rates.start()
        merits = [2.0 * (disagreements > 0) + disagreements, widths / (last - first)[own:]]
        sides = np.vstack([*merits, np.full(count, -1.0)]).argmax(axis=0)
        sides = np.where(sides < len(first), sides, -1)
        relaxed = attrs.evolve(boxes, bounds=found[:count], sides=sides)
        return Relaxation(relaxed, values, boxes.lower)

    def settled(self, boxes: Subboxes, attained: Array) -> NDArray[np.bool_]:
        wide = boxes.bounds - attained > TOLERANCE * np.abs(boxes.bounds) / 2
        wide |= np.isinf(boxes.bounds)
        if self._against is not None:
            wide &= (attained < self._against) & (self._against <= boxes.bounds)
        return ~wide

    def branch(self, boxes: Subboxes) -> Subboxes:
        """Part each box on one side: an own rate into its two ends, a shared one into slices."""
        # A round costs about the same for a few boxes as for one, so few are cut finely.
        pieces = np.where(boxes.sides < self._own, 2, 8 if len(boxes) < 8 else 2)
        box = np.repeat(np.arange(len(boxes)), pieces)
        piece, parts = np.arange(len(box)) - (np.cumsum(pieces) - pieces)[box], boxes[box]
        (start, last), at = parts.cut_ends, (parts.sides, np.arange(len(box)))
        step = (last - start) / pieces[box]
        end = np.where(piece + 1 == pieces[box], last, start + (piece + 1) * step)
        parts.lower[at] = np.where(parts.sides < self._own, piece, start + piece * step)
        parts.upper[at] = np.where(parts.sides < self._own, piece, end)
        return parts
