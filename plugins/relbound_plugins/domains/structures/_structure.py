"""One notion of how a system's working follows from its components'."""

from __future__ import annotations

import copy
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from relbound import InputError, RefusalError, limits
from relbound.api import Array, Schematic, shown

from ._block_drawing import block_diagram, network_diagram
from ._blocks import expanded, parse_blocks
from ._building import build
from ._diagram import Diagram
from ._gates import Gate
from ._levels import Levels, levels_of
from ._minimal_sets import MinimalSets, minimal_sets, monotone_hull
from ._modular import ModularDiagram
from ._network import SINK, SOURCE, Network
from ._signature import Signature, signature_of
from ._tree_drawing import fault_tree_diagrams

Name = str | int
_MOST_CUTS = 5000
_LARGE_TREE = 700  # gates and events; with fewer, finding modules costs more than it saves


@attrs.frozen(eq=False)
class Structure:
    """A system's structure, from blocks, paths, cuts, a network or a fault tree's gates.

    It is compiled to a decision diagram when an exact figure is first asked for.

    Examples
    --------
    >>> voting = Structure.blocks("k_of(2, a, b, c)")
    >>> voting.unreliability(dict.fromkeys("abc", 0.2)).round(12).item()
    0.104
    """

    _logic: Gate | Network
    _of_failure: bool = False
    _order: Sequence[str] | None = attrs.field(default=None, kw_only=True, repr=False)

    def __attrs_post_init__(self) -> None:
        if len(self.components) > limits.COMPONENTS:
            raise InputError(
                f"has {len(self.components):,} components, over the limit of {limits.COMPONENTS:,}"
            )

    @classmethod
    def blocks(cls, expression: str) -> Structure:
        """Read ``series(...)``, ``parallel(...)`` and ``k_of(k, ...)``, nested at will."""
        return cls(parse_blocks(expression))

    @classmethod
    def paths(cls, sets: Iterable[Iterable[Name]]) -> Structure:
        """Make the system that works while all of some one set do."""
        return cls(Gate.any([Gate.all(names) for names in _names(sets)]))

    @classmethod
    def cuts(cls, sets: Iterable[Iterable[Name]]) -> Structure:
        """Make the system that fails once all of some one set have."""
        return cls(Gate.all([Gate.any(names) for names in _names(sets)]))

    @classmethod
    def network(
        cls, edges: Any, *, directed: bool | None = None, source: Any = SOURCE, sink: Any = SINK
    ) -> Structure:
        """Make the system whose components are the nodes between two perfect terminals.

        ``edges`` are pairs, or a NetworkX graph, which knows whether it is directed.
        """
        if hasattr(edges, "is_directed"):
            edges, directed = edges.edges(), edges.is_directed() if directed is None else directed
        terminals, pairs = {source: SOURCE, sink: SINK}, []
        for edge in edges:
            if len(edge) != 2 or any(
                node in (SOURCE, SINK) and node not in terminals for node in edge
            ):
                raise InputError(
                    "an edge is a pair of nodes, and only terminals are 's' or 't'; not"
                    f" {shown(edge)}"
                )
            pairs.append(
                (terminals.get(edge[0], str(edge[0])), terminals.get(edge[1], str(edge[1])))
            )
        return cls(Network(pairs, bool(directed)))

    @classmethod
    def fault_tree(cls, top: Gate) -> Structure:
        """Make the system that has failed when a gate is true; its variables are failures."""
        return cls(top, of_failure=True)

    @cached_property
    def components(self) -> tuple[str, ...]:
        """The components' names."""
        return tuple(self._logic.variables)

    @property
    def coherent(self) -> bool:
        """Whether no repair can make the system fail."""
        return self._logic.coherent

    def schematics(self) -> Iterable[Schematic]:
        """Draw it in the form in which it was given."""
        if isinstance(self._logic, Network):
            return [network_diagram(self._logic)]
        if self._of_failure:
            return fault_tree_diagrams({"the system": self._logic})
        return [block_diagram(self._logic)]

    def _with_causes(self, causes: Mapping[str, Sequence[str]]) -> Structure:
        """Give the structure in which each of some components fails by any of its causes."""
        logic, order = self._logic, None
        if isinstance(logic, Network):
            logic = _as_gates(self.diagram)
            listed = (cause for name in self.diagram.order for cause in causes.get(name, [name]))
            order = list(dict.fromkeys(listed))
            # A node that no path passes is a component all the same.
            logic = Gate.all([logic, Gate("atleast", self.diagram.order, 0)])
        join = Gate.any if self._of_failure else Gate.all
        joined = {name: join(list(own)) for name, own in causes.items()}
        return Structure(logic.substituted(joined), self._of_failure, order=order)

    @cached_property
    def _compiled(self) -> Diagram | RefusalError:
        logic = self._logic
        try:
            diagram = build(logic, self._order) if isinstance(logic, Gate) else logic.compile()
        except RefusalError as error:  # kept, so that it is not waited for twice
            return error
        return diagram.dual() if self._of_failure else diagram

    @property
    def diagram(self) -> Diagram:
        """The diagram that is true while the system works."""
        if isinstance(self._compiled, RefusalError):
            raise copy.copy(self._compiled)
        return self._compiled

    @cached_property
    def _modular(self) -> ModularDiagram | None:
        """A large fault tree as modules, which are smaller together than its one diagram."""
        logic = self._logic
        if self._of_failure and isinstance(logic, Gate) and len(logic._walk) > _LARGE_TREE:
            return ModularDiagram.of(logic)
        return None

    @property
    def size(self) -> int:
        """The nodes that one evaluation of its probability visits."""
        return len(self.diagram if self._modular is None else self._modular)

    def lifetime(self, lifetimes: Mapping[str, Any]) -> Any:
        """Give the system's lifetime from arrays of its components'; or its state from theirs."""
        self._need_coherence("a lifetime")
        if not self._of_failure:
            return self._logic.lasts(lifetimes)
        # Looking back from the far future, a failure lasts until the time at which it came.
        turn = (
            np.logical_not
            if np.asarray(lifetimes[self.components[0]]).dtype == bool
            else np.negative
        )
        return turn(self._logic.lasts({name: turn(lifetimes[name]) for name in self.components}))

    def levels(self, components: Mapping[str, Levels], *, as_written: bool) -> Levels:
        """Give the system's levels of output, from those of its components.

        Blocks are taken ``as_written``. Otherwise the output is the least that any minimal cut set
        lets through, which for a network is its maximum flow.
        """
        if as_written and isinstance(self._logic, Gate) and not self._of_failure:
            return levels_of(self._logic, components)
        if (cuts := self.minimal_cuts()).count > _MOST_CUTS:
            raise InputError(
                f"needs at most {_MOST_CUTS:,} minimal cut sets, not {cuts.count:,}; write the"
                " structure as blocks",
                "capacity",
            )
        return levels_of(Gate.all([Gate.any(sorted(cut)) for cut in cuts]), components)

    def _need_coherence(self, what: str) -> None:
        if not self.coherent:
            raise RefusalError(f"only a coherent structure has {what}, and this one has a negation")

    def _probability(self, chances: Mapping[str, ArrayLike], *, works: bool) -> Array:
        """Give the probability of a state of the system, from those of the same in its parts."""
        given: dict[str, Any] = {
            name: each if isinstance(each := chances[name], float) else np.asarray(each, float)
            for name in self.components
        }
        if self._modular is not None:
            found = self._modular.probability(given, of=works != self._of_failure)
        else:
            same = [given[name] for name in self.diagram.order]
            other = [1 - chance for chance in same]
            true, false = (same, other) if works else (other, same)
            found = self.diagram.probability(true, false, of=works)
        # A component that cancels out leaves no trace of how many points there are.
        return found * np.ones(max(map(np.size, given.values()), default=1))

    def reliability(self, working: Mapping[str, ArrayLike]) -> Array:
        """Give the probability that the system works, from those of independent components."""
        return self._probability(working, works=True)

    def unreliability(self, failed: Mapping[str, ArrayLike]) -> Array:
        """Give the probability that it has failed, from theirs. A tiny one keeps its digits."""
        return self._probability(failed, works=False)

    def signature(self, types: Mapping[str, Sequence[str]] | None = None) -> Signature:
        """Give the exact survival signature; by default all components are of one type."""
        return signature_of(self.diagram, types or {"all": self.components})

    def minimal_paths(self) -> MinimalSets:
        """Give the smallest sets whose working keeps the system working."""
        self._need_coherence("minimal path sets")
        return minimal_sets(self.diagram)

    def minimal_cuts(self) -> MinimalSets:
        """Give the smallest sets whose failure fails the system."""
        self._need_coherence("minimal cut sets")
        return minimal_sets(self.diagram.dual())

    def smallest_failures(self) -> MinimalSets:
        """Give the smallest sets whose failure fails the system while all else works."""
        if self.coherent:
            return self.minimal_cuts()
        return minimal_sets(monotone_hull(self.diagram.dual()))


def _as_gates(diagram: Diagram) -> Gate:
    """Write the diagram of a monotone function as gates."""
    gates = [Gate.any([]), Gate.all([])]
    for level, low, high in diagram.rows():
        gates.append(Gate.any([Gate.all([diagram.order[level], gates[high]]), gates[low]]))
    return gates[diagram.root]


def _names(sets: Iterable[Iterable[Name]]) -> list[list[Gate | str]]:
    lists: list[list[Gate | str]] = [
        [name for word in each for name in expanded(str(word))] for each in sets
    ]
    if not lists or not all(lists):
        raise InputError("must be one or more lists, each of one or more components")
    return lists
