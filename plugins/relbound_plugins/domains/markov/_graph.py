"""A chain's states and transitions as numbers, and the shares of time that it spends in them."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import Any, TypeAlias

import attrs
import numpy as np
from numpy.typing import NDArray

from relbound.api import Array

from ._elimination import Elimination, Indices, Totals

Mask: TypeAlias = NDArray[np.bool_]

FORGETTING = 1e-250
"""A rate of stopping from every state. The mean times until then give the long run of any chain,
also of one that has traps or rates of 0."""

NEGLIGIBLE = 1e-200
"""A share of time or a frequency below this cannot be told from the effect of `FORGETTING`."""

_VALUES_AT_ONCE = 2**19


def batches(count: int, stored: int) -> Iterator[slice]:
    """Part some columns, each of which needs so many numbers, so that they fit in memory."""
    step = max(1, _VALUES_AT_ONCE // stored)
    return (slice(start, start + step) for start in range(0, count, step))


@attrs.frozen(eq=False)
class Graph:
    """States from 0, which is the start, and transitions between them.

    Attributes
    ----------
    size
        The number of states.
    source, target
        Each transition's two states.
    rows
        Each transition's place among those of the chain that this was made from.
    """

    size: int
    source: Indices
    target: Indices
    rows: Indices

    @cached_property
    def elimination(self) -> Elimination:
        """The plan for solving it."""
        return Elimination(self.size, self.source, self.target)

    @cached_property
    def by_source(self) -> Totals:
        """Adds up over the transitions that leave each state."""
        return Totals(self.source, self.size)

    def links(self, kept: Mask | slice = slice(None)) -> Any:
        """Give the sparse matrix of some transitions."""
        from scipy import sparse

        ends = self.source[kept].astype(np.int32), self.target[kept].astype(np.int32)
        return sparse.csr_array((np.ones(len(ends[0])), ends), shape=(self.size, self.size))

    def reached(self, kept: Mask | slice = slice(None)) -> Mask:
        """Mark the states that some transitions lead to from the start."""
        from scipy.sparse import csgraph

        order = csgraph.breadth_first_order(self.links(kept), 0, return_predecessors=False)
        return np.isin(np.arange(self.size), order)

    def closed_classes(self, kept: Mask | slice = slice(None)) -> Indices:
        """Label each set of states that some transitions never leave; other states get -1."""
        from scipy.sparse import csgraph

        labels = csgraph.connected_components(self.links(kept), connection="strong")[1]
        source, target = labels[self.source[kept]], labels[self.target[kept]]
        return np.where(np.isin(labels, source[source != target]), -1, labels)

    def restarted(self, ending: Mask) -> Graph:
        """Give the chain that starts anew whenever it would enter one of some states."""
        ends = ending[self.target]
        states = self.reached(~ends)
        place, kept = np.cumsum(states) - 1, states[self.source]
        target = np.where(ends, 0, place[self.target])
        return Graph(int(states.sum()), place[self.source[kept]], target[kept], self.rows[kept])

    def at_start(self, columns: int) -> Array:
        """Give the chances of each state at time 0."""
        return np.repeat(np.eye(self.size, 1), columns, axis=1)

    def long_run(self, rates: Array) -> Array:
        """Give the share of time in each state, for each column of its transitions' rates."""
        columns = rates.shape[1]
        solver = self.elimination.solver(rates, np.full((self.size, columns), FORGETTING))
        times = solver.times(self.at_start(columns))
        shares: Array = times / times.sum(axis=0)
        return shares


@attrs.frozen(eq=False)
class Tally:
    """What is counted as a chain runs: the time in some states, and some of its transitions.

    Each state may count with a weight, such as its capacity.
    """

    states: Mask | Array
    transitions: Mask

    def income(self, graph: Graph, rates: Array) -> Array:
        """Give the rate at which it grows in each state."""
        return self.states[:, None] + graph.by_source(rates * self.transitions[:, None])

    def mean(self, graph: Graph, rates: Array, shares: Array) -> Array:
        """Give the rate at which it grows in the long run."""
        flows = shares[graph.source[self.transitions]] * rates[self.transitions]
        mean = self.states @ shares + flows.sum(axis=0)
        return np.where(mean < NEGLIGIBLE, 0.0, mean)

    @classmethod
    def time_in(cls, graph: Graph, states: Mask | Array | bool) -> Tally:
        """Count the time in some states."""
        return cls(np.broadcast_to(states, graph.size), np.zeros(len(graph.rows), dtype=bool))

    @classmethod
    def passages(cls, graph: Graph, transitions: Mask) -> Tally:
        """Count some transitions, marked among all those of the whole chain."""
        return cls(np.zeros(graph.size, dtype=bool), transitions[graph.rows])
