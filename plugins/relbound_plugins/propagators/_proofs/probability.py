"""Bounds the probability that a term is negative, in the cheapest way that its form allows."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import cached_property

import numpy as np

from relbound import RefusalError
from relbound.api import Array
from relbound_plugins.toolkit.formulas import Term, variable
from relbound_plugins.toolkit.numbers import IntervalArray

from .axes import Axis
from .boxes import Judged, subdivided
from .brackets import Bracket, Intervals, score_reach
from .change_of_measure import reweighed
from .discrete import ROUNDING
from .effort import STEP, Resolution
from .folding import UNCUT, Folding, Pieces
from .functionals import Probability
from .line import SCORE_EDGES, score_mass, signs_along, sum_mass
from .location_scale import LocationScale
from .members import Members, common_load
from .parts import Part, decomposed
from .pieces import cost_of, graded, two_way_constants
from .problem import Box, Problem, middle_of

MOST_SOURCES = 7
"""The most independent quantities whose space is subdivided."""

FEW_SOURCES = 3
"""With more, subdividing is slower than certifying."""

_TO_THE_LAST_BIT, _TO_TEN_DIGITS = 13, 8  # rounds of cutting a line; only a tie needs the first
_MOST_REWEIGHED = 4
_FEWEST_CUT, _MOST_TO_CUT = 2, 200  # terms; more would never fit the work
_LEFT_LOOSE = 0.015  # what the pieces around the extreme may still add, as a fraction
_REMEMBERED = 6  # subdivisions, which may each have a million boxes


class Negative(Probability):
    """The probability that a term is negative."""

    def __init__(self, term: Term, problem: Problem, folding: Folding, *, folds: bool) -> None:
        super().__init__(term, problem, folding)
        self.part = _as_formula(decomposed(term, self.box, 1, folds))
        if folds and len(self.part.sources) > FEW_SOURCES:
            coarser = _as_formula(decomposed(term, self.box, 2))
            self.part = min(self.part, coarser, key=lambda part: len(part.sources))
        many = folds and len(self.part.sources) > FEW_SOURCES
        self._members = common_load(self.part) if many else None
        if len(self.part.sources) > MOST_SOURCES and not self._members:
            raise RefusalError(self.too_tangled(MOST_SOURCES))
        self._recent: dict[object, tuple[Judged, list[Axis]]] = {}
        self._signs: dict[object, tuple[tuple[Array, Array], tuple[Array, Array]]] = {}

    @property
    def tangled(self) -> bool:
        """Whether it has more than a few quantities to subdivide."""
        return len(self.part.sources) > FEW_SOURCES and not self._members

    def too_tangled(self, most: int) -> str:
        """Word the refusal of a formula with more than so many tangled quantities."""
        return f"{len(self.part.sources)} random quantities are tangled, and it takes {most}"

    def over(self, box: Box, resolution: Resolution) -> tuple[float, float]:
        least, most = self._mass(box, resolution) if self.scores else (0.0, 1.0)
        least, most = max(least * (1 - ROUNDING), 0.0), min(most * (1 + ROUNDING), 1.0)
        # Only the whole range can show that the tails that were set aside hold nothing either.
        if not self.scores or (least == 0 and 0 < most < 1e-6) or (most == 1 and least > 1 - 1e-6):
            hull = self.hull(box)
            if not np.any(hull.doubtful) and (hull.lower.min() >= 0 or hull.upper.max() < 0):
                least = most = float(hull.upper.max() < 0)
        return least, most

    def _mass(self, box: Box, resolution: Resolution) -> tuple[float, float]:
        if not self._members:
            return self._unconditioned(box, resolution)
        load, group = self._members
        axes = self._axes(self.part.sources, box, resolution)
        allowed = min(0.7 * self.work.left, 1e5 * resolution.cells)
        members = Members(group, self.part, load, axes, box, self.work)
        return members.mass(resolution.accuracy, allowed)

    def _unconditioned(
        self, box: Box, resolution: Resolution, pieces: Pieces = UNCUT
    ) -> tuple[float, float]:
        part, work = self.part, self.work
        if len(part.sources) > 1:
            boxes, axes = self._subdivided(box, resolution, pieces)
            slack = sum(axis.slack for axis in axes)
            return float(boxes.surely.sum()) - slack, float(boxes.possibly.sum()) + slack
        (source,) = part.sources
        if source.sort == "score":
            return score_mass(*signs_along(part, SCORE_EDGES, box, 6, work))
        if source.sort == "fold" and source.template.operation == "add" and not pieces:
            key = tuple(box[name] for name in part.constants)
            if key not in self._signs:
                edges = np.array([-np.inf, -1.0, 0.0, 1.0, np.inf])
                rounds = _TO_THE_LAST_BIT if self.has_discrete_input else _TO_TEN_DIGITS
                self._signs[key] = signs_along(part, edges, box, rounds, work)
            if len(self._signs[key][1][0]) <= 8:
                terms = self.folding.brackets(source.sources, box, resolution)
                halves = self.folding.folded("add", terms, resolution, keep=2)
                return sum_mass(halves, *self._signs[key], work)
        (margin,) = self.folding.brackets([part], box, resolution, pieces)
        elements = margin.elements
        return (
            float(elements.masses[elements.upper < 0].sum()) - margin.slack,
            float(elements.masses[elements.lower < 0].sum()) + margin.slack,
        )

    def _subdivided(
        self, box: Box, resolution: Resolution, pieces: Pieces = UNCUT
    ) -> tuple[Judged, list[Axis]]:
        key, recent = (resolution, bool(pieces), *box.values()), self._recent
        if key not in recent:
            allowed = min(0.7 * self.work.left, 3e4 * resolution.cells)
            axes = self._axes(self.part.sources, box, resolution, pieces)
            boxes = subdivided(self.part, axes, box, resolution.accuracy, allowed, self.work)
            recent[key] = boxes, axes
        recent[key] = recent.pop(key)
        if len(recent) > _REMEMBERED:
            del recent[next(iter(recent))]
        return recent[key]

    @cached_property
    def _location_scale(self) -> LocationScale:
        return LocationScale(self.part, self.box)

    def near(
        self, box: Box, point: Mapping[str, float], resolution: Resolution, way: int
    ) -> float | None:
        if self._members:
            return None
        found = self._reweighed(box, point, resolution, way)
        return self._term_by_term(box, point, resolution, way) if found is None else found

    @cached_property
    def two_way(self) -> dict[Part, list[str]]:
        """The terms and factors whose constants raise some of their values and lower others."""
        return two_way_constants(self.part, self)

    def _term_by_term(
        self, box: Box, point: Mapping[str, float], resolution: Resolution, way: int
    ) -> float | None:
        """Fold with the constants of each term in pieces, if they loosen the bound much."""
        if len(self.scores) > _MOST_TO_CUT or len(self.two_way) < _FEWEST_CUT:
            return None
        at_point = self._unconditioned({name: (at, at) for name, at in point.items()}, resolution)
        loose, close = self._unconditioned(box, resolution)[way > 0], at_point[way > 0]
        error = at_point[1] - at_point[0]
        if close <= error or abs(loose - close) <= error:  # finer cells would gain more
            return None
        excess = abs(math.log(max(loose / close, 1e-3)))
        pieces = graded(self.two_way, box, point, min(_LEFT_LOOSE / excess, 0.25))
        if not pieces or cost_of(pieces, resolution) > self.work.left:
            return None
        least, most = self._unconditioned(box, resolution, pieces)
        return min(most * (1 + ROUNDING), 1.0) if way > 0 else max(least * (1 - ROUNDING), 0.0)

    def reweighs(self, constants: Collection[str]) -> bool:
        """Tell whether some constants only move mass between the boxes of a subdivision."""
        narrowed, _ = self._location_scale.around(self.box, middle_of(self.box))
        return all(narrowed[name][0] == narrowed[name][1] for name in constants)

    def _reweighed(
        self, box: Box, point: Mapping[str, float], resolution: Resolution, way: int
    ) -> float | None:
        """Weigh the subdivision at a point again, for the other means and deviations."""
        if not 1 < len(self.part.sources) <= _MOST_REWEIGHED:
            return None
        narrowed, normals = self._location_scale.around(box, point)
        if not normals:
            return None
        boxes, axes = self._subdivided(narrowed, resolution)
        if any(axes[at].slack > 2 * resolution.floor for at in normals):  # undefined somewhere
            return None
        return min(max(reweighed(boxes, axes, normals, way, self.work), 0.0), 1.0)

    def growth(self, error: float, wanted: float) -> float:
        sides = len(self.part.sources)
        if sides <= _MOST_REWEIGHED or self._members:
            return 1.0
        # The boxes cover a surface, and the error falls with the square of their size.
        # Without constants, about half of a first error is the coarse cells' and goes at no cost.
        ratio = math.log1p(error) / math.log1p(wanted) / (1 if self.box else 2)
        return float(ratio ** ((sides - 1) / 2))

    def _axes(
        self, sources: Sequence[Part], box: Box, resolution: Resolution, pieces: Pieces = UNCUT
    ) -> list[Axis]:
        finer = Resolution(min(4 * resolution.cells, 2**17), resolution.floor)
        brackets, axes = self.folding.brackets(sources, box, finer, pieces), dict[Bracket, Axis]()
        for source, bracket in zip(sources, brackets, strict=True):
            if bracket not in axes:
                axis = axes[bracket] = Axis(bracket, _of_score(source, box), score_reach(finer))
                self.work.add(axis.size.bit_length() * (4 * axis.size + 12 * STEP))
        return [axes[bracket] for bracket in brackets]

    @property
    def worth_fixing(self) -> Iterable[str]:
        """One that appears once needs no fixing, but a subdivision is cheaper without it."""
        return self.box if len(self.part.sources) > 1 else self.repeated


def _of_score(part: Part, box: Box) -> Callable[[Array, Array], IntervalArray] | None:
    """Give a part as a function of the ends of one score, if it is one."""
    if part.sort == "score":
        return Intervals
    if part.score:
        return lambda lower, upper: part.values([Intervals(lower, upper)], box)[0]
    return None


def _as_formula(part: Part) -> Part:
    return part if part.sort == "formula" else Part("formula", part.term, variable("#0"), (part,))
