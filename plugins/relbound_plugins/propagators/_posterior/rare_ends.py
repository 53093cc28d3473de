"""Tries the constants under which the observations are rare, one value at a time.

The samples of a search crowd where the observations are likely, and say nothing of the rest. But
every value under which they are possible counts, and the extremes often lie at the least likely.
"""

import contextlib
import functools
import math
from collections.abc import Callable, Iterator, Sequence

import attrs
import numpy as np

from relbound.api import Array
from relbound_plugins.toolkit.estimation import OutOfCallsError

from .conditional import Region, UnseenError
from .search import BINS, Extreme

Seen = Callable[[Array, Array], Region]
"""Gives the region of the observations within a box of the constants, or raises `UnseenError`."""

_SPARSE = 0.1  # of the points that a bin would have if the observations were alike everywhere
_HALVINGS = 10
_FADING = 1e-12  # so unlikely an observation was lost from sight, and not shown to be impossible
_DRAWS = 500
_FOR_EACH_SIDE = 0.5  # of the calls that are left


def last_possible(seen: Seen, possible: Array, goal: Array) -> Array:
    """Go from constants under which the observations can hold as near to others as they can."""
    trial = goal
    for _ in range(_HALVINGS + 1):
        try:
            region, possible = seen(trial, trial), trial
        except UnseenError:
            goal = trial
        else:
            if np.array_equal(possible, goal) or _is_fading(region):
                break
        trial = (possible + goal) / 2
    return possible


def _sparse_ends(everywhere: Region) -> Iterator[tuple[int, float]]:
    """Yield each constant with each end of its range near which the observations were rare."""
    for row, positions in enumerate(everywhere.space.positions(everywhere.points)):
        for end in (0.0, 1.0):
            if np.mean(np.abs(positions - end) < 1 / BINS) < _SPARSE / BINS:
                yield row, end


def _is_fading(region: Region) -> bool:
    sample = region.sample()
    sample.grow(_DRAWS)
    return not sample.draws or sample.tally().estimate < _FADING


def extended(
    extremes: Sequence[Extreme],
    everywhere: Region,
    seen: Seen,
    figure: Callable[[Region], float],
    negligible: float | None,
) -> list[Extreme]:
    """Move the least and the greatest towards the ends that their search did not see, for a gain.

    One has not come to rest if the observations become too unlikely to follow, or the calls run
    out. The least is left alone once it is a ``negligible`` fraction of the greatest.
    """
    found = list(extremes)

    @functools.cache
    def value(*point: float) -> float:
        with contextlib.suppress(UnseenError):
            return figure(seen(np.array(point), np.array(point)))
        return math.nan

    def move(side: int, row: int, end: float) -> None:
        start, way = found[side].point, 2 * side - 1
        if not side and negligible and value(*start) <= negligible * value(*found[1].point):
            return
        last = last_possible(seen, start, np.where(np.arange(len(start)) == row, end, start))
        for trial in (last, (start + last) / 2):
            if way * value(*trial) > way * value(*found[side].point):
                doubtful = [each for each in found[side].doubtful if each != row]
                found[side] = attrs.evolve(found[side], point=trial, doubtful=doubtful)
        is_cut_short = np.array_equal(found[side].point, last) and last[row] != end
        if is_cut_short and _is_fading(seen(last, last)):
            found[side] = attrs.evolve(found[side], settled=False)

    for side in (1, 0):
        try:
            with everywhere.space.budget.part(_FOR_EACH_SIDE):
                for row, end in _sparse_ends(everywhere):
                    move(side, row, end)
        except OutOfCallsError:
            found[side] = attrs.evolve(found[side], settled=False)
    return found
