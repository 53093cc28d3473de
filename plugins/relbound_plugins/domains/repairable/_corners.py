"""The extremes of the frequency and the mean times of a structure of plain components.

Each of these is a ratio of two functions that are linear in any one rate or repair time, so it is
monotone in that one, and extreme at a corner of the box. Few corners are all visited. Among many,
Dinkelbach's iteration moves every input at once to the end that its slope favours.
"""

from collections.abc import Sequence

import numpy as np

from relbound.api import Array, Boxes, ProvenRange
from relbound_plugins.toolkit.numbers import outward

from ._steady_state import SteadyState

_MOST_VALUES = 2**23  # in a table of inputs or of nodes, by points
_MOST_CORNERS = 2**16
_MOST_STEPS = 12
_STEP = 1e-6  # of a finite difference, relative to the probabilities that it moves
_ROUNDING = 1e-13
# The numerator and the denominator of each index, as weights of 1, the unavailability and the
# frequency.
_RATIOS = {
    "frequency": [(0, 0, 1), (1, 0, 0)],
    "mtbf": [(1, 0, 0), (0, 0, 1)],
    "mttf": [(1, -1, 0), (0, 0, 1)],
    "mttr": [(0, 1, 0), (0, 0, 1)],
}


def cycle_ranges(
    state: SteadyState, boxes: Boxes, outputs: Sequence[str]
) -> dict[str, ProvenRange]:
    """Find the extremes in each box, unless that is too much work or a rate may be 0."""
    names = [f"{start}_{component}" for start, component in state.events.spellings(boxes)]
    ends = np.array([boxes[name] for name in names]).transpose(1, 0, 2)
    if not (ends[0] > 0).all() or not np.isfinite(ends).all():
        return {}
    varying = np.flatnonzero((ends[0] < ends[1]).any(axis=1))
    column = ends.shape[2] * max(len(names), len(state.diagram))
    if exact := 2 ** len(varying) <= min(_MOST_VALUES // column, _MOST_CORNERS):
        high = np.zeros((len(names), 1, 2 ** len(varying)), dtype=bool)
        high[varying, 0] = np.arange(2 ** len(varying)) >> np.arange(len(varying))[:, None] & 1
        points = np.where(high, ends[1, ..., None], ends[0, ..., None])
    elif 8 * len(outputs) * column <= _MOST_VALUES:
        points = _climbed(state, names, ends, outputs)
    else:
        return {}
    values = state.evaluate(dict(zip(names, points.reshape(len(names), -1), strict=True)))
    found, each_box = {}, np.arange(ends.shape[2])
    for output in outputs:
        table = values[output].reshape(points.shape[1:])
        lowest, highest = (
            dict(zip(names, points[:, each_box, at], strict=True))
            for at in (table.argmin(axis=1), table.argmax(axis=1))
        )
        extremes = outward(table.min(axis=1), table.max(axis=1), _ROUNDING)
        found[output] = ProvenRange(extremes, lowest, highest, searched=not exact)
    return found


def _climbed(
    state: SteadyState, names: Sequence[str], ends: Array, outputs: Sequence[str]
) -> Array:
    """Give the best corners found (inputs, boxes, corners), from four starts for each end."""
    aims = [(_RATIOS[output], sign) for output in outputs for sign in (-1, 1) for _ in range(4)]
    above, below = np.array([ratio for ratio, _ in aims]).transpose(1, 2, 0)[:, :, None]
    signs = np.array([sign for _, sign in aims])
    # The names alternate between how often a component fails, and how long it is repaired.
    high = np.arange(len(aims)) >> np.arange(len(names))[:, None, None] % 2 & 1
    inverse = np.array([name.startswith(("mttf", "repair_rate")) for name in names])[:, None, None]
    best = points = np.where(high != inverse, ends[1, ..., None], ends[0, ..., None])
    record = np.full(points.shape[1:], -np.inf)
    for _ in range(_MOST_STEPS):
        figures, slopes = _linearised(state, np.where(inverse, 1 / points, points))
        ratio = (above * figures).sum(axis=0) / (below * figures).sum(axis=0)
        if not (better := signs * ratio > record).any():
            break
        best, record = np.where(better, points, best), np.fmax(record, signs * ratio)
        weights = signs * (above - ratio * below)
        rises = weights[1] * slopes[0] + weights[2] * slopes[1] > 0
        points = np.where(rises != inverse, ends[1, ..., None], ends[0, ..., None])
    return best


def _linearised(state: SteadyState, points: Array) -> tuple[Array, Array]:
    """Give 1, the unavailability and the frequency; and the last two's slopes in each input.

    The rows of the points alternate between a component's rate and its mean repair time.
    """
    diagram, shape = state.diagram.dual(), points.shape
    rows = {name: row for row, name in enumerate(state.events.components)}
    order = np.array([rows[name] for name in diagram.order])
    rate, time = (points[first::2].reshape(len(rows), -1)[order] for first in (0, 1))
    up = 1 / (1 + rate * time)
    down, often = rate * time * up, rate * up
    # The frequency is the unavailability's derivative along the components' frequencies.
    step = _STEP * time.min(axis=0)
    birnbaum = diagram.slopes(list(down))
    by_down = (diagram.slopes(list(down + step * often)) - birnbaum) / step
    slopes = np.zeros((2, len(points), rate.shape[1]))
    slopes[:, 2 * order] = up**2 * np.array([birnbaum * time, by_down * time + birnbaum])
    slopes[:, 2 * order + 1] = up**2 * rate * np.array([birnbaum, by_down - birnbaum * rate])
    unavailability = diagram.probability(list(down), list(up), of=True)
    figures = np.array([np.ones(len(step)), unavailability, (birnbaum * often).sum(axis=0)])
    return figures.reshape(3, *shape[1:]), slopes.reshape(2, *shape)
