"""The outcome of a propagator that knows the bounds on each output's CDF as functions."""

import abc
import math
from collections.abc import Iterable, Sequence

import numpy as np

from relbound import Bounds, Guarantee, Requirement
from relbound.api import (
    Array,
    Ends,
    FocalElements,
    Outcome,
    Parametric,
    Representation,
    Spread,
    crossing,
    derived,
    with_allowance,
)

from .integration import TOLERANCE, integrate

_LANDMARKS = np.array([1e-12, 1e-6, 1e-3, 0.05, 0.3, 0.5, 0.7, 0.95, 1 - 1e-3, 1 - 1e-6])
_LEVELS = (np.arange(20_000) + 0.5) / 20_000


class Curves(Outcome):
    """Answers every question from two functions. Different outputs must be independent.

    A subclass writes `below`, `above`, `distributions` and `extent`.

    Attributes
    ----------
    step
        The guarantee of the two functions, at any one value.
    """

    step: Guarantee = Guarantee.EXACT

    @abc.abstractmethod
    def below(self, output: str, values: Array) -> Ends:
        """Bound the probability of being at or below each value."""

    @abc.abstractmethod
    def above(self, output: str, values: Array) -> Ends:
        """Bound the probability of being above each value, keeping its digits when it is small."""

    @abc.abstractmethod
    def distributions(self, output: str) -> Iterable[Representation]:
        """Give the inputs whose quantiles show where the output's curves change."""

    @abc.abstractmethod
    def extent(self, output: str) -> tuple[float, float]:
        """Give the least and the greatest value."""

    def _whole_curve(self, output: str) -> Guarantee:
        """Tell whether one admissible choice follows a bounding curve all along."""
        vague = [
            distribution for distribution in self.distributions(output) if not distribution.precise
        ]
        return self.step & (
            Guarantee.OUTER
            if any(isinstance(distribution, Parametric) for distribution in vague)
            else Guarantee.EXACT
        )

    def failure(self, requirements: Sequence[Requirement]) -> Bounds:
        """Add up the two tails of each output, and join the outputs as independent."""
        guarantee, chances = self.step, []
        for output in dict.fromkeys(each.output for each in requirements):
            least = max(each.least for each in requirements if each.output == output)
            most = min(each.most for each in requirements if each.output == output)
            tails = np.zeros(2)
            if least > -math.inf:
                tails += np.ravel(self.below(output, np.array([math.nextafter(least, -math.inf)])))
            if most < math.inf:
                tails += np.ravel(self.above(output, np.array([most])))
            if math.isfinite(most - least) and not all(
                distribution.precise for distribution in self.distributions(output)
            ):
                guarantee &= Guarantee.OUTER  # the two tails need not be extreme together
            chances.append(np.minimum(tails, 1.0) if least <= most else np.ones(2))
        with np.errstate(divide="ignore"):
            either = (
                chances[0]
                if len(chances) == 1
                else -np.expm1(np.log1p(-np.array(chances)).sum(axis=0))
            )
        return Bounds(either[0], either[1], guarantee)

    def range(self, output: str) -> Bounds:
        """Give `extent`."""
        return Bounds(*self.extent(output), self.step)

    def quantiles(self, output: str, levels: Array) -> Ends:
        """Invert the curves."""

        def inverse(end: int) -> Array:
            needed, start = with_allowance(levels), np.full(np.shape(levels), -np.inf)
            found = crossing(lambda at: self.below(output, at)[end] >= needed, start)[1]
            return np.clip(np.where(levels == 1, np.inf, found), *self.extent(output))

        return inverse(1), inverse(0)

    def quantile(self, output: str, level: float) -> Bounds:
        """Invert the curves."""
        lower, upper = self.quantiles(output, np.array([level]))
        return Bounds(lower[0], upper[0], self.step)

    def spread(self, output: str) -> Spread:
        """Give quantiles at 20,000 even levels, from which other statistics are estimated."""
        return Spread(FocalElements.equal(*self.quantiles(output, _LEVELS)), Guarantee.ESTIMATE)

    def _integrals(self, output: str) -> tuple[Array, Array]:
        """Integrate the lower curve, the upper curve and their gap, above 0 and then below it."""
        marks: list[Array] = []
        smooth: list[Array] = []
        for distribution in self.distributions(output):
            if (elements := distribution.focal_elements()) is not None:
                marks += [elements.lower, elements.upper]
            else:
                marks.append(np.array(distribution.extent()))
                smooth += distribution.quantiles(_LANDMARKS)
        bends = np.unique(np.concatenate([*smooth, []]))
        landmarks = np.concatenate([*marks, bends[:: len(bends) // 40 + 1], bends[-1:]])

        def rows(ends: Ends) -> Array:
            return np.array([*ends, np.maximum(ends[1] - ends[0], 0)])

        least, most = self.extent(output)
        sums, errors = np.zeros((2, 3)), np.zeros((2, 3))
        with np.errstate(invalid="ignore"):
            if most > 0:
                sums[0], errors[0] = integrate(
                    lambda at: rows(self.above(output, at)), landmarks, most
                )
            if least < 0:
                sums[1], errors[1] = integrate(
                    lambda at: rows(self.below(output, -at)), -landmarks, -least
                )
        return sums, errors

    def _integrated(self, lower: float, upper: float, errors: Array, step: Guarantee) -> Bounds:
        lower, upper = float(np.fmax(lower, -np.inf)), float(np.fmin(upper, np.inf))
        error = float(errors[np.isfinite(errors)].sum())
        if np.isinf(errors).any():
            note = "A tail is too heavy to integrate."
            return Bounds(lower, upper, step & Guarantee.OUTER, note=note)
        if error > 1e3 * TOLERANCE * max(abs(lower), abs(upper), 1e-3):
            step = Guarantee.ESTIMATE
        return Bounds(lower, upper, step, details={"integration-error": error})

    def mean(self, output: str) -> Bounds:
        """Integrate the curves to infinity."""
        least, errors = self._integrals(output)
        most = np.where(np.isinf(errors), np.inf, least)
        with np.errstate(invalid="ignore"):
            lower, upper = least[0, 0] - most[1, 1], most[0, 1] - least[1, 0]
        return self._integrated(lower, upper, errors[:, :2], self._whole_curve(output))

    def area(self, output: str) -> Bounds:
        """Integrate the gap between the curves to infinity."""
        sums, errors = (each[:, 2] for each in self._integrals(output))
        most = math.inf if np.isinf(errors).any() else sums.sum()
        return self._integrated(sums.sum(), most, errors, derived(self.step))
