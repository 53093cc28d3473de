"""A test of a fitted family that holds for censored data too.

If the family is right, its probability plot is straight. So the plot is let bend, as a natural
cubic spline of the fitted scores (Royston and Parmar, 2002), and the gain is judged by the
likelihood ratio.
"""

import numpy as np
from scipy import special

from relbound.api import Array

from ._likelihood import Estimator
from ._linear_scores import LinearScores

_FEWEST_FAILURES, _FEWEST_VALUES = 8, 5
_SMALL_SAMPLE = 4.0  # by simulation, the ratio is about 1 + this / failures times too large


def p_value(estimator: Estimator) -> float | None:
    """Give the chance of so bent a plot if the family is right; None if the data cannot tell."""
    failures, terms = estimator.data.failures, estimator.data.terms.mapped(estimator.scores)
    ended = np.isfinite(terms.spans[1])
    values = np.append(terms.seen, terms.spans[1, ended])
    counts = np.append(terms.seen_counts, terms.span_counts[ended])
    if failures < _FEWEST_FAILURES or len(distinct := np.unique(values)) < _FEWEST_VALUES:
        return None
    knots = np.quantile(values, [0.02, 0.35, 0.65, 0.98], weights=counts, method="inverted_cdf")
    if not (np.diff(knots) > 0).all():  # many values are tied
        knots = np.quantile(distinct, [0, 1 / 3, 2 / 3, 1])

    def design(scores: Array, stresses: Array) -> list[tuple[Array | float, Array | float]]:
        effects = [(row / size, 0.0) for row, size in zip(stresses, sizes, strict=True)]
        bends = [_natural_cubic(scores, knot, knots[0], knots[-1]) for knot in knots[1:-1]]
        return [(1.0, 0.0), (scores, 1.0), *bends, *effects, (scores, 1.0)]

    sizes = np.ptp(estimator.data.stresses, axis=1)
    model = LinearScores.of(estimator.form, terms, design)
    straight = np.zeros((4 + len(sizes), 1))
    gain = float((model.value(model.maximised(straight)[0]) - model.value(straight))[0])
    if not np.isfinite(gain):
        return None
    freedom = 4 - estimator.fitted_in_the_plot
    return float(special.chdtrc(freedom, 2 * gain / (1 + _SMALL_SAMPLE / failures)))


def _natural_cubic(x: Array, knot: float, first: float, last: float) -> tuple[Array, Array]:
    """Give a cubic spline that is straight beyond the first and the last knot, and its slope."""
    width = last - first
    weights = np.array([1, (knot - last) / width, (first - knot) / width])
    beyond = np.maximum(np.subtract.outer(x, [knot, first, last]), 0) / width
    return beyond**3 @ weights, 3 * beyond**2 @ weights / width
