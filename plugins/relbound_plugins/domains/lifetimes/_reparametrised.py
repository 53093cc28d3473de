"""A family of distributions whose members are named by unknowns other than its parameters."""

import abc
import functools
from collections.abc import Callable, Mapping
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from relbound.api import (
    Array,
    Boxes,
    Ends,
    Parameter,
    Parametric,
    Representation,
    Values,
    are_points,
)
from relbound_plugins.representations import PBoxed, over_edges

from ._region import Quantiles

_POINTS_ON_AN_EDGE = 33


@attrs.frozen
class Reparametrised(Parametric, PBoxed):
    """Write `member`, `_extremes` and the unknowns, and the family does the rest.

    Parameters
    ----------
    family
        Any member of the family. The parameters that `member` leaves out are its own.
    """

    family: Any

    @abc.abstractmethod
    def member(self, values: Values) -> Values:
        """Give the family's parameters for values of the unknowns."""

    @abc.abstractmethod
    def _extremes(self, function: Quantiles, boxes: Boxes, shape: tuple[int, ...] | None) -> Ends:
        """Bound a function of the family's parameters that rises as the quantiles do.

        It gives quantiles, or else other values of some ``shape``.
        """

    @functools.cached_property
    def _defaults(self) -> Values:
        return {name: ends[0] for name, ends in self.family.parameter_boxes().items()}

    def _of_member(self, function: Callable[..., Array], first: Any) -> Quantiles:
        def found(parameters: Values) -> Array:
            with np.errstate(all="ignore"):
                quantiles = function(first, {**self._defaults, **parameters})
            # Where nothing need ever fail, the least quantile is zero times infinity.
            return np.where(np.isnan(quantiles), self._least, quantiles)

        return found

    @functools.cached_property
    def _least(self) -> float:
        return float(self.family.extent()[0])

    def quantile(self, levels: Array, values: Values) -> Array:
        return self._of_member(self.family.quantile, levels)(self.member(values))

    def quantile_scores(self, scores: Array, values: Values) -> Array:
        return self._of_member(self.family.quantile_scores, scores)(self.member(values))

    def sample(self, rng: np.random.Generator, size: int, values: Values) -> Array:
        return np.asarray(self.family.sample(rng, size, {**self._defaults, **self.member(values)}))

    def mean_given(self, values: Values) -> float | None:
        mean: float | None = self.family.mean_given({**self._defaults, **self.member(values)})
        return mean

    def log_density(self, x: Array, values: Values | None = None) -> Array | None:
        if values is None and (values := self.known_values()) is None:
            return None
        return np.asarray(self.family.log_density(x, {**self._defaults, **self.member(values)}))

    def precise_given(self, values: Values) -> bool:
        return True

    def _bounded(self, function: Quantiles, boxes: Boxes, shape: tuple[int, ...] | None) -> Ends:
        with np.errstate(all="ignore"):
            if all(are_points(*ends) for ends in boxes.values()):
                found = function(self.member({name: ends[0] for name, ends in boxes.items()}))
                return found, found
            return self._extremes(function, boxes, shape)

    def envelope(self, levels: Array, boxes: Boxes) -> Ends:
        return self._bounded(self._of_member(self.family.quantile, levels), boxes, None)

    def envelope_scores(self, scores: Array, boxes: Boxes) -> Ends:
        return self._bounded(self._of_member(self.family.quantile_scores, scores), boxes, None)

    def _probabilities(self, at: ArrayLike, *, above: bool) -> Ends:
        at, sign = np.asarray(at, dtype=float), 1 if above else -1

        def rising(parameters: Values) -> Array:
            natural = self.family.natural({**self._defaults, **parameters})
            found = self.family.probability(at, natural, above=above)
            return np.asarray(sign * np.where(at == np.inf, float(not above), found))

        least, most = self._bounded(rising, self.parameter_boxes(), at.shape)
        least, most = (least, most) if above else (-most, -least)
        return np.clip(least, 0, 1), np.clip(most, 0, 1)

    def cdf(self, values: ArrayLike) -> Ends:
        return self._probabilities(values, above=False)

    def survival(self, values: ArrayLike) -> Ends:
        return self._probabilities(values, above=True)


@attrs.frozen
class Mapped(Reparametrised):
    """The members that a smooth function names, of two unknowns at most.

    Every quantile must be monotone in one of them, so that its extremes lie on the edges of a box.
    """

    unknowns: Mapping[str, Parameter] = attrs.field(hash=False)
    mapping: Callable[[Values], Values] = attrs.field(repr=False)

    def check_parameters(self, parameters: Mapping[str, Representation]) -> None:
        own = self.family.parameters()
        self.family.check_parameters({key: each for key, each in parameters.items() if key in own})

    def parameters(self) -> Mapping[str, Parameter]:
        return self.unknowns

    def with_parameters(self, parameters: Mapping[str, Representation]) -> Representation:
        return attrs.evolve(self, unknowns={**self.unknowns, **parameters})

    def member(self, values: Values) -> Values:
        with np.errstate(all="ignore"):
            return self.mapping(values)

    def _extremes(self, function: Quantiles, boxes: Boxes, shape: tuple[int, ...] | None) -> Ends:
        axes = np.ndim(function(self._defaults))
        return over_edges(lambda at: function(self.member(at)), boxes, _POINTS_ON_AN_EDGE, axes)
