"""Bounds on a distribution, and the arithmetic of independent ones."""

import itertools
import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import special

from relbound.api import Array, FocalElements
from relbound_plugins.toolkit.numbers import IntervalArray, Jet, image

from .discrete import ROUNDING, Discrete, added, below_all, greater, mixed
from .effort import STEP, Resolution, Work

_TINY = float(np.finfo(float).tiny)


class Intervals(IntervalArray):
    """Intervals that stay points where arithmetic is exact, so that a count can equal a limit."""

    __slots__ = ()

    @classmethod
    def apply(cls, name: str, operands: Sequence[Any]) -> IntervalArray:
        if name in ("add", "subtract", "multiply", "divide"):
            a, b = map(cls.of, operands)
            if _short(a) and _short(b) and (name != "divide" or _power_of_two(b)):
                return cls(*image(name, a.ends, b.ends), a.doubtful | b.doubtful)
        result = super().apply(name, operands)
        return cls(result.lower, result.upper, result.doubtful)


def level_jet(lower: float, upper: float | None = None) -> Jet:
    """Give an interval that has no slope in anything."""
    return Jet(IntervalArray(lower, upper), {})


def _short(numbers: IntervalArray) -> bool:
    """Tell whether all ends have so few binary digits that sums and products of them are exact."""
    for ends in (numbers.lower.flat[:1], *numbers.ends):  # the first end usually settles it
        scaled = ends * 2.0**20
        if not ((np.abs(scaled) < 2.0**50) & (np.floor(scaled.astype("f4")) == scaled)).all():
            return False
    return True


def _power_of_two(numbers: IntervalArray) -> bool:
    return bool(
        ((np.abs(np.frexp(numbers.lower)[0]) == 0.5) & (numbers.lower == numbers.upper)).all()
    )


class Bracket:
    """Holds a random quantity between two others, except with a small probability.

    It has two forms, each made from the other when it is needed. `elements` are intervals with
    masses, which any function can be applied to. `sides` are a distribution below the quantity
    and one below its negative, which is all that a sum needs.
    """

    @classmethod
    def of_elements(cls, intervals: IntervalArray, masses: Array, slack: float = 0.0) -> Self:
        """Make it from intervals. Those in which it may be undefined become slack."""
        lower, upper, doubtful = (
            np.broadcast_to(each, masses.shape) for each in (*intervals.ends, intervals.doubtful)
        )
        made = cls()
        made.elements = FocalElements(np.fmax(lower, -np.inf), np.fmin(upper, np.inf), masses)
        made.slack = slack + float(masses[doubtful].sum())
        return made

    @classmethod
    def of_sides(cls, lower: Discrete, mirrored: Discrete) -> Self:
        """Make it from a distribution below the quantity, and one below its negative."""
        made = cls()
        made.sides, made.slack = (lower, mirrored), lower.slack + mirrored.slack
        return made

    slack: float

    @cached_property
    def sides(self) -> tuple[Discrete, Discrete]:
        """A distribution below the quantity, and one below its negative."""
        elements = self.elements
        return (
            Discrete.of(elements.lower, elements.masses, self.slack),
            Discrete.of(-elements.upper[::-1], elements.masses[::-1], self.slack),
        )

    @cached_property
    def elements(self) -> FocalElements:
        """Intervals with masses, in one of which the quantity lies."""
        lower, mirrored = self.sides
        upper = -mirrored
        if np.array_equal(lower.values, upper.values) and np.allclose(
            lower.masses, upper.masses, ROUNDING / 100, 0
        ):
            return FocalElements(lower.values, lower.values, lower.masses)
        # Each half is counted from its own tail, where small masses keep their digits.
        bottom, top = _lower_half(lower, upper), _lower_half(mirrored, -lower)
        return FocalElements(
            np.append(bottom.lower, -top.upper[::-1]),
            np.append(bottom.upper, -top.lower[::-1]),
            np.append(bottom.masses, top.masses[::-1]),
        )

    @property
    def intervals(self) -> Intervals:
        """The intervals of the `elements`."""
        return Intervals(self.elements.lower, self.elements.upper)

    def __len__(self) -> int:
        return len(self.elements) if "elements" in vars(self) else max(map(len, self.sides))

    def __neg__(self) -> "Bracket":
        return Bracket.of_sides(*self.sides[::-1])

    def coarsened(self, count: int) -> "Bracket":
        """Hold it in about so many steps."""
        if len(self) <= count:
            return self
        lower, mirrored = self.sides
        return Bracket.of_sides(lower.coarsened(count), mirrored.coarsened(count))

    @cached_property
    def spread(self) -> float:
        """The length of its range, without the far tails."""
        return max(side.spread(1e-6) for side in self.sides)


def _lower_half(lower: Discrete, upper: Discrete) -> FocalElements:
    """Pair the values of two distributions by their level, up to the level one half."""
    lower_ends, upper_ends = lower.below[1:] * (1 + ROUNDING), upper.below[1:] * (1 - ROUNDING)
    levels = np.concatenate([lower_ends[lower_ends < 0.5], upper_ends[upper_ends < 0.5], [0.5]])
    levels.sort(kind="stable")
    masses = np.diff(levels, prepend=0.0)
    levels = levels[masses > 0]
    return FocalElements(
        lower.values[np.searchsorted(lower_ends, levels)],
        upper.values[np.searchsorted(upper_ends, levels)],
        masses[masses > 0],
    )


def normal_masses(lower: Array, upper: Array) -> Array:
    """Give the standard normal mass between scores, from the nearer tail."""
    sign = np.where(lower > 0, -1.0, 1.0)
    differences = np.abs(special.ndtr(sign * upper) - special.ndtr(sign * lower))
    with np.errstate(all="ignore"):
        # For a narrow step the difference loses its digits, and Simpson's rule has them all.
        density = [np.exp(-(at**2) / 2) for at in (lower, lower / 2 + upper / 2, upper)]
        simpson = (upper - lower) * (density[0] + 4 * density[1] + density[2]) / 6
        return np.where(upper - lower < 1e-4, simpson / math.sqrt(2 * math.pi), differences)


def score_reach(resolution: Resolution) -> float:
    """Give the score beyond which the tails are set aside."""
    return -float(special.ndtri(resolution.floor))


def normal_score(resolution: Resolution) -> Bracket:
    """Hold a standard normal score in even steps. Its two tails become slack."""
    edges = score_reach(resolution) * np.linspace(-1, 1, resolution.cells + 1)
    masses = normal_masses(np.append(-np.inf, edges[1:-1]), np.append(edges[1:-1], np.inf))
    return Bracket.of_elements(Intervals(edges[:-1], edges[1:]), masses, 2 * resolution.floor)


def combined(operation: str, a: Bracket, b: Bracket, resolution: Resolution, work: Work) -> Bracket:
    """Give the sum, product, minimum or maximum of two independent quantities."""
    if operation == "add":
        sums = (added(*pair, resolution, work) for pair in zip(a.sides, b.sides, strict=True))
        return Bracket.of_sides(*sums)
    if operation == "multiply":
        return _product(a, b, resolution, work)
    if operation == "minimum":
        return -combined("maximum", -a, -b, resolution, work)
    work.add(60 * STEP + 20 * (len(a) + len(b)))
    (a_lower, a_mirrored), (b_lower, b_mirrored) = a.sides, b.sides
    sides = greater(a_lower, b_lower), -greater(-a_mirrored, -b_mirrored)
    kept = (side.trimmed(resolution.floor).coarsened(2 * resolution.cells) for side in sides)
    return Bracket.of_sides(*kept)


def hull(brackets: Sequence[Bracket]) -> Bracket:
    """Give the narrowest bracket that holds whatever one of some others does."""
    lower, mirrored = zip(*(each.sides for each in brackets), strict=True)
    whole = Bracket.of_sides(below_all(lower), below_all(mirrored))
    whole.slack = max(each.slack for each in brackets)
    return whole


def _product(a: Bracket, b: Bracket, resolution: Resolution, work: Work) -> Bracket:
    if len(a) * len(b) <= 4 * resolution.cells:
        first, second = a.elements, b.elements
        work.add(30 * STEP + 12 * len(first) * len(second))
        products = Intervals(first.lower[:, None], first.upper[:, None]) * b.intervals
        intervals = Intervals(products.lower.ravel(), products.upper.ravel())
        masses = np.outer(first.masses, second.masses).ravel()
        product = Bracket.of_elements(intervals, masses, a.slack + b.slack)
        return product if len(product) <= 64 else Bracket.of_sides(*product.sides)
    work.add(30 * (len(a) + len(b)))
    first, second = a.elements, b.elements
    negated = FocalElements(-first.upper, -first.lower, first.masses)
    sides = [_least_product(each, second, resolution, work) for each in (first, negated)]
    slack = a.slack + b.slack
    product = Bracket.of_sides(*(Discrete(s.values, s.masses, s.slack + slack) for s in sides))
    product.slack = slack + sum(side.slack for side in sides)  # the factors' is the same on both
    return product


def _least_product(
    a: FocalElements, b: FocalElements, resolution: Resolution, work: Work
) -> Discrete:
    """Bound a product from below: for each pair of signs, it is a sum of logarithms."""
    parts = []
    for (a_sign, a_part), (b_sign, b_part) in itertools.product(_by_sign(a), _by_sign(b)):
        positive = a_sign * b_sign > 0
        logarithms = [
            _logarithm(_deciding_sizes(part, other_sign), part.masses, least=positive)
            for part, other_sign in ((a_part, b_sign), (b_part, a_sign))
        ]
        # A negative product is least where its size is greatest, so there the sum is of -log.
        total = added(logarithms[0], logarithms[1], resolution, work)
        sizes = IntervalArray.apply("exp", [total.values if positive else -total.values])
        values = sizes.lower if positive else -sizes.upper
        parts.append(Discrete(values, total.masses, total.slack))
    return mixed(parts)


def _by_sign(elements: FocalElements) -> list[tuple[int, FocalElements]]:
    """Part the intervals into the positive (1), the negative (-1) and those around zero (0)."""
    signs = np.where(elements.lower >= 0, 1, np.where(elements.upper <= 0, -1, 0))
    chosen = ((sign, signs == sign) for sign in (-1, 0, 1))
    return [
        (sign, FocalElements(elements.lower[rows], elements.upper[rows], elements.masses[rows]))
        for sign, rows in chosen
        if rows.any()
    ]


def _deciding_sizes(part: FocalElements, other_sign: int) -> Array:
    """Give the size of the end that makes the product least, given the other factor's sign."""
    if other_sign:
        return np.abs(part.lower if other_sign > 0 else part.upper)
    return np.maximum(np.abs(part.lower), np.abs(part.upper))


def _logarithm(sizes: Array, masses: Array, *, least: bool) -> Discrete:
    """Bound the logarithm of sizes from below, or else its negative."""
    if least:
        return Discrete.of(IntervalArray.apply("log", [sizes]).lower, masses)
    return Discrete.of(-IntervalArray.apply("log", [np.maximum(sizes, _TINY)]).upper, masses)
