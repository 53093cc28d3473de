"""One p-box from several sources' descriptions of the same quantity."""

from collections.abc import Sequence

import numpy as np

from relbound import InputError
from relbound.api import Array, FocalElements, Representation
from relbound_plugins.toolkit.numbers import as_representation, normalised, sources

from .pbox import PBox, derived_from, resolution


def _stacked(
    laws: Sequence[Representation | float], steps: int | None
) -> tuple[Array, Array, frozenset[object]]:
    if not laws:
        raise InputError("give one or more uncertain numbers")
    given = [as_representation(law) for law in laws]
    boxes = [PBox.around(law, steps or resolution(given)) for law in given]
    origins = frozenset[object]().union(*map(sources, given))
    return np.array([box.lower for box in boxes]), np.array([box.upper for box in boxes]), origins


def envelope(*laws: Representation | float, steps: int | None = None) -> PBox:
    """Give the p-box that holds them all: at least one source is right.

    Examples
    --------
    >>> envelope(PBox([0], [1]), PBox([2], [3])).extent()
    (0.0, 3.0)
    """
    lower, upper, origins = _stacked(laws, steps)
    return derived_from(lower.min(axis=0), upper.max(axis=0), origins)


def intersection(*laws: Representation | float, steps: int | None = None) -> PBox:
    """Give the p-box that lies in them all: every source is right. It is an error if none does.

    Examples
    --------
    >>> intersection(PBox([0], [2]), PBox([1], [3])).extent()
    (1.0, 2.0)
    """
    lower, upper, origins = _stacked(laws, steps)
    if (crossed := lower.max(axis=0) > upper.min(axis=0)).any():
        raise InputError(
            f"the sources contradict each other at level {crossed.argmax() / len(crossed):.3g}; "
            "use their envelope or a mixture"
        )
    return derived_from(lower.max(axis=0), upper.min(axis=0), origins)


def mixture(
    *laws: Representation | float, weights: Sequence[float] | None = None, steps: int | None = None
) -> PBox:
    """Give the p-box of a quantity that follows each source with a probability, equal by default.

    Examples
    --------
    >>> mixture(0, 10, weights=[0.25, 0.75], steps=4).lower.tolist()
    [0.0, 10.0, 10.0, 10.0]
    """
    lower, upper, origins = _stacked(laws, steps)
    fractions, size = normalised(weights, len(laws), "weights"), lower.shape[1]
    kept = fractions > 0
    masses = np.repeat(fractions[kept] / size, size)
    elements = FocalElements(lower[kept].ravel(), upper[kept].ravel(), masses)
    edges = np.arange(size + 1) / size
    starts, ends = edges[:-1] * (1 + 1e-13), np.append(edges[1:-1] * (1 - 1e-13), 1.0)
    return derived_from(elements.quantiles(starts)[0], elements.quantiles(ends)[1], origins)
