"""The likelihood of censored data whose standard scores are linear in some coefficients.

That covers a plain fit, one with a given parameter, an accelerated test, and the spline against
which a family is tested. The log-likelihood is concave in the coefficients (Burridge, 1981), so a
maximum that exists is the only one, and every likelihood region is convex. Only late entry can
spoil that.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import attrs
import numpy as np

from relbound.api import Array, Ends

from ._standard_forms import Form
from ._terms import Terms

_LARGEST_TERM = 1e11
_MOST_STEPS, _MOST_HALVINGS = 200, 60

Design = Callable[[Array, Array], Sequence[tuple[Array | float, Array | float]]]
"""From values and their stresses to what each coefficient multiplies, and lastly to what is added.

Each comes with its derivative by the value.
"""


@attrs.frozen(eq=False)
class LinearScores:
    """The log-likelihood, for many columns of coefficients at once."""

    form: Form
    terms: Terms
    _seen: Array
    _growth: Array
    _spans: Array

    @classmethod
    def of(cls, form: Form, terms: Terms, design: Design) -> LinearScores:
        """Lay out the design at the terms' values."""

        def laid_out(values: Array, stresses: Array) -> Array:
            bounded = np.isfinite(values)
            rows = design(np.where(bounded, values, 0.0), stresses)
            found = np.empty((2, len(rows), len(values)))
            for place, row in enumerate(rows):
                found[0, place], found[1, place] = row
            found[0, -1, ~bounded] = values[~bounded]
            return found

        spans = np.array([laid_out(end, terms.span_stresses)[0] for end in terms.spans])
        return cls(form, terms, *laid_out(terms.seen, terms.seen_stresses), spans)  # type: ignore[call-arg]

    @property
    def concave(self) -> bool:
        """Whether it is known to be so."""
        return not (self.terms.span_counts < 0).any()

    def value(self, points: Array) -> Array:
        """Give the log-likelihood at each column; minus infinity where there is none."""
        with np.errstate(all="ignore"):
            densities = self.form.log_density(_scores(points, self._seen))
            densities += np.log(_scores(points, self._growth))
            chances = self.form.log_between(*(_scores(points, end) for end in self._spans))
            value = densities @ self.terms.seen_counts + chances @ self.terms.span_counts
        # The term of a late entry cancels most of another, and huge ones leave only rounding.
        sound = (chances[:, self.terms.span_counts < 0] > -_LARGEST_TERM).all(axis=1)
        return np.where(np.isfinite(value) & sound, value, -np.inf)

    def derivatives(self, points: Array) -> Ends:
        """Give, for each column, the gradient and the observed information."""
        counts, spanned = self.terms.seen_counts, self.terms.span_counts
        seen, growth, ends = self._seen[:-1], self._growth[:-1], self._spans[:, :-1]
        with np.errstate(all="ignore"):
            slope, bend = self.form.derivatives(_scores(points, self._seen))
            per_growth = 1 / _scores(points, self._growth)
            gradient = (slope * counts) @ seen.T + (per_growth * counts) @ growth.T
            information = _squared(seen, -bend * counts) + _squared(growth, per_growth**2 * counts)
            scores = np.array([_scores(points, end) for end in self._spans])
            # How fast the logarithm of a span's probability grows with the score of each end.
            pulls = np.exp(self.form.log_density(scores) - self.form.log_between(*scores))
            pulls = np.where(np.isfinite(scores), pulls, 0.0) * [[[-1]], [[1]]]
            turns = np.where(pulls != 0, pulls * self.form.derivatives(scores)[0], 0.0)
            each = pulls[0, :, None] * ends[0] + pulls[1, :, None] * ends[1]
            information += _squared(each, spanned)
            information -= sum(_squared(*end) for end in zip(ends, turns * spanned, strict=True))
        return gradient + each @ spanned, information

    def maximised(self, start: Array, free: slice = slice(None)) -> tuple[Array, Array, Any]:
        """Climb by damped Newton steps in the ``free`` coefficients, from each column.

        Give where each ends, the information there, and whether that is a maximum.
        """
        points, values = start.copy(), self.value(start)
        informations = np.full((len(values), len(start), len(start)), np.nan)
        moving, found = np.flatnonzero(values > -np.inf), np.zeros(len(values), dtype=bool)
        for _ in range(_MOST_STEPS):
            if not moving.size:
                break
            gradient, informations[moving] = self.derivatives(points[:, moving])
            curvatures, axes = np.linalg.eigh(np.nan_to_num(informations[moving][:, free, free]))
            with np.errstate(all="ignore"):
                along = np.einsum("cij,ci->cj", axes, gradient[:, free]) / np.abs(curvatures)
            steps = np.zeros((len(start), len(moving)))
            steps[free] = np.einsum("cij,cj->ic", axes, along)
            sizes = np.abs(steps).max(axis=0) / (1 + np.abs(points[:, moving]).max(axis=0))
            peaked = curvatures[:, 0] > 1e-14 * curvatures[:, -1]
            found[moving] = arrived = (sizes < 1e-9) & peaked
            points[:, moving[arrived]] += steps[:, arrived]
            going = (sizes >= 1e-9) & np.isfinite(sizes) & (peaked | (not self.concave))
            moving = self._stepped(points, values, moving[going], steps[:, going])
        return points, informations, found

    def _stepped(self, points: Array, values: Array, moving: Any, steps: Array) -> Any:
        """Move some columns in place, halving each step until it gains; list those moved."""
        waiting = np.ones(len(moving), dtype=bool)
        for _ in range(_MOST_HALVINGS):
            if not waiting.any():
                break
            columns, tried = moving[waiting], points[:, moving[waiting]] + steps[:, waiting]
            reached = self.value(tried)
            kept = reached >= values[columns] - 1e-12 * (1 + np.abs(values[columns]))
            points[:, columns[kept]], values[columns[kept]] = tried[:, kept], reached[kept]
            waiting[waiting], steps = ~kept, steps / 2
        return moving[~waiting]


def _scores(points: Array, design: Array) -> Array:
    return np.asarray(points.T @ design[:-1] + design[-1])


def _squared(design: Array, weights: Array) -> Array:
    """Give the weighted sum of each column's outer product with itself, for each row of weights."""
    return np.asarray((design * weights[..., None, :]) @ design.swapaxes(-1, -2))
