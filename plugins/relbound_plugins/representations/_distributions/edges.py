"""The extremes of a smooth function of a distribution's parameters, on the edges of their box."""

import itertools
from collections.abc import Callable

import numpy as np

from relbound.api import Array, Boxes, Ends, Values, are_points


def over_edges(function: Callable[[Values], Array], boxes: Boxes, points: int, axes: int) -> Ends:
    """Give the least and the greatest value on the edges, from so many points along each.

    An extreme between two points is taken from the parabola through three, and moved outward by
    four times that parabola's error. The function's values may have so many ``axes``.
    """
    axes = max(axes, *(np.ndim(ends[0]) for ends in boxes.values()))
    fractions = np.linspace(0, 1, points).reshape(-1, *[1] * axes)
    sides = {name: ends[:1] if are_points(*ends) else ends for name, ends in boxes.items()}
    lower, upper = np.array(np.inf), np.array(-np.inf)
    with np.errstate(all="ignore"):
        for moving, (start, *end) in sides.items():
            others = {name: ends for name, ends in sides.items() if name != moving}
            for corner in itertools.product(end, *others.values()):
                by_ratios = start * (corner[0] / start) ** fractions
                along = np.where(start > 0, by_ratios, start + (corner[0] - start) * fractions)
                values = function({**dict(zip(others, corner[1:], strict=True)), moving: along})
                lower, upper = np.minimum(lower, -_peak(-values)), np.maximum(upper, _peak(values))
    return np.where(np.isnan(lower), -np.inf, lower), np.where(np.isnan(upper), np.inf, upper)


def _peak(values: Array) -> Array:
    """Give the greatest value of a curve that is known at even steps along the first axis."""
    first = np.clip(values.argmax(axis=0) - 1, 0, len(values) - 3)
    fourth = np.where(first > 0, first - 1, 3)
    a, b, c, d = (
        np.take_along_axis(values, place[None], 0)[0]
        for place in (first, first + 1, first + 2, fourth)
    )
    slope, bend = (c - a) / 2, a - 2 * b + c
    third_difference = np.where(first > 0, c - 3 * b + 3 * a - d, d - 3 * c + 3 * b - a)
    vertex = b - slope**2 / (2 * bend) + np.abs(third_difference) / 4
    inside = (bend < 0) & (np.abs(slope) < -bend) & np.isfinite(vertex)
    return np.asarray(np.maximum(values.max(axis=0), np.where(inside, vertex, -np.inf)))
