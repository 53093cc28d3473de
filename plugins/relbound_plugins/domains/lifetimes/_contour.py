"""Traces the closed curve on which a function that rises from a centre reaches 1."""

import functools
from collections.abc import Callable

import numpy as np

from relbound.api import Array

# With so many vertices, straight edges cut off about 1e-7 of the radius.
_VERTICES = 8192
_FEWEST_RAYS, _MOST_RAYS = 32, 1024
_TOLERANCE = 3e-6
_FARTHEST = 1e4
_SLICES = 512
_LEVELS = 10.0  # how far the second coordinate, a logarithm, is followed from the origin
_POSITIONS = 1e6  # and how far the first is

Height = Callable[[Array], Array]


def contour(height: Height, centre: Array, axes: Array, *, convex: bool = True) -> Array | None:
    """Give a polygon along the curve, a vertex in each column; or None if it is not closed.

    The columns of ``axes`` are those of an ellipse near the curve. In one dimension the curve is
    two points. An infinite height marks where the function ends, and the curve may not touch that.
    A curve that is not known to be ``convex`` may hide a part of itself from the centre. The radius
    then jumps, and that gives None too.

    Examples
    --------
    >>> edge = contour(lambda points: (points**2).sum(axis=0) / 9, np.zeros(2), np.eye(2))
    >>> np.hypot(*edge).round(2).min()
    np.float64(3.0)
    """

    def rays(count: int) -> Array:
        return np.asarray(axes @ _circle(count)[: len(centre)])

    count = 2 if len(centre) == 1 else _FEWEST_RAYS
    radii = _radii(height, centre, rays(count), np.ones(count))
    # Rays are added halfway between the others until those foretell where they end.
    while len(centre) > 1 and np.isfinite(radii).all():
        if len(radii) >= _MOST_RAYS:
            if convex:
                break
            return None
        foretold = _resampled(radii, 2 * len(radii))[1::2]
        found = _radii(height, centre, rays(2 * len(radii))[:, 1::2], foretold)
        radii = np.ravel([radii, found], "F")
        if np.abs(found / foretold - 1).max() < _TOLERANCE:
            break
    if not np.isfinite(radii).all():
        return None
    radii = radii if len(centre) == 1 else _resampled(radii, _VERTICES)
    return np.asarray(centre[:, None] + rays(len(radii)) * radii)


@functools.cache
def _circle(count: int) -> Array:
    angles = 2 * np.pi * np.arange(count) / count
    return np.array([np.cos(angles), np.sin(angles)])


def _resampled(radii: Array, count: int) -> Array:
    """Interpolate the logarithms of radii at even angles by their Fourier series."""
    series = np.fft.rfft(np.log(radii), norm="forward")
    series[-1] /= 2  # the highest frequency is counted twice in a longer series
    return np.exp(np.fft.irfft(series, count, norm="forward"))


def sliced_contour(height: Height, widths: Array) -> Array | None:
    """Do as `contour` about the origin, level by level of the second coordinate.

    That follows a valley however it bends, if it has one lowest point on each level. The ``widths``
    are roughly the curve's along the two coordinates.
    """
    from scipy.interpolate import CubicSpline
    from scipy.optimize import brentq

    def excess(level: float) -> float:
        return min(float(_valley(height, np.array([level]), widths[0])[1][0]), 1e6) - 1

    ladder = _ladder(widths[1], _LEVELS, 41)
    within = np.flatnonzero(_valley(height, ladder, widths[0])[1] < 1)
    if within[0] == 0 or within[-1] == len(ladder) - 1:
        return None
    low, high = (brentq(excess, *ladder[at : at + 2]) for at in (within[0] - 1, within[-1]))

    def levels(angles: Array) -> Array:
        """Crowd the levels at both tips, so that the position is smooth in the angle."""
        return np.asarray(low + (high - low) * (1 - np.cos(angles)) / 2)

    angles = np.linspace(0, 2 * np.pi, 2 * _SLICES + 1)
    bottom, heights = _valley(height, levels(angles[: _SLICES + 1]), widths[0])
    if (heights[1:-1] >= 1).any() or (np.abs(heights[[0, -1]] - 1) > 1e-4).any():
        return None  # it is in pieces, or ends where the function does
    centres = np.array([bottom, levels(angles[: _SLICES + 1])])[:, 1:-1]
    reach = np.array([widths[0] + np.abs(centres[0]), np.zeros(_SLICES - 1)])
    left, right = (
        centres[0] + rays[0] * _radii(height, centres, rays, widths[0] / reach[0])
        for rays in (-reach, reach)
    )
    positions = np.concatenate([bottom[:1], left, bottom[-1:], right[::-1], bottom[:1]])
    if not np.isfinite(positions).all():
        return None
    every = 2 * np.pi * np.arange(_VERTICES) / _VERTICES
    return np.array([CubicSpline(angles, positions, bc_type="periodic")(every), levels(every)])


def dips_beyond(height: Height, widths: Array, low: float, high: float) -> bool:
    """Tell whether the height is below 1 on some level outside a range about the origin."""
    ladder = _ladder(widths[1], _LEVELS, 41)
    outside = ladder[(ladder < 1.001 * low) | (ladder > 1.001 * high)]
    return bool(outside.size and (_valley(height, outside, widths[0])[1] < 1).any())


def _ladder(width: float, farthest: float, rungs: int) -> Array:
    """Give values about 0, spaced evenly within a width and by ratios beyond it."""
    return np.asarray(width * np.sinh(np.linspace(-1, 1, rungs) * np.arcsinh(farthest / width)))


def _valley(height: Height, levels: Array, width: float) -> tuple[Array, Array]:
    """Give the position at which the height is least on each level, and that height."""
    columns = np.arange(len(levels))

    def heights_at(places: Array) -> Array:
        points = np.array(np.broadcast_arrays(width * np.sinh(places), levels))
        return height(points.reshape(2, -1)).reshape(-1, len(levels))

    rungs = np.arcsinh(_ladder(width, _POSITIONS, 33) / width)
    heights = heights_at(rungs[:, None])
    best, least, step = rungs[heights.argmin(axis=0)], heights.min(axis=0), rungs[1] - rungs[0]
    while (step := step / 2) > 1e-7:
        places = np.array([best, best - step, best + step])
        heights = np.vstack([least, heights_at(places[1:])])
        best, least = places[heights.argmin(axis=0), columns], heights.min(axis=0)
    return width * np.sinh(best), least


def _radii(height: Height, centre: Array, rays: Array, guess: Array) -> Array:
    """Give how far along each ray the height is 1, or infinity. Each may have its own centre."""
    centres = np.broadcast_to(centre.reshape(len(rays), -1), rays.shape)
    radii, inside, outside = guess.copy(), np.zeros(len(guess)), np.full(len(guess), np.inf)
    open_ = np.ones(len(guess), dtype=bool)
    before, root_before = np.zeros(len(guess)), np.zeros(len(guess))
    for step in range(120):
        root = np.ones(len(guess))  # of the height, which is nearly linear in the radius
        points = centres[:, open_] + rays[:, open_] * radii[open_]
        root[open_] = np.sqrt(np.maximum(height(points), 0))
        inside, outside = np.where(root < 1, radii, inside), np.where(root > 1, radii, outside)
        # Near the function's end the height may be too steep to meet 1 in floating point.
        steep = (outside - inside < 1e-12 * radii) & np.isfinite(root) & (root > 1)
        open_ = (np.abs(root - 1) > 1e-7) & ~steep
        if not open_.any() or inside.max() > _FARTHEST:
            break
        with np.errstate(all="ignore"):
            secant = radii + (1 - root) * (radii - before) / (root - root_before)
        safe = np.where(np.isfinite(outside), (inside + outside) / 2, 2 * radii)
        useful = (inside < secant) & (secant < np.minimum(outside, 4 * radii)) & (step % 8 < 7)
        before, root_before = radii, root
        radii = np.where(open_, np.where(useful, secant, safe), radii)
    return np.where(open_, np.inf, radii)
