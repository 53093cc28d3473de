"""Bounds the probability that a formula of a few independent quantities is negative.

The space of their levels is cut into boxes, and the box that leaves the most mass undecided is cut
first. Within a box the formula lies between two parallel planes, and the mass on either side of a
plane has a closed form. So the error falls with the square of the boxes' size.
"""

import functools
import itertools
import math
from collections.abc import Sequence

import attrs
import numpy as np
from numpy.typing import NDArray

from relbound.api import Array
from relbound_plugins.toolkit.numbers import IntervalArray, Jet

from .axes import Axis, Runs
from .brackets import level_jet
from .effort import STEP, Work
from .parts import Part
from .problem import Box

_MOST_AT_ONCE = 2**14
_MOST_BOXES = 2_000_000


@attrs.frozen(eq=False)
class Judged:
    """Boxes, as a run of each quantity, and what is known of the failing mass in each."""

    runs: NDArray[np.intp]
    surely: Array
    possibly: Array
    gain: Array
    """About how much of the difference cutting can remove."""
    side: NDArray[np.intp]
    """The quantity to cut."""

    def rows(self, chosen: NDArray[np.intp] | NDArray[np.bool_]) -> "Judged":
        """Pick some of the boxes."""
        places = np.flatnonzero(chosen) if chosen.dtype == bool else chosen
        return Judged(*(each.take(places, -1) for each in attrs.astuple(self, recurse=False)))

    @classmethod
    def joined(cls, groups: Sequence["Judged"]) -> "Judged":
        """Put several groups of boxes together."""
        fields = zip(*(attrs.astuple(each, recurse=False) for each in groups), strict=True)
        return cls(*(np.concatenate(field, axis=-1) for field in fields))


def subdivided(
    margin: Part, axes: Sequence[Axis], box: Box, accuracy: float, allowed: float, work: Work
) -> Judged:
    """Give the boxes in which a formula may be negative, to a relative accuracy if work allows."""
    stop = work.done + allowed
    cost = (len(margin.formulas) + 8) * (2 + min(len(axes), 4))
    corners = 2 ** len(axes) if len(axes) > 5 else 0  # of the plane's closed form

    def judged(runs: NDArray[np.intp]) -> Judged:
        work.add(cost * (6 * STEP + 1.5 * runs.shape[1]) + 4 * corners * runs.shape[1])
        return _judge(margin, axes, runs, box)

    depths = [min(max(10 // len(axes), 1), axis.size.bit_length() - 1) for axis in axes]
    first = np.array([*itertools.product(*(range(2**at, 2 ** (at + 1)) for at in depths))]).T
    new, older, settled, settled_mass = judged(first), list[Judged](), list[Judged](), np.zeros(2)
    slack, imprecise = sum(axis.slack for axis in axes), any(a < b for a, b in box.values())
    made, earlier = first.shape[1], (0, 0.0, math.inf)
    while True:
        settled.append(new.rows((new.gain <= 0) & (new.possibly > 0)))
        settled_mass += settled[-1].surely.sum(), settled[-1].possibly.sum()
        boxes = Judged.joined([*older, new.rows(new.gain > 0)])
        surely, possibly = settled_mass + np.array([boxes.surely.sum(), boxes.possibly.sum()])
        gain, scale = boxes.gain.sum(), max(surely, 0.01 * possibly)
        close = gain <= max(accuracy * scale, slack / 4)
        if imprecise and not close and made > 2.5 * earlier[0]:
            # How much of the gap the constants leave open shows only as cutting ceases to help.
            gained = max((surely - earlier[1]) * possibly, (earlier[2] - possibly) * scale)
            close |= gained < accuracy / 2 * scale * possibly
            earlier = made, surely, possibly
        if close or work.done > stop or made > _MOST_BOXES:
            return Judged.joined([*settled, boxes])
        work.add(8 * len(boxes.gain))
        count = min(len(boxes.gain), _MOST_AT_ONCE)
        heaviest = np.argpartition(-boxes.gain, count - 1)[:count]
        if count > 256:  # a few boxes cost no more than one
            heaviest = heaviest[boxes.gain[heaviest] >= 0.3 * gain / len(boxes.gain)]
        kept = np.ones(len(boxes.gain), dtype=bool)
        kept[heaviest] = False
        older, new = [boxes.rows(kept)], judged(_halves(boxes.rows(heaviest)))
        made += len(heaviest)


def _halves(boxes: Judged) -> NDArray[np.intp]:
    first = boxes.runs.copy()
    cut = boxes.side, np.arange(first.shape[1])
    first[cut] *= 2
    second = first.copy()
    second[cut] += 1
    return np.concatenate([first, second], axis=1)


def _judge(margin: Part, axes: Sequence[Axis], runs: NDArray[np.intp], box: Box) -> Judged:
    described = np.array([axis.describe(row) for axis, row in zip(axes, runs, strict=True)])
    masses, lower, upper, centre, slope, error, width = Runs(*described.swapaxes(0, 1))
    mass = masses.prod(axis=0)
    jets = [
        Jet(IntervalArray(*ends), {str(at): 1})
        for at, ends in enumerate(zip(lower, upper, strict=True))
    ]
    whole = margin.values(jets, box, level_jet)[0]
    defined = ~np.broadcast_to(whole.value.doubtful, mass.shape)
    fails, holds = defined & (whole.value.upper < 0), defined & (whole.value.lower >= 0)

    (middle,) = margin.values([IntervalArray(each) for each in centre], box, IntervalArray)
    slopes = [whole.slope(str(at)) for at in range(len(axes))]
    least, most = (
        np.array([np.broadcast_to(each.ends[end], mass.shape) for each in slopes]) for end in (0, 1)
    )
    with np.errstate(all="ignore"):
        # The mean value theorem, with each slope as its midpoint and what it may differ from that.
        gradient, reach = least / 2 + most / 2, np.abs(slope) / 2 + error
        errors = np.abs(gradient) * error + (most - least) / 2 * reach
        errors += 1e-15 * np.maximum(-least, most) * reach
        spans = np.abs(gradient * slope)
        plane = _Plane(spans)
        remainder = errors.sum(axis=0) + plane.dropped
        usable = defined & np.isfinite(remainder + spans.sum(axis=0) + middle.lower + middle.upper)
        # What the quantities' own width and the constants leave open, no cut can decide.
        own = np.maximum(np.maximum(least, -most), 0) * np.minimum(width, error)
        rest = own.sum(axis=0)
        low, high = -middle.upper, -middle.lower
        limits = np.array([low - remainder, high + remainder, low - rest, high + rest])
        fractions = plane.below(limits, np.array([-1.0, 1.0, 0.0, 0.0]))
        surely, possibly = np.where(usable, fractions[:2], [[0.0], [1.0]])
        lasting = np.where(usable, fractions[3] - fractions[2], 0.0)
        priority = np.where(
            usable, errors - own + 0.05 * spans, np.maximum(-least, most) * (upper - lower)
        )
    surely, possibly = (np.where(fails, 1.0, np.where(holds, 0.0, x)) for x in (surely, possibly))
    # Where nothing is known of the slopes, the longest run is cut.
    priority = np.where(np.isfinite(priority), priority, 1e300 / runs)
    single = runs >= np.array([[axis.first_whole] for axis in axes])
    priority[single | (lower == upper)] = -1
    gain = np.where(priority.max(axis=0) < 0, 0.0, np.maximum(possibly - surely - lasting, 0))
    return Judged(runs, mass * surely, mass * possibly, mass * gain, priority.argmax(axis=0))


class _Plane:
    """The distribution of a sum of independent uniform terms around 0, with given spans."""

    def __init__(self, spans: Array) -> None:
        ranked = -np.sort(-spans, axis=0)
        # A span far below the greatest would cancel the digits of the closed form.
        kept = ranked > 0.01 * ranked[0]
        self.dropped = np.where(kept, 0.0, ranked).sum(axis=0) / 2
        self._half = np.where(kept, ranked, 0.0).sum(axis=0) / 2 * (1 + 1e-12)
        self._ranked, self._counts = ranked, kept.sum(axis=0)

    def below(self, limits: Array, ways: Array) -> Array:
        """Give the probability of being below rows of limits, each rounded down (-1) or up (1)."""
        fractions, within = (limits > 0).astype(float), np.abs(limits) <= self._half
        crossed = within.any(axis=0)
        for count in range(1, len(self._ranked) + 1):
            rows = np.flatnonzero((self._counts == count) & crossed)
            if not rows.size:
                continue
            half, own = self._half[rows], limits[:, rows]
            tail, rounding = _corner_volume(self._ranked[:count, rows] / half, np.abs(own) / half)
            rounded = np.where(own > 0, 1 - tail, tail) + ways[:, None] * rounding
            fractions[:, rows] = np.where(within[:, rows], rounded, own > 0)
        clipped: Array = np.clip(fractions, 0, 1)
        return clipped


def _corner_volume(spans: Array, distances: Array) -> tuple[Array, Array]:
    """Give the fraction of a box beyond a plane at distances from its centre, and its rounding.

    The spans add up to 2 at most, so no height exceeds 1.
    """
    count, depths = len(spans), spans.sum(axis=0) / 2 - distances
    volume = np.zeros_like(depths)
    for corner in itertools.product((False, True), repeat=count):
        if all(corner):  # it lies on the other side of the centre
            continue
        heights = np.maximum(depths - spans[list(corner)].sum(axis=0), 0)
        power = functools.reduce(np.multiply, [heights] * count)  # far faster than `**`
        volume += -power if sum(corner) % 2 else power
    whole = math.factorial(count) * spans.prod(axis=0)
    # Each corner's height is off by a few roundings for each span, and its power that many times.
    rounding = 2**count * 4 * count * (count + 2) * np.finfo(float).eps
    return volume / whole, rounding / whole + 1e-8
