"""Finds the likeliest points of failure, in the space of standard normal scores."""

from collections.abc import Iterable, Sequence

import attrs
import numpy as np

from relbound.api import Array

from .hasofer_lind import DesignPoint, settle
from .region import Margins, Region, lengths

_NEGLIGIBLE = 14.0  # a point whose squared distance is greater by this has a thousandth the density
_STATIONS = np.array([0.0, 0.33, 0.5, 0.7, 1.0])  # along a ray, as failure need not go on for ever
_BETWEEN = np.array([0.25, 0.5, 0.75, 1.0])


@attrs.frozen(eq=False)
class Survey:
    """What `survey` found.

    Attributes
    ----------
    points
        The design points that matter, nearest first.
    strays
        Failing points, as columns and nearest first, that no design point accounts for.
    """

    points: list[DesignPoint]
    strays: Array

    @property
    def nearest(self) -> float:
        """The least distance at which failure was seen."""
        distances = [max(point.index, 0) for point in self.points[:1]]
        return float(min([*distances, *lengths(self.strays[:, :1])], default=np.inf))


def survey(
    margins: Margins,
    region: Region,
    rng: np.random.Generator,
    *,
    rays: int = 128,
    starts: int = 64,
    precision: float = 0.03,
    known: Sequence[DesignPoint] = (),
) -> Survey:
    """Find the design points, from the origin and from where rays meet failure.

    The search goes on from the nearest failing points that no design point accounts for, so a
    steep mode of failure is found even where a shallow one hides it from the origin.

    Parameters
    ----------
    margins
        The limit state.
    region
        Where it may be asked.
    rng
        For the directions of the rays.
    rays
        How many random rays to follow, beside the axes.
    starts
        From how many points to search at most, the origin included.
    precision
        The length of a step at which a search has settled.
    known
        What a survey of a smaller region found, which spares the search from the origin.

    References
    ----------
    Hasofer and Lind's iteration, with a line search on a merit function.

    Examples
    --------
    >>> def margins(u):
    ...     return np.minimum(5 - u[:1], 20 * (4 - u[1:]))
    >>> found = survey(margins, Region(2, 6.0), np.random.default_rng(0))
    >>> [round(point.index, 2) for point in found.points]
    [4.0, 5.0]
    """
    margins = region.confine(margins)
    at_origin = margins(np.zeros((region.size, 1)))[:, 0]
    origins, sides = np.zeros((region.size, len(at_origin))), np.arange(len(at_origin))
    spared = len(known) >= len(sides) == 1
    points = _distinct(
        known if spared else settle(margins, region, origins, sides, precision).values()
    )
    waiting = _crossings(margins, region, rays, rng)
    strays, starts, batch, idle = waiting[:, :0], starts - 1, 4, 0
    if not starts and lengths(waiting).min(initial=np.inf) < Survey(points, strays).nearest:
        starts = 1  # a ray has done better than the origin, which would be no design point at all
    while starts and idle < 2 and (waiting := _unexplained(waiting, points)).size:
        if idle:  # the nearest led to nothing new, so try those least like any design point
            waiting = waiting[:, np.argsort(_shortfalls(waiting, points))[::-1]]
        chosen = _apart(waiting, min(starts, batch))
        begun, waiting = waiting[:, chosen], np.delete(waiting, chosen, axis=1)
        found = settle(margins, region, begun, margins(begun).argmin(axis=0), precision, points)
        strays = np.hstack([strays, np.delete(begun, list(found), axis=1)])
        before, points = len(points), _distinct([*points, *found.values()])
        starts -= len(chosen)
        batch, idle = (3 * batch, 0) if len(points) > before else (4, idle + 1)
    # Where every start led to a known point, the rest lie on the same curved surface.
    if strays.size or not starts:
        strays = _unexplained(np.hstack([strays, waiting]), points)
    return Survey(points, strays[:, np.argsort(lengths(strays))])


def _crossings(margins: Margins, region: Region, rays: int, rng: np.random.Generator) -> Array:
    """Follow rays outward, and give the first failing point seen on each, nearest first."""
    directions = rng.standard_normal((region.size, rays if region.size > 1 else 0))
    if region.size <= max(rays, 1):
        directions = np.hstack([np.eye(region.size), -np.eye(region.size), directions])
    ends = region.clip(directions * (region.radius / np.abs(directions).max(axis=0)))
    ends = directions * (lengths(ends) / lengths(directions))

    def fails(shares: Array) -> Array:
        points = (ends[:, None] * shares).reshape(region.size, -1)
        return np.asarray(margins(points).min(axis=0).reshape(len(shares), -1) < 0)

    failed = fails(_STATIONS[1:, None])
    if not (found := failed.any(axis=0)).any():
        return ends[:, :0]
    ends, first = ends[:, found], failed[:, found].argmax(axis=0)
    finer = _STATIONS[first] + np.diff(_STATIONS)[first] * _BETWEEN[:, None]
    first = np.vstack([fails(finer[:-1]), np.ones(len(first), dtype=bool)]).argmax(axis=0)
    crossings = region.clip(ends * finer[first, np.arange(len(first))])
    return crossings[:, np.argsort(lengths(crossings))]


def _shortfalls(failing: Array, points: list[DesignPoint]) -> Array:
    """Give how far each failing point lies short of the plane that it comes nearest to passing."""
    gaps = [point.index - point.direction @ failing for point in points]
    return np.asarray(np.min(gaps, axis=0)) if gaps else np.full(failing.shape[1], np.inf)


def _unexplained(failing: Array, points: list[DesignPoint]) -> Array:
    return failing[:, _shortfalls(failing, points) > 0.5]


def _apart(points: Array, most: int) -> list[int]:
    """Pick columns in their order, passing over those that point nearly as an earlier one does."""
    units = points / np.maximum(lengths(points), 1e-300)
    chosen, free = list[int](), np.ones(points.shape[1], dtype=bool)
    while len(chosen) < most and free.any():
        chosen.append(int(free.argmax()))
        free &= units[:, chosen[-1]] @ units < 0.85
        free[chosen[-1]] = False
    return chosen


def _distinct(points: Iterable[DesignPoint]) -> list[DesignPoint]:
    """Sort design points, and drop repeats and those too far out to matter."""
    kept: list[DesignPoint] = []
    for point in sorted(points, key=lambda point: point.index):
        if kept and max(point.index, 0) ** 2 > max(kept[0].index, 0) ** 2 + _NEGLIGIBLE:
            break
        if all(point.direction @ other.direction < 0.99 for other in kept):
            kept.append(point)
    return kept
