"""The likelihoods of the gamma and beta families, whose shape no change of scale removes."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import special

from relbound import InputError
from relbound.api import Array, Values

from ._data import Lifetimes
from ._likelihood import NAMES, FamilyName, SmoothLikelihood, distribution_of
from ._region import Region, SearchedRegion


class Shaped(SmoothLikelihood):
    """Its coordinates are the logarithm of the mean (or of its odds), and of a shape.

    Their estimates are nearly uncorrelated, however narrow the distribution is. With one
    parameter given, the coordinate is the logarithm of the other.
    """

    def __init__(self, data: Lifetimes, family: FamilyName, given: Mapping[str, float]) -> None:
        top = 1.0 if family == "beta" else np.inf
        beyond = np.isfinite(data.upper) & (data.upper > top)
        if ((data.upper <= 0) | (data.lower >= top) | beyond).any():
            allowed = "between 0 and 1; rescale them" if top == 1 else "above 0; give 0 as a span"
            raise InputError(f"has values that a {family} fit cannot take, as they lie {allowed}")
        super().__init__(data, family, given)
        self._family = distribution_of(family, dict.fromkeys(NAMES[family], 1.0))

    def parameters_at(self, points: Array) -> Values:
        if self.given:
            values = {name: np.full_like(points[0], value) for name, value in self.given.items()}
            return {name: values.get(name, np.exp(points[0])) for name in NAMES[self.family]}
        return self._from_mean(*np.exp(points))

    def _from_mean(self, mean: Array, shape: Array) -> Values:
        if self.family == "gamma":
            return {"scale": mean / shape, "shape": shape}
        return {"alpha": shape * mean / (1 + mean), "beta": shape / (1 + mean)}

    def _whole(self, parameters: Values) -> Values:
        return {**self._family.known_values(), **parameters}

    def _tails(self, at: Array, parameters: Values) -> list[Array]:
        natural = self._family.natural(self._whole(parameters))
        return [self._family.probability(at, natural, above=side) for side in (False, True)]

    def log_likelihood(self, points: Array) -> Array:
        terms = self.data.terms
        with np.errstate(all="ignore"):
            parameters = self.parameters_at(points[..., None])
            value = (
                self._family.log_density(terms.seen, self._whole(parameters)) @ terms.seen_counts
            )
            if terms.span_counts.size:
                below, above = self._tails(terms.spans[:, None], parameters)
                between = np.where(below[0] < 0.5, below[1] - below[0], above[0] - above[1])
                # A chance near underflow is rough, and for a late entry it would divide.
                value = value + np.log(np.where(between > 1e-290, between, 0)) @ terms.span_counts
        return np.where(np.isfinite(value), value, -np.inf)

    def scores(self, values: Array, stresses: Array) -> Array:
        below, above = self._tails(values, self.parameters_at(self.peak[0]))
        return np.where(below < above, special.ndtri(below), -special.ndtri(above))

    def _start(self) -> Array:
        """Match the moments of the rows' middles."""
        data = self.data
        middles = np.where(np.isfinite(data.upper), (data.lower + data.upper) / 2, data.lower)
        mean = np.average(middles, weights=data.counts)
        variance = np.average((middles - mean) ** 2, weights=data.counts) or mean**2 / 4
        if self.family == "gamma":
            start = np.array([mean, mean**2 / variance])
        else:
            start = np.array([mean / (1 - mean), mean * (1 - mean) / variance])
        return np.log([self._from_mean(*start)[self.free[0]]] if self.given else start)

    def climb(self) -> tuple[Array, Array]:
        """Search without derivatives, which the incomplete gamma and beta functions lack."""
        from scipy import optimize

        start = self._start()
        simplex = np.vstack([start, start + np.diag([0.1, 0.3][: len(start)])])
        options: Any = {"xatol": 1e-7, "fatol": np.inf, "maxfev": 2000, "initial_simplex": simplex}
        search: Any = optimize.minimize
        found = search(
            lambda point: min(-self.value(point), 1e300),
            start,
            method="Nelder-Mead",
            options=options,
        )
        best, top = found.x, self.value(found.x)
        narrowness = max(self.parameters_at(best).get("shape", np.exp(best[-1])), 1) ** -0.5
        steps = 1e-3 * np.diag(np.array([narrowness, 1])[: len(best)])

        def bend(step: Array) -> float:
            return 2 * top - self.value(best + step) - self.value(best - step)

        bends = np.array([[bend(a + b) - bend(a - b) for a in steps] for b in steps]) / 4
        information = bends / np.outer(np.diag(steps), np.diag(steps))
        round_peak = np.isfinite(information).all() and np.linalg.eigvalsh(information)[0] > 1e-4
        if not (found.success and round_peak):
            raise self.no_peak()
        return best, information

    def region(self, confidence: float) -> Region:
        return SearchedRegion(
            self.parameters_at(self.region_edge(confidence)),
            lambda levels, values: self._family.quantile(levels, self._whole(values)),
        )
