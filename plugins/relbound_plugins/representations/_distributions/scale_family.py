"""Families of positive quantities with a shape and a scale, given by their moments."""

import functools
from collections.abc import Iterable, Iterator, Mapping

import attrs
import numpy as np

from relbound import InputError
from relbound.api import Array, Boxes, Values, are_points

from .characteristic import Characterised
from .family import Domain
from .turning_points import TurningPoints

LARGEST_COV = 1000.0
COV = Domain(1e-12, LARGEST_COV, f"above 0 and at most {LARGEST_COV:g}")


@attrs.frozen(repr=False)
class ScaleFamily(Characterised):
    """A family in which the coefficient of variation fixes the shape.

    A quantile is not monotone in the mean at a fixed deviation, nor in the deviation at a fixed
    mean. Where it turns depends on that coefficient alone, so two tables serve every box.
    """

    def _check_together(self, ranges: Mapping[str, tuple[float, float]]) -> None:
        if "std" in ranges and ranges["std"][1] > LARGEST_COV * ranges["mean"][0]:
            raise InputError(f"can be over {LARGEST_COV:g} times the mean; check both", "std")

    def _mean_for(self, characteristic: Array, others: Values) -> Array:
        if "std" not in others:
            return super()._mean_for(characteristic, others)
        assert self.level is not None
        ratios, places = np.unique(others["std"] / characteristic, return_inverse=True)
        covs = _covs_for(type(self), self.level, ratios.tobytes())
        return np.asarray(others["std"] / covs[places])

    def _candidates(self, scores: Array, boxes: Boxes) -> Iterable[Values] | None:
        if self.truncate is not None or self.characteristic is not None or self._is_conjugate:
            return super()._candidates(scores, boxes)
        return self._turning_members(scores, boxes)

    def _turning_members(self, scores: Array, boxes: Boxes) -> Iterator[Values]:
        spread = "std" if "std" in boxes else "cov"
        means, spreads = _distinct_ends(boxes["mean"]), _distinct_ends(boxes[spread])
        if len(spreads) > 1:
            for cov in map(np.exp, _table(type(self), "mean").places(scores)):
                for mean in means:
                    turning = cov * mean if spread == "std" else cov
                    if _lies_within(turning, spreads):
                        yield {"mean": mean, spread: np.clip(turning, *spreads)}
        if len(means) > 1 and spread == "std":
            for cov in map(np.exp, _table(type(self), "std").places(scores)):
                for std in spreads:
                    if _lies_within(std / cov, means):
                        yield {"mean": np.clip(std / cov, *means), "std": std}


def cov_of(values: Values) -> Array:
    """Give the coefficient of variation, from ``cov`` or else from ``std`` and ``mean``."""
    return values["cov"] if "cov" in values else values["std"] / values["mean"]


def _distinct_ends(ends: tuple[Array, Array]) -> tuple[Array, ...]:
    return ends[:1] if are_points(*ends) else ends


def _lies_within(values: Array, ends: tuple[Array, ...]) -> bool:
    return bool(((ends[0] < values) & (values < ends[1])).any())


@functools.lru_cache(16)
def _covs_for(family: type[ScaleFamily], level: float, packed_ratios: bytes) -> Array:
    """Give the least cov at which the deviation is each multiple of the quantile at a level."""
    ratios = np.frombuffer(packed_ratios)
    example = family(mean=1.0, cov=1.0, level=level)  # type: ignore[call-arg]

    def reached(logarithms: Array) -> Array:
        covs = np.exp(logarithms)
        return covs / example._at_level({"mean": np.ones(()), "cov": covs})

    places = np.linspace(np.log(COV.least), np.log(COV.most), 1000)
    with np.errstate(all="ignore"):
        table = reached(places)
        # Far in the upper tail the multiple falls again; only its first rise is taken.
        rising = 1 + int(np.cumprod(np.diff(table) > 0).sum())
    above = np.clip(np.searchsorted(table[:rising], ratios), 1, rising - 1)
    low, high = places[above - 1], places[above]
    found = np.interp(np.log(ratios), np.log(table[:rising]), places[:rising])
    with np.errstate(all="ignore"):
        for _ in range(4):  # Newton's method, from the table's guess
            here, further = np.log(reached(np.array([found, found + 1e-6])) / ratios)
            found = np.clip(found - 1e-6 * here / (further - here), low, high)
    return np.where(ratios <= table[rising - 1], np.exp(found), np.nan)


@functools.cache
def _table(family: type[ScaleFamily], held: str) -> TurningPoints:
    """Tabulate the turning points over the logarithm of the coefficient of variation."""
    example = family(mean=1.0, cov=1.0)  # type: ignore[call-arg]

    def members(logarithms: Array) -> Values:
        cov = np.exp(logarithms)
        return example.natural({"mean": np.ones(()) if held == "mean" else 1 / cov, "cov": cov})

    places = np.linspace(np.log(1e-4), np.log(1.1 * LARGEST_COV), 2000)
    return TurningPoints.along(places, members, example._at_scores, refinements=0)
