"""A binary decision diagram in flat arrays, evaluated a whole level at a time."""

import itertools
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from relbound import RefusalError, limits
from relbound.api import Array, Ends

Indices = NDArray[np.intp]
_VALUES_AT_ONCE = 2**21


@attrs.frozen(eq=False)
class Diagram:
    """A Boolean function of ordered variables.

    Nodes 0 and 1 are false and true. The others follow from the last variable up to the first,
    so each comes after both its children.

    Attributes
    ----------
    order
        The variables' names, from the top.
    level, low, high
        For each node, its variable, and its children where that is false and true.
    root
        The node of the function itself.
    """

    order: Sequence[str]
    level: Indices
    low: Indices
    high: Indices
    root: int

    def __len__(self) -> int:
        return len(self.level)

    def dual(self) -> "Diagram":
        """Give ``not f(not x)``: from when a system works to when it fails, or back."""
        swap = np.arange(len(self))
        swap[:2] = 1, 0
        return attrs.evolve(
            self, low=swap[self.high], high=swap[self.low], root=int(swap[self.root])
        )

    def rows(self) -> Iterator[tuple[int, int, int]]:
        """Give the level and the two children of each node but the constants, from the bottom."""
        columns = (self.level, self.low, self.high)
        return zip(*(each[2:].tolist() for each in columns), strict=True)

    @cached_property
    def layers(self) -> list[tuple[int, Any, Any, Any]]:
        """From the bottom: each level, its nodes, and their low and high children."""
        starts = [*(np.flatnonzero(np.diff(self.level[1:])) + 2).tolist(), len(self)]
        layers = []
        for start, end in itertools.pairwise(starts):
            nodes = start if end == start + 1 else slice(start, end)  # one node needs no gathering
            layers.append((int(self.level[start]), nodes, self.low[nodes], self.high[nodes]))
        return layers

    def _blocks(self, *lists: Sequence[Any]) -> Iterator[tuple[Array, Sequence[Sequence[Any]]]]:
        """Part the points so that a value for each node and point fits in memory."""
        size, step = _points(*lists), max(1, _VALUES_AT_ONCE // len(self))
        for start in range(0, size, step):
            parts = lists
            if size > step:
                parts = tuple(
                    [x if np.size(x) == 1 else x[start : start + step] for x in values]
                    for values in lists
                )
            yield np.empty((len(self), min(step, size - start))), parts

    def probability(self, true: Sequence[Any], false: Sequence[Any], *, of: bool) -> Array:
        """Give the probability that the function is ``of``, from those of each variable.

        Only sums of products are formed, so a tiny probability keeps all its digits.
        """
        if len(self) < 40 * len(self.order) and all(isinstance(each, float) for each in true):
            # For one point of a narrow diagram, plain floats beat a NumPy call for each level.
            values = [float(not of), float(of)]
            for level, low, high in self.rows():
                values.append(false[level] * values[low] + true[level] * values[high])
            return np.array([min(values[self.root], 1.0)])
        tables = self.node_probabilities(true, false, of=of)
        return np.concatenate([table[self.root].copy() for table in tables]).clip(max=1.0)

    def node_probabilities(
        self, true: Sequence[Any], false: Sequence[Any], *, of: bool
    ) -> Iterator[Array]:
        """Yield that probability for each node (rows), at some of the points at a time."""
        for table, (p, q) in self._blocks(true, false):
            table[0], table[1] = not of, of
            for level, nodes, low, high in self.layers:
                np.multiply(table[low], q[level], out=table[nodes])
                table[nodes] += p[level] * table[high]
            yield table

    def node_bounds(self, true: Sequence[Ends]) -> Ends:
        """Bound the probability that each node (rows) is true, from ends for each variable."""
        lower, upper = np.empty((2, len(self), _points([ends[0] for ends in true])))
        for table, pick in ((lower, np.minimum), (upper, np.maximum)):
            table[0], table[1] = 0.0, 1.0
            for level, nodes, low, high in self.layers:
                below, above = table[low], table[high]
                table[nodes] = pick(*(end * above + (1 - end) * below for end in true[level]))
        return lower, upper

    def reach(self, true: Sequence[Any], false: Sequence[Any]) -> Array:
        """Give the probability that the way down from the root passes each node (rows)."""
        table = np.zeros((len(self), _points(true, false)))
        table[self.root] = 1.0
        for level, nodes, low, high in self.layers[::-1]:
            np.add.at(table, low, table[nodes] * false[level])
            np.add.at(table, high, table[nodes] * true[level])
        return table

    def slopes(self, true: Sequence[Any]) -> Array:
        """Give the derivative of the probability by that of each variable (rows): its Birnbaum."""
        value = self.node_bounds([(each, each) for each in true])[0]
        reached = self.reach(true, [1 - each for each in true])
        found = np.zeros((len(self.order), value.shape[1]))
        np.add.at(found, self.level[2:], (reached * (value[self.high] - value[self.low]))[2:])
        return found

    def crossings(
        self, true: Sequence[Any], false: Sequence[Any], flips: Sequence[Any], *, of: bool
    ) -> tuple[Array, Array]:
        """Give `probability`, and how often a monotone function turns false.

        ``flips`` is how often each variable does. The result is accurate where the probability
        is the smaller of the two.
        """
        found = []
        for table, (p, q, f) in self._blocks(true, false, flips):
            rates = np.empty_like(table)
            table[0], table[1], rates[:2] = not of, of, 0.0
            for level, nodes, low, high in self.layers:
                below, above, chance, rate = table[low], table[high], table[nodes], rates[nodes]
                np.multiply(q[level], below, out=chance)
                chance += p[level] * above
                np.subtract(*((above, below) if of else (below, above)), out=rate)
                rate *= f[level]
                for weight, children in ((q, low), (p, high)):
                    if children.ndim or children > 1:  # a terminal never changes
                        rate += weight[level] * rates[children]
            found.append((table[self.root].copy(), rates[self.root].copy()))
        return np.concatenate([part[0] for part in found]), np.concatenate(
            [part[1] for part in found]
        )


def _points(*lists: Sequence[Any]) -> int:
    return max((getattr(each, "size", 1) for values in lists for each in values), default=1)


def too_large() -> RefusalError:
    """Make the refusal of a structure whose diagram outgrows the limit."""
    return RefusalError(
        f"its decision diagram outgrows the limit ({limits.DIAGRAM_NODES:,} nodes, or a fortieth of"
        " that on one level of a network)",
        advice="The lifetime of a system model can still be sampled, with monte-carlo or"
        " random-set, and the probability of a fault tree is still bounded",
    )
