"""Proves bounds on a long-run ratio, such as the time down over the time up.

For any values h of the states and any number g, if in every state i

    a_i - g b_i + sum over j of q_ij (h_j - h_i) <= 0,

then the long-run mean of a is at most g times that of b, as the sum has the mean 0. So a bound is
proven by checking this for all rates q that a box of inputs allows. The values h are found by
letting each state choose its own worst inputs (policy iteration), but the proof rests on the check
alone. Where the states agree on the worst inputs, the bound is reached. Where they do not, the box
is split (Quatmann and others, 2016).
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from functools import cached_property

import attrs
import numpy as np

from relbound.api import Array, Boxes, ProvenRange

from ._elimination import Indices, Solver, Totals
from ._graph import FORGETTING, Graph, Mask, Tally, batches
from ._rates import INSTANT, MOST_ATOMS, Rates
from ._splitting import Relaxed, middle, range_by_splitting

_EPSILON = float(np.finfo(float).eps)
_MOST_POLICIES = 25
_WORK = 20_000_000  # on splitting for one end, in sparse updates: about a second
_FLOOR = 1e-230


@attrs.frozen(eq=False)
class Choices:
    """What each state may choose from, and which inputs it reads.

    Transitions from one state that share an atom form a group, and choose a vertex together.
    """

    graph: Graph
    rates: Rates

    @cached_property
    def _layout(self) -> tuple[Indices, Indices]:
        graph, atoms = self.graph, self.rates.atoms
        first_rows = np.cumsum([0, *(2 ** len(each) for each in atoms)])
        shapes = self.rates.shape[graph.rows].tolist()
        groups, kinds = np.empty((2, len(shapes)), dtype=np.intp)
        known: dict[tuple[int, tuple[int, ...]], int] = {}
        sources, numbers = graph.source.tolist(), itertools.count()
        by_state = sorted(range(len(shapes)), key=sources.__getitem__)
        for _, leaving in itertools.groupby(by_state, sources.__getitem__):
            for members, shared in _groups([(each, atoms[shapes[each]]) for each in leaving]):
                groups[members] = next(numbers)
                for each in members:
                    bits = tuple(map(shared.index, atoms[shapes[each]]))
                    kinds[each] = known.setdefault((shapes[each], bits), len(known))
        vertices = np.arange(2 << max((bit for _, bits in known for bit in bits), default=0))
        rows = [
            sum(((vertices >> bit & 1) << own for own, bit in enumerate(bits)), 0 * vertices)
            + first_rows[shape]
            for shape, bits in known
        ]
        return groups, np.array(rows)[kinds]

    @property
    def group(self) -> Indices:
        """Each transition's group."""
        return self._layout[0]

    @property
    def vertices(self) -> Indices:
        """For each transition and each vertex of its group, the row of `Rates.at_vertices`."""
        return self._layout[1]

    @cached_property
    def by_group(self) -> Totals:
        """Adds up the transitions of each group."""
        return Totals(self.group, self.group.max() + 1)

    @cached_property
    def groups_by_state(self) -> Totals:
        """Adds up the groups of each state."""
        states = np.empty(self.group.max() + 1, dtype=np.intp)
        states[self.group] = self.graph.source
        return Totals(states, self.graph.size)

    @cached_property
    def _readings(self) -> tuple[Indices, Indices, Totals, Totals]:
        """Each pair of a transition and an input that it reads, and how to add those up."""
        reads, names = self.rates.reads, self.rates.names
        place = {name: at for at, name in enumerate(names)}
        counts, shapes = np.array([len(each) for each in reads]), self.rates.shape[self.graph.rows]
        transitions = np.repeat(np.arange(len(shapes)), counts[shapes])
        offsets = np.cumsum(counts)[shapes] - np.cumsum(counts[shapes])
        slopes = np.arange(len(transitions)) + offsets[transitions]
        inputs = np.array([place[name] for each in reads for name in each], dtype=np.intp)[slopes]
        pairs, labels = np.unique(
            self.group[transitions] * len(names) + inputs, return_inverse=True
        )
        return (
            transitions,
            slopes,
            Totals(labels, len(pairs)),
            Totals(pairs % len(names), len(names)),
        )

    def pulls(self, boxes: Boxes, worth: Array) -> tuple[Array, Array]:
        """Add up what the groups gain that want each input high, and those that want it low.

        ``worth`` is the gain from a unit more of each transition's rate.
        """
        transitions, rows, by_pair, by_input = self._readings
        centres = {name: (middle(*ends),) * 2 for name, ends in boxes.items()}
        swings = [
            jet.slope(name).lower * np.minimum(boxes[name][1] - boxes[name][0], INSTANT)
            for jet, names in zip(self.rates.jets(centres), self.rates.reads, strict=True)
            for name in names
        ]
        worth = worth * self.rates.factor[self.graph.rows, None]
        gains = by_pair(
            np.nan_to_num(np.array(swings)[rows] * worth[transitions], posinf=0, neginf=0)
        )
        return by_input(np.maximum(gains, 0)), by_input(np.maximum(-gains, 0))


def _groups(transitions: Sequence[tuple[int, list[int]]]) -> list[tuple[list[int], list[int]]]:
    """Gather transitions that share atoms, as far as the number of vertices allows."""
    groups: list[tuple[list[int], list[int]]] = []
    group_of: dict[int, int] = {}
    for transition, atoms in transitions:
        members, shared = [transition], set(atoms)
        for number in sorted({group_of[atom] for atom in atoms if atom in group_of}):
            if len(joined := shared.union(groups[number][1])) <= MOST_ATOMS:
                members, shared = members + groups[number][0], joined
                groups[number] = [], []
        group_of |= dict.fromkeys(shared, len(groups))
        groups.append((members, sorted(shared)))
    return [group for group in groups if group[0]]


@attrs.frozen(eq=False)
class Ratio:
    """One tally of a chain over another, in the long run."""

    choices: Choices
    above: Tally
    below: Tally

    def at(self, rates: Array) -> Array:
        """Give its value for columns of the whole chain's rates; NaN where it is 0 / 0."""
        graph = self.choices.graph
        rates = rates[graph.rows]
        shares = graph.long_run(rates)
        with np.errstate(all="ignore"):
            return self.above.mean(graph, rates, shares) / self.below.mean(graph, rates, shares)

    @property
    def work(self) -> int:
        """The cost of a look at one box, in sparse updates."""
        return 8 * self.choices.graph.elimination.work + 4 * self.choices.vertices.size

    def proven_range(self, boxes: Boxes) -> ProvenRange:
        """Bound it in each box."""
        count = len(next(iter(boxes.values()))[0])
        own = {name: boxes[name] for name in self.choices.rates.names}
        if not own:
            value = self.at(self.choices.rates.at({})) * np.ones(count)
            return ProvenRange((value, value), {}, {})
        return range_by_splitting(self.relaxed, own, splitting_budget(self.work, count))

    def relaxed(self, boxes: Boxes, sign: int) -> Relaxed:
        """Look once at each box. The rows of the answer follow the rates' ``names``."""
        names = self.choices.rates.names
        if not names:
            value = self.proven_range(boxes).ends[0]
            return Relaxed(value, np.empty((0, len(value))), value, np.empty((0, len(value))))
        stored = self.choices.graph.elimination.stored + self.choices.vertices.size
        with np.errstate(all="ignore"):
            parts = [
                self._relaxed(
                    {name: (boxes[name][0][at], boxes[name][1][at]) for name in names}, sign
                )
                for at in batches(len(boxes[names[0]][0]), stored)
            ]
        columns = zip(*(attrs.astuple(part, recurse=False) for part in parts), strict=True)
        return Relaxed(*(np.concatenate(column, axis=-1) for column in columns))

    def _relaxed(self, boxes: Boxes, sign: int) -> Relaxed:
        choices, rates = self.choices, self.choices.rates
        lower, upper = (np.array([ends[end] for ends in boxes.values()]) for end in (0, 1))
        factors = rates.factor[choices.graph.rows, None, None]
        least, most = (
            each[choices.vertices] * factors for each in rates.at_vertices(boxes, lower.shape[1])
        )
        bound, worth = self._bound(least, most, sign)
        high, low = choices.pulls(boxes, worth)
        point = np.where(high > low, upper, lower)
        value = self.at(rates.at(dict(zip(boxes, point, strict=True))))
        if (undefined := np.isnan(value)).any():  # a rate of 0; the limit is close by
            point = np.where(undefined, point + (middle(lower, upper) - point) * 1e-10, point)
            value = self.at(rates.at(dict(zip(boxes, point, strict=True))))
        return Relaxed(bound, point, value, np.minimum(high, low))

    def _bound(self, least: Array, most: Array, sign: int) -> tuple[Array, Array]:
        """Bound the ratio, given each transition's rate at each vertex of its group, in each box.

        With the bound goes the gain from a unit more of each rate.
        """
        choices, graph = self.choices, self.choices.graph
        count = least.shape[2]
        bound, worth = np.full(count, np.inf if sign > 0 else 0.0), np.zeros((len(least), count))
        options = np.clip(least / 2 + most / 2, 0, INSTANT)
        rates, home = options.mean(axis=1), np.zeros(count, dtype=np.intp)
        # A sum of n terms is off by n roundings at most; some more cover each term's own.
        rounding = _EPSILON * (np.bincount(graph.source, minlength=graph.size)[:, None] + 50)
        margin, earlier, open_ = np.full(count, 2.0), np.full(count, np.nan), np.arange(count)
        for _ in range(_MOST_POLICIES):
            solver, home, times = _cycles(graph, rates, home)
            ratio, values, length = self._values(
                solver, rates, home, sign * margin * rounding, earlier
            )

            steps = values[graph.target] - values[graph.source]
            gains = _gains(steps, self.above.transitions, self.below.transitions, ratio, sign)
            terms = np.where(gains[:, None] > 0, most, least) * gains[:, None]
            offers = choices.by_group(terms + np.abs(terms) * rounding[graph.source, None])
            rest = _gains(0.0, self.above.states, self.below.states, ratio, sign)
            excess = rest + np.abs(rest) * rounding + choices.groups_by_state(offers.max(axis=1))

            worth[:, open_] = np.where(
                length > 0, gains * times[graph.source] / length, worth[:, open_]
            )
            holds = (excess <= 0).all(axis=0) | (sign < 0) & (ratio <= 0)
            bound[open_[holds]] = np.maximum(ratio[holds], 0)
            going = ~holds & np.isfinite(ratio)
            if not going.any():
                break
            # Where a better choice no longer helps, it is rounding that spoils the check.
            margin = np.where(sign * (ratio - earlier) <= 1e-6 * np.abs(ratio), 4 * margin, margin)
            chosen = np.nan_to_num(offers).argmax(axis=1)[choices.group]
            rates = np.take_along_axis(options, chosen[:, None], axis=1)[:, 0]
            least, most, options, rates = (x[..., going] for x in (least, most, options, rates))
            home, margin, earlier, open_ = home[going], margin[going], ratio[going], open_[going]
        return bound, worth

    def _values(
        self, solver: Solver, rates: Array, home: Indices, allowance: Array, earlier: Array
    ) -> tuple[Array, Array, Array]:
        """Give the ratio and the states' values, moved to leave room for rounding in the check.

        Where these rates make it 0 / 0, the ``earlier`` ratio stands. The third array is the lower
        tally's total over one cycle.
        """
        graph, at_home = self.choices.graph, (home, np.arange(len(home)))
        incomes = self.above.income(graph, rates), self.below.income(graph, rates)
        above, below = map(solver.earnings, incomes)
        length = below[at_home]
        idle = (above[at_home] == 0) & (length == 0)
        ratio = np.where(idle, earlier, above[at_home] / length)
        sizes = above + ratio * below
        sizes[at_home] = 0.0
        noise = graph.by_source(rates * (sizes[graph.source] + sizes[graph.target]))
        noise += incomes[0] + ratio * incomes[1]
        above += solver.earnings(allowance * (noise + _FLOOR / _EPSILON))
        ratio = np.where(idle, earlier, above[at_home] / length)
        values = above - ratio * below
        values[at_home] = 0.0
        return ratio, values, length


def _gains(
    steps: Array | float, above: Mask | Array, below: Mask | Array, ratio: Array, sign: int
) -> Array:
    """Give no less than ``sign * (steps + above - ratio * below)``."""
    earned, spent = above[:, None], ratio * below[:, None]
    gains: Array = sign * (steps + earned - spent) + 4 * _EPSILON * (
        np.abs(steps) + earned + np.abs(spent)
    )
    return gains


def _cycles(graph: Graph, rates: Array, home: Indices) -> tuple[Solver, Indices, Array]:
    """Stop the chain on its return to a likely state, and give the mean times in one cycle.

    From an unlikely state the cycles would be so long that the values lose their digits.
    """
    columns = np.arange(len(home))
    for attempt in range(3):
        returning = graph.target[:, None] == home
        leak = graph.by_source(rates * returning) + FORGETTING
        solver = graph.elimination.solver(rates * ~returning, leak)
        start = np.zeros_like(leak)
        start[home, columns] = 1.0
        times = solver.times(start)
        unlikely = times[home, columns] < times.max(axis=0) / 30
        if attempt == 2 or not unlikely.any():
            break
        home = np.where(unlikely, times.argmax(axis=0), home)
    return solver, home, times


def splitting_budget(work: int, boxes: int) -> int:
    """Give the further boxes to look at for one end, where a look at one costs so much."""
    return min(_WORK // work, 40_000) + 4 * (boxes - 1)
