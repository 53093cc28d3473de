"""A design point in the study's own terms."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from relbound.api import Array

from .hasofer_lind import DesignPoint
from .limit_state import LimitState


def described(
    state: LimitState, points: Sequence[DesignPoint], shares: Array | None = None
) -> dict[str, Any]:
    """Give the nearest design point as details: its inputs, and the sorted importance factors."""
    if not points:
        return {}
    inputs, point = state.run.study.inputs, points[0]
    if shares is None or len(shares) < len(state.constants) + len(state.free):
        shares = np.append([] if shares is None else shares, np.full(len(state.free), 0.5))
    values = state.points(point.scores[:, None], shares[:, None])
    factors = dict(zip(inputs.dimensions, (point.direction**2).tolist(), strict=True))
    return {
        "reliability-index": point.index,
        "design-point": {name: float(values[name][0]) for name in (*inputs, *inputs.dimensions)},
        "importance": dict(sorted(factors.items(), key=lambda item: -item[1])),
    }
