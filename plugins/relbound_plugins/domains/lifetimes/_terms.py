"""Lifetimes as the terms of a log-likelihood, condensed where there are many."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import attrs
import numpy as np
from scipy import special

from relbound.api import Array

_MOST_ROWS = 2000
_BINS_BY_RANK, _BINS_BY_VALUE = 192, 64


@attrs.frozen(eq=False)
class Terms:
    """Values that add their log-density, and spans that add their log-probability.

    A unit that entered late is divided by its chance of lasting until then, which is a span with a
    negative count. Each stress has a row, with a column for each value or span.
    """

    seen: Array
    seen_counts: Array
    seen_stresses: Array
    spans: Array
    span_counts: Array
    span_stresses: Array

    @classmethod
    def of(cls, lower: Array, upper: Array, counts: Array, entry: Array, stresses: Array) -> Terms:
        """Sort the columns of some lifetimes into the terms."""

        def part(values: Array, chosen: Any) -> Array:
            return _condensed(np.vstack([values[chosen], counts[chosen], stresses[:, chosen]]))

        exact, running = lower == upper, np.isinf(upper)
        seen, late = part(lower, exact), part(entry, np.isfinite(entry))
        late[1] *= -1
        lasted = np.hstack([part(lower, running & np.isfinite(lower)), late])
        spanned = ~exact & ~running
        between = np.vstack([lower[spanned], upper[spanned], stresses[:, spanned]])
        between, row = np.unique(between, axis=1, return_inverse=True)
        return cls(
            seen[0],
            seen[1],
            seen[2:],
            np.hstack([[lasted[0], lasted[0] + np.inf], between[:2]]),
            np.append(lasted[1], np.bincount(row.ravel(), counts[spanned])),
            np.hstack([lasted[2:], between[2:]]),
        )

    def mapped(self, function: Callable[[Array, Array], Array]) -> Terms:
        """Give the terms with a rising function of each value and its stresses in its place."""
        with np.errstate(all="ignore"):
            return attrs.evolve(
                self,
                seen=function(self.seen, self.seen_stresses),
                spans=function(self.spans, self.span_stresses),
            )

    @property
    def ends(self) -> Array:
        """Every finite value, and end of a span."""
        return np.append(self.seen, self.spans[np.isfinite(self.spans)])


def _condensed(rows: Array) -> Array:
    """Replace the values in each narrow bin by two that have the same first three moments.

    That is Gauss's two-point rule, and it keeps a sum of smooth terms to about eight digits. The
    rows are the values, their counts, and the stresses.
    """
    if rows.shape[1] <= _MOST_ROWS:
        return rows
    values, counts, least = rows[0], rows[1], rows[0].min()
    values = np.log(values / least) if least > 0 else values
    ordered, reach = np.sort(values), np.log(len(values))
    ranks = special.expit(np.linspace(-reach, reach, _BINS_BY_RANK)) * (len(values) - 1)
    edges = np.union1d(
        ordered[ranks.astype(int)], np.linspace(ordered[0], ordered[-1], _BINS_BY_VALUE)
    )
    bins, levels = np.searchsorted(edges, values), np.empty((0, 1))
    if len(rows) > 2:
        levels, level = np.unique(rows[2:], axis=1, return_inverse=True)
        if levels.shape[1] * len(edges) > len(values):
            return rows
        bins = bins + len(edges) * level.ravel()
    sizes = np.bincount(bins, counts)
    with np.errstate(all="ignore"):
        means = np.bincount(bins, counts * values) / sizes
        offsets = values - means[bins]
        deviations = np.sqrt(np.bincount(bins, counts * offsets**2) / sizes)
        skewness = np.bincount(bins, counts * offsets**2 * offsets) / sizes / deviations**3
    skewness = np.nan_to_num(skewness, posinf=0, neginf=0)
    nodes = skewness / 2 + np.sqrt(1 + skewness**2 / 4) * [[-1], [1]]
    weights = sizes * np.abs(nodes[::-1]) / (nodes[1] - nodes[0])
    values = (means + deviations * nodes).ravel()
    stresses = np.tile(levels[:, np.arange(len(sizes)) // len(edges)], 2)
    found = np.vstack([least * np.exp(values) if least > 0 else values, weights.ravel(), stresses])
    return found[:, weights.ravel() > 0]
