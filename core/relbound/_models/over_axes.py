"""Models in a study with axes: a function of vectors, and requirements that hold along an axis."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from relbound._base.digest import digest
from relbound._base.errors import ModelError
from relbound._base.formulas.formula import Formula
from relbound._base.formulas.operations import SymbolicValue
from relbound._base.formulas.terms import in_order
from relbound._base.formulas.vectors import Axis, Vector
from relbound._base.requirement import Requirement
from relbound._base.types import Array
from relbound._inputs.vectors import Vectors

from .model import Model
from .user_code import UserCode


@attrs.frozen(eq=False)
class Passage:
    """How a requirement on a vector comes to fail along its axis: its first passage.

    Parameters
    ----------
    axis, points
        The axis's name and its points.
    events
        For each point, the requirements that hold just if there is no failure up to there.

    Examples
    --------
    >>> from relbound import Study
    >>> study = Study({"R": [1, 2]}, None, {"holds": "R > t"}, axes={"t": [0, 1, 2]})
    >>> outcome = study.run().outcome
    >>> print(*map(outcome.failure, study.passages["holds"].events))
    0 (exact) [0, 1] (exact) 1 (exact)
    """

    axis: str
    points: Array
    events: Sequence[tuple[Requirement, ...]]


def passages_of(
    requirements: Mapping[str, Requirement], formulas: Mapping[str, Formula]
) -> dict[str, Passage]:
    """Give the passage of each requirement on a vector and, if they share an axis, of ``any``."""
    passages = {}
    for name, whole in requirements.items():
        if whole.output in formulas and (axis := formulas[whole.output].axis) is not None:
            so_far = [attrs.evolve(whole, output=each) for each in axis.names(whole.output)[:-1]]
            passages[name] = Passage(axis.name, axis.points, [(x,) for x in (*so_far, whole)])
    if len(requirements) > 1 and len({each.axis for each in passages.values()}) == 1:
        first = next(iter(passages.values()))
        events = [
            tuple(
                passages[x].events[at][0] if x in passages else requirements[x]
                for x in requirements
            )
            for at in range(len(first.points))
        ]
        passages["any"] = attrs.evolve(first, events=events)
    return passages


@attrs.frozen(eq=False)
class OverAxes(UserCode):
    """A user's function that takes vectors, and may give some. The axis comes first in each.

    Attributes
    ----------
    function
        The user's model.
    single
        The single inputs that it takes.
    vectors
        The formula of each vector that it takes.
    """

    function: UserCode
    single: Sequence[str]
    vectors: Mapping[str, Formula]

    @property
    def kind(self) -> str:  # type: ignore[override]
        return self.function.kind

    @property
    def axes(self) -> list[Axis]:
        """The axes of the vectors that it takes."""
        return list({x.axis.name: x.axis for x in self.vectors.values() if x.axis}.values())

    def select(self, offered: Sequence[str]) -> Sequence[str]:
        known = set(offered)
        named = (name for each in self.vectors.values() for name in each.needs(known))
        return list(dict.fromkeys([*self.single, *named]))

    def evaluate(self, values: Mapping[str, Any]) -> Mapping[str, Any]:
        size = len(next(iter(values.values()), [0]))
        arguments = {name: values[name] for name in self.single}
        for name, formula in self.vectors.items():
            arguments[name] = self._argument(formula(values).values, size)
        outputs = {}
        for name, value in self.function.evaluate(arguments).items():
            array = np.transpose(value) if self.batch == 1 else value
            if (axis := self._axis_of(name, np.shape(array), size)) is None:
                outputs[name] = value
            else:
                symbolic = isinstance(array, SymbolicValue)
                rows = array if symbolic else np.broadcast_to(array, (len(axis.points), size))
                outputs |= Vector(axis, list(rows)).named(name)
        return outputs

    def _argument(self, vector: Any, size: int) -> Any:
        if isinstance(vector, list):
            return np.stack(vector)
        matrix = vector.reshape(len(vector), 1) if vector.ndim == 1 else vector
        if self.batch != 1:
            return matrix
        columns = np.empty(size, dtype=object)  # so that each point gets an array
        for place, column in enumerate(np.broadcast_to(matrix, (len(matrix), size)).T):
            columns[place] = column.copy()
        return columns

    def _axis_of(self, output: str, shape: tuple[int, ...], size: int) -> Axis | None:
        if len(shape) != 2 or shape[1] not in (1, size):
            return None
        fitting = [axis for axis in self.axes if len(axis.points) == shape[0]]
        if len(fitting) > 1:
            raise ModelError(f"output {output!r} fits two axes of one length; change a length")
        return fitting[0] if fitting else None

    @property
    def costly(self) -> bool:
        return self.function.costly

    @property
    def batch(self) -> int | None:
        return self.function.batch

    @property
    def traceable(self) -> bool:
        return self.function.traceable

    @property
    def marks_unknown(self) -> bool:
        return self.function.marks_unknown

    def directions(self, inputs: Sequence[str]) -> Mapping[str, Mapping[str, int]]:
        # A direction in an input says nothing of one that a vector reads too.
        shared = {name for each in self.vectors.values() for name in each.names}
        return {
            output: {x: sign for x, sign in signs.items() if x in self.single and x not in shared}
            for output, signs in self.function.directions(self.single).items()
        }

    def assumptions(self) -> Iterable[str]:
        return self.function.assumptions()

    def fingerprint(self) -> str | None:
        terms = in_order(each.term for each in self.vectors.values())
        graph = [(term.operation, term.label, len(term.operands)) for term in terms]
        return (own := self.function.fingerprint()) and digest([own, list(self.vectors), graph])

    def suspected_files(self) -> Sequence[Path]:
        return self.function.suspected_files()

    def after_cached_run(self) -> None:
        self.function.after_cached_run()

    def guard(self, *, caching: bool) -> Callable[[], None] | None:
        return self.function.guard(caching=caching)


def over_axes(model: Model, vectors: Vectors) -> Model:
    """Give a model as it is or, if it is a function that takes vectors, one that hands it them."""
    if not (vectors.axes and isinstance(model, UserCode) and model.traceable):
        return model
    taken = model.select(list(vectors.at_one_point))
    formulas = {x: vectors.inlined(Formula.of_name(x), {}) for x in taken if x in vectors.terms}
    single = [name for name in taken if name not in formulas]
    return OverAxes(model, single, formulas) if formulas else model
