"""An ascent within the unit box, for a function whose every point is dear."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from relbound.api import Array

_FINEST_STEP = 2e-4


@np.errstate(all="ignore")
def climb(
    function: Callable[[Array], Array], start: Array, gain: float, step: float = 0.5
) -> tuple[Array, float]:
    """Maximise a function by a pattern search (Hooke and Jeeves, 1961).

    It fits a parabola along each axis and moves along all at once, so a far corner takes one round.

    Parameters
    ----------
    function
        From points of the unit box, as columns, to their values.
    start
        The first point, or several as columns of which the best is taken.
    gain
        A rise too small to be worth another round.
    step
        The first step along each axis.

    Returns
    -------
    point, rise
        The best point, and how far the function is above its value at the (first) start.

    Examples
    --------
    >>> def hill(x):
    ...     return x[0] - x[1] - (x[2] - 0.3) ** 2
    >>> climb(hill, np.full(3, 0.5), 1e-6)[0].round(3).tolist()
    [1.0, 0.0, 0.3]
    """
    starts, axes = start.reshape(len(start), -1), np.arange(len(start))
    values = function(starts)
    top = int(np.argmax(np.fmax(values, -np.inf)))
    here, first, best = starts[:, top], float(values[0]), float(values[top])
    for _ in range(20):
        # From a face, one trial goes a little inward and the other to the opposite face.
        on_face = (here == 0) | (here == 1)
        near = np.where(on_face, np.abs(here - step / 8), np.maximum(here - step, 0))
        far = np.where(on_face, 1 - here, np.minimum(here + step, 1))
        places = np.array([near, far])
        trials = np.repeat(here[:, None], places.size, axis=1)
        trials[np.tile(axes, 2), np.arange(places.size)] = places.ravel()
        values = function(trials)
        rises = np.nan_to_num(values.reshape(2, -1) - best, posinf=1e100, neginf=-1e100)
        moves, promised = _best_moves(places - here, rises, on_face)
        # Where the trials fall far below, the step is too long to show the top of a narrow peak.
        resolved = step < _FINEST_STEP or (step < 0.2 and (rises[:, ~on_face] > -100 * gain).all())
        if promised.sum() <= gain / 4 and (on_face.all() or resolved):
            break
        joint = np.clip(here[:, None] + moves[:, None] * [1.0, 2.0, 0.5, 0.25], 0, 1)
        trials, values = np.hstack([joint, trials]), np.append(function(joint), values)
        top = int(np.argmax(np.fmax(values, -np.inf)))
        rise, moved = values[top] - best, np.abs(trials[:, top] - here).max()
        if rise > 0:
            here, best = trials[:, top], float(values[top])
        if not rise > gain and step < 0.01 and resolved:
            break
        if not (rise > gain and moved >= 0.99 * step):
            step /= 4
    return here, 0.0 if best == first else best - first


def _best_moves(offsets: Array, rises: Array, on_face: NDArray[np.bool_]) -> tuple[Array, Array]:
    """Give each axis's best move and its rise: a trial, or the top of the parabola through them."""
    better = rises.argmax(axis=0)[None]
    promised = np.maximum(rises.max(axis=0), 0)
    moves = np.where(promised > 0, np.take_along_axis(offsets, better, axis=0)[0], 0.0)
    chords = rises / offsets
    bend = (chords[1] - chords[0]) / (offsets[1] - offsets[0])
    slope = chords[0] - bend * offsets[0]
    top = -slope / (2 * bend)
    between = (bend < 0) & (top > offsets.min(axis=0)) & (top < offsets.max(axis=0)) & ~on_face
    between |= (bend < 0) & on_face & (chords[0] * offsets[0] > 0) & (top / offsets[1] < 1)
    return np.where(between, top, moves), np.where(between, slope * top / 2, promised)
