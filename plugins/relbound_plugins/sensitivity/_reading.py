"""One end of a figure, as advice reads it from an outcome's answer."""

import math
from collections.abc import Mapping

import attrs

from relbound import Bounds, Guarantee
from relbound.api import End

LOWER, UPPER = 0, 1


@attrs.frozen
class Reading:
    """One end of a figure.

    Attributes
    ----------
    value
        The best guess at it.
    outward, inward
        The limits of the true end, away from the other end and towards it. Where nothing is known
        of one, it is ``value``.
    risk
        The probability that ``outward`` is false: 0 if it is proven, and None for an estimate.
    exact
        Whether ``value`` is proven.
    error
        For a sampled end, how far its 95% confidence reaches.
    at
        The unknown constants at which it is reached, if the propagator tells.
    unseen
        The probability of a mode of failure that the runs behind an estimate may have missed.
    """

    value: float
    outward: float
    inward: float
    risk: float | None = None
    exact: bool = False
    error: float = 0.0
    at: Mapping[str, float] = attrs.field(factory=dict)
    unseen: float = 0.0

    @property
    def proven(self) -> bool:
        """Whether ``outward`` is proven or certified, so that it can settle a verdict."""
        return self.risk is not None

    @property
    def cautious(self) -> float:
        """An upper end with its sampling error added."""
        return self.outward + self.error

    @classmethod
    def of_bracket(cls, bracket: Bounds, end: int) -> "Reading":
        """Read the answer of `Outcome.failure_end`."""
        ends, exact = (bracket.lower, bracket.upper), bracket.guarantee is Guarantee.EXACT
        at = bracket.details.get("at", {})
        return cls(_middle(*ends), ends[end], ends[1 - end], bracket.risk, exact, at=at)

    @classmethod
    def of_bounds(cls, bounds: Bounds, end: int) -> "Reading":
        """Read one end of ordinary bounds."""
        known, other = End.of(bounds, end), End.of(bounds, 1 - end)
        outward = inward = known.value
        # The opposite limit holds this end too, but is no guess at it.
        if bounds.guarantee.encloses and known.attained != other.limit:
            inward = known.attained
        error = abs(known.confidence - outward) if known.confidence is not None else 0.0
        exact, middle = bounds.guarantee is Guarantee.EXACT, _middle(*sorted((outward, inward)))
        unseen = bounds.details.get("unseen-mode", {}).get("probability", 0.0)
        return cls(middle, outward, inward, bounds.risk, exact, error, known.at, unseen)

    def scaled(self, factor: float, shift: float = 0.0) -> "Reading":
        """Give the reading of ``factor * (figure - shift)``; if negative, of its other end."""
        value, outward, inward = (
            factor * (each - shift) for each in (self.value, self.outward, self.inward)
        )
        error = abs(factor) * self.error
        return attrs.evolve(self, value=value, outward=outward, inward=inward, error=error)


def _middle(least: float, most: float) -> float:
    if least == most:
        return least
    return math.sqrt(least) * math.sqrt(most) if least > 0 else least / 2 + most / 2
