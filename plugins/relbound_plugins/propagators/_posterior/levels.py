"""Reaches a rare region from the one around it, by subset simulation (Au and Beck, 2001)."""

import math
from collections.abc import Sequence

import attrs
import numpy as np

from relbound.api import Array

from .proposals import Gaussian, telling_rows
from .space import Measure, Space

PARTICLES = 1000
WORTH = PARTICLES / 5
"""The independent points that the particles are worth, since chains share their seeds."""

_KEPT = 0.15
_MOVES = 3
_IDLE_LEVELS = 3
_ACCEPTANCE = 0.4


@attrs.frozen(eq=False)
class Descent:
    """Where subset simulation ended.

    Attributes
    ----------
    points
        Points of the region, or none if it was not reached.
    probability
        Roughly that of the region, given the one around it; or else a value that it is below.
    """

    points: Array
    probability: float


def descend(
    space: Space,
    points: Array,
    around: Sequence[Measure],
    goal: Measure,
    floor: float,
    rng: np.random.Generator,
) -> Descent:
    """Move points at which the measures ``around`` are negative to where ``goal`` is too.

    It gives up below a probability of ``floor``, or where the goal stops falling.
    """
    values, probability = space.evaluate(points, [goal])[0], 1.0
    stride, idle, level = 0.7, 0, math.inf
    while (reached := values < 0).mean() < _KEPT:
        threshold = max(np.quantile(values, _KEPT, method="lower"), 0.0)
        seeds = values < threshold
        if not seeds.any():  # a plateau, which the chains may yet wander off
            seeds, threshold = values <= threshold, np.nextafter(threshold, math.inf)
        idle, level = (idle + 1 if threshold >= level * (1 - 1e-3) else 0), threshold
        if (idle > _IDLE_LEVELS or probability < floor) and not reached.any():
            return Descent(points[:, :0], probability * 3 / WORTH)
        probability *= seeds.mean()
        chosen = np.resize(rng.permutation(np.flatnonzero(seeds)), PARTICLES)
        points, values, stride = _moved(
            space, points[:, chosen], values[chosen], [goal, *around], threshold, stride, rng
        )
    return Descent(points[:, reached], probability * reached.mean())


def _moved(
    space: Space,
    points: Array,
    values: Array,
    measures: Sequence[Measure],
    threshold: float,
    stride: float,
    rng: np.random.Generator,
) -> tuple[Array, Array, float]:
    """Take Crank-Nicolson steps around a fitted Gaussian (Cotter and others, 2013)."""
    even, worth = np.ones(PARTICLES), _KEPT * WORTH * 2
    fit = Gaussian.fitted(points, even, worth, telling_rows(points, even, worth))
    centre = np.zeros((len(points), 1))
    centre[fit.rows, 0] = fit.mean
    for _ in range(_MOVES):
        trial = math.sqrt(1 - stride**2) * (points - centre)
        trial += centre + stride * (fit.draw(rng, PARTICLES) - centre)
        accepted = -rng.exponential(size=PARTICLES) < fit.log_ratio(points) - fit.log_ratio(trial)
        found = space.evaluate(trial, measures)
        accepted &= (found[0] < threshold) & (found[1:] < 0).all(axis=0)
        points[:, accepted], values[accepted] = trial[:, accepted], found[0, accepted]
        stride = min(stride * math.exp(1.5 * (accepted.mean() - _ACCEPTANCE)), 1.0)
    return points, values, stride
