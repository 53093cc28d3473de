"""The fit of a family of location and scale, in the values or in their logarithms.

The standard score is ``slope * y - offset``, less a term for each stress. The offset is that in
service, and the stresses' coefficients are profiled out, so a region carries their uncertainty.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from relbound import InputError
from relbound.api import Array, Values

from ._data import Lifetimes
from ._likelihood import NAMES, FamilyName, SmoothLikelihood
from ._linear_scores import LinearScores
from ._region import LocationScaleRegion, Region
from ._standard_forms import STANDARD_FORMS, LargestExtreme, SmallestExtreme

_LEAST_SLOPE = 1e-4


def is_logarithmic(family: str) -> bool:
    """Tell whether it is the logarithms that have a location and a scale."""
    return family in ("exponential", "weibull", "lognormal")


def parameters_of(family: str, location: Array, scale: Array) -> Values:
    """Turn a location and a scale into the family's own parameters."""
    with np.errstate(over="ignore"):
        if family == "exponential":
            return {"rate": np.exp(-location)}
        values = (np.exp(location), 1 / scale) if family == "weibull" else (location, scale)
    return dict(zip(NAMES[family], values, strict=True))


class LocationScale(SmoothLikelihood):
    """Its coordinates are the offset and the slope, for values scaled to about -1 to 1.

    A given location leaves only the slope, and a given scale only the offset.
    """

    def __init__(self, data: Lifetimes, family: FamilyName, given: Mapping[str, float]) -> None:
        self.logarithmic = is_logarithmic(family)
        if self.logarithmic and (data.upper == 0).any():
            raise InputError(
                f"has a failure at time 0, which a {family} distribution cannot have; give it as an"
                " interval",
                "data",
            )
        super().__init__(data, family, given)
        self.form, terms = STANDARD_FORMS[family], data.terms
        if self.logarithmic:
            terms = terms.mapped(lambda values, _: np.log(np.maximum(values, 0)))
        location, scale = (1.0, 1.0) if family == "exponential" else map(given.get, NAMES[family])
        if family in ("weibull", "exponential"):
            location, scale = location and math.log(location), scale and 1 / scale
        self.has_offset, self.has_slope = location is None or family == "exponential", scale is None
        self.centre = float(terms.ends.mean() if self.has_offset else location or 0.0)
        self.spread = scale or float(np.abs(terms.ends - self.centre).max()) or 1.0
        self.stress_ranges = np.ptp(data.stresses, axis=1)
        self._stretch = terms.seen_counts.sum() * math.log(self.spread)
        self._stretch += terms.seen_counts @ terms.seen if self.logarithmic else 0.0
        terms = terms.mapped(lambda values, _: (values - self.centre) / self.spread)
        self.model = LinearScores.of(self.form, terms, self._design)
        self._count = self.has_offset + self.has_slope

    def _design(self, y: Array, stresses: Array) -> list[tuple[Array | float, float]]:
        offset, slope = [(-1.0, 0.0)] * self.has_offset, [(y, 1.0)] * self.has_slope
        effects = [(-row, 0.0) for row in stresses / self.stress_ranges[:, None]]
        return [*offset, *slope, *effects, (0.0, 0.0) if self.has_slope else (y, 1.0)]

    def _offset_and_slope(self, points: Array) -> tuple[Array, Array]:
        offset = points[0] if self.has_offset else np.zeros_like(points[0])
        return offset, points[self._count - 1] if self.has_slope else np.ones_like(points[0])

    def log_likelihood(self, points: Array) -> Array:
        if len(self.stress_ranges):
            # The quadratic around the peak foretells the best coefficients of the stresses.
            best, own = self.peak[0][:, None], self._count
            information = self._information
            pull = np.linalg.solve(information[own:, own:], information[own:, :own])
            points = np.vstack([points, self._effects[:, None] - pull @ (points - best)])
            points = self.model.maximised(points, slice(own, None))[0]
        values = self.model.value(points) - self._stretch
        return np.where(self._offset_and_slope(points)[1] > 0, values, -np.inf)

    @property
    def concave(self) -> bool:
        return self.family == "exponential" or self.model.concave

    def displaced(self, steps: Array) -> Array:
        offset, slope = self.peak[0]
        return np.array([offset + steps[0], slope * np.exp(steps[1])])

    def steps_to(self, points: Array) -> Array:
        offset, slope = self.peak[0]
        with np.errstate(all="ignore"):
            return np.array([points[0] - offset, np.log(points[1] / slope)])

    def safe_offset(self) -> float:
        """Give an offset at which, with a slope of 1, no hazard is large."""
        ends = self.model.terms.ends
        return float({SmallestExtreme: ends.max(), LargestExtreme: ends.min()}.get(self.form, 0.0))

    def climb(self) -> tuple[Array, Array]:
        start = [self.safe_offset()] * self.has_offset + [1.0] * self.has_slope
        points, informations, found = self.model.maximised(
            np.append(start, np.zeros(len(self.stress_ranges)))[:, None]
        )
        best, own = points[:, 0], self._count
        if not found[0] or self._offset_and_slope(best)[1] < _LEAST_SLOPE:
            raise self.no_peak()
        self._effects, self._information = best[own:], informations[0]
        return best[:own], np.linalg.inv(np.linalg.inv(informations[0])[:own, :own])

    def effects(self) -> Array:
        slope = self._offset_and_slope(self.peak[0])[1]
        return np.asarray(self._effects * self.spread / slope / self.stress_ranges)

    def location_and_scale(self, points: Array) -> tuple[Array, Array]:
        """Turn coordinates into the location and the scale."""
        offset, slope = self._offset_and_slope(points)
        return self.centre + self.spread * offset / slope, self.spread / slope

    def parameters_at(self, points: Array) -> Values:
        return parameters_of(self.family, *self.location_and_scale(points))

    def scores(self, values: Array, stresses: Array) -> Array:
        location, scale = self.location_and_scale(self.peak[0])
        values = np.log(np.maximum(values, 0)) if self.logarithmic else values
        return np.asarray((values - location - self.effects() @ stresses) / scale)

    def region(self, confidence: float, others: Sequence["LocationScale"] = ()) -> Region:
        """Give the hull of its region and of those of ``others``, at other stresses in service."""
        edges = [each.location_and_scale(each.region_edge(confidence)) for each in (self, *others)]
        locations, scales = np.hstack(edges)
        if (scales <= 0).any():
            raise InputError("is more than these data can give; lower it", "confidence")
        return LocationScaleRegion(self.family, NAMES[self.family], locations, scales)
