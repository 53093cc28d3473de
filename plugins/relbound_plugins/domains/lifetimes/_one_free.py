"""Fits in which one parameter is given, so that the data need only bound the other.

The given one may itself be unknown. The other's limits then depend on it, so the input's second
unknown says where between those limits the truth lies.
"""

import functools
from collections.abc import Callable, Sequence

import numpy as np
from numpy.polynomial import Chebyshev

from relbound.api import Array, Values, crossing

from ._data import Lifetimes
from ._location_scale import is_logarithmic, parameters_of
from ._standard_forms import STANDARD_FORMS

EXPECTED, ERROR = "expected_failures", "error"
SIGNED = ("mu", "mean", "location")
"""The parameters that may be negative."""

_NODES = 17
_VALUES_AT_ONCE = 1 << 20


def weibull_member(data: Lifetimes, values: Values) -> Values:
    """Give the Weibull distribution of a shape under which so many failures are `EXPECTED`.

    The times to the power of the shape are exponential, so that number has Poisson's exact limits
    whatever the shape is (Nelson, 1985).
    """
    shape = np.asarray(values["shape"])
    location = (log_exposure(data, shape) - np.log(values[EXPECTED])) / shape
    return {"scale": np.exp(location), "shape": shape}


def log_exposure(data: Lifetimes, shapes: Array) -> Array:
    """Give the logarithm of the total time under watch, with each time to the power of a shape."""
    terms = data.terms
    times = np.maximum(np.append(terms.seen, terms.spans[0]), 0)
    counts = np.append(terms.seen_counts, terms.span_counts)
    distinct, places = np.unique(shapes, return_inverse=True)
    parts = np.array_split(distinct, 1 + distinct.size * times.size // _VALUES_AT_ONCE)
    sums = np.concatenate([(times / times.max()) ** part[:, None] @ counts for part in parts])
    return np.asarray(np.log(sums) + distinct * np.log(times.max()))[places]


def least_location(data: Lifetimes, family: str, confidence: float, scale: float) -> float:
    """Give the location below which it is too unlikely that no unit failed."""
    terms, form = data.terms, STANDARD_FORMS[family]
    if is_logarithmic(family):
        terms = terms.mapped(lambda values, _: np.log(np.maximum(values, 0)))

    def plausible(location: Array) -> Array:
        surviving = form.log_between(*(terms.spans - location) / scale) @ terms.span_counts
        return np.asarray(surviving >= np.log1p(-confidence))

    return float(
        crossing(plausible, terms.ends.min() - 40 * scale, terms.ends.max() + 800 * scale)[0]
    )


def unfailed_member(
    family: str, name: str, least: Callable[[Array], Array], most: float, values: Values
) -> Values:
    """Give a member that is `EXPECTED` to have from none to the ``most`` failures."""
    scale = values[name]
    return parameters_of(family, least(scale)[0] - scale * np.log(values[EXPECTED] / most), scale)


def limited_member(
    given: str, free: str, limits: Callable[[Array], Array], values: Values
) -> Values:
    """Give the member at an `ERROR` from -1, the lower limit, by the best fit to 1."""
    lower, best, upper = limits(values[given])
    error = values.get(ERROR, 0.0)
    found = best + error * np.where(error < 0, best - lower, upper - best)
    return {given: values[given], free: found if free in SIGNED else np.exp(found)}


def over_range(
    function: Callable[[float], Sequence[float]], ends: tuple[float, float]
) -> Callable[[Array], Array]:
    """Interpolate some smooth functions over a range, through Chebyshev's points and its ends."""
    by_ratios, count = ends[0] > 0, _NODES if ends[0] < ends[1] else 1
    first, last = np.log(ends) if by_ratios else ends
    nodes = first + (last - first) * (1 - np.cos(np.linspace(0, np.pi, count))) / 2
    table = np.array([function(float(np.exp(at) if by_ratios else at)) for at in nodes])
    domain = [first, last if count > 1 else first + 1]
    curves = [Chebyshev.fit(nodes, column, count - 1, domain) for column in table.T]
    return functools.partial(_interpolated, curves, by_ratios)


def _interpolated(curves: Sequence[Chebyshev], by_ratios: bool, at: Array) -> Array:
    return np.array([curve(np.log(at) if by_ratios else at) for curve in curves])
