"""Proven bounds from the runs of a model that is declared monotone.

Every point that is worse in each input than a run that broke a requirement breaks it too, and
every point that is better than a run that met it meets it too. No surrogate enters.
"""

import heapq
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from relbound import Requirement
from relbound.api import Array, Inputs, Run

from .surrogate import Surrogate

_MOST_BOXES = 3000
_ROUNDING = 1e-9


def proven_bounds(
    run: Run, surrogate: Surrogate, event: Sequence[Requirement]
) -> tuple[float, float] | None:
    """Bound the probability that some requirement fails, if the declarations allow that."""
    inputs = run.study.inputs
    if inputs.dependence or any(inputs.draws_on(name, inputs.random) for name in inputs.shared):
        return None  # the probability of a corner is then no product
    directions = run.study.model.directions(surrogate.names)
    lower, upper = 0.0, 0.0
    for output, safe_side, holds in _sides(surrogate, event):
        signs = _signs(inputs, surrogate, directions.get(output, {}))
        if signs is None:
            return None
        known = ~np.isnan(surrogate.values(output))
        toward_safety = safe_side * signs
        safe, broken = surrogate.points[known & holds], surrogate.points[known & ~holds]
        if any(((point - safe) * toward_safety >= 0).all(axis=1).any() for point in broken):
            run.warn(f"The runs show that {output} is not monotone as declared; nothing is proven.")
            return None
        lower = max(lower, union_volume(_beyond(inputs, surrogate.names, broken, -toward_safety)))
        upper += 1 - union_volume(_beyond(inputs, surrogate.names, safe, toward_safety))
    return lower * (1 - _ROUNDING), min(upper + _ROUNDING, 1.0)


def _sides(
    surrogate: Surrogate, event: Sequence[Requirement]
) -> Iterator[tuple[str, int, NDArray[np.bool_]]]:
    """Yield each threshold's output, the direction in which it is safe, and the runs that are."""
    for each in event:
        if math.isfinite(each.lower):
            yield each.output, 1, surrogate.values(each.output) >= each.least
        if math.isfinite(each.upper):
            yield each.output, -1, surrogate.values(each.output) <= each.most


def _signs(inputs: Inputs, surrogate: Surrogate, declared: Mapping[str, int]) -> Array | None:
    """Give each input's direction. One that is the same known number in every run needs none."""
    for name, column in zip(surrogate.names, surrogate.points.T, strict=True):
        if name not in declared and len({*inputs[name].extent(), *column.tolist()}) > 1:
            return None
    return np.array([declared.get(name, 0) for name in surrogate.names]) if declared else None


def _beyond(inputs: Inputs, names: Sequence[str], points: Array, signs: Array) -> Array:
    """Give the least probability that each input is at a point's value or past it, by sign."""
    probabilities = np.ones_like(points)
    for at, name in enumerate(names if len(points) else ()):
        if signs[at] > 0:
            probabilities[:, at] = inputs[name].survival(np.nextafter(points[:, at], -np.inf))[0]
        elif signs[at] < 0:
            probabilities[:, at] = inputs[name].cdf(points[:, at])[0]
    return probabilities


def union_volume(corners: Array) -> float:
    """Bound from below the volume of the union of the boxes from the origin to some corners.

    The largest box is counted, and the rest of the cube is cut into slabs that are treated in the
    same way, the most promising first. The answer is exact unless the slabs grow too many.

    Examples
    --------
    >>> union_volume(np.array([[0.5, 1.0], [1.0, 0.5]]))
    0.75
    """
    waiting: list[tuple[float, int, Array, Array, Array]] = []
    order = itertools.count()

    def offer(start: Array, reaching: Array) -> None:
        reaching = reaching[(reaching > start).all(axis=1)]
        if len(reaching):
            volumes = (reaching - start).prod(axis=1)
            best = volumes.argmax()
            heapq.heappush(waiting, (-volumes[best], next(order), start, reaching[best], reaching))

    offer(np.zeros(corners.shape[1]), corners)
    counted: list[float] = []
    while waiting and len(counted) < _MOST_BOXES:
        negated_volume, _, start, pivot, reaching = heapq.heappop(waiting)
        counted.append(-negated_volume)
        for side in range(len(start)):
            alone = np.arange(len(start)) == side
            offer(np.where(alone, pivot, start), reaching)
            reaching = np.where(alone, np.minimum(reaching, pivot), reaching)
    return math.fsum(counted) - math.fsum(slab[0] for slab in waiting)
