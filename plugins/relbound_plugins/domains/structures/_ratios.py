"""The extremes of a ratio of two sums, each of whose terms is chosen on its own."""

import numpy as np

from relbound.api import Array

_MOST_STEPS = 100  # far more than it takes, as the convergence is superlinear


def greatest_ratio(above: Array, below: Array) -> Array:
    """Maximise a sum of numerators over a sum of denominators, by Dinkelbach's method.

    The last two axes hold the terms, and the choices that each has; a choice is one numerator
    with one denominator, which is not negative. The ratio is NaN if it can only be 0 / 0.

    References
    ----------
    Dinkelbach, On nonlinear fractional programming, 1967.
    """

    def ratio_at(scores: Array) -> Array:
        chosen = scores.argmax(axis=-1)[..., None]
        top, bottom = (np.take_along_axis(x, chosen, -1).sum(axis=(-2, -1)) for x in (above, below))
        found: Array = top / bottom
        return found

    with np.errstate(all="ignore"):
        if above.shape[-2] == 1:
            return np.asarray(np.fmax.reduce(above / below, axis=-1)[..., 0])
        best = np.fmax(ratio_at(below), ratio_at(above))
        for _ in range(_MOST_STEPS):
            better = ratio_at(above - best[..., None, None] * below)
            if not (better > best).any():
                break
            best = np.fmax(best, better)
    return np.asarray(best)
