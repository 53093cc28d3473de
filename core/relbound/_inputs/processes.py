"""A random process over an axis, as a function of independent standard normal modes."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import attrs
import numpy as np

from relbound._base.errors import RefusalError
from relbound._base.formulas.operations import SymbolicValue
from relbound._base.formulas.terms import Term
from relbound._base.formulas.vectors import Axis, Vector, as_matrices, at_each_point
from relbound._base.types import Array

from .parametric import Parametric
from .representation import Representation

_VARIANCE_LEFT = 1e-8  # at any point, by the modes that are dropped
_LENGTH_STEP = 0.01  # between the lengths whose modes are tabulated, as a logarithm


@attrs.frozen(eq=False)
class Process:
    """Gives a process's values from its length, its uncertain parameters and its modes.

    The normal scores at the points are a Gaussian process, and each value is the marginal's
    quantile at its score: a translation process (Grigoriu, 1984).

    Attributes
    ----------
    lengths
        The least and the greatest correlation length.
    numbers, keys
        The marginal's known parameters, and the names of those that are operands.
    """

    axis: Axis
    correlation: str
    lengths: tuple[float, float]
    marginal: Representation
    numbers: Mapping[str, float]
    keys: Sequence[str]

    @cached_property
    def modes(self) -> int:
        """The number of modes."""
        if self.correlation == "exponential":
            return len(self.axis.points)
        return int(karhunen_loeve(self.axis.points, self.lengths[0]).shape[1])

    def neighbours(self) -> float:
        """Give the least correlation of two neighbouring points."""
        distance = np.diff(self.axis.points).max(initial=0) / self.lengths[0]
        return math.exp(-distance if self.correlation == "exponential" else -(distance**2))

    def __call__(self, length: Any, *operands: Any) -> Vector:
        parameters, modes = operands[: len(self.keys)], operands[len(self.keys) :]
        if isinstance(length, SymbolicValue):
            raise RefusalError("a process of unknown correlation length cannot be enclosed")
        if any(isinstance(each, Term) for each in operands):
            raise RefusalError("a process is written out only by tracing its distribution")
        length = np.clip(length, *self.lengths)
        if any(isinstance(each, SymbolicValue) for each in modes):
            scores = Vector(self.axis, self._symbolic_scores(float(length), modes))
        else:
            *modes_, length = np.broadcast_arrays(*modes, length)
            matrix = np.reshape(modes_, (len(modes), -1))
            method = self._bridged if self.correlation == "exponential" else self._expanded
            scores = Vector(self.axis, method(length.ravel(), matrix).reshape(-1, *length.shape))
        if (matrices := as_matrices([scores, *parameters])) is not None:
            return Vector(self.axis, self._quantiles(*matrices))
        points = at_each_point(self.axis, [scores, *parameters])
        return Vector(self.axis, [self._quantiles(*each) for each in points])

    def _quantiles(self, scores: Any, *parameters: Any) -> Any:
        if not isinstance(self.marginal, Parametric):
            return self.marginal.cut_scores(np.ravel(scores))[0].reshape(scores.shape)
        values: dict[str, Any] = {key: np.float64(value) for key, value in self.numbers.items()}
        values.update(zip(self.keys, parameters, strict=True))
        return self.marginal.quantile_scores(scores, values)

    def _symbolic_scores(self, length: float, modes: Sequence[Any]) -> list[Any]:
        if self.correlation == "exponential":
            objects = np.fromiter(modes, dtype=object)[:, None]
            return list(self._bridged(np.array([length]), objects)[:, 0])
        rows = self._weights(length).tolist()
        terms = ([w * mode for w, mode in zip(row, modes, strict=True) if w] for row in rows)
        return [sum(each[1:], each[0]) for each in terms]

    @cached_property
    def _bisections(self) -> list[tuple[Any, Any, Any]]:
        """For each round of halving the axis: the new points, and their neighbours so far."""
        known, rounds = np.unique([0, len(self.axis.points) - 1]), []
        while (wide := np.diff(known) > 1).any():
            left, right = known[:-1][wide], known[1:][wide]
            rounds.append(((left + right) // 2, left, right))
            known = np.union1d(known, rounds[-1][0])
        return rounds

    def _bridged(self, lengths: Array, modes: Any) -> Any:
        """Give the ends, and then each midpoint given its neighbours (Lévy's construction)."""
        points, scores = self.axis.points, np.empty_like(modes)
        lengths = lengths[:1] if (lengths == lengths[0]).all() else lengths

        def between(first: Any, last: Any) -> tuple[Array, Array]:
            distance = (points[last] - points[first])[..., None] / lengths
            return np.exp(-distance), -np.expm1(-2 * distance)  # the correlation r, and 1 - r²

        scores[0], used = modes[0], 2
        if len(points) > 1:
            correlation, rest = between(0, -1)
            scores[-1] = correlation * modes[0] + np.sqrt(rest) * modes[1]
        for middle, left, right in self._bisections:
            (before, a), (after, b) = between(left, middle), between(middle, right)
            whole = a + b - a * b
            mean = before * b / whole * scores[left] + after * a / whole * scores[right]
            scores[middle] = mean + np.sqrt(a * b / whole) * modes[used : used + len(middle)]
            used += len(middle)
        return scores

    @cached_property
    def _tables(self) -> dict[float, Array]:
        return {}

    def _weights(self, length: float) -> Array:
        if length not in self._tables:
            weights = karhunen_loeve(self.axis.points, length)[:, : self.modes]
            self._tables[length] = np.pad(weights, [(0, 0), (0, self.modes - weights.shape[1])])
        return self._tables[length]

    def _expanded(self, lengths: Array, modes: Array) -> Array:
        """Give the scores from the modes, which are interpolated between tabulated lengths."""
        least, most = self.lengths
        if least == most:
            return self._weights(least) @ modes
        steps = math.ceil(math.log(most / least) / _LENGTH_STEP)
        grid = np.geomspace(least, most, steps + 1).tolist()
        places = np.log(lengths / least) / math.log(most / least) * steps
        cells = np.minimum(np.nan_to_num(places).astype(int), steps - 1)
        scores = np.empty((len(self.axis.points), len(lengths)))
        for cell in np.unique(cells).tolist():
            chosen = np.flatnonzero(cells == cell)
            fraction, own = places[chosen] - cell, modes[:, chosen]
            weights = np.hstack([self._weights(grid[cell]), self._weights(grid[cell + 1])])
            scores[:, chosen] = weights @ np.vstack([own * (1 - fraction), own * fraction])
        return scores


def karhunen_loeve(points: Array, length: float) -> Array:
    """Give the leading modes of a squared-exponential correlation as columns, times their sizes.

    A pivoted Cholesky factor (Harbrecht, Peters and Schneider, 2012) finds them without the whole
    matrix. Each is positive at the first point, so that they change smoothly with the length.

    Examples
    --------
    >>> modes = karhunen_loeve(np.linspace(0, 50, 1001), 10.0)
    >>> modes.shape[1] < 25, round(float(modes[0] @ modes[200]), 6) == round(math.exp(-1), 6)
    (True, True)
    """
    left, rows = np.ones(len(points)), np.empty((0, len(points)))
    while left.max() > _VARIANCE_LEFT:
        pivot = left.argmax()
        column = np.exp(-(((points - points[pivot]) / length) ** 2)) - rows[:, pivot] @ rows
        rows = np.vstack([rows, column / math.sqrt(left[pivot])])
        left -= rows[-1] ** 2
    _, sizes, shapes = np.linalg.svd(rows, full_matrices=False)
    modes: Array = shapes.T * np.copysign(sizes, shapes[:, 0])
    return modes
