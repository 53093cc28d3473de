"""What the built-in families of distributions have in common: domains, forms and envelopes."""

import functools
import itertools
import math
import sys
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from functools import cached_property
from typing import Any, ClassVar

import attrs
import numpy as np
from scipy import special

from relbound import InputError
from relbound.api import (
    Array,
    Boxes,
    Ends,
    Parameter,
    Representation,
    Values,
    are_points,
    over_corners,
    printed,
)

from .distribution import Distribution
from .edges import over_edges
from .turning_points import TurningPoints

_MOST_TABULATED_BOXES = 4
_POSTERIORS_ON_AN_EDGE, _MEANS_ON_AN_EDGE = 17, 129
_EDGE_FRACTIONS = (1 - np.cos(np.linspace(0, np.pi, 257))) / 2  # closer together near the corners
_ON_OWN_SCALE = "mean median mode std location scale lower upper characteristic"
_UNITS = dict.fromkeys(_ON_OWN_SCALE.split(), "own") | {"rate": "1/own"}
_UNITS |= dict.fromkeys(("shape", "cov", "sigma", "error_factor", "alpha", "beta", "p"), "1")


@attrs.frozen
class Domain:
    """The values that a parameter may take."""

    least: float
    most: float
    wanted: str


REAL = Domain(-math.inf, math.inf, "finite")
POSITIVE = Domain(sys.float_info.min, math.inf, "above 0")
NOT_NEGATIVE = Domain(0.0, math.inf, "0 or more")
UNIT = Domain(0.0, 1.0, "from 0 to 1")


@attrs.frozen(repr=False)
class Family(Distribution):
    """A distribution whose parameters are its fields, each with a domain.

    A quantile is extreme at corners of the parameters, unless `_corners_suffice` says otherwise.
    Then two parameters at most may vary, and the family must have a direction in which all its
    quantiles rise. That leaves no extreme inside a box, and `TurningPoints` finds those on edges.

    Attributes
    ----------
    domains
        The domain of each parameter.
    forms
        The sets of parameters that may be given together, if some are alternatives.
    """

    domains: ClassVar[Mapping[str, Domain]]
    forms: ClassVar[tuple[tuple[str, ...], ...]] = ()

    def parameters(self) -> Mapping[str, Parameter]:
        """Give the parameters that were written."""
        return {name: value for name in self.domains if (value := getattr(self, name)) is not None}

    def parameter_units(self) -> Mapping[str, str]:
        """Give the units that the parameters' usual names imply."""
        return {name: _UNITS[name] for name in self.parameters() if name in _UNITS}

    def scaled(self, factor: float) -> Representation | None:
        """Scale the parameters, if that is all it takes."""
        units, given = self.parameter_units(), self.parameters()
        powers = [{"own": 1, "1/own": -1, "1": 0}.get(units.get(name, "")) for name in given]
        plain = all(isinstance(value, float | int | tuple | str) for value in given.values())
        if None in powers or not any(powers) or not plain or self._counts is not None:
            return None
        changed: dict[str, Any] = {
            name: f"({value}) * {factor**power!r}"
            if isinstance(value, str)
            else np.multiply(value, factor**power).tolist()  # type: ignore[arg-type]
            for (name, value), power in zip(given.items(), powers, strict=True)
            if power
        }
        truncate = self.truncate and (self.truncate[0] * factor, self.truncate[1] * factor)
        return attrs.evolve(self, truncate=truncate, nominal=None, **changed)

    def _domain(self, name: str) -> Domain:
        return self.domains[name]

    def validate(self) -> None:
        """Refuse a wrong choice among alternative parameters."""
        self._check_form(self.parameters())
        super().validate()

    def _check_form(self, given: Collection[str]) -> None:
        if not self.forms or self._is_one_of(self.forms, given):
            return
        wanted = "; or ".join(" and ".join(form) for form in self.forms)
        given = [name for name in given if any(name in form for form in self.forms)]
        for form in self.forms:
            if set(given) < set(form):
                missing = next(name for name in form if name not in given)
                raise InputError(f"the key {missing!r} is missing; give {wanted}")
        raise InputError(f"give {wanted}; not {' and '.join(given)}")

    def _is_one_of(self, forms: Iterable[tuple[str, ...]], given: Collection[str]) -> bool:
        alternatives = {name for name in given if any(name in form for form in self.forms)}
        return any(alternatives == set(form) for form in forms)

    def check_parameters(self, parameters: Mapping[str, Representation]) -> None:
        """Refuse a parameter that can leave its domain, and parameters that do not fit together."""
        ranges = {name: each.practical_extent() for name, each in parameters.items()}
        for name, (lower, upper) in ranges.items():
            if lower < (domain := self._domain(name)).least or upper > domain.most:
                verb = "is" if lower == upper else "ranges over"
                raise InputError(
                    f"must be {domain.wanted}, but {verb} {printed(lower, upper)}", name
                )
        if len(ranges) == len(self.parameters()):
            self._check_ranges(ranges)
            if self._is_conditioned:
                self._check_conditions(as_boxes(ranges))

    def _check_ranges(self, ranges: Mapping[str, tuple[float, float]]) -> None:
        self._check_together(ranges)

    def _check_together(self, ranges: Mapping[str, tuple[float, float]]) -> None:
        """Refuse ranges of the parameters in which some combination makes no distribution."""

    def _corners_suffice(self, boxes: Boxes) -> bool:
        return self._ordered(boxes) or (not self._is_conditioned and self._monotone(boxes))

    def _ordered(self, boxes: Boxes) -> bool:
        """Tell whether the likelihood ratio is monotone along each parameter that varies.

        That orders the members, and neither a truncation nor Bayes' rule changes the order.
        """
        return True

    def _monotone(self, boxes: Boxes) -> bool:
        """Tell whether each quantile of the whole distribution is monotone in each parameter."""
        return True

    @property
    def has_fixed_shape(self) -> bool:
        """Whether its members differ only in location and scale."""
        return self.precise

    def within_domains(self, boxes: Boxes) -> Boxes:
        """Cut off the negligible tails of beliefs that `check_parameters` let pass."""
        clipped = {}
        for name, (lower, upper) in boxes.items():
            limits = self._domain(name).least, self._domain(name).most
            low = np.clip(lower, *limits)
            clipped[name] = low, low if are_points(lower, upper) else np.clip(upper, *limits)
        return clipped

    def envelope(self, levels: Array, boxes: Boxes) -> Ends:
        """Give the least and the greatest quantile over boxes of parameters."""
        member, boxes = functools.partial(self.quantile, levels), self.within_domains(boxes)
        if self._corners_suffice(boxes):
            return over_corners(member, boxes)
        return self._beyond_corners(member, special.ndtri(levels), boxes)

    def envelope_scores(self, scores: Array, boxes: Boxes) -> Ends:
        """Give `envelope` at standard normal scores."""
        member, boxes = functools.partial(self.quantile_scores, scores), self.within_domains(boxes)
        if self._corners_suffice(boxes):
            return over_corners(member, boxes)
        return self._beyond_corners(member, scores, boxes)

    def _probability_bounds(self, at: Array, boxes: Boxes, *, above: bool) -> Ends:
        return super()._probability_bounds(at, self.within_domains(boxes), above=above)

    def _beyond_corners(
        self, member: Callable[[Values], Array], scores: Array, boxes: Boxes
    ) -> Ends:
        if self._posterior is not None:  # too dear for tables of turning points
            lower, upper = over_edges(member, boxes, _POSTERIORS_ON_AN_EDGE, np.ndim(scores))
            return np.clip(lower, *self._range), np.clip(upper, *self._range)
        with np.errstate(all="ignore"):
            if (candidates := self._candidates(scores, boxes)) is None:
                if self.truncate is None:
                    return self._enclosure(scores, boxes)
                return self._truncated_enclosure(scores, boxes)
            lower, upper = over_corners(member, boxes)
            for quantiles in map(member, candidates):
                lower, upper = np.fmin(lower, quantiles), np.fmax(upper, quantiles)
        return lower, upper

    def _enclosure(self, scores: Array, boxes: Boxes) -> Ends:
        """Bound the quantiles over the ranges of the natural parameters, which may be wider."""
        return over_corners(functools.partial(self._at_scores, scores), self._natural_boxes(boxes))

    def _natural_boxes(self, boxes: Boxes) -> Boxes:
        """Give the natural parameters' ranges; override it if one is not monotone in the given."""
        names = self.natural({name: ends[0] for name, ends in boxes.items()})
        return {
            name: over_corners(functools.partial(self._one_natural, name), boxes) for name in names
        }

    def _one_natural(self, name: str, values: Values) -> Array:
        return self.natural(values)[name]

    def _candidates(self, scores: Array, boxes: Boxes) -> Iterable[Values] | None:
        """Give the members on the boxes' edges at which each quantile turns.

        Each distinct box needs tables of its own, so for many of them this gives None.
        """
        sides = np.broadcast_arrays(*(end for ends in boxes.values() for end in ends))
        table = np.reshape(sides, (len(sides), -1)).T
        if (table == table[:1]).all():
            distinct = table[:1]
        elif len(distinct := np.unique(table, axis=0)) > _MOST_TABULATED_BOXES:
            return None
        if not np.isfinite(distinct).all():
            return None
        return (
            {name: np.clip(value, *boxes[name]) for name, value in candidate.items()}
            for box in distinct.reshape(len(distinct), len(boxes), 2).tolist()
            for candidate in self._on_edges(scores, dict(zip(boxes, box, strict=True)))
        )

    def _on_edges(self, scores: Array, box: Mapping[str, list[float]]) -> Iterator[Values]:
        for moving, (start, end) in box.items():
            others = {name: set(ends) for name, ends in box.items() if name != moving}
            for corner in itertools.product(*others.values()) if start < end else ():
                held = dict(zip(others, map(np.asarray, corner), strict=True))
                edge = (moving, start, end, *corner)
                if edge not in self._edge_tables:
                    self._edge_tables[edge] = self._tabulated(moving, start, end, held)
                for place in self._edge_tables[edge].places(scores):
                    yield {**held, moving: place}

    @cached_property
    def _edge_tables(self) -> dict[tuple[object, ...], TurningPoints]:
        return {}

    def _tabulated(self, moving: str, start: float, end: float, held: Values) -> TurningPoints:
        if start > 0:
            places = start * (end / start) ** _EDGE_FRACTIONS
        else:
            places = start + (end - start) * _EDGE_FRACTIONS
        return TurningPoints.along(
            places, lambda at: self.natural({**held, moving: at}), self._member_scores
        )

    def mean_bounds(self) -> tuple[float, float]:
        """Give the least and the greatest mean."""
        return self.mean_range() or super().mean_bounds()

    def mean_range(self) -> tuple[float, float] | None:
        if self.truncate is not None and self._posterior is None:
            return None
        return mean_range(self._member_mean, self.within_domains(self.parameter_boxes()))


def mean_range(mean: Callable[[Values], Array | None], boxes: Boxes) -> tuple[float, float]:
    """Give the ends of a mean over a box. It need not be monotone where every quantile is."""

    def means(values: Values) -> Array:
        # It may not depend on the parameter that moves.
        return np.broadcast_arrays(np.asarray(mean(values)), *values.values())[0]

    lower, upper = over_corners(means, boxes)
    if varying(boxes) and np.isfinite(list(boxes.values())).all():
        least, most = over_edges(means, boxes, _MEANS_ON_AN_EDGE, axes=0)
        lower = lower if np.isclose(least, lower, 1e-12, 0) else least
        upper = upper if np.isclose(most, upper, 1e-12, 0) else most
    return float(lower), float(upper)


def varying(boxes: Boxes) -> set[str]:
    """Name the parameters whose sides are not points."""
    return {name for name, ends in boxes.items() if not are_points(*ends)}


def as_boxes(ranges: Mapping[str, tuple[float, float]]) -> Boxes:
    """Give ranges as the sides of one box."""
    return {name: (np.asarray(lower), np.asarray(upper)) for name, (lower, upper) in ranges.items()}


def deviation(values: Values) -> Array:
    """Give the standard deviation, from ``std`` or else from ``cov`` and ``mean``."""
    return values["std"] if "std" in values else values["cov"] * abs(values["mean"])


def check_order(ranges: Mapping[str, tuple[float, float]], *names: str) -> None:
    """Refuse parameters of which one can lie above a later one."""
    for first, second in itertools.pairwise(names):
        if (most := ranges[first][1]) > (least := ranges[second][0]):
            raise InputError(f"{first} ({most:g}) is above {second} ({least:g}); swap them")


def check_mean_for_cov(ranges: Mapping[str, tuple[float, float]]) -> None:
    """Refuse a coefficient of variation beside a mean that can be zero."""
    if "cov" in ranges and ranges["mean"][0] <= 0 <= ranges["mean"][1]:
        raise InputError("has no meaning for a mean that can be 0; give std instead", "cov")
