"""Proves bounds on the odds that a structure is down, where it has chains or common causes."""

from collections.abc import Callable, Mapping
from typing import Any

import attrs
import numpy as np

from relbound.api import Array, Boxes, Ends, ProvenRange
from relbound_plugins.domains.markov._rates import interval
from relbound_plugins.domains.markov._ratios import Ratio, budget
from relbound_plugins.domains.markov._splitting import Relaxed, proven_range
from relbound_plugins.domains.structures import Diagram
from relbound_plugins.toolkit.numbers import IntervalArray

from ._events import Events

_EPSILON = float(np.finfo(float).eps)


def event_odds(events: Events, boxes: Boxes) -> dict[str, Ends]:
    """Enclose the odds that each event is down: its rate times its mean repair time."""
    values = events.of({name: interval(*ends) for name, ends in boxes.items()})
    products = {name: IntervalArray.of(rate * time) for name, (rate, time) in values.items()}
    return {name: (np.maximum(each.lower, 0), each.upper) for name, each in products.items()}


@attrs.frozen(eq=False)
class SystemOdds:
    """The odds that a coherent system is down, which rise with those of each of its parts.

    Each part is bounded on its own. An input that several parts read in different ways leaves a
    gap, which splitting closes.

    Attributes
    ----------
    diagram, events, chains
        The structure, and its parts: the events, and the odds of each chain.
    evaluate
        The model itself.
    """

    diagram: Diagram
    events: Events
    chains: Mapping[str, Ratio]
    evaluate: Callable[[Mapping[str, Any]], Mapping[str, Any]]

    def proven_range(self, boxes: Boxes) -> ProvenRange:
        """Bound the odds in each box."""
        work = (len(self.diagram) + 10 * len(boxes)) * (3 + 4 * len(self.events.factors))
        work += sum(chain.work for chain in self.chains.values())
        return proven_range(self._relaxed, boxes, budget(work, len(next(iter(boxes.values()))[0])))

    def _bounds(self, boxes: Boxes, chains: Mapping[str, Array], sign: int) -> Array:
        """Bound the odds in the boxes, and in further rows with each factor at each of its ends."""
        factors, rows = self.events.factors, 1 + 2 * len(self.events.factors)
        tables = {
            name: np.repeat(np.array(ends)[:, None], rows, axis=1) for name, ends in boxes.items()
        }
        for place, name in enumerate(factors):
            tables[name][:, 1 + 2 * place], tables[name][:, 2 + 2 * place] = boxes[name]
        flat = {name: (lower.ravel(), upper.ravel()) for name, (lower, upper) in tables.items()}
        parts = {name: ends[sign > 0] for name, ends in event_odds(self.events, flat).items()}
        parts |= {name: np.tile(bound, rows) for name, bound in chains.items()}
        odds = [parts[name] for name in self.diagram.order]
        up, down = [1 / (1 + each) for each in odds], [1 / (1 + 1 / each) for each in odds]
        fails, works = (self.diagram.probability(up, down, of=state) for state in (False, True))
        return (fails / works * (1 + sign * 8 * (len(odds) + 1) * _EPSILON)).reshape(rows, -1)

    def _relaxed(self, boxes: Boxes, sign: int) -> Relaxed:
        point = {name: ends[0] for name, ends in boxes.items()}
        point |= {
            name: boxes[name][harm == sign] for name, harm in self.events.harms(boxes).items()
        }
        slack = {name: np.zeros(len(ends[0])) for name, ends in boxes.items()}
        looks = {name: chain.relaxed(boxes, sign) for name, chain in self.chains.items()}
        bounds = {name: look.bound for name, look in looks.items()}
        with np.errstate(all="ignore"):
            bound, *at_ends = self._bounds(boxes, bounds, sign)
            for name, look in looks.items():
                for row, read in enumerate(self.chains[name].choices.rates.names):
                    point[read] = look.point[row]
                    slack[read] += np.nan_to_num(look.slack[row] / look.bound * bound, posinf=0.0)
            for place, name in enumerate(self.events.factors):
                low, high = sign * at_ends[2 * place], sign * at_ends[2 * place + 1]
                point[name] = np.where(high > low, boxes[name][1], boxes[name][0])
                slack[name] += np.nan_to_num(sign * bound - np.maximum(low, high), posinf=0.0).clip(
                    0
                )
            found = self.evaluate(point)
            value = found["unavailability"] / found["availability"]
        return Relaxed(bound, np.array([*point.values()]), value, np.array([*slack.values()]))
