"""Simulates the ups and downs of components, a window of time at a time."""

from collections.abc import Callable, Iterator, Sequence

import attrs
import numpy as np
from numpy.typing import NDArray

from relbound import InputError
from relbound.api import Array
from relbound_plugins.structures import Structure

Draw = Callable[[int], Array]
_POOL = 4096
_EVENTS_AT_ONCE = 2**17


class Component:
    """One component's coming events, counted from the start of the present window."""

    def __init__(self, name: str, up: Draw, down: Draw, rng: np.random.Generator) -> None:
        self._name, self._up, self._down = name, up, down
        # A random moment falls in a long cycle more often than in a short one. Starting so leaves
        # no warm-up to discard, even for laws that never mix.
        pool = self._cycles(_POOL)
        lengths = np.cumsum(pool.sum(axis=1))
        self.cycle = float(lengths[-1] / _POOL)
        self.mean_down = float(pool[:, 1].mean())
        if np.isinf(self.cycle):
            self.working, self._coming = bool(np.isinf(pool[:, 0]).any()), np.array([np.inf])
            return
        if not self.cycle > 0:
            raise InputError("is always 0, as is its time down; give a length", f"inputs.up_{name}")
        chosen = pool[np.searchsorted(lengths, rng.random() * lengths[-1])]
        ends = np.cumsum(chosen) - rng.random() * chosen.sum()
        self.working, self._coming = bool(ends[0] > 0), ends[ends > 0]

    def _cycles(self, count: int) -> Array:
        cycles = np.column_stack([self._up(count), self._down(count)])
        if cycles.min() < 0:
            which = "up" if cycles[:, 0].min() < 0 else "down"
            raise InputError(
                f"gave the negative duration {cycles.min():g}; use a law that stays above 0",
                f"inputs.{which}_{self._name}",
            )
        return cycles

    def events(self, window: float) -> Array:
        """Give the times of its changes in the next window, and move on."""
        while self._coming[-1] < window:
            count = int((window - self._coming[-1]) / self.cycle * 1.02) + 8
            self._coming = np.append(
                self._coming, self._coming[-1] + np.cumsum(self._cycles(count))
            )
        count = int(np.searchsorted(self._coming, window))
        times, self._coming = self._coming[:count], self._coming[count:] - window
        self.working ^= bool(count % 2)
        return times


@attrs.frozen(eq=False)
class Window:
    """The system's changes in one window."""

    length: float
    events: int
    working_at_start: bool
    changes: Array


def windows(structure: Structure, components: Sequence[Component]) -> Iterator[Window]:
    """Yield windows for ever, growing to a fixed number of component events."""
    count, names = len(components), structure.components
    pace = sum(2 / component.cycle for component in components)
    alone = structure.lifetime(dict(zip(names, ~np.eye(count, dtype=bool), strict=True)))
    alone = np.append(True, alone)  # with none down, and then with each one down alone
    events, most = 2**12, max(_EVENTS_AT_ONCE, 2048 * min(count, 1024))
    working = bool(
        structure.lifetime(
            {name: np.array([each.working]) for name, each in zip(names, components, strict=True)}
        )[0]
    )
    while True:
        length = events / pace if pace else np.finfo(float).max
        down_before = np.array([not component.working for component in components])
        parts = [component.events(length) for component in components]
        # An event is its component's number from 1: positive for a failure, negative for a repair.
        codes = np.concatenate([
            np.resize(np.array([-number, number] if down else [number, -number], dtype=np.int32), len(part))
            for number, (down, part) in enumerate(zip(down_before, parts, strict=True), 1)
        ])  # fmt: skip
        times = np.concatenate(parts)
        order = np.argsort(times)
        times, codes = times[order], codes[order]
        # Of events at one instant, only the state after the last one counts.
        lasting = np.flatnonzero(np.diff(times, append=np.inf) > 0)
        several = (np.cumsum(np.sign(codes)) + down_before.sum())[lasting] > 1
        which = (np.cumsum(codes) + (np.flatnonzero(down_before) + 1).sum())[lasting]
        states = alone[np.where(several, 0, which)]
        if several.any():
            states[several] = _states(structure, down_before, np.abs(codes) - 1, lasting[several])
        changed = states != np.append(working, states[:-1])
        yield Window(length, len(times), working, times[lasting[changed]])
        working, events = bool(states[-1]) if states.size else working, min(4 * events, most)


def _states(
    structure: Structure,
    down_before: NDArray[np.bool_],
    flipped: NDArray[np.int32],
    after: NDArray[np.intp],
) -> NDArray[np.bool_]:
    """Give the system's state after some events, from the components' states packed in words."""
    working = {}
    bits = np.left_shift(np.uint64(1), (flipped & 63).astype(np.uint64))
    for word in range(0, len(down_before), 64):
        own = (
            bits
            if len(down_before) <= 64
            else np.where(flipped >> 6 == word >> 6, bits, np.uint64(0))
        )
        toggled = np.bitwise_xor.accumulate(own)[after].astype("<u8")
        planes = np.ascontiguousarray(toggled.view(np.uint8).reshape(-1, 8).T)
        for at, name in enumerate(structure.components[word : word + 64]):
            working[name] = (planes[at >> 3] & (1 << (at & 7)) != 0) == down_before[word + at]
    states: NDArray[np.bool_] = structure.lifetime(working)
    return states
