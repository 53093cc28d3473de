"""An input that is worked out from data, and then behaves as a distribution does."""

import abc
from collections.abc import Mapping

import attrs
import numpy as np
from numpy.typing import ArrayLike

from relbound import Guarantee
from relbound.api import Array, Boxes, Ends, Parameter, Parametric, Representation, Values
from relbound_plugins.representations import PBoxed


@attrs.frozen(eq=False)
class Delegating(Parametric, PBoxed):
    """Write `_distribution`, and inherit the rest."""

    @property
    @abc.abstractmethod
    def _distribution(self) -> Parametric:
        """What the data come to."""

    @property
    def guarantee(self) -> Guarantee:
        return self._distribution.guarantee

    def parameters(self) -> Mapping[str, Parameter]:
        return self._distribution.parameters()  # type: ignore[return-value]

    def with_parameters(self, parameters: Mapping[str, Representation]) -> Representation:
        changed = self._distribution.with_parameters(parameters)
        return attrs.evolve(changed, nominal=self.nominal, unit=self.unit)

    def quantile(self, levels: Array, values: Values) -> Array:
        return self._distribution.quantile(levels, values)

    def quantile_scores(self, scores: Array, values: Values) -> Array:
        return self._distribution.quantile_scores(scores, values)

    def envelope(self, levels: Array, boxes: Boxes) -> Ends:
        return self._distribution.envelope(levels, boxes)

    def envelope_scores(self, scores: Array, boxes: Boxes) -> Ends:
        return self._distribution.envelope_scores(scores, boxes)

    def precise_given(self, values: Values) -> bool:
        return True

    def log_density(self, x: Array, values: Values | None = None) -> Array | None:
        return self._distribution.log_density(x, values)

    def sample(self, rng: np.random.Generator, size: int, values: Values) -> Array:
        return self._distribution.sample(rng, size, values)

    def mean_given(self, values: Values) -> float | None:
        return self._distribution.mean_given(values)

    def cdf(self, values: ArrayLike) -> Ends:
        return self._distribution.cdf(values)

    def survival(self, values: ArrayLike) -> Ends:
        return self._distribution.survival(values)
