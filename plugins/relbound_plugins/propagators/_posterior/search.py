"""Finds the constants at which a conditional figure is least or greatest.

The constants are drawn along with the inputs. How often each value occurs among the failures, over
how often it occurs among all that fit the observations, is then the conditional probability as a
function of that constant (Au, Reliability-based design sensitivity by efficient simulation, 2005).
So the ratio is searched as one quantity, and no smoothness is needed.
"""

import itertools
from collections.abc import Callable, Sequence

import attrs
import numpy as np

from relbound.api import Array
from relbound_plugins.toolkit.estimation import OutOfCallsError

from .conditional import Sample
from .space import Mask

BINS = 6
_REACH = 0.25  # of a local search, on each side of the best point, as a fraction of each range
_ROUNDS = 5
_SIGNIFICANT = 2.0  # standard errors
_PAIRED_DRAWS, _STRIDES = 5000, (0.3, 0.06)
_PLACES = np.linspace(0, 1, 21)


@attrs.frozen(eq=False)
class Profile:
    """A figure along each constant: its value and its variance in each of `BINS` equal bins.

    A bin that tells nothing has an infinite variance.
    """

    values: Array
    variances: Array

    @classmethod
    def of_odds(cls, failures: Sample, survivals: Sample | None) -> "Profile":
        """Give the logarithm of the odds of failure."""
        values, variances = _log_masses(failures)
        if survivals is None or not survivals.weights.size:
            return cls(values, variances)
        others, further = _log_masses(survivals)
        either = _sums(failures, failures.weights) + _sums(survivals, survivals.weights) > 0
        return cls(values - others, np.where(either, variances + further, np.inf))

    @classmethod
    def of_mean(cls, sample: Sample, values: Array) -> "Profile":
        """Give the mean of a value of each point."""
        weights = sample.weights / sample.weights.sum()
        centred = values - weights @ values
        masses = _sums(sample, weights)
        with np.errstate(all="ignore"):
            means = _sums(sample, weights * centred) / masses
            variances = (weights @ centred**2 + 1e-300) * _sums(sample, weights**2) / masses**2
        return cls(np.nan_to_num(means), np.where(masses > 0, variances, np.inf))

    def steep(self) -> Mask:
        """Tell along which constants the figure surely runs one way from end to end."""
        found = []
        for values, variances in zip(self.values, self.variances, strict=True):
            known = np.isfinite(variances)
            halves = [
                (
                    np.average(values[part], weights=1 / variances[part]),
                    1 / np.sum(1 / variances[part]),
                )
                for part in np.array_split(np.flatnonzero(known), 2)
                if part.size
            ]
            (first, own), (second, other) = halves if len(halves) == 2 else [(0.0, 1.0)] * 2
            found.append(abs(first - second) > 2 * _SIGNIFICANT * np.sqrt(own + other))
        return np.array(found)

    def best(self, way: int, start: Array | None) -> Array:
        """Give where along each constant a fitted polynomial is greatest, times ``way``.

        A constant leaves its ``start`` only for a gain that is beyond the sampling error.
        """
        centres, found = (np.arange(BINS) + 0.5) / BINS, []
        for row, (values, variances) in enumerate(zip(self.values, self.variances, strict=True)):
            known = np.isfinite(variances)
            if known.sum() < 3:
                found.append(centres[known][np.argmax(way * values[known])] if known.any() else 0.5)
                continue
            polynomial, covariance = _polynomial(centres[known], values[known], variances[known])
            # Where the observations were never met, they may be impossible.
            first, last = np.flatnonzero(known)[[0, -1]]
            low, high = centres[first] * (first > 0), 1.0 if last == BINS - 1 else centres[last]
            places = np.clip(_PLACES, low, high)
            best = places[np.argmax(way * np.polyval(polynomial, places))]
            if start is not None:
                step = np.diff(np.vander([start[row], best], len(polynomial)), axis=0)[0]
                if way * step @ polynomial <= _SIGNIFICANT * np.sqrt(step @ covariance @ step):
                    best = start[row]
            found.append(best)
        return np.array(found)


def _polynomial(places: Array, values: Array, variances: Array) -> tuple[Array, Array]:
    """Fit the polynomial of least degree that the errors allow, and give its covariance too."""
    for degree in range(1, len(places)):
        design = np.vander(places, degree + 1) / np.sqrt(variances)[:, None]
        inverse, scaled = np.linalg.pinv(design), values / np.sqrt(variances)
        misfit = np.sum((design @ inverse @ scaled - scaled) ** 2)
        if degree == 4 or misfit <= 2.5 * (len(places) - degree - 1):
            break
    return inverse @ scaled, inverse @ inverse.T


def _sums(sample: Sample, terms: Array) -> Array:
    bins = np.minimum((sample.positions * BINS).astype(np.intp), BINS - 1)
    return np.array([np.bincount(row, terms, BINS) for row in bins])


def _log_masses(sample: Sample) -> tuple[Array, Array]:
    """Give the logarithm of each bin's mass, with its variance. An empty one is taken as light."""
    weights = sample.weights / sample.weights.sum()
    masses, squares = _sums(sample, weights), _sums(sample, weights**2)
    lightest = np.where(masses > 0, masses, np.inf).min(axis=1, keepdims=True)
    filled = np.where(masses > 0, masses, lightest / 3)
    return np.log(filled), np.where(masses > 0, squares / filled**2, 4.0)


@attrs.frozen(eq=False)
class Extreme:
    """Where a search ended.

    Attributes
    ----------
    point, settled
        The coordinates of the best constants, and whether the search came to rest there.
    doubtful
        The constants that the search could not pin to an end of their range.
    """

    point: Array
    settled: bool = True
    doubtful: Sequence[int] = ()


def climb(profile: Callable[[Array, Array], Profile | None], whole: Profile, way: int) -> Extreme:
    """Start at the best point of the whole box, and go on within boxes around the best so far."""
    point = whole.best(way, None)
    for _ in range(_ROUNDS):
        lower, upper = np.maximum(point - _REACH, 0), np.minimum(point + _REACH, 1)
        try:
            local = profile(lower, upper)
        except OutOfCallsError:
            break
        if local is None:  # the figure is too small to follow
            return Extreme(point, settled=way < 0)
        moved = lower + (upper - lower) * local.best(way, (point - lower) / (upper - lower))
        step, point = np.abs(moved - point).max(), moved
        if step < _REACH / 2:
            pinned = local.steep() & ((point == 0) | (point == 1))
            return Extreme(point, doubtful=np.flatnonzero(~pinned).tolist())
    return Extreme(point, settled=False)


def polished(extreme: Extreme, way: int, samples: Sequence[Sample]) -> Extreme:
    """Move the doubtful constants by a compass search of the odds, on common random numbers.

    The ``samples`` are of the failures at that point and, given observations, of the survivals.
    """
    parts, point = [each.paired(_PAIRED_DRAWS) for each in samples], extreme.point
    terms = [part(point) for part in parts]

    def gain(trial: Sequence[Array]) -> float:
        """Give how far the change in the logarithm of the odds lies beyond its own error."""
        if not all(each.any() for each in (*trial, *terms)):
            return -np.inf
        changes = [(new - old) / old.mean() for new, old in zip(trial, terms, strict=True)]
        change = np.log1p(changes[0].mean()) - sum(np.log1p(each.mean()) for each in changes[1:])
        error = np.sqrt(sum(each.var() for each in changes) / _PAIRED_DRAWS)
        return float(way * change - error)

    for stride, row, direction in itertools.product(_STRIDES, extreme.doubtful, (1, -1)):
        while (value := min(max(point[row] + direction * stride, 0), 1)) != point[row]:
            trial = np.where(np.arange(len(point)) == row, value, point)
            if not gain(found := [part(trial) for part in parts]) > 0:
                break
            point, terms = trial, found
    return Extreme(point, extreme.settled)
