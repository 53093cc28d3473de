"""Integrates probabilities over a half line, to infinity."""

from collections.abc import Callable

import numpy as np

from relbound.api import Array

TOLERANCE = 1e-9
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(7)


def _panels(function: Callable[[Array], Array], start: Array, end: Array) -> Array:
    half = (end - start) / 2
    values = function((start + half + half * _NODES[:, None]).ravel())
    sums: Array = _WEIGHTS @ values.reshape(len(values), len(_NODES), -1) * half
    return sums


def _graded(edges: Array) -> Array:
    """Add edges so that a wide panel next to a narrow one cannot step over that one's tail."""
    gaps = np.diff(edges)
    steps = gaps[:, None] * 8.0 ** -np.arange(1, 13)
    after, before = np.append(np.inf, gaps[:-1])[:, None], np.append(gaps[1:], np.inf)[:, None]
    added = (edges[:-1, None] + steps)[steps > after], (edges[1:, None] - steps)[steps > before]
    return np.unique(np.concatenate([edges, *added]))


def integrate(
    function: Callable[[Array], Array], landmarks: Array, reach: float
) -> tuple[Array, Array]:
    """Integrate rows of probabilities from 0 to ``reach``, and estimate each row's error.

    A row whose tail does not die away gets what was summed, and an infinite error.

    Parameters
    ----------
    function
        Gives rows that fall from 1 or less towards 0, or differences of such.
    landmarks
        Where the rows change; every jump must be among them.
    reach
        Where the rows become 0 for good, which may be infinity.
    """
    edges = np.unique(np.concatenate([[0.0], landmarks[(landmarks > 0) & (landmarks < reach)]]))
    edges = np.append(edges, reach if np.isfinite(reach) else 2 * edges[-1] or 1.0)
    edges = _graded(edges)
    start, end = edges[:-1], edges[1:]
    rough = _panels(function, start, end)
    endless = np.zeros(len(rough), dtype=bool)
    while np.isinf(reach):
        far = end[-1] * 2.0 ** np.arange(9)
        tail = _panels(function, far[:-1], far[1:])
        start, end, rough = (
            np.append(start, far[:-1]),
            np.append(end, far[1:]),
            np.hstack([rough, tail]),
        )
        small = rough <= TOLERANCE * 1e-2 * rough.sum(axis=1, keepdims=True)
        if small[:, -1].all() or end[-1] > 1e290:
            # A row that never gets small may have no integral. So may one that is only rounded
            # away near 1e-16 while it still adds as much as before.
            last = np.maximum((rough > 0).cumsum(axis=1).argmax(axis=1), 0)
            level = rough[np.arange(len(rough)), last] / (end - start)[last]
            steady = rough[np.arange(len(rough)), last] > 1e-4 * rough.sum(axis=1)
            endless = ~small[:, -1] | (steady & (level < 1e-14) & (start[last] >= edges[-1]))
            break
    scale, total, error = (
        rough.sum(axis=1, keepdims=True),
        np.zeros(len(rough)),
        np.zeros(len(rough)),
    )
    for depth in range(50):
        middle = start / 2 + end / 2
        left, right = np.split(
            _panels(function, np.append(start, middle), np.append(middle, end)), 2, axis=1
        )
        gaps = np.abs(left + right - rough)
        done = (
            (gaps <= TOLERANCE * 1e-2 * scale)[~endless].all(axis=0)
            | (depth == 49)
            | (len(start) > 20_000)
        )
        total += (left + right)[:, done].sum(axis=1)
        error += gaps[:, done].sum(axis=1)
        if done.all():
            break
        start, end = np.append(start[~done], middle[~done]), np.append(middle[~done], end[~done])
        rough = np.hstack([left[:, ~done], right[:, ~done]])
    infinite = endless & (total > 1e200)
    return np.where(infinite, np.inf, total), np.where(
        endless & ~infinite, np.inf, error * ~endless
    )
