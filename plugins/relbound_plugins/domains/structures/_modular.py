"""The probability of a gate, from a diagram for each of its modules."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from relbound import RefusalError
from relbound.api import Array, Ends
from relbound_plugins.toolkit.numbers import IntervalArray, Jet, outward

from ._diagram import Diagram
from ._gates import Gate
from ._modules import modules, simplified

_ROUNDING = 1e-11  # more than the relative error of sums of products over the most levels
_MOST_TRACED_NODES = 600
_VALUES_AT_ONCE = 2**22


@attrs.frozen(eq=False)
class _Module:
    """One module. Its two diagrams are the same one unless it had to be truncated."""

    name: str
    gate: Gate
    surely: Diagram
    possibly: Diagram


@attrs.frozen(eq=False)
class ModularDiagram:
    """A gate as a tree of small diagrams, each of which reads those below it as variables."""

    _modules: Sequence[_Module]

    @classmethod
    def of(
        cls,
        top: Gate,
        constants: Mapping[str, bool] | None = None,
        typical: Mapping[str, float] | None = None,
    ) -> ModularDiagram:
        """Build it, with some variables held constant.

        Given the variables' ``typical`` probabilities, a module that is too large is truncated
        instead of refused.
        """
        built: list[_Module] = []
        for name, gate in modules(simplified(top, constants or {})).items():
            try:
                surely = possibly = gate.compile()
            except RefusalError:
                if typical is None:
                    raise
                from ._truncation import truncated

                points = {key: (np.array([value]),) * 2 for key, value in typical.items()}
                known = cls(built)._bounds(points)
                surely, possibly = truncated(
                    gate, {key: float(known[key][0][0]) for key in gate.variables}
                )
            built.append(_Module(name, gate, surely, possibly))
        return cls(built)

    def __len__(self) -> int:
        return sum(len(module.possibly) for module in self._modules)

    @property
    def exact(self) -> bool:
        """Whether nothing was truncated. Otherwise it has only a `range`."""
        return all(module.surely is module.possibly for module in self._modules)

    def probability(self, chances: Mapping[str, Any], *, of: bool = True) -> Array:
        """Give the probability that the gate is ``of``, from those that its variables are."""
        known = {name: (chance, 1 - chance) for name, chance in chances.items()}
        for module in self._modules:
            diagram = module.surely
            true, false = (
                [known[name][end] for name in diagram.order] for end in (int(not of), int(of))
            )
            same = diagram.probability(true, false, of=of)
            if module is not self._modules[-1]:
                # One less the probability loses digits only where that is near 1.
                other = (
                    diagram.probability(true, false, of=not of) if (same > 0.9).any() else 1 - same
                )
                known[module.name] = (same, other) if same.size > 1 else (same.item(), other.item())
        return same

    def _bounds(self, chances: Mapping[str, Ends]) -> dict[str, Ends]:
        known = dict(chances)
        for module in self._modules:
            surely, possibly = module.surely, module.possibly
            ends = [known[name] for name in surely.order]
            lower, upper = surely.node_bounds(ends)
            if possibly is not surely:
                upper = possibly.node_bounds(ends)[1]
            known[module.name] = lower[surely.root].copy(), upper[possibly.root].clip(max=1.0)
        return known

    def enclosure(self, chances: Mapping[str, Any]) -> Jet:
        """Enclose the gate's probability and its slopes, where chances are numbers or jets.

        All the nodes of a level are done at once, so it takes far larger diagrams than `traced`.
        """
        jets = {name: Jet.of(chance) for name, chance in chances.items()}
        size = max((jet.value.lower.size for jet in jets.values()), default=1)
        if not self.exact or size * len(self) > 2 * _VALUES_AT_ONCE:
            raise RefusalError("its diagram is too large to enclose")
        known = self._bounds({name: _chance_ends(jet.value, size) for name, jet in jets.items()})
        top = self._modules[-1].name
        birnbaum = {top: IntervalArray(1.0)}  # the slope in each variable's probability
        for module in self._modules[::-1]:
            if (outer := birnbaum.pop(module.name, None)) is not None:
                birnbaum |= {name: outer * slope for name, slope in _slopes(module, known)}
        slopes: dict[str, Any] = {}
        for variable, outer in birnbaum.items():
            for name, inner in jets[variable].slopes.items():
                slopes[name] = slopes[name] + outer * inner if name in slopes else outer * inner
        doubtful = any(np.any(jet.value.doubtful) for jet in jets.values())
        return Jet(IntervalArray(*outward(*known[top], _ROUNDING), doubtful), slopes)

    def range(self, chances: Mapping[str, Any], size: int) -> Ends:
        """Bound the gate's probability at some points, where chances are numbers or intervals."""
        ends = {name: _chance_ends(IntervalArray.of(each), size) for name, each in chances.items()}
        step, found = max(1, _VALUES_AT_ONCE // len(self)), []
        for start in range(0, size, step):
            span = slice(start, start + step)
            block = {name: (lower[span], upper[span]) for name, (lower, upper) in ends.items()}
            bounds = self._bounds(block)[self._modules[-1].name]
            found.append(np.broadcast_to(bounds, (2, min(step, size - start))))
        lower, upper = np.concatenate(found, axis=1)
        return lower, upper

    def traced(self, chances: Mapping[str, Any]) -> Any:
        """Do as `probability` in plain arithmetic, where some chances only act like arrays."""
        known, steps = dict(chances), 0
        for module in self._modules:
            diagram = module.surely
            given = [known[name] for name in diagram.order]
            unknown = [at for at, chance in enumerate(given) if not isinstance(chance, float)]
            steps += min(2 ** len(unknown) - 1, len(diagram))
            if steps > _MOST_TRACED_NODES or not self.exact:
                raise RefusalError("its diagram is too large to follow operation by operation")
            if 2 ** len(unknown) < len(diagram):
                known[module.name] = _between_corners(diagram, given, unknown)
                continue
            values: list[Any] = [0.0, 1.0]
            for level, low, high in diagram.rows():
                values.append(_mixed(given[level], values[low], values[high]))
            known[module.name] = values[diagram.root]
        return known[module.name]


def _chance_ends(chance: IntervalArray, size: int) -> Ends:
    lower, upper = (np.broadcast_to(end.clip(0.0, 1.0), size) for end in chance.ends)
    return lower, upper


def _slopes(module: _Module, known: Mapping[str, Ends]) -> Iterable[tuple[str, IntervalArray]]:
    """Add up, over a variable's nodes, the chance of reaching each times the gap below it."""
    diagram, directions = module.surely, module.gate.directions()
    least, most = ([known[name][end] for name in diagram.order] for end in (0, 1))
    lower, upper = outward(*diagram.node_bounds([known[name] for name in diagram.order]), _ROUNDING)
    lower[1] = upper[1] = 1.0
    rarest, likeliest = outward(
        diagram.reach(least, [1 - chance for chance in most]),
        diagram.reach(most, [1 - chance for chance in least]),
        _ROUNDING,
    )
    for level, nodes, low, high in diagram.layers:
        name = diagram.order[level]
        direction = directions.get(name, 0)
        gaps = np.clip(
            [lower[high] - upper[low], upper[high] - lower[low]],
            0.0 if direction > 0 else -1.0,
            0.0 if direction < 0 else 1.0,
        )
        terms = gaps * rarest[nodes], gaps * likeliest[nodes]
        ends = np.minimum(*terms)[0], np.maximum(*terms)[1]
        yield name, IntervalArray(*(np.atleast_2d(end).sum(axis=0) for end in ends))


def _mixed(chance: Any, low: Any, high: Any) -> Any:
    """Give the probability of a node. The fewer times a chance occurs, the tighter its bounds."""
    if isinstance(low, float) and isinstance(high, float):
        return low + chance * (high - low)
    if isinstance(low, float) and low == 0:
        return chance * high
    return chance * high + (1 - chance) * low


def _between_corners(diagram: Diagram, given: Sequence[Any], unknown: Sequence[int]) -> Any:
    """Use that the probability is linear in each chance, so that its corners fix it."""
    corners, chances = np.arange(2 ** len(unknown)), list(given)
    for bit, at in enumerate(unknown):
        chances[at] = (corners >> bit & 1).astype(float)
    values = diagram.probability(chances, [1 - chance for chance in chances], of=True).tolist()
    for at in unknown:
        values = [_mixed(given[at], *pair) for pair in zip(values[::2], values[1::2], strict=True)]
    return values[0]
