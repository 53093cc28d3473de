"""The steady-state indices of a structure whose parts fail and are repaired independently."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from relbound import ModelError
from relbound.api import Array
from relbound_plugins.domains.markov import ChainModel
from relbound_plugins.domains.structures import Diagram

from ._events import Events
from ._rare import ALMOST_ZERO, limiting_repair

SHARES, CYCLES = ("availability", "unavailability"), ("frequency", "mttf", "mttr", "mtbf")
_UNDERFLOW = 1e-280


@attrs.frozen(eq=False)
class SteadyState:
    """A structure's diagram, and its parts: events with a rate and a repair time, and chains."""

    diagram: Diagram
    events: Events
    chains: Mapping[str, ChainModel]

    def evaluate(self, values: Mapping[str, Any]) -> dict[str, Array]:
        """Give the indices at some points."""
        diagram, parts = self.diagram, self._parts(values)
        columns = list(zip(*(parts[name] for name in diagram.order), strict=True))
        down, frequency = diagram.crossings(*columns, of=False)
        up = 1 - down
        if (mostly_down := down > 0.5).any():  # then it is the availability whose digits matter
            up, again = diagram.crossings(*columns, of=True)
            frequency = np.where(mostly_down, again, frequency)
        if (down < 0).any() or (frequency < 0).any():
            raise ModelError(
                "a mean time or a rate is negative; give it a distribution that stays above 0"
            )
        with np.errstate(all="ignore"):
            repair = down / frequency
            if (rare := (down < _UNDERFLOW) & (frequency < _UNDERFLOW)).any():
                repair[rare] = self._rare_repair(values, parts, rare)
            indices = up, down, frequency, up / frequency, repair, 1 / frequency
        return dict(zip([*SHARES, *CYCLES], indices, strict=True))

    def _rare_repair(
        self, values: Mapping[str, Any], parts: Mapping[str, tuple[Any, Any, Any]], rare: Any
    ) -> Array:
        """Give the mean time down at points where the system never, or hardly ever, fails."""
        raised = dict(values)
        for start, name in self.events.spellings(values):
            if start in ("rate", "mttf"):
                limits = (ALMOST_ZERO, np.inf) if start == "rate" else (0.0, 1 / ALMOST_ZERO)
                raised[f"{start}_{name}"] = np.clip(values[f"{start}_{name}"], *limits)
        events = self.events.of(raised)
        for name in self.chains:
            up, down, frequency = parts[name]
            time = np.where(down == 0, 0.0, down / frequency)
            events[name] = np.maximum(frequency / up, ALMOST_ZERO), time
        diagram = self.diagram
        rates, times = (
            [np.broadcast_to(events[name][at], rare.shape)[rare] for name in diagram.order]
            for at in (0, 1)
        )
        return limiting_repair(diagram, rates, times)

    def _parts(self, values: Mapping[str, Any]) -> dict[str, tuple[Any, Any, Any]]:
        """Give each event's and each chain's availability, unavailability and frequency."""
        parts = {}
        for name, (rate, time) in self.events.of(values).items():
            odds = rate * time
            up = 1 / (1 + odds)
            parts[name] = up, odds * up, rate * up
        for name, chain in self.chains.items():
            found = chain.solution.long_run(values)
            parts[name] = found["availability"], found["unavailability"], found["frequency"]
        return parts
