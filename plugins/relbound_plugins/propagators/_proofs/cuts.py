"""An input as a function of its normal score and its parameters, on numbers and on intervals."""

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from relbound.api import Array, Boxes, Constant, Ends, FocalElements, Node, Parametric
from relbound_plugins.toolkit.formulas import Term
from relbound_plugins.toolkit.numbers import IntervalArray, Jet

_ANY_SLOPE = IntervalArray(-np.inf, np.inf)
_SCORE_ERROR = 1e-11  # what a quantile function may be off by, as a score
_LEAST_SCORE = -37.0  # below it, a level underflows
_LAST_SURE_SCORE = 7.4  # a quantile at any score beyond the next is at least that at this one
_FIRST_ROUGH_SCORE = 7.5  # from here a level has under three digits of its distance from 1
_MOST_SCORE = 7.8  # and from here next to none
_VALUE_ERROR = 16 * float(np.finfo(float).eps)


@attrs.define(eq=False)
class Cut:
    """Gives an input's value from its score, its uncertain parameters and perhaps a position.

    An input that is imprecise in itself, such as a p-box, takes a last operand. The position 0 or
    1 picks the distribution of its cuts' lower or upper ends, and the interval between them stands
    for all its distributions.
    """

    node: Node
    """The input. The operands after the score are its ``parents``, in their order."""
    discrete: bool
    """Whether it has finitely many cuts, once its parameters are given."""
    formula: Term | None = None
    """The same function as a formula of its operands ``#0, #1, ...``, if it is one."""

    def __repr__(self) -> str:
        return self.node.law.kind

    def __call__(self, score: Any, *operands: Any) -> Any:
        if any(isinstance(each, Jet) for each in (score, *operands)):
            jets = [Jet.of(each) for each in (score, *operands)]
            slopes = {name: _ANY_SLOPE for jet in jets for name in jet.slopes}
            return Jet(self(*(jet.value for jet in jets)), slopes)
        if any(isinstance(each, IntervalArray) for each in (score, *operands)):
            return self._enclosed(IntervalArray.of(score), [*map(IntervalArray.of, operands)])
        score, *points = np.broadcast_arrays(score, *operands)
        ends = self.node.cut_scores(score, self._boxes([(each, each) for each in points]))
        return ends[0] if self.node.precise else np.where(points[-1] < 0.5, *ends)

    def _boxes(self, operands: Sequence[Ends]) -> Boxes:
        return dict(zip(self.node.parents.values(), operands, strict=False))

    def _enclosed(self, score: IntervalArray, operands: Sequence[IntervalArray]) -> IntervalArray:
        boxes = self._boxes([_as_ends(each) for each in operands])
        first, last = (
            self._at(_moved(edge, way), boxes)
            for edge, way in zip(score.ends, (-1, 1), strict=True)
        )
        if not self.node.precise:
            first, last = (_positioned(ends, operands[-1]) for ends in (first, last))
        # Each end is monotone in the level, though a possibility's upper end falls.
        lower, upper = np.minimum(first[0], last[0]), np.maximum(first[1], last[1])
        if not self.discrete:
            lower = lower - np.abs(lower) * np.where(np.isinf(lower), 0, _VALUE_ERROR)
            upper = upper + np.abs(upper) * np.where(np.isinf(upper), 0, _VALUE_ERROR)
        doubtful: Any = False
        for each in operands:
            doubtful = doubtful | each.doubtful
        return IntervalArray(np.fmax(lower, -np.inf), np.fmin(upper, np.inf), doubtful)

    def _at(self, scores: Array, boxes: Boxes) -> Ends:
        scores = np.atleast_1d(scores)
        infinite = np.isinf(scores)
        lower, upper = self.node.cut_scores(np.where(infinite, 0.0, scores), boxes)
        if infinite.any():
            limits = self.node.cut((scores > 0).astype(float), boxes)
            lower, upper = (
                np.where(infinite, limits[0], lower),
                np.where(infinite, limits[1], upper),
            )
        return lower, upper

    def elements(self, operands: Sequence[IntervalArray]) -> FocalElements | None:
        """Give the cuts of a discrete input with their masses, for one box of its operands."""
        source = self.node.law
        if isinstance(source, Parametric) and self.node.parents:
            known = {key: Constant.at(value) for key, value in self.node.numbers.items()}
            for key, each in zip(self.node.parents, operands, strict=False):
                known[key] = Constant(each.lower.item(), each.upper.item())
            source = source.with_parameters(known)
        if (elements := source.focal_elements()) is None or self.node.precise:
            return elements
        ends = _positioned((elements.lower, elements.upper), operands[-1])
        return FocalElements(*ends, elements.masses)


def _as_ends(interval: IntervalArray) -> Ends:
    lower, upper = interval.ends
    return lower, lower if np.array_equal(lower, upper) else upper


def _positioned(ends: Ends, position: IntervalArray) -> Ends:
    return np.where(position.lower < 0.5, *ends), np.where(position.upper < 0.5, *ends)


def _moved(scores: Array, way: int) -> Array:
    """Move scores outward by more than a quantile function can be off.

    One that goes through levels loses digits in the upper tail, where a level is near 1.
    """
    with np.errstate(over="ignore"):
        lost = 1e-15 * np.exp(np.maximum(scores, 0) ** 2 / 2)
    if way < 0:
        lowered = np.where(scores < _LEAST_SCORE, -np.inf, scores - _SCORE_ERROR - lost)
        return np.where(scores > _FIRST_ROUGH_SCORE, _LAST_SURE_SCORE, lowered)
    raised = np.maximum(scores, _LEAST_SCORE) + _SCORE_ERROR + lost
    return np.where(scores > _MOST_SCORE, np.inf, raised)
