"""One end of a quantity over the unknown constants, and what is known of it.

A finding stores this in its details, as ``inner``, ``outer``, ``ends``, ``reached`` and
``certified``. `End.of` reads those keys and `End.bounds` writes them.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import attrs

from .findings import Bounds, Guarantee
from .formulas.ties import TIE

SIDES = ("lower", "upper")

NEGLIGIBLE_LOWER_END = 1e-3
"""An error in the lower end of a probability is no error if it is this fraction of the upper."""


def tolerated(target: float) -> float:
    """Give the greatest figure that meets a target: one that agrees with it to twelve digits.

    Examples
    --------
    >>> 0.1 * 0.1 <= 0.01, 0.1 * 0.1 <= tolerated(0.01)
    (False, True)
    """
    return target + TIE * abs(target)


@attrs.frozen
class End:
    """The least or the greatest value of a quantity over the unknown constants.

    The true end lies between `attained` and `limit`.

    Parameters
    ----------
    side
        0 for the lower end, and 1 for the upper.
    value
        The figure that is reported.
    limit
        The true end is not beyond this. Infinite if nothing is proven.
    attained
        Admissible constants reach this. Infinite, the other way, if none are known to.
    risk
        The probability that `limit` or `attained` is false: 0 for a proof.
    confidence
        For a sampled end, how far outward its 95% confidence reaches.
    at
        The constants at which the end is most nearly reached, if the method tells.

    Examples
    --------
    A search attains what a proof could not, so together they leave a small gap:

    >>> proof, search = Bounds(0.9, 4.1, "outer"), Bounds(1, 4, "inner")
    >>> upper = End.of(proof, 1).meet(End.of(search, 1))
    >>> upper.attained, upper.limit
    (4.0, 4.1)
    """

    side: int
    value: float
    limit: float
    attained: float
    risk: float = 0.0
    confidence: float | None = None
    at: Mapping[str, float] = attrs.field(factory=dict, hash=False)

    @classmethod
    def of(cls, bounds: Bounds, side: int) -> End:
        """Read what some bounds say of one end."""
        details, value = bounds.details, (bounds.lower, bounds.upper)[side]
        outward = math.inf if side else -math.inf
        enclosing = bounds.enclosure
        limit = outward if enclosing is None else (enclosing.lower, enclosing.upper)[side]
        if bounds.guarantee in (Guarantee.EXACT, Guarantee.INNER):
            attained = value
        elif brackets := _brackets(details.get("ends")):
            attained = brackets[side][1 - side]
        elif inner := _pair(details.get("inner")):
            attained = inner[side]
        elif enclosing is not None:  # the upper end is at least the lower limit
            attained = (enclosing.upper, enclosing.lower)[side]
        else:
            attained = -outward
        reached = details.get("reached")
        return cls(
            side,
            value,
            limit,
            attained,
            (enclosing and enclosing.risk) or 0.0,
            None if bounds.confidence is None else bounds.confidence[side],
            reached.get(SIDES[side], {}) if isinstance(reached, Mapping) else {},
        )

    @classmethod
    def both(cls, bounds: Bounds) -> tuple[End, End]:
        """Read the lower and the upper end."""
        return cls.of(bounds, 0), cls.of(bounds, 1)

    def beyond(self, first: float, second: float) -> float:
        """Give how far one value lies outward of another: negative if it lies inward."""
        return 0.0 if first == second else (first - second if self.side else second - first)

    @property
    def gap(self) -> float:
        """The width of the bracket in which the true end lies."""
        return self.beyond(self.limit, self.attained)

    @property
    def likely(self) -> tuple[float, float]:
        """How far inward and outward a sampled end may lie, or else `attained` and `limit`."""
        if self.confidence is None:
            return self.attained, self.limit
        error = self.beyond(self.confidence, self.value)
        return self.value + (-error if self.side else error), self.confidence

    def straddles(self, target: float) -> bool:
        """Tell whether it is still open on which side of a target this end lies."""
        least, most = sorted(self.likely)
        return least <= target < most

    def meet(self, other: End) -> End:
        """Join what two methods have shown: the tighter limit, and the further attainment."""
        tighter = other if self.beyond(self.limit, other.limit) > 0 else self
        further = other if self.beyond(other.attained, self.attained) > 0 else self
        risk = tighter.risk + (further.risk if further is not tighter else 0.0)
        at = further.at or tighter.at
        return End(self.side, tighter.limit, tighter.limit, further.attained, risk, at=at)

    @staticmethod
    def bounds(lower: End, upper: End, risk: float = 0.0) -> Bounds:
        """Make proven bounds of two ends' limits, or with a ``risk`` certified ones."""
        details: dict[str, Any] = {"risk": risk} if risk else {}
        if lower.at and upper.at:
            details["reached"] = {"lower": dict(lower.at), "upper": dict(upper.at)}
        if lower.attained <= upper.attained:
            details["inner"] = [lower.attained, upper.attained]
        details["ends"] = [[lower.limit, lower.attained], [upper.attained, upper.limit]]
        guarantee = Guarantee.CERTIFIED if risk else Guarantee.OUTER
        return Bounds(lower.limit, upper.limit, guarantee, details=details)


def _pair(value: Any) -> tuple[float, float] | None:
    match value:  # a plugin may use the key for something else
        case [lower, upper]:
            return float(lower), float(upper)
    return None


def _brackets(value: Any) -> list[list[float]] | None:
    match value:
        case [[first, second], [third, fourth]]:  # a stored infinity is text
            return [[float(first), float(second)], [float(third), float(fourth)]]
    return None
