"""A design point in the study's own terms."""

from typing import Any

import numpy as np

from relbound.api import Array

from .hasofer_lind import DesignPoint
from .limit_state import LimitState

_STEP = 1e-4  # of a score, for the slopes of a copula


def described(
    state: LimitState, point: DesignPoint | None, coordinates: Array | None = None
) -> dict[str, Any]:
    """Give a design point as details: its inputs, and the sorted importance factors."""
    if point is None:
        return {}
    at = np.full((state.unknowns, 1), 0.5)
    if coordinates is not None:  # which may have none for the free inputs
        at[: len(coordinates), 0] = coordinates
    inputs, values = state.inputs, state.points(point.scores[:, None], at)
    shares = dict(zip(inputs.dimensions, _importance(state, point, at).tolist(), strict=True))
    # An input over an axis has the shares of all its parts.
    factors = {name: sum(map(shares.__getitem__, x)) for name, x in inputs.by_input(shares).items()}
    named = (name for name in (*inputs, *inputs.dimensions) if name in values)
    return {
        "reliability-index": point.index,
        "design-point": {name: float(values[name][0]) for name in named},
        "importance": dict(sorted(factors.items(), key=lambda item: -item[1])),
    }


def _importance(state: LimitState, point: DesignPoint, coordinates: Array) -> Array:
    """Give the squared slopes of the margin along each input's own normal score, adding up to 1.

    That is Der Kiureghian's importance vector (Engineering Design Reliability Handbook, 2005,
    chapter 14). Unlike the direction, it does not depend on the order of correlated inputs.
    """
    slopes = point.direction
    if state.inputs.dependence:
        moved = point.scores[:, None] + _STEP * np.eye(state.size, state.size + 1)
        coupled = state.coupled(moved, coordinates)
        jacobian = (coupled[:, :-1] - coupled[:, -1:]) / _STEP
        slopes = np.linalg.lstsq(jacobian.T, slopes, rcond=1e-6)[0].astype(float)
    return np.asarray(slopes**2 / (slopes @ slopes))
