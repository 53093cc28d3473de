"""What a chain gives: its long run, its first failure and its transient, with their bounds."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from functools import cached_property
from typing import Any

import attrs
import numpy as np

from relbound.api import Array, Boxes, Ends, ProvenRange, digest
from relbound_plugins.toolkit.formulas import Term
from relbound_plugins.toolkit.numbers import outward

from . import _transient
from ._chain import Chain, numbered
from ._graph import NEGLIGIBLE, Graph, Mask, Tally, batches
from ._rates import Rates
from ._ratios import Choices, Ratio

SHARES = ("availability", "unavailability")
CYCLES = ("frequency", "mttf", "mttr", "mtbf")
_ROUNDING = 1e-15


@attrs.frozen(eq=False)
class Solution:
    """A chain, ready to be solved. In its rates, some names may stand for ``terms``."""

    chain: Chain
    terms: Mapping[str, Term] = attrs.field(factory=dict)

    @cached_property
    def graph(self) -> Graph:
        """The chain in numbers."""
        return numbered(self.chain)

    @cached_property
    def rates(self) -> Rates:
        """The transitions' rates."""
        return Rates.of([rate for *_, rate in self.chain.transitions], self.terms)

    @cached_property
    def down(self) -> Mask:
        """The states in which the system is down."""
        return np.array([state in self.chain.down for state in self.chain.states])

    @cached_property
    def failing(self) -> Mask:
        """The transitions by which it fails."""
        return ~self.down[self.graph.source] & self.down[self.graph.target]

    @cached_property
    def final(self) -> Mask:
        """The states in which the long run is spent."""
        return self.graph.closed_classes() >= 0

    @property
    def cycles(self) -> bool:
        """Whether the system goes on failing and being restored for ever."""
        return bool(self.final[self.graph.source[self.failing]].any())

    @cached_property
    def fates(self) -> int:
        """The number of separate sets of states in which the chain may spend the long run."""
        return len(set(self.graph.closed_classes()[self.final]))

    @property
    def starts_up(self) -> bool:
        """Whether it has a first failure."""
        return not self.down[0]

    @cached_property
    def _failure_rate(self) -> Ratio:
        """The inverse of the mean time to the first failure: how often it fails, if restarted."""
        graph = self.graph.restarted(self.down)
        failures = Tally.passages(graph, self.failing)
        return Ratio(Choices(graph, self.rates), failures, Tally.time_in(graph, True))

    def work(self, *, timed: bool) -> int:
        """Guess the cost of one point, in sparse updates."""
        return 2 * (self.graph.elimination.work + timed * _transient.work(self.graph))

    def each_batch(
        self,
        values: Mapping[str, Any],
        compute: Callable[[Array, Mapping[str, Array]], Mapping[str, Array]],
    ) -> dict[str, Array]:
        """Compute figures from the rates and the inputs, at as many points as fit in memory."""
        count = max(map(np.size, values.values()), default=1)
        whole = {name: np.broadcast_to(each, count) for name, each in values.items()}
        parts = []
        with np.errstate(all="ignore"):
            for at in batches(count, self.graph.elimination.stored if self.rates.names else 1):
                own = {name: each[at].astype(float) for name, each in whole.items()}
                size = len(range(count)[at])
                found = compute(self.rates.at(own), own)
                parts.append({name: each * np.ones(size) for name, each in found.items()})
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    def long_run(self, values: Mapping[str, Any]) -> dict[str, Array]:
        """Give the steady-state indices at some points."""
        own = {name: values[name] for name in self.rates.names}
        return self.each_batch(
            own, lambda rates, _: self.indices(rates, self.graph.long_run(rates))
        )

    @cached_property
    def _tallies(self) -> dict[str, Tally]:
        return {
            "availability": Tally.time_in(self.graph, ~self.down),
            "unavailability": Tally.time_in(self.graph, self.down),
            "frequency": Tally.passages(self.graph, self.failing),
        }

    def indices(self, rates: Array, fractions: Array) -> dict[str, Array]:
        """Give the steady-state indices, from the rates and the time in each state."""
        up, down, frequency = (
            each.mean(self.graph, rates, fractions) for each in self._tallies.values()
        )
        return {
            "availability": up / (up + down),
            "unavailability": down / (up + down),
            "frequency": frequency,
            "mttf": np.where(up == 0, 0.0, up / frequency),
            "mttr": np.where(down == 0, 0.0, down / frequency),  # it is never down
            "mtbf": 1 / frequency,
        }

    def first_failure(self, rates: Array) -> Array:
        """Give the mean time from the start to the first failure."""
        return 1 / self._failure_rate.at(rates)

    def unavailability_until(self, rates: Array, time: Array | float) -> Array:
        """Give the chance of being down at a time, and its mean until then."""
        rates = rates * time
        stopping = np.zeros((self.graph.size, rates.shape[1]))
        return _transient.transient(self.graph, rates, stopping, self.down)

    def reliability(self, rates: Array, time: Array | float) -> Array:
        """Give the chance of no failure until a time."""
        graph, failing = (
            self._failure_rate.choices.graph,
            self._failure_rate.above.transitions[:, None],
        )
        rates = rates[graph.rows] * time
        stopping, every_state = graph.by_source(rates * failing), np.ones(graph.size, dtype=bool)
        chances: Array = _transient.transient(graph, rates * ~failing, stopping, every_state)[0]
        return chances

    @cached_property
    def long_run_odds(self) -> Ratio:
        """The time down over the time up, in a chain that has one fate and cycles."""
        up, down, _ = self._tallies.values()
        return Ratio(Choices(self.graph, self.rates), down, up)

    @cached_property
    def _final_odds(self) -> Ratio:
        """The odds that a chain which ends up or down for good ends down."""
        graph, ends_down = self.graph.restarted(self.final), self.down[self.graph.target]
        ends = self.final[self.graph.target]
        tallies = (Tally.passages(graph, ends & which) for which in (ends_down, ~ends_down))
        return Ratio(Choices(graph, self.rates), *tallies)

    def odds(self, boxes: Boxes) -> Ratio | None:
        """Give the time down over the time up, if it can be bounded within these boxes."""
        if self.cycles:
            return self.long_run_odds if self.fates == 1 else None
        sure = np.array([jet.value.lower.min() > 0 for jet in self.rates.jets(boxes)])
        may_stay = self.graph.closed_classes(sure[self.rates.shape]) >= 0
        return None if (may_stay & ~self.final).any() else self._final_odds

    @cached_property
    def _all_time(self) -> Tally:
        return Tally.time_in(self.graph, True)

    @cached_property
    def _latest_proofs(self) -> dict[str, dict[tuple[Tally, Tally], ProvenRange]]:
        return {}

    def proven_ranges(self, boxes: Boxes, outputs: Collection[str]) -> dict[str, ProvenRange]:
        """Bound those of some outputs that belong to the long run or the first failure."""
        if not self.rates.names:
            return {}
        found = {}
        if "first_failure" in outputs:
            found["first_failure"] = _inverse(self._failure_rate.proven_range(boxes))
        if (odds := self.odds(boxes)) is None:
            return found
        up, down, failures = self._tallies.values()

        # Outputs are asked for one by one, and several follow from the same ratio.
        key = digest([boxes[name] for name in self.rates.names])
        known = self._latest_proofs.get(key, {})
        self._latest_proofs.clear()
        self._latest_proofs[key] = known

        def bounded(above: Tally, below: Tally) -> ProvenRange:
            if (above, below) not in known:
                known[above, below] = Ratio(odds.choices, above, below).proven_range(boxes)
            return known[above, below]

        def unless_never(tally: Tally, ratio: ProvenRange) -> ProvenRange:
            """Allow for a mean time of 0, where the system may never be in such a state."""
            ends = bounded(odds.above, odds.below).ends
            never = (ends[0] if tally is down else 1 / ends[1]) <= NEGLIGIBLE
            return attrs.evolve(ratio, ends=(np.where(never, 0.0, ratio.ends[0]), ratio.ends[1]))

        always = self._all_time
        ways: dict[str, Callable[[], ProvenRange]] = {
            "availability": lambda: shares_from_odds(bounded(odds.above, odds.below))[
                "availability"
            ],
            "unavailability": lambda: shares_from_odds(bounded(odds.above, odds.below))[
                "unavailability"
            ],
            "frequency": lambda: _flushed(bounded(failures, always)),
            "mtbf": lambda: _inverse(bounded(failures, always)),
            "mttf": lambda: unless_never(up, _inverse(bounded(failures, up))),
            "mttr": lambda: unless_never(down, bounded(down, failures)),
        }
        with np.errstate(all="ignore"):
            return found | {name: ways[name]() for name in outputs if name in ways}

    @cached_property
    def _worsening(self) -> Mask | None:
        """Mark the transitions towards the down end, if the states lie on a line that has one."""
        from scipy.sparse import csgraph

        graph = self.graph
        links = graph.links() + graph.links().T
        neighbours = np.diff(links.indptr)
        ends = np.flatnonzero((neighbours == 1) & ~self.down)
        if neighbours.max() > 2 or not ends.size:
            return None
        line = csgraph.breadth_first_order(links, ends[0], return_predecessors=False)
        if (np.diff(self.down[line].astype(int)) < 0).any():
            return None
        place = np.argsort(line)
        return place[graph.target] > place[graph.source]

    def harms(self, boxes: Boxes) -> dict[str, int]:
        """Tell of inputs whether a rise surely harms (1) or helps (-1) at every time.

        On a line of states, a chain whose rates all lean further towards the down end can be
        run beside the other so that it never falls behind.
        """
        if self._worsening is None:
            return {}
        hull = {
            name: (np.asarray(np.min(boxes[name][0])), np.asarray(np.max(boxes[name][1])))
            for name in self.rates.names
        }
        jets = self.rates.jets(hull)
        possible = {name: {1, -1} for name in self.rates.names}
        for shape, worse in set(
            zip(self.rates.shape.tolist(), self._worsening.tolist(), strict=True)
        ):
            for name in self.rates.reads[shape]:
                slope = jets[shape].slope(name) if worse else -jets[shape].slope(name)
                sure = not np.any(jets[shape].value.doubtful)
                possible[name] &= {int(sure and slope.lower >= 0), -int(sure and slope.upper <= 0)}
        return {name: max(signs) for name, signs in possible.items() if signs}


def _outward(lower: Array, upper: Array) -> Ends:
    """Allow for rounding. An infinite mean time is one that never ends, and stays so."""
    least, most = outward(lower, upper, _ROUNDING)
    return np.where(lower == np.inf, lower, least), most


def _flushed(found: ProvenRange) -> ProvenRange:
    """Round an end that is negligible to 0, as the model's own value there is."""
    lower, upper = (np.where(end < NEGLIGIBLE, 0.0, end) for end in found.ends)
    return attrs.evolve(found, ends=(lower, upper))


def _inverse(found: ProvenRange) -> ProvenRange:
    lower, upper = _flushed(found).ends
    with np.errstate(divide="ignore"):
        return ProvenRange(_outward(1 / upper, 1 / lower), found.highest_at, found.lowest_at)


def _share(odds: ProvenRange) -> ProvenRange:
    """Turn bounds on odds into bounds on a probability."""
    with np.errstate(divide="ignore"):
        lower, upper = _outward(*(1 / (1 + 1 / end) for end in _flushed(odds).ends))
    return attrs.evolve(odds, ends=(lower, np.minimum(upper, 1.0)))


def shares_from_odds(odds: ProvenRange) -> dict[str, ProvenRange]:
    """Bound the availability and the unavailability, from the odds of being down."""
    return {"availability": _share(_inverse(odds)), "unavailability": _share(odds)}
