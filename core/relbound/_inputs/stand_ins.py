"""Representations that the core wraps around a user's: classical stand-ins and p-boxes."""

from collections.abc import Mapping
from typing import Self

import attrs
import numpy as np

from relbound._base.findings import Guarantee
from relbound._base.types import Array, Ends
from relbound._statistics.focal_elements import FocalElements

from .parametric import Parameter, Parametric, Values
from .representation import Representation, has_monotone_points


@attrs.frozen
class UniformStandIn(Representation):
    """Uniform between two ends: the classical stand-in for an interval."""

    lower: float
    upper: float

    @property
    def precise(self) -> bool:
        return True

    def cut(self, levels: Array) -> Ends:
        values = self.lower + (self.upper - self.lower) * levels
        return values, values

    def draw(self, rng: np.random.Generator, size: int) -> Ends:
        values = rng.random(size)  # scaled in place, which is faster than `rng.uniform`
        values *= self.upper - self.lower
        values += self.lower
        return values, values


@attrs.frozen
class WithinCut(Parametric):
    """The point at a given position in each of another input's cuts."""

    source: Representation
    position: Parameter = (0.0, 1.0)

    def parameters(self) -> Mapping[str, Parameter]:
        return {"position": self.position}

    @property
    def monotone(self) -> bool:
        return has_monotone_points(self.source)

    def quantile(self, levels: Array, values: Values) -> Array:
        lower, upper = self.source.cut(levels)
        return lower + values["position"] * (upper - lower)

    def with_parameters(self, parameters: Mapping[str, Representation]) -> Self:
        return attrs.evolve(self, position=parameters["position"])


@attrs.frozen
class AsPbox(Representation):
    """Another input's quantile bounds, on which a copula can act."""

    source: Representation

    @property
    def precise(self) -> bool:
        return self.source.precise

    @property
    def guarantee(self) -> Guarantee:
        """Outer if an interval lies inside another, as the p-box then allows more than they do."""
        if (elements := self.source.focal_elements()) is None:
            return self.source.guarantee & (
                Guarantee.OUTER if self.source.nested else Guarantee.EXACT
            )
        upper = elements.upper[np.lexsort((elements.upper, elements.lower))]
        rise_together = (upper[1:] >= upper[:-1]).all()
        return self.source.guarantee & (Guarantee.EXACT if rise_together else Guarantee.OUTER)

    def cut(self, levels: Array) -> Ends:
        return self.source.quantiles(levels)

    def focal_elements(self) -> FocalElements | None:
        elements = self.source.focal_elements()
        return None if elements is None else elements.as_pbox()

    def nominal_value(self) -> float:
        return self.source.nominal_value()

    def pinched(self) -> Representation:
        return super().pinched() if self.source.nominal is None else self.source.pinched()
