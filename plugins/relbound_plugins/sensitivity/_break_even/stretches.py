"""A stretch of values that settle a verdict, and how far that can be trusted."""

from collections.abc import Sequence
from typing import Self

import attrs

from relbound import Bounds, Guarantee
from relbound.api import rounded

from .._reading import Reading
from .._threshold import Threshold


@attrs.frozen
class Stretch:
    """The values from ``lower`` to ``upper``, and the ``readings`` of it that settled the verdict.

    If sampling has placed its edges, ``confidence`` is how far out they may truly lie.
    """

    lower: float
    upper: float
    readings: Sequence[Reading]
    confidence: tuple[float, float] | None = None

    @classmethod
    def between(cls, edges: Sequence[Threshold], ends: tuple[float, float]) -> Self:
        """Make it from its thresholds, within the ``ends`` of a range."""
        first, last, confidence = edges[0], edges[-1], None
        if first.error or last.error:
            confidence = (
                max(first.value - first.error, ends[0]),
                min(last.value + last.error, ends[1]),
            )
        return cls(first.value, last.value, [edge.reading for edge in edges], confidence)

    @property
    def proven(self) -> bool:
        """Whether every value in it is proven, or certified, to settle the verdict."""
        return all(reading.proven for reading in self.readings)

    @property
    def certified(self) -> bool:
        """Whether that holds only at a risk."""
        return self.proven and any(reading.risk for reading in self.readings)

    def bounds(self, ends: tuple[float, float], risk: float) -> Bounds:
        """Label it. If it is proven to settle the verdict, the true stretch holds it.

        No guarantee says that at a risk, unless it is the whole range; so a note does.
        """
        stretch = self.lower, self.upper
        if not self.proven:
            return Bounds(*stretch, Guarantee.ESTIMATE, self.confidence)
        if not self.certified:
            return Bounds(*stretch, Guarantee.EXACT if stretch == ends else Guarantee.INNER)
        if stretch == ends:
            return Bounds(*stretch, Guarantee.CERTIFIED, details={"risk": risk})
        note = f"Every value in it is certified to do so, at a risk of {rounded(risk, 2, 'up')}."
        return Bounds(*stretch, Guarantee.ESTIMATE, note=note, details={"risk": risk})
