"""Tests, on a few points, of what a user's model is taken to be. Passing them proves nothing."""

import enum
import warnings
from collections.abc import Callable, Mapping

import numpy as np
from numpy.typing import NDArray

from relbound._base.errors import ModelError
from relbound._base.types import Array

from .calls import Points, call, described, rows, size_of
from .model import Model

_ROUNDING = 1e-9  # of an output's size
_LAST_DIGITS = 1e-12  # of a value, by which another machine or batch may round otherwise
_NOISE_MARGIN = 30
_NUDGE, _NUDGES = 1e-12, 4  # of an input's value, and how often
_SINGLE = 1e-4  # of a value computed in single precision
_SOLVER_NOISE = 1e-3  # of an output's spread
_COMPARED_POINTS = 128
_ALWAYS_CHECKED = 4  # batches; after these, only the 8th, the 16th and so on


class _Gap(enum.Enum):
    NONE = enum.auto()
    SLIGHT = enum.auto()  # as an iterative solver's tolerance would leave
    REAL = enum.auto()


def _gap(first: float, second: float, others: Array) -> _Gap:
    """Judge the difference of two values, beside other values of the same output."""
    if first == second or (np.isnan(first) and np.isnan(second)):
        return _Gap.NONE
    if not (np.isfinite(first) and np.isfinite(second)):
        return _Gap.REAL
    finite = np.append(others[np.isfinite(others)], first)
    size = max(abs(first), abs(second), np.median(np.abs(finite)))
    difference = abs(first - second)
    if difference <= _ROUNDING * size:
        return _Gap.NONE
    spread = np.median(np.abs(finite - np.median(finite)))
    return _Gap.SLIGHT if difference <= _SOLVER_NOISE * (spread or 1e-3 * size) else _Gap.REAL


def _again(model: Model, points: Points) -> dict[str, Array]:
    """Evaluate points in one uncounted call, or give nothing if the model will not."""
    try:
        with warnings.catch_warnings(action="ignore"):
            return call(model, points, size_of(points)).outputs
    except ModelError:
        return {}


def _agree(first: Points, second: Points) -> bool:
    return first.keys() == second.keys() and all(
        _gap(one, other, first[name]) is not _Gap.REAL
        for name in first
        for one, other in zip(first[name].tolist(), second[name].tolist(), strict=True)
    )


def contradicts(replay: Callable[[Points], Points], points: Points, stored: Points) -> bool:
    """Tell whether a model now fails, or gives other values than those stored and not by chance."""
    now = replay(points)
    if now.keys() != stored.keys():
        return True
    if all(np.allclose(now[name], stored[name], _LAST_DIGITS, 0) for name in stored):
        return False
    # A parallel solver never gives the same digits twice. A second replay shows by how much.
    again = replay(points)
    for name, values in stored.items():
        with np.errstate(invalid="ignore"):
            noise = np.nan_to_num(np.abs(again.get(name, now[name]) - now[name]), posinf=0).max()
        if not np.allclose(now[name], values, _LAST_DIGITS, _NOISE_MARGIN * noise):
            return True
    return False


def infinite_at(points: Points, outputs: Points) -> str:
    """Word a warning if finite inputs gave an infinite output: an endless life, or a divergence."""
    for name, values in outputs.items():
        if (endless := np.isinf(values)).any():
            for column in points.values():
                endless &= np.abs(column) < 1e100  # beyond which it is a limit, or an overflow
            if endless.any():
                row = int(endless.argmax())
                return (
                    f"The output {name} is {values[row]} at {described(points, row)}, and was "
                    "taken at its word; if that is a solver's failure, return NaN instead."
                )
    return ""


def _is_due(count: int) -> bool:
    return count <= _ALWAYS_CHECKED or count.bit_count() == 1


class MixingCheck:
    """Sees that a point's outputs do not depend on the other points of its batch."""

    def __init__(self, model: Model, warn: Callable[[str], None]) -> None:
        self._model, self._warn = model, warn
        self._batches = 0

    def __call__(self, points: Points, outputs: Points) -> None:
        size = size_of(points)
        if size < 2:
            return
        self._batches += 1
        if not _is_due(self._batches):
            return
        # A maximum over the batch leaves one extreme point right, and a running sum the first.
        values = list(outputs.values())[self._batches % len(outputs)]
        for row in sorted({size // 2, size - 1, int(values.argmin()), int(values.argmax())}):
            self._check_alone(rows(points, [row]), outputs, row)

    def _check_alone(self, point: Points, outputs: Points, row: int) -> None:
        alone = _again(self._model, point)
        for name in (name for name in outputs if name in alone):
            single, together = float(alone[name][0]), float(outputs[name][row])
            gap = _gap(single, together, outputs[name])
            if gap is _Gap.NONE:
                continue
            is_rounding = abs(single - together) <= self._rounding(point, name, single)
            # An output that is zero but for rounding, such as a residual, has no size of its own.
            scale = min(1.0, max(abs(values[0]) for values in point.values()))
            if not _agree(alone, _again(self._model, point)):
                self._warn(
                    f"The output {name} changes from call to call at the same point, which no "
                    "bound allows for; make its randomness an input."
                )
            elif is_rounding:
                continue
            elif gap is _Gap.SLIGHT or abs(single - together) <= _ROUNDING * scale:
                self._warn(
                    f"The output {name} depends slightly on the other points of a call; tighten "
                    "the function's own tolerance, or set vectorized = false."
                )
            else:
                raise ModelError(
                    f"mixes the points of a call: at {described(point, 0)} the output {name!r} is "
                    f"{single:.10g} alone and {together:.10g} among other points; give sum, max, "
                    "norm and the like axis=0, or set vectorized = false",
                    "model",
                )

    def _rounding(self, point: Points, name: str, value: float) -> float:
        """Measure how far rounding moves an output, by how far the inputs' last digits do.

        A badly conditioned sum, such as a Gaussian process's, loses half its digits, and loses
        others in a batch, where the linear algebra adds in another order.
        """
        rng, moved = np.random.default_rng(0), [0.0]
        for _ in range(_NUDGES):
            near = {k: v * (1 + _NUDGE * rng.standard_normal()) for k, v in point.items()}
            moved += np.abs(_again(self._model, near).get(name, np.empty(0)) - value).tolist()
        # Single precision ignores such a nudge, and shows itself by the digits that it lacks.
        is_single = abs(value) < 1e38 and float(np.float32(value)) == value != round(value, 3)
        floor = _SINGLE * abs(value) if is_single else 0.0
        return max(floor, _NOISE_MARGIN * float(np.median(np.nan_to_num(moved, posinf=0))))


class MonotoneCheck:
    """Holds the declared directions of one output against the points that were evaluated anyway."""

    def __init__(
        self, output: str, signs: Mapping[str, int], costly: bool, warn: Callable[[str], None]
    ) -> None:
        self._output, self._signs, self._costly, self._warn = output, signs, costly, warn
        self._points: dict[str, Array] = {}
        self._values: Array = np.empty(0)
        self._batches = 0

    def __call__(self, points: Points, outputs: Points) -> None:
        self._batches += 1
        if self._output not in outputs or not (self._costly or _is_due(self._batches)):
            return
        if points.keys() != self._points.keys():
            self._points, self._values = dict.fromkeys(points, np.empty(0)), np.empty(0)
        chosen, kept = self._chosen(points), slice(-2 * _COMPARED_POINTS, None)
        self._points = {
            name: np.append(self._points[name][kept], column[chosen])
            for name, column in points.items()
        }
        self._values = np.append(self._values[kept], outputs[self._output][chosen])
        self._compare()

    def _chosen(self, points: Points) -> NDArray[np.intp]:
        """Pick points to compare, keeping together those that agree in the undeclared inputs."""
        order = np.random.default_rng(0).permutation(size_of(points))
        undeclared = [column[order] for name, column in points.items() if name not in self._signs]
        if undeclared:
            order = order[np.lexsort(undeclared)]
        return order[:_COMPARED_POINTS]

    def _compare(self) -> None:
        # Entry (i, j) is true where the declaration says that point j gives no less than point i.
        must_rise = np.ones((len(self._values),) * 2, dtype=bool)
        for name, column in self._points.items():
            if name in self._signs:
                signed = self._signs[name] * column
                must_rise &= signed[:, None] <= signed
            else:
                must_rise &= column[:, None] == column
        starts, ends = np.nonzero(must_rise & (self._values[:, None] > self._values))
        if not len(starts):
            return
        worst = np.argmax(self._values[starts] - self._values[ends])
        start, end = int(starts[worst]), int(ends[worst])
        before, after = float(self._values[start]), float(self._values[end])
        gap = _gap(before, after, self._values)
        if gap is _Gap.REAL:
            raise ModelError(
                f"is not monotone as declared: it is {before:.10g} at "
                f"{described(self._points, start)} and falls to {after:.10g} at "
                f"{described(self._points, end)}; correct the declaration, or remove it",
                f"model.monotone.{self._output}",
            )
        if gap is _Gap.SLIGHT:
            self._warn(
                f"The output {self._output} goes slightly against its declared directions, as "
                "a solver's noise would; the bounds may be off by as much."
            )
