"""The outcome of a study whose unknown constants are fixed, one set of values at a time."""

import functools
from collections.abc import Callable, Mapping, Sequence

import attrs
import numpy as np

from relbound import Bounds, Guarantee
from relbound.api import Array, Delegating, Ends, Outcome

from .search import Indices

Point = tuple[float, ...]
Visit = Callable[[Indices, Array], Array]

_DESIGN_POINT = ("reliability-index", "design-point", "importance")
_AREA_LEVELS = (np.arange(2000) + 0.5) / 2000


@attrs.define(eq=False)
class OverConstants(Delegating):
    """Bounds each quantity by searching the constants for it.

    Parameters
    ----------
    names
        The constants.
    member
        Gives the outcome for values of the constants.
    explore
        Chooses the points for one quantity, by asking the function that it is handed for a row
        of lower ends and a row of upper ends.
    scout
        A cheaper and rougher ``member``, to guide the search; then only the best points that it
        finds are worked out in full.
    step
        The guarantee of ``explore``.
    remembered
        How many members to keep, so that the next quantity can use them.

    Examples
    --------
    >>> from relbound.api import Samples
    >>> def member(values):
    ...     point = np.array([values["x"] ** 2])
    ...     return Samples({"y": (point, point)}, np.ones(1), Guarantee.EXACT)
    >>> print(OverConstants(["x"], member, lambda visit: visit(None, np.array([[1, 3]]))).mean("y"))
    [1, 9] (inner)
    """

    names: Sequence[str]
    member: Callable[[Mapping[str, float]], Outcome]
    explore: Callable[[Visit], object]
    scout: Callable[[Mapping[str, float]], Outcome] | None = None
    step: Guarantee = Guarantee.INNER
    remembered: int = 256
    _extreme: dict[Point, None] = attrs.field(factory=dict, init=False)
    _outcome: Callable[[Point, bool], Outcome] = attrs.field(init=False)

    def __attrs_post_init__(self) -> None:
        def outcome(point: Point, rough: bool) -> Outcome:
            make = self.scout if rough and self.scout else self.member
            return make(dict(zip(self.names, point, strict=True)))

        self._outcome = functools.lru_cache(self.remembered)(outcome)

    def across(self, measure: Callable[[Outcome], Bounds]) -> Bounds:
        """Search for the least lower end and the greatest upper end of a measure."""
        return self.searched(measure, self.explore)

    def searched(
        self, measure: Callable[[Outcome], Bounds], explore: Callable[[Visit], object]
    ) -> Bounds:
        """Do as `across`, with another choice of points."""
        seen: dict[Point, Bounds] = {}

        def visit(_owners: Indices, columns: Array) -> Array:
            points = list(map(tuple, columns.T.tolist()))
            for point in points:
                if point not in seen:
                    seen[point] = self._outcome(point, self.scout is not None).across(measure)
            return np.array([[seen[at].lower for at in points], [seen[at].upper for at in points]])

        explore(visit)
        low, high = _extremes(seen)
        if self.scout is not None:
            seen = {point: self._outcome(point, False).across(measure) for point in (low, high)}
            low, high = _extremes(seen)
        self._extreme |= dict.fromkeys((low, high))
        reached = {
            end: dict(zip(self.names, point, strict=True))
            for end, point in (("lower", low), ("upper", high))
        }
        found = spanning(seen[low], seen[high]).after(self.step)
        at_upper = {key: found.details[key] for key in _DESIGN_POINT if key in found.details}
        return attrs.evolve(found, details={"reached": reached, **at_upper})

    def quantiles(self, output: str, levels: Array) -> Ends:
        """Give the envelope of the members at which some quantity was extreme."""
        if not self._extreme:
            self.mean(output)
        ends = np.array(
            [self._outcome(point, False).quantiles(output, levels) for point in self._extreme]
        )
        return ends[:, 0].min(axis=0), ends[:, 1].max(axis=0)

    def area(self, output: str) -> Bounds:
        """Estimate the area from the members that make five quantiles and the mean extreme."""
        mean = self.mean(output)
        for level in (0.02, 0.25, 0.5, 0.75, 0.98):
            self.quantile(output, level)
        lower, upper = self.quantiles(output, _AREA_LEVELS)
        with np.errstate(invalid="ignore"):
            between = float(np.where(lower == upper, 0.0, upper - lower).mean())
        # The gap between the extreme means is part of the area, and is known with its far tails.
        width = mean.width()
        area = max(between, width.lower)
        confidence = None
        if width.confidence is not None:
            slack = width.confidence[1] - width.upper if np.isfinite(area) else 0.0
            confidence = max(area - slack, 0.0), area + slack
        return Bounds(area, area, Guarantee.ESTIMATE, confidence)


def _extremes(seen: Mapping[Point, Bounds]) -> tuple[Point, Point]:
    return min(seen, key=lambda at: seen[at].lower), max(seen, key=lambda at: seen[at].upper)


def spanning(low: Bounds, high: Bounds) -> Bounds:
    """Give the bounds from the lower end of one to the upper end of another.

    Examples
    --------
    >>> print(spanning(Bounds(1, 2, Guarantee.EXACT), Bounds(3, 4, Guarantee.OUTER)))
    [1, 4] (outer)
    """
    confidence = credible = None
    if low.confidence or high.confidence:
        confidence = (low.confidence or (low.lower,))[0], (high.confidence or (high.upper,))[-1]
    if low.credible and high.credible:
        both = low.credible, high.credible
        credible = spanning(min(both, key=lambda b: b.lower), max(both, key=lambda b: b.upper))
    # What was shown of the higher one alone does not hold of the span.
    details = high.after(Guarantee.ESTIMATE).details
    return attrs.evolve(
        high,
        lower=low.lower,
        guarantee=low.guarantee & high.guarantee,
        confidence=confidence,
        details=details,
        credible=credible,
    )
