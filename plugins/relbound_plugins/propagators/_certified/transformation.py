"""From independent standard normal scores to the inputs, over a box of the unknown constants."""

from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any

import attrs
import numpy as np
from scipy import special

from relbound.api import (
    Array,
    Boxes,
    Constant,
    Dependence,
    Ends,
    FocalElements,
    Inputs,
    Node,
    are_points,
)

Box = Mapping[str, tuple[float, float]]
"""The two ends of each unknown constant and of each position."""

Memory = dict[Hashable, Any]
"""What has been worked out for one set of scores, so that another box can use it again."""

REACH = 7.0
"""Scores are enclosed out to here. Beyond, a level near 1 has too few digits left."""

CELLS = 4096
GRID = np.linspace(-REACH, REACH, CELLS + 1)
"""The scores at which quantiles are tabulated, and at which a paving may cut."""

SCORE_ERROR = 1e-4  # what a quantile function or a copula may be off by at `REACH`, as a score
_OF_A_QUANTILE, _OF_A_COPULA = 2.0, 50.0  # work, for each input at one point
_MOST_TABLES = 2000


def position(name: str) -> str:
    """Name the fraction, from 0 to 1, that picks a point in each cut of an imprecise input."""
    return f"position in {name}"


def as_box(point: Mapping[str, float]) -> Box:
    """Give the box that holds one point."""
    return {name: (value, value) for name, value in point.items()}


class Transformation:
    """The isoprobabilistic transformation to some nodes, at points or over boxes of scores.

    Attributes
    ----------
    dimensions
        The name of each row of scores.
    box
        The unknown constants that matter to these nodes, and the `positions`.
    positions
        One for each input that is imprecise in itself, such as a p-box. They are not constants:
        each draw may have its own.
    tail
        The probability of the scores that no enclosure covers.
    cost, coupling_cost
        About the work of `at` for one point, and the part of it that no table saves.
    """

    def __init__(self, inputs: Inputs, names: Iterable[str]) -> None:
        self.inputs = inputs
        needed = set(inputs.behind(names))
        self._links = [link for link in inputs.dependence if needed.intersection(link.inputs)]
        self._link_of = {name: link for link in self._links for name in link.inputs}
        self._nodes = {name: node for name, node in inputs.nodes.items() if name in needed}
        self.dimensions = [
            name for name in inputs.dimensions if name in needed or name in self._link_of
        ]
        vague = [n for n, node in self._nodes.items() if n in inputs.random and not node.precise]
        self.positions = [position(name) for name in vague]
        self._cells_are_free = not any(
            name in node.parents.values() for node in self._nodes.values() for name in vague
        )
        self._reads: dict[Hashable, list[str]] = {}  # the sides of the box that each depends on
        for link in self._links:
            waits_for = [] if link.known else [*link.inputs, *map(link.node_name, link.unknowns())]
            self._reads[id(link)] = [n for n in inputs.behind(waits_for) if n in inputs.unknowns]
        for name, node in self._nodes.items():
            own = [name] * (name in inputs.unknowns) + [position(name)] * (name in vague)
            sources = [*node.parents.values(), id(self._link_of.get(name))]
            inherited = (side for each in sources for side in self._reads.get(each, ()))
            self._reads[name] = list(dict.fromkeys([*own, *inherited]))
        read = {side for sides in self._reads.values() for side in sides}
        self.box = {name: ends for name, ends in inputs.unknowns.items() if name in read}
        self.box |= dict.fromkeys(self.positions, (0.0, 1.0))
        self.tail = 2.6e-12 * (len(self.dimensions) + len(self._link_of))  # 2 Φ(-REACH) for each
        self._unordered = {name: _unordered_elements(node) for name, node in self._nodes.items()}
        curved = [link for link in self._links if link.known and link.score_weights() is None]
        self.coupling_cost = _OF_A_COPULA * sum(len(link.inputs) for link in curved)
        self.cost = _OF_A_QUANTILE * len(self._nodes) + self.coupling_cost
        self._tables: Memory = {}
        self._couplings: Memory = {}

    def cells_at(self, point: Mapping[str, float]) -> Box:
        """Give the box in which the constants have some values, and the positions any."""
        return {**as_box(point), **dict.fromkeys(self.positions, (0.0, 1.0))}

    def attains_its_cuts(self, box: Box) -> bool:
        """Tell whether every combination of values within the cuts is admissible."""
        constants = (ends for name, ends in box.items() if name not in self.positions)
        return self._cells_are_free and all(low == high for low, high in constants)

    def at(self, scores: Array, box: Box, memory: Memory | None = None) -> dict[str, Ends]:
        """Cut every node at columns of scores."""

        def cut(name: str, own: Ends, found: Boxes) -> Ends:
            if are_points(*own):
                return self._positioned(name, own[0], found, box)
            return self._enclosed(name, _clipped(own), found, box)

        return self._resolved((scores, scores), box, cut, {} if memory is None else memory)

    def over(self, lower: Array, upper: Array, box: Box) -> dict[str, Ends]:
        """Enclose every node over boxes of scores, a little loosely, from tables if it can."""

        def cut(name: str, own: Ends, found: Boxes) -> Ends:
            own = _clipped(own)
            if self._unordered[name] is not None or not self.inputs.given_constants(name):
                return self._enclosed(name, own, found, box)
            if (key := self._key(name, box)) not in self._tables:
                if len(self._tables) > _MOST_TABLES:
                    self._tables.clear()
                self._tables[key] = self._enclosed(name, (GRID[:-1], GRID[1:]), found, box)
            least, most = self._tables[key]
            first = _cell_of(own[0], 0.0 if are_points(*own) else 1e-6)
            if are_points(*own):
                return least[first], most[first]
            last = _cell_of(own[1], -1e-6)
            return np.minimum(least[first], least[last]), np.maximum(most[first], most[last])

        return self._resolved((lower, upper), box, cut, {})

    def _key(self, name: Hashable, box: Box) -> Hashable:
        return name, *(box[side] for side in self._reads[name])

    def _resolved(
        self, scores: Ends, box: Box, cut: Callable[[str, Ends, Boxes], Ends], memory: Memory
    ) -> dict[str, Ends]:
        rows = dict(zip(self.dimensions, _by_row(scores), strict=True))
        for link in self._links:
            if (key := self._key(id(link), box)) not in memory:
                places = [self.dimensions.index(name) for name in link.inputs]
                lower = scores[0][places]
                own = lower, lower if are_points(*scores) else scores[1][places]
                memory[key] = self._coupling(link, box)(own)
            rows |= zip(link.inputs, _by_row(memory[key]), strict=True)
        found: dict[str, Ends] = {}
        for name, node in self._nodes.items():
            if (key := self._key(name, box)) not in memory:
                if name in box:
                    low, high = np.array(box[name][:1]), np.array(box[name][1:])
                    memory[key] = low, low if low == high else high
                elif node.law.constant:
                    memory[key] = _as_points_if_equal(node.cut(np.full(1, 0.5), found))
                else:
                    memory[key] = cut(name, rows[name], found)
            found[name] = memory[key] = memory.pop(key)  # so the least recently used come first
        return found

    def _coupling(self, link: Dependence, box: Box) -> Callable[[Ends], Ends]:
        if (key := self._key(id(link), box)) not in self._couplings:
            narrowed = {name: Node(Constant(*box[name])) for name in self._reads[id(link)]}
            inputs = attrs.evolve(self.inputs, nodes={**self.inputs.nodes, **narrowed})
            options = {option: box[link.node_name(option)] for option in link.unknowns()}
            marginals = {} if link.known else {name: inputs[name] for name in link.inputs}
            self._couplings[key] = link.enclosure(options, marginals)
        coupling: Callable[[Ends], Ends] = self._couplings[key]
        return coupling

    def _positioned(self, name: str, scores: Array, found: Boxes, box: Box) -> Ends:
        """Give a node's cut, or the point of it that a fixed position picks."""
        node = self._nodes[name]
        lower, upper = whole = _as_points_if_equal(node.cut_scores(scores, found))
        first, last = box.get(position(name), (0.0, 1.0))
        if first < last or not all(are_points(*found[each]) for each in node.parents.values()):
            return whole
        with np.errstate(invalid="ignore"):
            point = {0.0: lower, 1.0: upper}.get(first, lower / 2 + upper / 2)
        return point, point

    def _enclosed(self, name: str, scores: Ends, found: Boxes, box: Box) -> Ends:
        """Enclose a node between two scores, as each end of its cut is monotone in the score."""
        low, high = scores[0] - SCORE_ERROR, scores[1] + SCORE_ERROR
        first, last = (self._positioned(name, edge, found, box) for edge in (low, high))
        lower, upper = np.minimum(first[0], last[0]), np.maximum(first[1], last[1])
        if (elements := self._unordered.get(name)) is not None:
            # Across several such focal elements, only their hull is known.
            edges = special.ndtri(np.minimum(np.cumsum(elements.masses[:-1]), 1))
            same = np.searchsorted(edges, low) == np.searchsorted(edges, high)
            lower = np.where(same, lower, elements.lower.min())
            upper = np.where(same, upper, elements.upper.max())
        return np.fmax(lower, -np.inf), np.fmin(upper, np.inf)


def _unordered_elements(node: Node) -> FocalElements | None:
    """Give a node's focal elements if their ends do not rise with the level."""
    if node.law.constant or node.parents or (elements := node.law.focal_elements()) is None:
        return None
    rising = all((ends[:-1] <= ends[1:]).all() for ends in (elements.lower, elements.upper))
    return None if rising else elements


def _by_row(ends: Ends) -> list[Ends]:
    if are_points(*ends):
        return [(row, row) for row in ends[0]]
    return list(zip(*ends, strict=True))


def _as_points_if_equal(ends: Ends) -> Ends:
    return (ends[0], ends[0]) if are_points(*ends) or np.array_equal(*ends) else ends


def _clipped(scores: Ends) -> Ends:
    """Leave out the tails. A dependent score is standard normal too, so its tails are as light."""
    lower = np.clip(scores[0], -REACH, REACH)
    return lower, lower if are_points(*scores) else np.clip(scores[1], -REACH, REACH)


def _cell_of(scores: Array, nudge: float) -> Any:
    """Find cells of the `GRID`. A nudge keeps a score on an edge to the cell within its box."""
    places = (scores * (CELLS / 2 / REACH) + (CELLS / 2 + nudge)).astype(np.intp)
    return np.minimum(places, CELLS - 1, out=places)
