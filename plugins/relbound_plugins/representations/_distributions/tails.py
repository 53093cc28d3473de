"""The far tails of a continuous distribution, where a library's functions may be wrong.

SciPy's incomplete gamma function is 40% off five deviations down at a shape of 1e8, its inverses
give up, and many of its families take a survival as one less the CDF. So each member's functions
are checked, at a ladder of scores, against the integral of its density. Beyond the last rung that
they pass, that integral is used in their place.
"""

import functools
import itertools
import math
from collections.abc import Callable, Sequence
from typing import Any

import attrs
import numpy as np
from scipy import special

from relbound.api import Array, Ends, crossing

FARTHEST_SCORE = 37.5
"""Beyond this normal score a tail's probability is no longer a float."""

_LADDER = np.array([3.5, 4.6, 5.5, 7, 9, 12, 16, 21, 26, 31, 37])
_TABULATED = np.geomspace(_LADDER[0], FARTHEST_SCORE + 1, 120)
_AGREEMENT = 1e-9
_NEWTON_STEPS = 40
_TRIAL_LENGTHS = np.logspace(-14, 2, 9)
# A double-exponential rule for an integrand that falls about exponentially from 0 (Mori, 1985).
_STEP = 0.15
_PLACES = np.arange(-3.3, 5.2, _STEP)
_NODES = np.exp(_PLACES - np.exp(-_PLACES))
_WEIGHTS = _STEP * _NODES * (1 + np.exp(-_PLACES))


@attrs.frozen(eq=False)
class Tail:
    """The lower or the upper tail of a family. Each function takes the parameters last.

    Attributes
    ----------
    sign
        -1 for the lower tail, and 1 for the upper.
    mass, inverse
        The library's mass beyond a value, and its value beyond which there is a mass.
    log_density, end
        The logarithm of the density, and the support's end on this side.
    reliable
        Tells at which parameters ``mass`` is known to be right, so that it need not be checked.
    """

    sign: int
    mass: Callable[..., Any]
    inverse: Callable[..., Any]
    log_density: Callable[..., Any]
    end: Callable[..., Any]
    reliable: Callable[..., Any] = lambda *_: False

    def probability(self, at: Array, *parameters: Array) -> Array:
        """Give the mass beyond each value."""
        masses, far, logarithms = self._masses(at, parameters)
        masses[far] = np.exp(logarithms)
        return masses

    def log_probability(self, at: Array, *parameters: Array) -> Array:
        """Give the logarithm of `probability`, also where that underflows."""
        masses, far, logarithms = self._masses(at, parameters)
        with np.errstate(divide="ignore"):
            np.log(masses, out=masses)
        masses[far] = logarithms
        return masses

    def _masses(self, at: Array, parameters: Sequence[Array]) -> tuple[Array, Any, Array]:
        """Give the library's masses, where they are doubted, and the true logarithms there."""
        with np.errstate(all="ignore"):
            masses = np.array(self.mass(at, *parameters), dtype=float)
            far = np.array(~(masses > special.ndtr(-_LADDER[0])) & np.isfinite(at))
            if far.any():
                far &= ~(masses > special.ndtr(-self._trusted(parameters)))
                far &= self.sign * (self.end(*parameters) - at) > 0
            if not far.any():
                return masses, far, np.empty(0)
            found, _ = self._integrated(*_chosen(far, at, *parameters))
            return masses, far, np.where(np.isnan(found), np.log(np.maximum(masses[far], 0)), found)

    def quantile(self, distances: Array, *parameters: Array) -> Array:
        """Give the value at each normal score's distance from 0."""
        with np.errstate(all="ignore"):
            finite = np.isfinite(distances)
            far = finite & (distances > _LADDER[0])
            trusted = self._trusted(parameters) if far.any() else _LADDER[0]
            masses = special.ndtr(-np.where(finite, np.minimum(distances, trusted), 0.0))
            values = self._inverted(masses, *parameters)
            if (far := finite & ((distances > trusted) | np.isnan(values))).any():
                chosen = _chosen(far, distances, *parameters)
                found, short = self._solved_quickly(*chosen)
                if (lost := np.isnan(found)).any():
                    distance, *given = _chosen(lost, *chosen)
                    stated = self._inverted(special.ndtr(-distance), *given)
                    found[lost] = (np.fmax if self.sign > 0 else np.fmin)(stated, short[lost])
                values[far] = found
        if finite.all():
            return values
        return np.where(finite, values, np.where(distances > 0, self.end(*parameters), np.nan))

    def _inverted(self, masses: Any, *parameters: Any) -> Array:
        """Give the library's inverse, or a bisection wherever that does not lead back to the mass.

        That of the beta function, for one, is wrong throughout at a first shape of just 1,000.
        """
        values = np.array(self.inverse(masses, *parameters), dtype=float)
        if (wrong := np.array(~(np.abs(self.mass(values, *parameters) / masses - 1) < 1e-6))).any():
            found, wanted, *given = _chosen(wrong, values, masses, *parameters)
            near = self.mass(found + np.spacing(np.abs(found)) * [[-8], [8]], *given)
            wrong[wrong] = ~((near.min(axis=0) <= wanted) & (wanted <= near.max(axis=0)))
        if wrong.any():
            wanted, *given = _chosen(wrong, masses, *parameters)
            ends = crossing(
                lambda at: (self.mass(at, *given) > wanted) == (self.sign < 0),
                np.full(len(wanted), -np.inf),
            )
            values[wrong] = ends[self.sign > 0]
        return values

    def _trusted(self, parameters: Sequence[Array]) -> float:
        """Give the score up to which the library is right, at every corner of the parameters."""
        if np.all(self.reliable(*parameters)):
            return float(_LADDER[-1])
        sides = [sorted({float(np.min(each)), float(np.max(each))}) for each in parameters]
        return min(_last_rung(self, corner) for corner in itertools.product(*sides))

    def _path(self, start: Array, *parameters: Array) -> Callable[[Array], Ends]:
        """Give points outward from a start, with the logarithm of their speed.

        They close in on a finite end, or leave the median, exponentially. A density that falls as
        a power thus becomes an integrand that falls exponentially.
        """
        end = self.end(*parameters)
        finite = np.isfinite(end)
        anchor = end if np.all(finite) else np.where(finite, end, self._inverted(0.5, *parameters))
        way, offset = np.where(finite, -1, 1), start - anchor

        def along(lengths: Array) -> Ends:
            growth = way * lengths
            points = np.where(
                lengths < 0.5, start + offset * np.expm1(growth), anchor + offset * np.exp(growth)
            )
            return points, np.log(np.abs(offset)) + growth

        return along

    def _integrated(self, at: Array, *parameters: Array) -> Ends:
        """Give the logarithm of the mass beyond each value and its error; NaN if that is large."""
        along, here = self._path(at, *parameters), self.log_density(at, *parameters)

        def integrand(lengths: Array) -> Array:
            points, speed = along(lengths)
            densities = self.log_density(points, *parameters)
            # A point that rounds to a pole at the end, or to infinity, stands for next to nothing.
            return np.asarray(np.where(densities < np.inf, densities, -np.inf) + speed - here)

        falls = integrand(np.zeros((1, 1))) - integrand(_TRIAL_LENGTHS[:, None])
        usable = np.isfinite(falls) & (falls > 0)
        best = np.where(usable, np.abs(np.log(falls)), np.inf).argmin(axis=0)
        scale = _TRIAL_LENGTHS[best] / np.take_along_axis(falls, best[None], 0)[0]
        logarithms = integrand(_NODES[:, None] * scale)
        terms = np.exp(logarithms - logarithms[0]) * _WEIGHTS[:, None]
        total, coarse = terms.sum(axis=0), 2 * terms[::2].sum(axis=0)
        errors = np.abs(coarse / total - 1)
        errors = np.where((errors < 1e-3) & (terms[-1] < 1e-9 * total), errors, np.nan)
        return here + logarithms[0] + np.log(total * scale) + 0 * errors, errors

    def _solved_quickly(self, distances: Array, *parameters: Array) -> Ends:
        """Do as `_solved`, but from a table for each member that is asked about often."""
        members = np.reshape(parameters, (len(parameters), len(distances))).T
        distinct, which, counts = np.unique(
            members, axis=0, return_inverse=True, return_counts=True
        )
        found = np.full(len(distances), np.nan)
        for place in np.flatnonzero((counts > len(_TABULATED)) | (len(counts) == 1)):
            if table := _far_quantiles(self, tuple(distinct[place].tolist())):
                found[which.ravel() == place] = table(distances[which.ravel() == place])
        short = found.copy()
        if (missing := np.isnan(found)).any():
            found[missing], short[missing] = self._solved(*_chosen(missing, distances, *parameters))
        return found, short

    def _solved(self, distances: Array, *parameters: Array) -> Ends:
        """Invert `_integrated` by Newton's method on the score's logarithm, within a bracket.

        Give the values, NaN where that fails, and the furthest that were seen to fall short.
        """
        start = self._inverted(special.ndtr(0.5 - np.minimum(distances, _LADDER[0])), *parameters)
        along = self._path(start, *parameters)
        lengths, low = np.zeros((2, len(start)))
        high, found = np.full(len(start), 800.0), np.full(len(start), np.nan)
        tails, densities = np.zeros((2, len(start)))
        for _ in range(_NEWTON_STEPS):
            if not (moving := np.isnan(found)).any():
                break
            points, speed = along(lengths)
            chosen = _chosen(moving, points, *parameters)
            tails[moving] = self._integrated(*chosen)[0]
            densities[moving] = self.log_density(*chosen)
            scores = -special.ndtri_exp(tails)
            short = scores < distances
            low, high = np.where(short, lengths, low), np.where(short, high, lengths)
            slope = np.exp(densities + speed + scores**2 / 2) * math.sqrt(2 * math.pi) / scores
            newton = lengths + np.log(distances / scores) / slope
            reached = along(newton)[0]
            # Values may be too coarse for their scores, as beside an end other than 0.
            close = np.abs(reached - points) <= 2 * np.spacing(np.abs(points))
            done = moving & (close | (np.abs(scores - distances) < 1e-7))
            found[done] = reached[done]
            lengths = np.where((low < newton) & (newton < high), newton, (low + high) / 2)
        return found, along(low)[0]


@functools.lru_cache(4096)
def _last_rung(tail: Tail, parameters: tuple[float, ...]) -> float:
    """Give the last score of the ladder at which one member's functions agree with its density."""
    last = _LADDER[0]
    for rungs in np.split(_LADDER, [5]):  # a library that fails early may be very slow further out
        wanted = special.log_ndtr(-rungs)
        values = np.asarray(tail.inverse(np.exp(wanted), *parameters), dtype=float)
        stated = np.log(tail.mass(values, *parameters))
        integral, doubt = tail._integrated(values, *map(np.asarray, parameters))
        integral = np.where(np.isnan(integral), stated, integral)
        # A value is rounded, and so its tail can be no better than that rounding allows.
        slopes = np.exp(tail.log_density(values, *parameters) - wanted)
        rounding = np.minimum(slopes * np.spacing(np.abs(values)), 1e-4)
        errors = np.maximum(np.abs(stated - integral), np.abs(wanted - integral))
        allowed = _AGREEMENT + 8 * (rounding + np.nan_to_num(doubt))
        for rung, passed in zip(rungs, errors < allowed, strict=True):
            if not passed:
                return float(last)
            last = rung
    return float(last)


@functools.lru_cache(256)
def _far_quantiles(tail: Tail, member: tuple[float, ...]) -> Callable[[Array], Array] | None:
    """Interpolate the logarithm of the distance from the end, or else from the median."""
    from scipy.interpolate import make_interp_spline

    values = tail._solved(_TABULATED, *(np.full(len(_TABULATED), each) for each in member))[0]
    end = float(tail.end(*member))
    anchor = end if math.isfinite(end) else float(tail._inverted(0.5, *member))
    offsets = values - anchor
    # Beside an end other than 0 the values soon become too coarse to interpolate between.
    usable = np.isfinite(offsets) & (np.abs(offsets) > 1e-6 * abs(anchor) + 1e-300)
    if (count := int(np.cumprod(usable).sum())) < 10:
        return None
    spline = make_interp_spline(_TABULATED[:count], np.log(np.abs(offsets[:count])), k=7)
    return lambda at: anchor + np.sign(offsets[0]) * np.exp(spline(at, extrapolate=False))


def _chosen(places: Any, *arrays: Array) -> list[Array]:
    return [np.broadcast_to(each, np.shape(places))[places] for each in arrays]


def by_tail(tails: Sequence[Tail], scores: Array, *parameters: Array) -> Array:
    """Give quantiles: from the lower tail at negative scores, and from the upper at positive."""
    shape = np.broadcast_shapes(np.shape(scores), *map(np.shape, parameters))
    quantiles, upper = np.empty(shape), np.broadcast_to(scores > 0, shape)
    for tail, side in zip(tails, (~upper, upper), strict=True):
        if side.any():
            distances, *chosen = _chosen(side, np.abs(scores), *parameters)
            quantiles[side] = tail.quantile(distances, *chosen)
    return quantiles


def stirling_error(x: Array) -> Array:
    """Give what Stirling's formula leaves out of ln Γ(x), without cancellation at a large x."""
    series = (1 / 12 - (1 / 360 - (1 / 1260 - 1 / (1680 * x**2)) / x**2) / x**2) / x
    direct = special.gammaln(x) - (x - 0.5) * np.log(x) + x - math.log(2 * math.pi) / 2
    return np.where(x > 30, series, direct)


def half_deviance(count: Array, mean: Array) -> Array:
    """Give ``count * ln(count / mean) + mean - count``, keeping its digits where the two are near.

    With `stirling_error` it gives densities that are right at any shape (Loader, 2000).
    """
    excess = (mean - count) / count
    near = count * (excess - np.log1p(excess))
    return np.where(np.abs(excess) < 0.5, near, count * (np.log(count) - np.log(mean) + excess))
