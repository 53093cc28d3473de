"""Several functions in one decision diagram, in which they share their nodes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from relbound.api import Array

from ._building import build, most_shared_first
from ._diagram import Diagram
from ._gates import Gate


@attrs.frozen(eq=False)
class SharedDiagram:
    """A diagram whose first variables select among functions: the first that is true picks its own.

    Attributes
    ----------
    selectors
        Those variables. The last function has none, and is picked if no other is.
    roots
        The node of each function.
    """

    diagram: Diagram
    selectors: Sequence[str]
    roots: Sequence[int]

    @classmethod
    def of(cls, gates: Sequence[Gate | str]) -> SharedDiagram:
        """Build it."""
        selectors = [f"\0selector {place}" for place in range(len(gates) - 1)]
        top = Gate.all(gates[-1:])
        for selector, gate in zip(reversed(selectors), reversed(gates[:-1]), strict=True):
            passed = Gate.all([Gate("not", [selector]), top])
            top = Gate.any([Gate.all([selector, gate]), passed])
        diagram = build(top, [*selectors, *most_shared_first(Gate.any(gates))])
        node, roots = diagram.root, []
        for level in range(len(selectors)):
            asks = diagram.level[node] == level  # it does not if all from here on are the same
            roots.append(int(diagram.high[node]) if asks else node)
            node = int(diagram.low[node]) if asks else node
        return cls(diagram, selectors, [*roots, node])

    def mixing(self, weights: Sequence[float]) -> dict[str, float]:
        """Give the odds against each selector that make the probability a weighted mean."""
        later = np.cumsum(weights[:0:-1])[::-1]
        return dict(zip(self.selectors, (later / weights[:-1]).tolist(), strict=True))

    def probabilities(self, true: Sequence[Any], false: Sequence[Any]) -> Array:
        """Give the probability of each function (rows), from those of all the variables."""
        tables = self.diagram.node_probabilities(true, false, of=True)
        return np.hstack([table[list(self.roots)] for table in tables])
