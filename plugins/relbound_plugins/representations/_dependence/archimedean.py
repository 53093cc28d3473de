"""What the Clayton, Gumbel and Frank copulas share: a generator with one parameter."""

import abc
import functools
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import ClassVar

import attrs
import numpy as np
from numpy.typing import NDArray
from scipy import special

from relbound import InputError, RefusalError
from relbound.api import (
    Array,
    Dependence,
    Ends,
    Finite,
    Pair,
    Representation,
    crossing,
    listing,
    printed,
)

_MOST_INPUTS = 30


@attrs.frozen
class Archimedean(Dependence):
    """The copula ψ(φ(u₁) + φ(u₂) + ...), where ψ is the inverse of the generator φ.

    Parameters
    ----------
    theta
        The copula's parameter: a number, or a pair if it is an unknown constant.
    kendall
        Or Kendall's rank correlation, in the same forms.

    References
    ----------
    Nelsen, An introduction to copulas, chapter 4.
    """

    independent: ClassVar[float]
    """The parameter under which the inputs are independent."""

    theta: Finite | Pair | None = None
    kendall: Finite | Pair | None = attrs.field(default=None, kw_only=True)

    @abc.abstractmethod
    def _theta_for(self, kendall: float) -> float:
        """Give the parameter that has this rank correlation."""

    @abc.abstractmethod
    def _generator(self, levels: Array) -> Array:
        """Give φ."""

    @abc.abstractmethod
    def _inverse(self, totals: Array) -> Array:
        """Give ψ."""

    @abc.abstractmethod
    def _log_derivative(self, totals: Array, order: int) -> Array:
        """Give the logarithm of the size of a derivative of ψ, up to a constant."""

    def _limits(self) -> dict[str, tuple[float, float]]:
        """Give the range of each option. Beyond it the generator leaves the floats."""
        return {"theta": (self.independent, self._theta_for(0.9)), "kendall": (0.0, 0.9)}

    @cached_property
    def _written(self) -> tuple[str, float, float]:
        if (self.theta is None) == (self.kendall is None):
            raise InputError("give one of theta and kendall")
        key = "kendall" if self.theta is None else "theta"
        ends = np.ravel(getattr(self, key)).tolist()
        return key, ends[0], ends[-1]

    def validate(self) -> None:
        """Refuse a parameter for which there is no copula."""
        super().validate()
        if len(self.inputs) > _MOST_INPUTS:
            raise InputError(f"can be {_MOST_INPUTS} at most; use a gaussian or t copula", "inputs")
        key, lower, upper = self._written
        least, most = self._limits()[key]
        if lower < least or upper > most * (1 + 1e-12):
            raise InputError(
                f"must be from {least:.4g} to {most:.4g}, not {printed(lower, upper)}; a gaussian "
                "copula takes any correlation",
                key,
            )

    def unknowns(self) -> Mapping[str, tuple[float, float]]:
        key, lower, upper = self._written
        return {key: (lower, upper)} if lower < upper else {}

    @property
    def known(self) -> bool:  # type: ignore[override]
        """Whether the parameter is."""
        return not self.unknowns()

    @cached_property
    def _theta(self) -> float:
        key, value, _ = self._written
        if not self.known:
            raise RefusalError(
                f"nothing can be drawn while {key} of {listing(self.inputs)} is unknown"
            )
        return value if key == "theta" else self._theta_for(value)

    @property
    def _is_independent(self) -> bool:
        return abs(self._theta - self.independent) < 1e-12

    def _next_term(self, level: Array, total: Array, earlier: int) -> Array:
        """Give φ of the next input at a level of its distribution given the earlier ones."""
        wanted = np.log(level) + self._log_derivative(total, earlier)

        def passed(logarithm: Array) -> NDArray[np.bool_]:
            return self._log_derivative(total + np.exp(logarithm), earlier) < wanted

        return np.exp(crossing(passed, np.full(level.shape, -700.0), 700.0, steps=56)[1])

    def couple(self, levels: Array) -> Array:
        if self._is_independent:
            return levels
        levels = np.clip(levels, 1e-16, np.nextafter(1, 0))
        with np.errstate(all="ignore"):
            coupled, total = [levels[0]], self._generator(levels[0])
            for earlier, level in enumerate(levels[1:], 1):
                term = self._next_term(level, total, earlier)
                coupled.append(self._inverse(term))
                total = total + term
        return np.asarray(np.clip(coupled, 1e-300, np.nextafter(1, 0)))

    def couple_ranges(self, lower: Array, upper: Array) -> Ends:
        # Each input rises with its own level. It rises with the earlier ones too, unless theta is
        # negative (Müller and Scarsini, Archimedean copulae and positive dependence, 2005).
        if self._theta >= 0:
            return self.couple_scores(lower), self.couple_scores(upper)
        least = self.couple_scores(np.array([upper[0], lower[1]]))[1]
        most = self.couple_scores(np.array([lower[0], upper[1]]))[1]
        return np.array([lower[0], least]), np.array([upper[0], most])

    def enclosure(
        self, options: Mapping[str, tuple[float, float]], inputs: Mapping[str, Representation]
    ) -> Callable[[Ends], Ends] | None:
        """Enclose two inputs under an unknown parameter too.

        The second level v solves C(u, v) = c, where c follows from u and the independent level.
        Both c and C rise with the parameter (Nelsen, section 4.4), so v lies between the solutions
        that take c at one end of its range and C at the other.
        """
        if (exact := super().enclosure(options, inputs)) is not None or len(self.inputs) > 2:
            return exact
        ((option, ends),) = options.items()
        weak, strong = (attrs.evolve(self, **{option: end}) for end in ends)  # type: ignore[arg-type]

        def enclosed(scores: Ends) -> Ends:
            levels = np.clip(special.ndtr(scores), 1e-16, np.nextafter(1, 0))  # as in `couple`
            firsts, (low, high) = levels.swapaxes(0, 1)
            with np.errstate(all="ignore"):
                least = strong._second_level(firsts, weak._joint_level(firsts, low)).min(axis=0)
                most = weak._second_level(firsts, strong._joint_level(firsts, high)).max(axis=0)
                lower, upper = special.ndtri(np.fmax(least, 0)), special.ndtri(np.fmin(most, 1))
            return np.array([scores[0][0], lower]), np.array([scores[1][0], upper])

        return enclosed

    def _joint_level(self, first: Array, independent: Array) -> Array:
        if self._is_independent:
            return first * independent
        total = self._generator(first)
        return self._inverse(total + self._next_term(independent, total, 1))

    def _second_level(self, first: Array, joint: Array) -> Array:
        if self._is_independent:
            return joint / first
        return self._inverse(np.maximum(self._generator(joint) - self._generator(first), 0))

    def joint_slices(self, edges: Sequence[Array]) -> tuple[NDArray[np.intp], Array] | None:
        if not self.known or len(edges) > 2:
            return None
        if self._is_independent:
            joint = np.outer(*edges)
        else:
            with np.errstate(all="ignore"):
                joint = self._inverse(functools.reduce(np.add.outer, map(self._generator, edges)))
        joint[0], joint[:, 0], joint[-1], joint[:, -1] = 0.0, 0.0, edges[1], edges[0]
        # Every cell is possible, so none may be lost to rounding.
        masses = np.maximum(np.diff(np.diff(joint, axis=0), axis=1), 1e-300)
        return np.indices(masses.shape).reshape(2, -1), masses.ravel()
