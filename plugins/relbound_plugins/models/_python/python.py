"""A model that is a Python function."""

import contextlib
import inspect
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

import attrs
import numpy as np

from relbound import InputError
from relbound.api import Context, Rule, digest, located, require

from .._named_files import named_files
from .._pinned_files import file_digest, last_change, pinned
from .._sources import neighbours, reachable
from .._user_model import UserModel
from .loading import Script, file_of, load
from .matrices import Estimator, called_on_matrix, columns_of, estimator_of, is_foreign

if TYPE_CHECKING:
    from .contents import Contents

# A function that counts its calls, or remembers results, changes its own contents as it runs.
# It is still the same model, so this maps the hash after a run to the one before it.
_BEFORE_RUNNING: dict[str, str] = {}


@attrs.frozen
class Python(UserModel):
    """A Python function that takes inputs by keyword. A study with this model runs code.

    It returns a dictionary of outputs, or one value, which is the output ``y``.

    Parameters
    ----------
    function
        ``"file.py:name"`` or ``"module:name"``; in Python, also the function itself. It may be
        a fitted scikit-learn estimator or an OpenTURNS function too.
    columns
        Inputs that it takes as one matrix, with a column for each and a row for each point. An
        estimator or an OpenTURNS function that knows its inputs' names needs none.
    vectorized
        Whether it takes arrays. If not, it is called point by point and counts as costly.
    on_failure
        What an exception or a NaN does. ``"stop"`` ends the study; ``"unknown"`` lets the outputs
        at that point be anything, which widens the bounds.
    files
        Data files that it reads, so that a cache notices when they change.

    Examples
    --------
    >>> Python(lambda load, area: load / area).evaluate({"load": np.array([6.0]), "area": 2.0})
    {'y': array([3.])}
    """

    function: str | Callable[..., Any] | Estimator
    vectorized: bool = True
    on_failure: Literal["stop", "unknown"] = attrs.field(default="stop", kw_only=True)
    columns: Annotated[Sequence[str], Rule(len, "one or more inputs")] | None = attrs.field(
        default=None, kw_only=True
    )

    @classmethod
    def from_options(cls, options: Mapping[str, Any], context: Context) -> Self:
        """Look for the function's file beside the study."""
        if isinstance(reference := options.get("function"), str) and ":" in reference:
            place, _, name = reference.rpartition(":")
            file = context.folder / (place if place.endswith(".py") else f"{place}.py")
            if place.endswith(".py") or file.is_file():
                options = {**options, "function": f"{file.absolute()}:{name}"}
        return super().from_options(options, context)

    @cached_property
    def _loaded(self) -> tuple[Any, Script | None]:
        if not isinstance(self.function, str):
            return self.function, None
        with located("function"):
            return load(self.function, map(Path, self.files))

    @property
    def _function(self) -> Any:
        return self._loaded[0]

    def _neighbours_in_reach(self) -> contextlib.AbstractContextManager[None]:
        script = self._loaded[1]
        return script.in_reach() if script else contextlib.nullcontext()

    @cached_property
    def _columns(self) -> Sequence[str] | None:
        return columns_of(self._function, self.columns)

    def select(self, offered: Sequence[str]) -> Sequence[str]:
        columns = self._columns
        if is_foreign(self._function):
            return _required(columns or (), offered, hint=self.columns is None)
        try:
            parameters = [*inspect.signature(self._function).parameters.values()]
        except (ValueError, TypeError):
            if columns is None:
                raise InputError(
                    "has no named arguments; wrap it in a function that has", "function"
                ) from None
            parameters = []
        named = [
            each.name
            for each in parameters[columns is not None :]  # the first is the matrix
            if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
            and (each.default is each.empty or each.name in offered)
        ]
        hint = columns is None and len(named) == 1 and len(offered) > 1
        used = _required([*(columns or ()), *named], offered, hint=hint)
        takes_all = columns is None and any(each.kind is each.VAR_KEYWORD for each in parameters)
        return list(offered) if takes_all else used

    def _call(self, values: Mapping[str, Any]) -> Mapping[str, Any]:
        if self._columns is None:
            returned = self._function(**values)
        else:
            returned = called_on_matrix(self._function, self._columns, values)
        if hasattr(returned, "_asdict"):
            returned = returned._asdict()
        elif hasattr(returned, "columns"):
            returned = dict(returned.items())
        outputs = returned if isinstance(returned, Mapping) else {"y": returned}
        self._check_outputs(outputs)
        return outputs

    def evaluate(self, values: Mapping[str, Any]) -> Mapping[str, Any]:
        with self._neighbours_in_reach():
            return self._outputs(values)

    def _outputs(self, values: Mapping[str, Any]) -> Mapping[str, Any]:
        if self.vectorized:
            # Copies, since a function may well change its arguments in place.
            return self._call(
                {k: v.copy() if isinstance(v, np.ndarray) else v for k, v in values.items()}
            )
        points = (
            zip(*(column.tolist() for column in values.values()), strict=True) if values else [()]
        )
        rows = [self._call(dict(zip(values, point, strict=True))) for point in points]
        return {name: [row[name] for row in rows] for name in rows[0]}

    @property
    def costly(self) -> bool:
        return not self.vectorized

    @property
    def batch(self) -> int | None:
        return None if self.vectorized else 1

    @property
    def traceable(self) -> bool:
        return not is_foreign(self._function)

    @property
    def marks_unknown(self) -> bool:
        return self.on_failure == "unknown"

    def written_in(self) -> Iterable[Path]:
        place = self.function.rpartition(":")[0] if isinstance(self.function, str) else ""
        return [Path(place)] * place.endswith(".py")

    def assumptions(self) -> Iterable[str]:
        yield from super().assumptions()
        if (estimator := estimator_of(self._function)) is not None:
            yield (
                f"The fitted {type(estimator).__name__} is taken for the truth, also beyond its "
                "data; the bounds do not allow for its error."
            )

    def _survey(self) -> tuple["Contents", dict[Path, str]]:
        """Give the function's contents in memory, and the hash of each of its source files."""
        from .contents import Contents

        function, script = self._loaded
        main = self._main_files()
        with self._neighbours_in_reach():
            contents = Contents(function, main[0].parent if main else None)
        files = [file for module in contents.modules.values() if (file := file_of(module))]
        # A script's files count as they were when it ran, whatever has become of them since.
        return contents, pinned(reachable([*main, *files])) | (script.pins if script else {})

    def _main_files(self) -> list[Path]:
        """List the file that the study names, and the one that defines the function."""
        function, script = self._loaded
        modules: list[object] = [script.module] if script else []
        if isinstance(self.function, str):
            modules.append(sys.modules.get(self.function.rpartition(":")[0]))
        if not is_foreign(function):
            modules.append(sys.modules.get(getattr(function, "__module__", "")))
        return [file for module in modules if (file := file_of(module))]

    def _name_or_pickle(self) -> str | bytes | None:
        if isinstance(self.function, str):
            return self.function.rpartition(":")[2]
        import cloudpickle

        try:
            return bytes(cloudpickle.dumps(self.function))
        except Exception:  # anything in it may refuse to be pickled
            return None

    @cached_property
    def _last_state(self) -> list[str]:
        """Hold the hash of the contents from which the latest fingerprint was made."""
        return []

    def fingerprint(self) -> str | None:
        if self._name_or_pickle() is None:  # it closes over something that hides its state
            return None
        contents, sources = self._survey()
        state = _BEFORE_RUNNING.get(contents.digest, contents.digest)
        self._last_state[:] = [state]
        data = [file_digest(Path(file)) for file in self.files]
        return digest([state, sorted(sources.values()), data, *(self._columns or ())])

    def suspected_files(self) -> Sequence[Path]:
        contents, sources = self._survey()
        texts = contents.texts - {inspect.getdoc(self._function), self._function.__doc__}
        listed = {Path(file).resolve() for file in self.files}
        # Only the texts that the function reaches count: its file may hold a whole program.
        folders = [folder for file in self._main_files() for folder in file.parents[:2]]
        found = named_files([], texts, [Path.cwd(), *folders])
        return sorted(set(found) - sources.keys() - listed)

    def after_cached_run(self) -> None:
        for state in self._last_state:
            _BEFORE_RUNNING[self._survey()[0].digest] = state

    def former_fingerprint(self) -> tuple[str, float] | None:
        if self._columns is not None:
            return None
        covered = sorted({source for file in self._main_files() for source in neighbours(file)})
        overlooked = self._survey()[1].keys() - set(covered)
        return digest([self._name_or_pickle(), covered, self.files]), last_change(overlooked)

    def guard(self, *, caching: bool) -> Callable[[], None]:
        from .workers import expectation, guard

        return guard(expectation(*self._survey()), self._survey, pinned(map(Path, self.files)))


def _required(needed: Sequence[str], offered: Sequence[str], *, hint: bool) -> list[str]:
    """Do as `require`; with ``hint``, what is missing may be a matrix or a column's name."""
    with located("function"):
        try:
            return require(needed, offered)
        except InputError as error:
            if hint:
                error.message += ". If it takes one matrix, name the inputs in order as columns"
            raise
