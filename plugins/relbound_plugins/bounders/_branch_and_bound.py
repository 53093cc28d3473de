"""Proves a target's extremes in many boxes at once, by splitting them."""

import attrs
import numpy as np
from numpy.typing import NDArray

from relbound import RefusalError
from relbound.api import Array, Extremes, Target
from relbound_plugins.toolkit.box_search import placed
from relbound_plugins.toolkit.branch_and_bound import BranchAndBound, Quantity, Relaxation, Subboxes
from relbound_plugins.toolkit.numbers import IntervalArray

from ._points import Sides
from ._tracing import enclosed

_DIVERGED = 1e12
_LEAST_ROUND = 256  # a round of few boxes takes about as long as one of so many


class Proof(Quantity):
    """The greatest value of a target's negation, and of itself, in each of ``count`` boxes.

    Problem ``i`` is the negated minimum in box ``i``, and problem ``count + i`` the maximum.
    """

    def __init__(self, sides: Sides, target: Target, tolerance: float) -> None:
        self.sides, self.target, self.tolerance = sides, target, tolerance
        # A margin's question is settled by a value above its cutoff, or a bound from there down.
        self._cutoffs = np.repeat([0.0, -np.nextafter(0, 1)], sides.count)
        corners = [placed(np.asarray(at), sides.lower, sides.upper) for at in (0.0, 1.0, 0.5)]
        values = np.array([sides.values([target], points)[0] for points in corners])
        signed = np.fmax(np.hstack([-values, values]), -np.inf)
        best, problems = signed.argmax(axis=0), np.arange(2 * sides.count)
        self._first, self._places = signed[best, problems], np.tile(corners, 2)[best, :, problems].T
        self._first_scales = _scales(self._first)

    def run(self, budget: int) -> tuple[Extremes, float]:
        """Split until every problem is closed, or so many boxes have been examined.

        It also gives the fraction of the problems that are still open.
        """
        sides, count = self.sides, self.sides.count
        ends = np.tile(sides.lower, 2), np.tile(sides.upper, 2)
        search = BranchAndBound(self, *ends, self._first, self._places)
        search.run(budget - 2 * count, least_cost=_LEAST_ROUND)
        best, limits = search.attained, search.limits
        extremes = Extremes(
            (0.0 - best[:count], best[count:]),
            (0.0 - limits[:count], limits[count:]),
            sides.named(search.points[:, :count]),
            sides.named(search.points[:, count:]),
        )
        return extremes, float(np.mean(~self._are_close(np.arange(2 * count), limits, best, 1.0)))

    def settled(self, boxes: Subboxes, attained: Array) -> NDArray[np.bool_]:
        return self._are_close(boxes.problems, boxes.bounds, attained, self.tolerance)

    def _are_close(
        self, problems: NDArray[np.intp], bounds: Array, attained: Array, fraction: float
    ) -> NDArray[np.bool_]:
        """Tell which bounds will do; an end near zero is judged by a fraction of the other."""
        best = attained[problems]
        if self.target.requirements:
            return (best > self._cutoffs[problems]) | (bounds <= self._cutoffs[problems])
        with np.errstate(invalid="ignore"):
            sizes = np.maximum(np.abs(best) / 2, fraction * _scales(attained)[problems])
            diverged = np.isinf(bounds) & (best > _DIVERGED * (self._first_scales[problems] + 1))
            return np.asarray(
                (bounds <= best) | (bounds <= best + self.tolerance * sizes) | diverged
            )

    def branch(self, boxes: Subboxes) -> Subboxes:
        return boxes.cut_at(placed(np.asarray(0.5), *boxes.cut_ends))

    def relax(self, boxes: Subboxes) -> Relaxation:
        """Bound by the monotonicity test and the mean-value form (Moore et al., 2009)."""
        sides, count = self.sides, self.sides.count
        owners, negated = boxes.problems % count, boxes.problems >= count

        def signed(value: IntervalArray) -> IntervalArray:
            """Give what is to be least: the negative of the problem's own quantity."""
            return IntervalArray(
                np.where(negated, -value.upper, value.lower),
                np.where(negated, -value.lower, value.upper),
            )

        jet = self.target(
            enclosed(sides, boxes.lower, boxes.upper, owners, slopes=True, only=self.target.outputs)
        )
        each = [signed(jet.slope(name)) for name in sides.names]
        slopes = IntervalArray([slope.lower for slope in each], [slope.upper for slope in each])
        # Along a side on which the target is monotone, its least value lies on one face.
        upper = np.where(slopes.lower >= 0, boxes.lower, boxes.upper)
        lower = np.where(slopes.upper <= 0, upper, boxes.lower)
        centres = placed(np.asarray(0.5), lower, upper)
        central = signed(
            self.target(
                enclosed(sides, centres, centres, owners, slopes=False, only=self.target.outputs)
            )
        )
        values = sides.values([self.target], centres, owners)[0] * np.where(negated, -1, 1)
        _check_agreement(central, values)

        terms = slopes * (IntervalArray(lower, upper) - centres)
        terms = IntervalArray(*np.where(lower == upper, 0.0, terms.ends))
        mean_value = sum((IntervalArray(*ends) for ends in zip(*terms.ends, strict=True)), central)
        bounds = np.maximum(signed(jet.value).lower, mean_value.lower)
        divisible = (lower < centres) & (centres < upper)
        if self.target.requirements:  # at a single point, the model's own value decides
            bounds = np.where((lower == upper).all(axis=0) & ~np.isnan(values), values, bounds)
        with np.errstate(invalid="ignore", over="ignore"):
            widths = np.where(divisible, upper - lower, 0.0)
            whole = (sides.upper - sides.lower)[:, owners]
            fractions = np.where(
                np.isfinite(whole), widths / whole, np.minimum(widths / (np.abs(centres) + 1), 1)
            )
            sway = np.where(divisible, terms.upper - terms.lower, -1.0)
            # The side that sways the target most; where that is unbounded, the widest such side.
            sway = np.where(
                np.isinf(sway).any(axis=0),
                np.where(np.isinf(sway), np.nan_to_num(fractions), -1.0),
                sway,
            )
        cuts = np.where(divisible.any(axis=0), sway.argmax(axis=0), -1)
        relaxed = attrs.evolve(boxes, lower=lower, upper=upper, bounds=-bounds, sides=cuts)
        return Relaxation(relaxed, -values, centres)


def _scales(attained: Array) -> Array:
    """Give each problem the greater finite size of the two ends in its box."""
    sizes = np.where(np.isfinite(attained), np.abs(attained), 0.0)
    return np.tile(sizes.reshape(2, -1).max(axis=0), 2)


def _check_agreement(enclosed: IntervalArray, values: Array) -> None:
    with np.errstate(invalid="ignore"):
        slack = 1e-9 * np.abs(values) + 1e-300
        apart = (values < enclosed.lower - slack) | (values > enclosed.upper + slack)
    if (apart & np.isfinite(values)).any():
        raise RefusalError(
            "the model cannot be enclosed: it treats intervals otherwise than arrays"
        )
