"""The parametric models of common-cause failure."""

import itertools
import math
from collections.abc import Sequence
from typing import Any, Literal, TypeAlias

from relbound import InputError

FactorModel: TypeAlias = Literal["beta-factor", "MGL", "alpha-factor", "phi-factor"]
_MOST_CAUSES = 4096


def first_level(model: FactorModel) -> int:
    """Give the number of members that a model's first factor is about."""
    return 2 if model in ("beta-factor", "MGL") else 1


def factor_names(model: FactorModel, factors: int) -> list[str]:
    """Name a model's factors: ``beta``, or ``mgl_2``, ``alpha_1`` and so on by their levels."""
    if model == "beta-factor":
        return ["beta"]
    symbol = model.lower().removesuffix("-factor")
    return [f"{symbol}_{first_level(model) + place}" for place in range(factors)]


def causes(model: FactorModel, members: Sequence[str], factors: int) -> list[tuple[str, ...]]:
    """List the sets of members that one cause can fail, where the model has so many factors."""
    size = len(members)
    if size < 2 or len(set(members)) < size:
        raise InputError("needs two or more members, each named once")
    most = 1 if model == "beta-factor" else size + 1 - first_level(model)
    if not 1 <= factors <= most:
        wanted = "one factor" if most == 1 else f"1 to {most} factors"
        raise InputError(f"{model} takes {wanted} for {size} members, not {factors}")
    levels = [1, size] if model == "beta-factor" else range(1, factors + first_level(model))
    if (count := sum(math.comb(size, level) for level in levels)) > size + _MOST_CAUSES:
        raise InputError(
            f"has {count:,} causes, over the limit of {_MOST_CAUSES:,}; use beta-factor, or fewer"
            " factors"
        )
    return [cause for level in levels for cause in itertools.combinations(members, level)]


def cause_name(members: Sequence[str]) -> str:
    """Name the cause that fails just these members; one that fails alone keeps its own name."""
    return members[0] if len(members) == 1 else f"[{' '.join(members)}]"


def cause_fraction(model: FactorModel, size: int, factors: Sequence[Any], level: int) -> Any:
    """Give the part of one member's failures that is due to one cause of ``level`` members.

    The factors may be numbers, arrays or anything else that has arithmetic.

    References
    ----------
    The Open-PSA Model Exchange Format, "Common cause groups".
    """
    if model == "beta-factor":
        return 1 - factors[0] if level == 1 else factors[0]
    if model == "phi-factor":
        return factors[level - 1]
    alike = math.comb(size - 1, level - 1)  # the causes of this level that fail a given member
    if model == "MGL":
        going_no_further = 1 - factors[level - 1] if level <= len(factors) else 1
        return math.prod(factors[: level - 1]) * going_no_further / alike
    weights = [count * factor for count, factor in enumerate(factors, 1)]
    return weights[level - 1] / sum(weights) / alike
