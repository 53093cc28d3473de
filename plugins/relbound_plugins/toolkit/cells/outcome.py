"""The outcome of any propagator that bounds the model over cells."""

import functools
import math
import operator
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from relbound import Bounds, Guarantee, Requirement
from relbound.api import (
    Array,
    Bounder,
    Boxes,
    Ends,
    Extremes,
    FocalElements,
    Outcome,
    Run,
    Spread,
    Target,
    are_points,
    sampled_probability,
    total_mass,
    unknown_as_unbounded,
)

from .admissible import Admissible

_CORNER_POINTS = 50_000


@attrs.frozen(eq=False)
class Cells(Outcome):
    """Bounds the model over cells, as far as each question needs.

    Parameters
    ----------
    run
        The run.
    boxes
        Every node's side in each cell.
    masses
        The cells' masses.
    bounder
        What bounds the model.
    step
        The guarantee of making the cells: ``OUTER`` if an input was discretised.
    draws
        If the cells were sampled, the number of independent draws.
    thin
        Where an input was discretised, gives the cells without the width that this added.
    at_level
        Where inputs have α-cuts, gives the cells of one α.
    resolution
        Where an input was discretised, about how much that can add to a probability.
    rounding
        By how much a sum of the masses may be off.

    Examples
    --------
    >>> from relbound import Study
    >>> run = Run(Study({"x": [0, 4]}))
    >>> bounder = run.study.build(Bounder, "vertex")
    >>> print(Cells(run, run.study.inputs.hull(), np.ones(1), bounder).range("x"))
    [0, 4] (exact)
    """

    run: Run
    boxes: Boxes = attrs.field(repr=False)
    masses: Array = attrs.field(repr=False)
    bounder: Bounder
    step: Guarantee = Guarantee.EXACT
    draws: int | None = None
    thin: Callable[[], Boxes] | None = None
    at_level: Callable[[float], Outcome] | None = None
    resolution: float = 0.0
    rounding: float = 0.0
    _extremes: dict[str, Extremes] = attrs.field(factory=dict, init=False, repr=False)
    _known_signs: dict[Target, Extremes] = attrs.field(factory=dict, init=False, repr=False)

    @cached_property
    def _sides(self) -> Boxes:
        """The sides that the model reads, with a point given as one array twice."""
        sides = (self.boxes[name] for name in self.run.study.inputs)
        merged = ((a, a) if a is b or np.array_equal(a, b) else (a, b) for a, b in sides)
        return dict(zip(self.run.study.inputs, merged, strict=True))

    @cached_property
    def _chosen(self) -> Bounder | None:
        """The bounder to use, or none if every cell is a point."""
        if all(are_points(lower, upper) for lower, upper in self._sides.values()):
            return None
        return self.bounder.choose(self.run, self._sides)

    def extremes(self, output: str) -> Extremes:
        """Give what is known of one output in each cell."""
        if output not in self._extremes:
            if self._chosen is None:
                self._extremes.update(self._at_points())
            else:
                together = self._chosen.together(self.run, output)
                found = self._chosen.bound(
                    self.run, self._sides, [Target(name) for name in together]
                )
                self._extremes.update(zip(together, found, strict=True))
        return self._extremes[output]

    def _at_points(self) -> dict[str, Extremes]:
        points = {name: ends[0] for name, ends in self._sides.items()}
        found = {}
        for name, values in self.run.evaluate(points or {"": self.masses}, unknown=True).items():
            ends = unknown_as_unbounded(values)
            step = Guarantee.EXACT if are_points(*ends) else Guarantee.OUTER
            found[name] = Extremes(ends, ends, points, points, step)
        return found

    def margins(
        self, requirements: Sequence[Requirement], scales: Sequence[float] = ()
    ) -> Extremes:
        """Bound the least margin in each cell, from the outputs' ranges alone."""
        parts = [self.extremes(requirement.output) for requirement in requirements]

        def least(ends: Sequence[Ends]) -> Ends:
            with np.errstate(invalid="ignore"):
                each = [_margin(*pair) for pair in zip(requirements, ends, strict=True)]
            scaled = np.array(each) / np.reshape(scales or [1.0] * len(each), (-1, 1, 1))
            lower, upper = scaled.min(axis=0)
            return lower, upper

        def least_if_all(ends: Sequence[Ends | None]) -> Ends | None:
            known = [each for each in ends if each is not None]
            return least(known) if len(known) == len(ends) else None

        proven = least_if_all([part.proven for part in parts])
        found = Extremes(
            least([part.reached for part in parts]),
            proven,
            step=functools.reduce(operator.and_, (part.step for part in parts)),
            loose=None if proven else least_if_all([part.proven or part.loose for part in parts]),
        )
        if len(parts) > 1 or not requirements[0].one_sided:
            return found
        places = parts[0].lowest_at, parts[0].highest_at
        low, high = places if math.isinf(requirements[0].upper) else places[::-1]
        return attrs.evolve(found, lowest_at=low, highest_at=high)

    def _signs(self, requirements: Sequence[Requirement]) -> Extremes:
        """Learn in each cell whether the requirements can fail, and whether they can all hold."""
        target = Target(requirements=tuple(requirements))
        if target not in self._known_signs:
            self._known_signs[target] = self._learn_signs(target)
        return self._known_signs[target]

    def _learn_signs(self, target: Target) -> Extremes:
        requirements = target.requirements
        if self._chosen is not None and self._chosen.selective:
            return self._chosen.bound(self.run, self._sides, [target])[0]
        found = self.margins(requirements)
        if self._chosen is None or (len(requirements) == 1 and requirements[0].one_sided):
            return found
        # That each requirement holds somewhere in a cell does not show that all hold at one point.
        reached, proven = np.array(found.reached), np.array(found.ends)
        if (unsettled := np.flatnonzero((reached[0] < 0) & (reached[1] >= 0))).size:
            some = {name: (a[unsettled], b[unsettled]) for name, (a, b) in self._sides.items()}
            (closer,) = self._chosen.bound(self.run, some, [target])
            reached[1, unsettled] = closer.reached[1]
            if closer.proven is not None:
                proven[1, unsettled] = closer.proven[1]
        return attrs.evolve(found, reached=(*reached,), proven=found.proven and (*proven,))

    def failure(self, requirements: Sequence[Requirement]) -> Bounds:
        """Give the mass of the cells that must fail, and of those that may."""
        signs = self._signs(requirements)

        def masses(ends: Ends) -> tuple[float, float]:
            must_fail, may_fail = ~(ends[1] >= 0), ~(ends[0] >= 0)
            return total_mass(self.masses, must_fail), total_mass(self.masses, may_fail)

        lower, upper = masses(signs.ends)
        if self.draws is not None:
            found = sampled_probability(lower * self.draws, upper * self.draws, self.draws)
            if signs.loose is None:
                return found
            # A search may have missed what the unfinished proof could not rule out.
            least, most = masses(signs.loose)
            wide = sampled_probability(least * self.draws, most * self.draws, self.draws)
            return attrs.evolve(wide, lower=lower, upper=upper)
        # Where a cell is proven to fail throughout, or to hold, any place in it will do.
        anywhere = signs.proven or (np.full(len(self.masses), -np.inf), np.inf)
        failing = np.flatnonzero(~(signs.reached[0] >= 0) & (anywhere[1] >= 0))
        holding = np.flatnonzero((signs.reached[1] >= 0) & ~(anywhere[0] >= 0))
        found = self._labelled(signs, masses, self._cutting(signs, failing, holding))
        if found.guarantee is Guarantee.OUTER and "inner" not in found.details:
            found = self._with_corners(found, requirements)
        if 0 < upper < 1e6 * self.rounding:
            least, most = max(lower - self.rounding, 0.0), upper + self.rounding
            return Bounds(least, most, found.guarantee & Guarantee.OUTER)
        if self.resolution:
            return attrs.evolve(found, details={**found.details, "resolution": self.resolution})
        return found

    @cached_property
    def _at_common_corners(self) -> list[dict[str, Array]]:
        """The outputs for a few choices that are surely admissible, where those cost little."""
        model, left = self.run.study.model, self.run.calls_left
        if self.step is not Guarantee.EXACT or model.costly or left is not None:
            return []
        corners = self._admissible.common_corners(_CORNER_POINTS)
        finite = (each for each in corners if np.isfinite([*each.values()]).all())
        return [self.run.evaluate(places, unknown=True) for places in finite]

    def _with_corners(self, found: Bounds, requirements: Sequence[Requirement]) -> Bounds:
        """Show how much of some bounds is reached, where the cells' own extremes do not."""
        least, most = 1.0, 0.0
        for outputs in self._at_common_corners:
            margin = np.min([each.margin(outputs) for each in requirements], axis=0)
            least = min(least, total_mass(self.masses, ~(margin >= 0)))
            most = max(most, total_mass(self.masses, margin < 0))
        if not self._at_common_corners or least > most:
            return found
        if _same((least, most), (found.lower, found.upper)):
            return attrs.evolve(found, guarantee=Guarantee.EXACT)
        return attrs.evolve(found, details={**found.details, "inner": [least, most]})

    def _labelled(
        self, found: Extremes, statistic: Callable[[Ends], tuple[float, float]], cutting: Guarantee
    ) -> Bounds:
        """Give a statistic of the cells' ends, with the guarantee that all the steps leave."""
        ends, details = statistic(found.ends), dict[str, Any]()
        if found.proven is None:
            bounding = Guarantee.INNER
            if found.loose is not None:
                details["outer"] = [float(end) for end in statistic(found.loose)]
        else:
            inner = ends if found.proven is found.reached else statistic(found.reached)
            bounding = Guarantee.EXACT if _same(inner, ends) else Guarantee.OUTER
            attained = (cutting & found.step) is Guarantee.EXACT and inner[0] <= inner[1]
            if bounding is Guarantee.OUTER and attained:
                details["inner"] = [float(end) for end in inner]
        return Bounds(*ends, bounding & found.step & cutting, details=details)

    @cached_property
    def _admissible(self) -> Admissible:
        return Admissible(self.run.study.inputs, self.boxes)

    def _cutting(
        self, found: Extremes, lowest_in: NDArray[np.intp], highest_in: NDArray[np.intp]
    ) -> Guarantee:
        """Give the guarantee of cutting into cells, for an answer that rests on some extremes."""
        allows = self._admissible.allows
        if self.step is Guarantee.OUTER or (
            allows(found.lowest_at, lowest_in) and allows(found.highest_at, highest_in)
        ):
            return self.step
        return self.step & Guarantee.OUTER

    def spread(self, output: str) -> Spread:
        """Give an output's interval in each cell."""
        found = self.extremes(output)
        elements = FocalElements(*found.ends, self.masses)
        if self.draws is not None:
            return Spread(elements, Guarantee.ESTIMATE, self.draws)
        if found.proven is None:
            bounding = Guarantee.INNER
        elif found.proven is found.reached or np.allclose(found.ends, found.reached, 1e-12, 0):
            bounding = Guarantee.EXACT
        else:
            bounding = Guarantee.OUTER
        every_cell = np.arange(len(self.masses))
        return Spread(
            elements, bounding & found.step & self._cutting(found, every_cell, every_cell)
        )

    def range(self, output: str) -> Bounds:
        """Give the least and the greatest value, and the inputs at which they were reached."""
        found = self.extremes(output)
        lowest, highest = found.reached[0].argmin(), found.reached[1].argmax()
        if self.draws is None:
            cutting = self._cutting(found, np.array([lowest]), np.array([highest]))
            bounds = self._labelled(found, lambda ends: (ends[0].min(), ends[1].max()), cutting)
        else:
            bounds = super().range(output)
        reached = {
            "lower": _point(found.lowest_at, lowest),
            "upper": _point(found.highest_at, highest),
        }
        if bounds.lower == bounds.upper or not reached["lower"]:
            return bounds
        return attrs.evolve(bounds, details={**bounds.details, "reached": reached})

    def area(self, output: str) -> Bounds:
        """Give the area, without the part that discretising adds."""
        if self.thin is None:
            return super().area(output)
        thin = attrs.evolve(self, boxes=self.thin(), thin=None)
        return thin.area(output).after(Guarantee.ESTIMATE)

    def alpha_cut(self, output: str, level: float) -> Bounds:
        """Bound an output over the inputs' cuts at exactly this α."""
        if self.at_level is None:
            return super().alpha_cut(output, level)
        cut = self.at_level(level)
        if self.draws is None:
            return cut.range(output)
        return attrs.evolve(cut.mean(output), note="Averaged over the random inputs.")


def _margin(requirement: Requirement, ends: Ends) -> Ends:
    """Bound a requirement's margin over an output's intervals."""
    # An infinite output less an infinite threshold is NaN, which fmin passes over.
    least = np.fmin(ends[0] - requirement.least, requirement.most - ends[1])
    return least, np.fmin(ends[1] - requirement.least, requirement.most - ends[0])


def _same(first: Sequence[float], second: Sequence[float]) -> bool:
    return all(
        math.isclose(a, b, rel_tol=1e-12, abs_tol=1e-300)
        for a, b in zip(first, second, strict=True)
    )


def _point(places: Mapping[str, Array], cell: np.intp) -> dict[str, float]:
    return {name: float(values[cell]) for name, values in places.items()}
