"""Fits of the uniform and triangular families, whose parameters are the ends of their support.

Their likelihoods have no round peak, so the chi-square rule for a region does not hold.
"""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from relbound import InputError
from relbound.api import Array, Values

from ._data import Lifetimes
from ._likelihood import NAMES, Estimator, FamilyName, Fit, distribution_of
from ._region import Region, UniformRegion

_MANY_VALUES = 5000


class Bounded(Estimator):
    """Takes only values that were seen exactly."""

    def __init__(self, data: Lifetimes, family: FamilyName, given: Mapping[str, float]) -> None:
        if (data.lower != data.upper).any() or np.isfinite(data.entry).any():
            raise InputError(
                f"is censored or truncated, which a {family} fit cannot take; fit another family",
                "data",
            )
        super().__init__(data, family, given)
        self.least, self.most = float(data.lower.min()), float(data.lower.max())
        self.width, self.size = self.most - self.least, float(data.counts.sum())

    @property
    def fitted_in_the_plot(self) -> int:
        return int(self.family == "triangular")  # the ends are known far better than the rest

    def scores(self, values: Array, stresses: Array) -> Array:
        fitted = distribution_of(self.family, self.fit().parameters)
        margin = 1 / (self.size + 1)  # which the true ends leave beyond the sample's, on average
        return np.asarray(special.ndtri(margin + (1 - 2 * margin) * fitted.cdf(values)[0]))

    def limits_edge(self, confidence: float) -> Values:
        region = self.region(confidence)
        spreads, positions = np.hstack([region.floor, region.ceiling])
        return region.parameters(positions, spreads)

    def fit(self) -> Fit:
        fractions, peak = ([0.0, 1.0], 0.0) if self.family == "uniform" else self._triangle
        values = [self.least * (1 - fraction) + self.most * fraction for fraction in fractions]
        return Fit(
            self.family,
            dict(zip(NAMES[self.family], values, strict=True)),
            np.full((len(values), len(values)), np.nan),
            peak - self.size * math.log(self.width),
        )

    @cached_property
    def _triangle(self) -> tuple[list[float], float]:
        """Fit the values scaled to [0, 1]. The best mode is always one of them."""
        from scipy import optimize

        values, row = np.unique((self.data.lower - self.least) / self.width, return_inverse=True)
        counts = np.bincount(row, self.data.counts)

        def by_mode(overhangs: Array) -> Array:
            lower, upper = -overhangs[0], 1 + overhangs[1]
            rising, falling = np.log(values - lower), np.log(upper - values)
            left = np.cumsum(counts * rising) - np.cumsum(counts) * rising
            right = np.cumsum((counts * falling)[::-1]) - np.cumsum(counts[::-1]) * falling[::-1]
            return np.asarray(left + right[::-1] + self.size * np.log(2 / (upper - lower)))

        # The likelihood has a small peak for each mode, so the search starts from several places.
        reaches = (1e-9, 0.3 / math.sqrt(self.size), 1.5 / math.sqrt(self.size))
        starts = [(left, right) for left in reaches for right in reaches]
        if len(values) > _MANY_VALUES:  # those peaks then run into one
            starts = [(reaches[1], reaches[1])]
        options: Any = {"xatol": 1e-7, "fatol": 1e-10}
        search: Any = optimize.minimize
        searches = [
            search(
                lambda logs: -by_mode(np.exp(logs)).max(),
                np.log([left, right]),
                method="Nelder-Mead",
                bounds=[(-30, 5)] * 2,
                options=options,
            )
            for left, right in starts
        ]
        overhangs = np.exp(min(searches, key=lambda each: each.fun).x)
        peaks = by_mode(overhangs)
        fractions = [-overhangs[0], values[peaks.argmax()], 1 + overhangs[1]]
        return [float(fraction) for fraction in fractions], float(peaks.max())

    def region(self, confidence: float) -> Region:
        """Give the uniform's exact region: the sample's range over the true one is beta."""
        if self.family == "triangular":
            raise InputError(
                "cannot be given for a triangular fit, as no region is known to keep it; remove it,"
                ' or use kind = "ks-band"',
                "confidence",
            )
        widest = self.width / special.betaincinv(self.size - 1, 2, 1 - confidence)
        return UniformRegion(
            NAMES["uniform"],
            np.array([self.most - widest, self.least, self.least]),
            np.array([self.most, self.most, self.least + widest]),
        )
