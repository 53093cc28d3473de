"""Checks of the data and the masses that several kinds take."""

import math
from collections.abc import Sequence

import numpy as np

from relbound import InputError
from relbound.api import Array

LINE = (-math.inf, math.inf)


def check_within(values: Array, support: Sequence[float]) -> None:
    """Refuse data that are empty, or that lie outside the support."""
    if not values.size:
        raise InputError("is empty; give one or more values", "data")
    if (outside := (values < support[0]) | (values > support[1])).any():
        raise InputError(
            f"[{support[0]:g}, {support[1]:g}] leaves out the value {values[outside][0]:g};"
            " widen it",
            "support",
        )


def normalised(masses: Sequence[float] | None, count: int, key: str) -> Array:
    """Check that there are ``count`` masses that sum to 1; without any, make them equal.

    Examples
    --------
    >>> normalised(None, 2, "masses").tolist()
    [0.5, 0.5]
    """
    if masses is None:
        return np.full(count, 1 / count)
    shares = np.asarray(masses, dtype=float)
    if len(shares) != count:
        raise InputError(f"must be {count} numbers, one for each entry, not {len(shares)}", key)
    if not (shares >= 0).all():
        raise InputError(f"must not be negative, as {shares.min():g} is", key)
    if abs(shares.sum() - 1) > 1e-6:
        raise InputError(f"must sum to 1, not {shares.sum():.10g}; divide each by that sum", key)
    return np.asarray(shares / float(shares.sum()))
