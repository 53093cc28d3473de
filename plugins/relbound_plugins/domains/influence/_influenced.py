"""A known design's rate, carried to a new design."""

import functools
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Annotated, Any, Literal, TypeAlias

import attrs
import numpy as np

from relbound import InputError
from relbound.api import (
    Array,
    Boxes,
    Constant,
    Ends,
    Parameter,
    Parametric,
    Representation,
    Rule,
    Shared,
    Values,
    are_points,
    located,
    printed,
    suggestion,
)
from relbound_plugins.domains.lifetimes import HasConstantRate

Score: TypeAlias = Annotated[float, Rule(lambda score: -2 <= score <= 2, "a score from -2 to 2")]
Function: TypeAlias = (
    Literal["band", "linear"] | Sequence[tuple[float, float]] | Callable[[float], float]
)


@attrs.frozen
class Effect:
    """What one factor adds to the logarithm of a rate: ``full`` times a strength in [0, 1].

    A second unknown is the share of that which is reached at a score of 1 or -1. The effect then
    has that share if it is the ``inner_step``, next to the score 0, and otherwise the rest.
    """

    full: float
    unknowns: tuple[str, ...]
    inner_step: bool = True

    def logarithm(self, values: Values) -> Array:
        """Give the effect for known values."""
        strength, *share = (values[name] for name in self.unknowns)
        if share:
            strength = strength * (share[0] if self.inner_step else 1 - share[0])
        return self.full * strength

    def directions(self) -> Iterable[tuple[str, bool]]:
        """Tell for each unknown whether the effect rises with it."""
        rises = self.full > 0
        return zip(self.unknowns, (rises, rises == self.inner_step), strict=False)


@attrs.frozen
class Influenced(Parametric):
    """A failure or repair rate, carried from a known design to a new one by scores.

    Scores run from -2 (worse) to +2 (better).
    The new rate is the known one times f(score) / f(reference score) for each factor. By default
    f is limit^(-u * score / 2), where the factor's strength u is an unknown in [0, 1], shared by
    its name across the study as ``FACTOR.strength``. The dissertation claims less: that is
    ``strength = "own"`` with ``shape = "monotone"``.

    Parameters
    ----------
    rate
        The known design's: a number, a pair, another input, or an exponential fit.
    scores
        The new design's score on each factor.
    reference
        The known design's scores; 0 by default.
    limit
        The most by which a score of 2 can change the rate.
    repair
        Whether it is a repair rate, which a better score raises.
    functions
        For a factor, a known function instead of the default ``"band"``: ``"linear"``, which gives
        the full ``limit`` at a score of 2; rows ``[score, multiplier]``; or in Python a function.
        It must be monotone, and 1 at 0.
    strength
        Whether a factor's function is ``"shared"`` by all inputs that name it, or is this input's
        ``"own"``.
    shape
        Whether that function is ``"log-linear"``, or any ``"monotone"`` one within the limit. Each
        step between the scores -2, -1, 0, 1 and 2 then has an unknown of its own.

    References
    ----------
    The dissertation on repairable systems, chapter 7.

    Examples
    --------
    >>> Influenced(1e-4, {"protection": -2}).extent()
    (0.0001, 0.0002)
    """

    rate: Parameter
    scores: Mapping[str, Score] = attrs.field(factory=dict, hash=False)
    reference: Mapping[str, Score] = attrs.field(factory=dict, hash=False)
    limit: Annotated[float, Rule(lambda limit: 1 <= limit < math.inf, "a number from 1")] = 2.0
    repair: bool = False
    functions: Mapping[str, Function] = attrs.field(factory=dict, hash=False)
    strength: Literal["shared", "own"] = attrs.field(default="shared", kw_only=True)
    shape: Literal["log-linear", "monotone"] = attrs.field(default="log-linear", kw_only=True)
    strengths: Mapping[str, Representation] = attrs.field(
        factory=dict, init=False, repr=False, hash=False
    )

    @cached_property
    def _effects(self) -> tuple[float, list[Effect]]:
        """The product of the known functions, and the effect of each other."""
        known, unknown = 1.0, []
        for factor in self.functions.keys() - {*self.scores, *self.reference}:
            raise InputError(
                f"no factor {factor!r} has a score; {suggestion(factor, self.scores)}", "functions"
            )
        for factor in {**self.scores, **self.reference}:
            new, old = self.scores.get(factor, 0.0), self.reference.get(factor, 0.0)
            if (written := self.functions.get(factor, "band")) != "band":
                with located(f"functions.{factor}"):
                    function = self._checked(written)
                known *= function(new) / function(old)
            elif new != old:
                unknown += self._unknown_effects(factor, old, new)
        return known, unknown

    def _unknown_effects(self, factor: str, old: float, new: float) -> list[Effect]:
        full = math.log(self.limit) * (1 if self.repair else -1)
        if self.shape == "log-linear":
            return [Effect(full * (new - old) / 2, (f"{factor}.strength",))]
        if self.strength == "shared" and (old % 1 or new % 1):
            raise InputError(
                "a shared monotone function takes whole scores only; round them, or write strength"
                ' = "own"',
                f"scores.{factor}",
            )
        effects = []
        for side, sign in (("better", 1), ("worse", -1)):
            start, end = max(sign * old, 0), max(sign * new, 0)
            if start == end:
                continue
            size = full if new > old else -full
            # Between fractional scores, too, may lie the whole change on this side.
            if old % 1 or new % 1 or abs(end - start) == 2:
                effects.append(Effect(size, (f"{factor}.{side}",)))
            else:
                inner_step = min(start, end) == 0
                effects.append(
                    Effect(size, (f"{factor}.{side}", f"{factor}.{side}_at_1"), inner_step)
                )
        return effects

    def _checked(self, written: Function) -> Callable[[float], float]:
        function: Any = written
        if isinstance(written, str):
            slope = (1 - 1 / self.limit) / 2
            written = [
                (score, 1 + slope * score * (1 if self.repair else -1)) for score in (-2.0, 2.0)
            ]
        if not callable(written):
            scores, multipliers = np.reshape(sorted(written), (-1, 2)).T
            if not scores.size or scores[0] > -2 or scores[-1] < 2:
                raise InputError("must have rows [score, multiplier] from a score of -2 to 2")
            function = functools.partial(np.interp, xp=scores, fp=multipliers)
        values = np.array(
            [function(score) for score in np.linspace(-2, 2, 401).tolist()], dtype=float
        )
        if not math.isclose(values[200], 1):
            raise InputError(f"must be 1 at a score of 0, not {values[200]:g}")
        if (
            not (np.isfinite(values) & (values > 0)).all()
            or (np.diff(values) * (1 if self.repair else -1) < -1e-12).any()
        ):
            raise InputError(
                f"must stay above 0, and be monotone: {'rising' if self.repair else 'falling'} as"
                " the score improves"
            )
        return lambda score: float(function(score))

    def parameters(self) -> Mapping[str, Parameter | Shared]:
        rate = self.rate.constant_rate() if isinstance(self.rate, HasConstantRate) else self.rate
        unknowns: dict[str, Parameter | Shared] = {}
        for name in self._rising:
            unknown = self.strengths.get(name, _ANY_STRENGTH)
            unknowns[name] = Shared(name, unknown) if self.strength == "shared" else unknown
        return {"rate": rate, **unknowns}

    @cached_property
    def _rising(self) -> dict[str, bool]:
        """Each unknown of the factors, and whether the rate rises with it."""
        return {name: rises for effect in self._effects[1] for name, rises in effect.directions()}

    def check_parameters(self, parameters: Mapping[str, Representation]) -> None:
        if "rate" in parameters and (ends := parameters["rate"].practical_extent())[0] < 0:
            raise InputError(f"must be 0 or more, but reaches {printed(*ends)}", "rate")

    def with_parameters(self, parameters: Mapping[str, Representation]) -> Representation:
        rate = parameters.get("rate", self.rate)
        if isinstance(rate, HasConstantRate) and isinstance(self.rate, str):
            raise InputError(
                f"names the lifetime {self.rate!r}, and needs a rate; write the fit in place",
                "rate",
            )
        made = attrs.evolve(self, rate=rate)
        object.__setattr__(made, "strengths", {**self.strengths, **parameters})
        return made

    @property
    def meaning(self) -> Literal["failure rate", "repair rate"]:
        return "repair rate" if self.repair else "failure rate"

    @property
    def constant(self) -> bool:
        return True

    def quantile(self, levels: Array, values: Values) -> Array:
        known, unknown = self._effects
        rate = values["rate"] if known == 1 else known * values["rate"]
        if unknown:
            first, *others = (effect.logarithm(values) for effect in unknown)
            rate = rate * np.exp(sum(others, first))
        return np.broadcast_arrays(rate, levels)[0]

    def envelope(self, levels: Array, boxes: Boxes) -> Ends:
        # Its direction in each parameter is known, so two corners do instead of all.
        rising = {"rate": True, **self._rising}
        lower = self.quantile(
            levels, {name: boxes[name][not rises] for name, rises in rising.items()}
        )
        if all(are_points(*ends) for ends in boxes.values()):
            return lower, lower
        upper = self.quantile(levels, {name: boxes[name][rises] for name, rises in rising.items()})
        return np.maximum(lower, 0), upper

    def assumptions(self) -> Iterable[str]:
        if self._effects[1]:
            yield (
                "Influencing factors multiply, and a score of 2 changes a rate at most"
                f" {self.limit:g}-fold."
            )
            if self.strength == "shared":
                yield (
                    "A factor acts equally strongly on every component that names it;"
                    ' strength = "own" drops that assumption.'
                )
            if self.shape == "log-linear":
                yield (
                    "Each step of a score changes a rate by the same ratio;"
                    ' shape = "monotone" drops that assumption.'
                )


_ANY_STRENGTH = Constant(0, 1)
