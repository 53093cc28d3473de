"""From Pearson's correlation of two inputs to that of their normal scores: Nataf's model."""

import functools
import math
from collections.abc import Mapping

import numpy as np
from scipy import special

from relbound import InputError
from relbound.api import Array, Ends, Representation, Values, crossing, over_corners

from .._distributions.family import Family
from .._distributions.lognormal import Lognormal
from .._distributions.weibull import Weibull

_SCORES = np.linspace(-10, 10, 20_001)
_TERMS = 60


def has_one_shape(marginal: Representation) -> bool:
    """Tell whether an input is one distribution, up to its location and scale."""
    if not isinstance(marginal, Family):
        return marginal.precise
    parameters = marginal.parameter_inputs().values()
    return marginal.has_fixed_shape and all(each.constant for each in parameters)


def score_correlations(pearson: Array, marginals: Mapping[str, Representation]) -> Array:
    """Give the correlations of the normal scores under which the inputs have those stated.

    By Mehler's formula, Pearson's correlation is a power series in that of the scores, whose
    coefficients are products of the two inputs' coefficients in Hermite's polynomials.
    """
    names = list(marginals)
    series = np.array([_coefficients(name, _typical(each)) for name, each in marginals.items()])
    rows, columns = pairs = np.triu_indices(len(names), 1)
    products, wanted = series[rows] * series[columns], pearson[pairs]

    def reached(correlations: Array) -> Array:
        return np.asarray((products * _powers(correlations)).sum(axis=-1))

    ones = np.ones(len(rows))
    least, most = reached(-ones), reached(ones)
    for at in np.flatnonzero((wanted < least - 1e-9) | (wanted > most + 1e-9)):
        raise InputError(
            f"{names[rows[at]]} and {names[columns[at]]} can only have a correlation from "
            f"{least[at]:.4g} to {most[at]:.4g}, not {wanted[at]:g}"
        )
    found = crossing(lambda at: reached(at) >= wanted, -ones, ones, steps=50)[1]
    return _symmetric(np.where(wanted == 0, 0.0, found), len(names))


def score_correlation_range(
    least: Array, most: Array, marginals: Mapping[str, Representation]
) -> Ends | None:
    """Enclose `score_correlations` between two matrices, for all the inputs' unknown parameters.

    An input's coefficients are a unit vector, within some distance of a typical member's. That
    limits how far the series can move, by the Cauchy-Schwarz inequality.
    """
    distances = [_shape_distance(name, each) for name, each in marginals.items()]
    if None in distances:
        return None
    series = np.array([_coefficients(name, _typical(each)) for name, each in marginals.items()])
    rows, columns = pairs = np.triu_indices(len(marginals), 1)
    first, second, radii = series[rows], series[columns], np.array(distances)

    def reached(correlations: Array, way: int) -> Array:
        powers = _powers(correlations)
        typical = (first * second * powers).sum(axis=-1)
        error = np.abs(correlations) * radii[rows] * radii[columns]
        for own, other, radius in ((first, second, radii[rows]), (second, first, radii[columns])):
            across = np.linalg.norm(other * powers - typical[:, None] * own, axis=-1)
            error = error + np.abs(typical) * radius**2 / 2 + across * radius
        return np.asarray(typical + way * error)

    # Every member's series rises, so it is enough that one value falls short or goes beyond.
    ones = np.ones(len(rows))
    lower = crossing(lambda at: reached(at, 1) >= least[pairs], -ones, ones, steps=30)[0]
    upper = crossing(lambda at: reached(at, -1) > most[pairs], -ones, ones, steps=30)[1]
    return _symmetric(lower, len(marginals)), _symmetric(upper, len(marginals))


def _shape_distance(name: str, marginal: Representation) -> float | None:
    """Bound the distance between the standardised quantile functions of its members."""
    if has_one_shape(marginal):
        return 0.0
    if not isinstance(marginal, Family):
        return None
    if not all(each.constant for each in marginal.parameter_inputs().values()):
        return None
    typical = _typical(marginal)
    if isinstance(marginal, Lognormal | Weibull) and marginal.truncate is None:
        # The members are powers of each other, so the most extreme shapes are the farthest.
        own, boxes = _coefficients(name, typical), marginal.parameter_boxes()

        def distance(values: Values) -> Array:
            member = _coefficients(name, marginal.quantile_scores(_SCORES, values))
            return np.asarray(np.linalg.norm(member - own))

        return float(over_corners(distance, boxes)[1])
    lower, upper = marginal.cut_scores(_SCORES)
    weights = _basis()[0]
    apart = weights @ np.maximum(upper - typical, typical - lower) ** 2
    sine = np.sqrt(apart / (weights @ (typical - weights @ typical) ** 2))
    return 2 * math.sin(math.asin(sine) / 2) if sine < 1 else 2.0


def _typical(marginal: Representation) -> Array:
    return marginal.pinched().cut_scores(_SCORES)[0]


def _powers(correlations: Array) -> Array:
    return np.vander(correlations, _TERMS, increasing=True)


def _symmetric(entries: Array, size: int) -> Array:
    matrix = np.zeros((size, size))
    matrix[np.triu_indices(size, 1)] = entries
    return np.asarray(matrix + matrix.T + np.eye(size))


@functools.cache
def _basis() -> Array:
    """Give Hermite's orthonormal polynomials at the `_SCORES`, times the normal weights there."""
    weights = np.exp(-(_SCORES**2) / 2)
    norms = np.sqrt(special.factorial(np.arange(_TERMS)))
    polynomials = np.polynomial.hermite_e.hermevander(_SCORES, _TERMS - 1) / norms
    return np.ascontiguousarray(polynomials.T * weights / weights.sum())


def _coefficients(name: str, quantiles: Array) -> Array:
    """Expand a standardised input in the orthonormal polynomials of its normal score."""
    weights = _basis()[0]
    with np.errstate(all="ignore"):
        values = quantiles - weights @ quantiles
        variance = weights @ values**2
        far = (weights * values**2)[np.abs(_SCORES) > 8].sum() / variance
    if not far < 1e-4:
        raise InputError(f"{name} has no finite variance above 0; give spearman instead")
    return np.asarray(_basis() @ values / np.sqrt(variance))
