"""The base of inputs that are 0 or 1."""

import abc
from collections.abc import Collection

import attrs
import numpy as np
from scipy import special

from relbound import InputError
from relbound.api import (
    Array,
    Values,
)

from .distribution import COUNTS
from .family import Family


@attrs.frozen(repr=False)
class Binary(Family):
    """A family with the two states 0 and 1."""

    def validate(self) -> None:
        for name in {"truncate", "level", *COUNTS} - self.domains.keys():
            if getattr(self, name) is not None:
                remedy = (
                    "remove it"
                    if name in ("truncate", "level")
                    else "update its probability or its rate"
                )
                raise InputError(f"has no use for an input that is 0 or 1; {remedy}", name)
        super().validate()

    @classmethod
    def _idle_columns(cls, offered: Collection[str]) -> set[str]:
        return {"level", *COUNTS} - cls.domains.keys()

    @property
    def _counts(self) -> None:
        return None

    @abc.abstractmethod
    def chance(self, values: Values) -> Array:
        """Give the probability of 1."""

    def _at_levels(self, levels: Array, values: Values) -> Array:
        chance = self.chance(values)
        # The two ends of the levels stand for limits, so a state without mass is never given.
        return np.asarray(
            ((levels > 1 - chance) | (chance == 1) | ((levels == 1) & (chance > 0))) * 1.0
        )

    def _at_scores(self, scores: Array, values: Values) -> Array:
        return (special.ndtr(-scores) < self.chance(values)).astype(float)

    def _drawn(self, rng: np.random.Generator, size: int, values: Values) -> Array:
        return (rng.random(size) < self.chance(values)).astype(float)

    def probability(self, at: Array, values: Values, *, above: bool) -> Array:
        chance = self.chance(values)
        if above:
            return np.where(at < 0, 1.0, np.where(at < 1, chance, 0.0))
        return np.where(at < 0, 0.0, np.where(at < 1, 1 - chance, 1.0))

    def states(self, values: Values) -> tuple[Array, Array]:
        chance = self.chance(values)
        return np.array([0.0, 1.0]), np.stack([1 - chance, chance], axis=-1)

    def _mean(self, values: Values) -> Array:
        return self.chance(values)
