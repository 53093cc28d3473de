"""One checked call of a model on a batch of points. This is what a worker runs."""

import re
import traceback
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from relbound._base.errors import ModelError, RelboundError, listing, shown
from relbound._base.types import Array

from .model import Model
from .user_code import UserCode

Points = Mapping[str, Array]

# An installed library, or a private module of ours: not the place to send the user to.
_LIBRARY_FILE = re.compile(r"(site|dist)-packages|relbound(_plugins)?[/\\](\w+[/\\]){0,2}_")


def size_of(points: Points) -> int:
    """Count the points; a model with no inputs has one."""
    return len(next(iter(points.values()))) if points else 1


def rows(points: Points, chosen: Any) -> dict[str, Array]:
    """Take some of the points."""
    return {name: values[chosen] for name, values in points.items()}


def joined(parts: list[dict[str, Array]]) -> dict[str, Array]:
    """Put batches of outputs end to end."""
    for part in parts:
        if part.keys() != parts[0].keys():
            raise ModelError(
                f"gave the outputs {listing(parts[0])} in one call and {listing(part)} in "
                "another; give the same every time",
                "model",
            )
    if len(parts) == 1:
        return parts[0]
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def described(points: Points, row: int) -> str:
    """Write one point for a message."""
    return ", ".join(f"{name} = {values[row]:.10g}" for name, values in points.items()) or "all"


@attrs.frozen
class Answer:
    """What a model gave for some points.

    Attributes
    ----------
    size
        The number of points.
    outputs
        NaN where a run failed. If all of them failed, not even the names are known.
    failure
        What the first failed run raised, if any did.
    """

    size: int
    outputs: dict[str, Array]
    failure: str = ""

    def named(self, names: Iterable[str]) -> dict[str, Array]:
        """Give the outputs, under these names if every run failed."""
        return self.outputs or {name: np.full(self.size, np.nan) for name in names}


def call(
    model: Model, points: Points, batch: int, guard: Callable[[], None] | None = None
) -> Answer:
    """Evaluate points in calls of at most ``batch``, and check the form of what comes back."""
    if guard is not None:
        guard()
    starts = range(0, size_of(points), batch)
    answer = _merged([_answer(model, rows(points, slice(at, at + batch))) for at in starts])
    if guard is not None:
        guard()
    return answer


def _merged(answers: list[Answer]) -> Answer:
    names = next((answer.outputs for answer in answers if answer.outputs), {})
    return Answer(
        sum(answer.size for answer in answers),
        joined([answer.named(names) for answer in answers]),
        next((answer.failure for answer in answers if answer.failure), ""),
    )


def _evaluated(model: Model, points: Points) -> Mapping[str, Any]:
    with np.errstate(all="ignore"):  # a NaN is caught afterwards, with its inputs
        return model.evaluate(points)


def _answer(model: Model, points: Points) -> Answer:
    size = size_of(points)
    try:
        returned = _evaluated(model, points)
    except RelboundError as error:
        is_failed_run = isinstance(error, ModelError) and size == 1
        if is_failed_run and model.marks_unknown:
            return Answer(1, {}, f"was at {described(points, 0)}: {error.message}")
        if is_failed_run:
            error.message += f" (at {described(points, 0)})"
        error.key = error.key or "model"
        raise
    except (Exception, SystemExit) as error:  # the user's code may fail in any way
        if not model.marks_unknown:
            raise _blamed(model, points, error) from error
        if size == 1:
            return Answer(1, {}, _cause(error, points))
    else:
        return _without_divergence(model, points, _checked(model, returned, points))
    # One bad point must not make the others of its batch unknown.
    return _merged([_answer(model, half) for half in _halves(points)])


def is_finite_only(model: Model) -> bool:
    """Tell whether an infinite output of this model means that its run has diverged."""
    return isinstance(model, UserCode) and not model.may_be_infinite


def _without_divergence(model: Model, points: Points, outputs: dict[str, Array]) -> Answer:
    failure = ""
    for name, values in outputs.items() if is_finite_only(model) else ():
        if (diverged := np.isinf(values)).any():
            row = int(diverged.argmax())
            failure = f"gave {name} = {values[row]} at {described(points, row)}"
            outputs[name] = np.where(diverged, np.nan, values)
    return Answer(size_of(points), outputs, failure)


def _halves(points: Points) -> tuple[Points, Points]:
    middle = size_of(points) // 2
    return rows(points, slice(middle)), rows(points, slice(middle, None))


def _checked(model: Model, returned: object, points: Points) -> dict[str, Array]:
    size = size_of(points)
    if not isinstance(returned, Mapping) or not returned:
        raise ModelError(f"returned {shown(returned)}; return named outputs", "model")
    outputs = {}
    for name, value in returned.items():
        try:
            array = np.ma.filled(value, np.nan) if np.ma.isMA(value) else np.asarray(value)
        except (ValueError, TypeError):
            array = np.empty(0, dtype=object)
        if array.dtype.kind not in "biuf" or not isinstance(name, str):
            raise ModelError(
                f"output {name!r} is {shown(value)} at {described(points, 0)}; return real "
                "numbers under text names",
                "model",
            )
        if array.shape not in ((size,), (size, 1)) and not size == array.size == 1:
            remedy = "" if model.batch == 1 else ", or set vectorized = false"
            raise ModelError(
                f"output {name!r} has shape {array.shape} for {size} points, the first at "
                f"{described(points, 0)}; return one value for each point, and several outputs "
                f"as a dictionary{remedy}",
                "model",
            )
        outputs[name] = array.astype(float, copy=False).reshape(size)
    return outputs


def _blamed(model: Model, points: Points, error: BaseException) -> ModelError:
    """Halve a batch that raised until one point is left, so that the message can name it."""
    while (size := size_of(points)) > 1:
        for half in _halves(points):
            try:
                _evaluated(model, half)
            except (Exception, SystemExit) as again:
                points, error = half, again
                break
        else:
            break
    if size == 1 and _takes_only_numbers(model, points):
        return ModelError(
            f"{_cause(error)} when given arrays, and works on plain numbers; set "
            "vectorized = false",
            "model",
        )
    if size > 1:
        return ModelError(
            f"{_cause(error)} when given {size} points at once, though not for either half of "
            "them; if it takes numbers and not arrays, set vectorized = false",
            "model",
        )
    hint = "; if it takes numbers and not arrays, set vectorized = false"
    is_doubtful = isinstance(error, TypeError) and model.batch != 1
    return ModelError(_cause(error, points) + hint * is_doubtful, "model")


def _takes_only_numbers(model: Model, point: Points) -> bool:
    """Tell whether a function that raised for arrays of one point succeeds for its numbers."""
    if not isinstance(model, UserCode) or model.batch == 1:
        return False
    try:
        _evaluated(model, {name: values[0].item() for name, values in point.items()})
    except (Exception, SystemExit):
        return False
    return True


def _cause(error: BaseException, point: Points | None = None) -> str:
    """Say what was raised, at which point, and on which line of the user's own code."""
    cause = f"raised {type(error).__name__}: {error}"
    cause += "" if point is None else f" at {described(point, 0)}"
    for frame in traceback.extract_tb(error.__traceback__)[::-1]:
        if not _LIBRARY_FILE.search(frame.filename):
            return f"{cause} ({Path(frame.filename).name}, line {frame.lineno})"
    return cause
