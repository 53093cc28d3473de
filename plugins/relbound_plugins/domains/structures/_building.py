"""Builds the decision diagram of a gate."""

from __future__ import annotations

import functools
import itertools
import operator
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _oxidd
from ._diagram import Diagram, too_large

if TYPE_CHECKING:
    from ._gates import Gate

_TABULATED_VARIABLES = 8
_FEW_VARIABLES = 64
_TRIAL_CAPACITIES = (2**15, 2**19)  # for few variables, and for more


def build(top: Gate, order: Sequence[str] | None = None) -> Diagram:
    """Build the diagram in one order of the variables, or in the better of two."""
    variables = top.variables
    if top.kind == "atleast" and top.least in (1, len(variables)) and variables == top.operands:
        return _chain(variables, any_suffices=top.least == 1)
    if len(variables) <= _TABULATED_VARIABLES:
        return _tabulated(top, order or variables)
    orders = [order] if order else [most_shared_first(top), variables]
    # A small manager starts much sooner, and most diagrams fit in one.
    most = _oxidd.most_nodes()
    trial = _TRIAL_CAPACITIES[len(variables) > _FEW_VARIABLES]
    diagram = _race(top, orders[:1], trial) if trial < most else None
    if diagram is None and (diagram := _race(top, orders, most)) is None:
        raise too_large()
    return diagram


def combined(gate: Gate, parts: Sequence[Any], false: Any, join: Any = lambda made: made) -> Any:
    """Work one gate out on anything with the Boolean operators; ``join`` sees each new result."""
    if gate.kind == "not":
        return ~parts[0]
    if gate.kind == "xor":
        operation, neutral = operator.xor, false
    elif gate.least == len(parts):
        operation, neutral = operator.and_, ~false
    elif gate.least == 1:
        operation, neutral = operator.or_, false
    else:
        reached = [~false] + [false] * gate.least  # whether so many of the parts so far are true
        for part in parts:
            reached[1:] = [join(more | part & fewer) for fewer, more in itertools.pairwise(reached)]
        return reached[-1]
    return functools.reduce(lambda so_far, part: join(operation(so_far, part)), parts, neutral)


def worked_out(
    top: Gate, values: Mapping[str, Any], work: Callable[[Gate, list[Any]], Any]
) -> Iterator[Any]:
    """Yield the value of each gate up to the top, forgetting those that nothing needs any more."""
    gates = [each for each in top._walk if not isinstance(each, str)]
    readers = top._readers()
    known: dict[Gate | str, Any] = dict(values.items())
    for gate in gates:
        known[gate] = work(gate, [known[operand] for operand in gate.operands])
        for operand in gate.operands:
            readers[operand] -= 1
            if not readers[operand]:
                del known[operand]
        yield known[gate]


def most_shared_first(top: Gate) -> list[str]:
    """Order the variables depth first: at each gate what most gates read, and then the largest."""
    readers, sizes = top._readers(), dict["Gate | str", int]()
    for each in top._walk:
        sizes[each] = 1 if isinstance(each, str) else sum(map(sizes.__getitem__, each.operands))
    seen: dict[Gate | str, None] = {}
    waiting: list[Gate | str] = [top]
    while waiting:
        if (each := waiting.pop()) not in seen:
            seen[each] = None
            if not isinstance(each, str):
                waiting += sorted(each.operands, key=lambda one: (-readers[one], -sizes[one]))[::-1]
    return [each for each in seen if isinstance(each, str)]


def _chain(order: Sequence[str], *, any_suffices: bool) -> Diagram:
    """Write down the diagram of a lone "or" or "and", which has one node for each variable."""
    count, deciding = len(order), int(any_suffices)
    level = np.array([count, count, *reversed(range(count))])
    decided = np.array([0, 1, *[deciding] * count])
    onward = np.array([0, 1, 1 - deciding, *range(2, count + 1)][: count + 2])
    low, high = (onward, decided) if any_suffices else (decided, onward)
    return Diagram(order, level, low, high, count + 1 if count else 1 - deciding)


def _tabulated(top: Gate, order: Sequence[str]) -> Diagram:
    """Fold a truth table into a diagram, which for a few variables ends before OxiDD starts."""
    states = np.arange(2 ** len(order))
    columns = {name: states >> bit & 1 for bit, name in enumerate(reversed(order))}
    *_, truth = worked_out(top, columns, lambda gate, parts: combined(gate, parts, states * 0))
    nodes = (truth & 1).tolist()  # on whole numbers "not" sets the higher bits too
    rows = [(len(order), 0, 0), (len(order), 1, 1)]
    for level in reversed(range(len(order))):
        made: dict[tuple[int, int], int] = {}
        nodes = [
            low if low == high else made.setdefault((low, high), len(rows) + len(made))
            for low, high in zip(nodes[::2], nodes[1::2], strict=True)
        ]
        rows += [(level, *children) for children in made]
    levels, lows, highs = np.array(rows).T
    return Diagram(order, levels, lows, highs, nodes[0])


class _Attempt:
    """The building of a diagram in one order, a gate at a time."""

    def __init__(self, top: Gate, order: Sequence[str], capacity: int) -> None:
        from oxidd.bdd import BDDManager

        self.order, self.capacity = order, capacity
        self.is_trial = capacity < _oxidd.most_nodes()  # a larger manager is still to come
        # With a cache that is much smaller than its diagrams, one operation can take minutes.
        if self.is_trial:
            self.manager = _oxidd.shared(capacity, capacity // 8)
        else:
            self.manager = _oxidd.start(BDDManager, capacity, capacity // 2)
        self.freed, self.crowded = 0, 0.75 * capacity
        self.before = 0  # the nodes, dead or alive, before the present operation
        self.manager.add_vars(max(len(order) - self.manager.num_vars(), 0))
        variables = map(self.manager.var, range(len(order)))
        self.steps = worked_out(top, dict(zip(order, variables, strict=True)), self._gate)
        self.latest: Any = None

    def effort(self) -> int:
        """Count the nodes that were made so far."""
        return int(self.manager.approx_num_inner_nodes()) + self.freed

    def _gate(self, gate: Gate, parts: list[Any]) -> Any:
        from oxidd.util import DDMemoryError

        # From the bottom up, each operand only adds nodes on top of what is there.
        parts.sort(key=lambda part: -(part.node_level() or 0))
        try:
            return combined(gate, parts, self.manager.false(), self._tidied)
        except DDMemoryError:
            # Another try is worth its time only if dead nodes took much of the room.
            if self.is_trial or self.before - self._collect() < self.capacity // 4:
                raise
        return combined(gate, parts, self.manager.false(), self._tidied)

    def _tidied(self, made: Any) -> Any:
        self.before = self.manager.approx_num_inner_nodes()
        if self.before > self.crowded:
            self.before = self._collect()
        return made

    def _collect(self) -> int:
        """Free the nodes that nothing uses, and do so again once most of the rest is taken."""
        before = self.manager.approx_num_inner_nodes()
        kept = _oxidd.collect(self.manager)
        self.freed += max(before - kept, 0)
        self.crowded = kept + 0.75 * (self.capacity - kept)
        return kept


def _race(top: Gate, orders: Sequence[Sequence[str]], capacity: int) -> Diagram | None:
    """Build in several orders at once, giving most of the effort to the first."""
    from oxidd.util import DDMemoryError

    if capacity <= max(map(len, orders)):
        return None
    attempts = [_Attempt(top, order, capacity) for order in orders]
    handicaps = {attempt: 8**place for place, attempt in enumerate(attempts)}
    while attempts:
        attempt = min(attempts, key=lambda each: each.effort() * handicaps[each])
        try:
            attempt.latest = next(attempt.steps)
        except DDMemoryError:
            attempts.remove(attempt)
        except StopIteration:
            return _oxidd.copied(attempt.latest, attempt.order)
    return None
