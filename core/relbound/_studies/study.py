"""A study: inputs, a model, requirements, and the methods to apply to them."""

from __future__ import annotations

import contextlib
import copy
import functools
import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from concurrent import futures
from pathlib import Path
from typing import Annotated, Any, Protocol, Self, TypeVar

import attrs

from relbound._analysis.base_study import BaseStudy, Choice
from relbound._analysis.measures import Measure, Metric, Sensitivity
from relbound._analysis.propagator import Propagator
from relbound._base.errors import InputError, in_python, listing, located
from relbound._base.formulas.formula import Formula
from relbound._base.formulas.vectors import names_for, vector_name
from relbound._base.method import Method
from relbound._base.options import Context, Rule, convert
from relbound._base.requirement import Requirement
from relbound._inputs.axes import read_axes
from relbound._inputs.declarations import declare
from relbound._inputs.dependence import Dependence, in_force
from relbound._inputs.inputs import Inputs
from relbound._inputs.representation import Representation
from relbound._inputs.unfolding import unfold
from relbound._inputs.units import Units
from relbound._inputs.vectors import Vectors
from relbound._io.data_file import TableData
from relbound._models.executor import Executor
from relbound._models.margins import WithMargins
from relbound._models.model import Identity, Model
from relbound._models.over_axes import OverAxes, over_axes, passages_of
from relbound._plugins.registry import Registry
from relbound._studies import running

from .answer import read_answer
from .comparing import compared
from .document import check_keys, read_document, with_value
from .notebook import study_html
from .observations import ObservationReader
from .requirement_functions import with_texts
from .requirements import read_requirements
from .result import Result
from .shared_objects import with_names

M = TypeVar("M", bound=Method)

_OF_INPUTS = {"axes", "inputs", "tables", "dependence", "model", "units", "convert_units"}
_Seed = Annotated[int, Rule(lambda seed: seed >= 0, "a whole number from 0")]


class _Estimator(Protocol):
    def predict(self, matrix: Any, /) -> Any: ...


class Study(BaseStudy):
    """A reliability study. Each argument takes what a study file's key does, or objects.

    Parameters
    ----------
    inputs
        By name: numbers, pairs, representations, frozen SciPy distributions, or tables. An object
        that stands here and as another input's parameter is one unknown.
    model
        A model, a table, a fitted estimator, or any function that takes inputs by keyword, as
        arrays. Without one the inputs are the outputs.
    requirements
        By name, what must hold, such as ``"stress < 235"`` or ``lambda R, S: R > S``.
    observations
        By name, what was seen to hold, written as a requirement is, or readings such as
        ``{"of": "R", "values": [318, 331], "std": 15}``. Every figure is then given all of them.
    propagator
        By default ``auto``.
    metrics
        By default ``failure-probability`` where there are requirements, else the model's own
        choice, else ``range``.
    sensitivity, dependence
        Sensitivity measures, and dependence between inputs.
    tables
        Files or data frames with more inputs, one a row.
    axes
        By name, the points of time or space: a list, or a table of ``from``, ``to`` and ``step``.
    units
        By output, its unit, such as ``"MPa"``.
    convert_units
        Whether formulas convert terms whose units differ in size. By default that is an error,
        unless the formula converts them itself. With False nothing is checked.
    answer
        For `benchmark`, the true ``failure_probability``, with its ``precision`` and ``source``.
    title, seed
        The title, and the seed of all random numbers.
    folder
        What paths are relative to.
    registry
        The kinds that names refer to; by default those of every installed plugin.

    Examples
    --------
    >>> study = Study({"x": [0, 3]}, lambda x: (x - 1) ** 2, {"low": "y < 9"})
    >>> print(study.run().find("failure-probability"))
    failure-probability of low: 0 (exact)
    """

    def __init__(
        self,
        inputs: Mapping[str, Any] | None = None,
        model: Model | Mapping[str, Any] | Callable[..., Any] | _Estimator | None = None,
        requirements: Mapping[str, str | Requirement | Callable[..., Any]] | None = None,
        *,
        observations: Mapping[str, str | Callable[..., Any] | Mapping[str, Any]] | None = None,
        propagator: Choice[Propagator] = "auto",
        metrics: Sequence[Choice[Metric]] = (),
        sensitivity: Sequence[Choice[Sensitivity]] = (),
        dependence: Sequence[Choice[Dependence]] = (),
        tables: Sequence[TableData | Mapping[str, Any]] = (),
        axes: Mapping[str, Any] | None = None,
        units: Mapping[str, str] | None = None,
        convert_units: bool | None = None,
        answer: Mapping[str, Any] | None = None,
        title: str = "Untitled study",
        seed: int = 0,
        folder: Path | str = ".",
        registry: Registry | None = None,
    ) -> None:
        self.registry = registry or Registry()
        self.folder = Path(folder)
        self.file = None
        self._as_loaded: bytes | None = None
        self._written: dict[str, Any] = {
            "title": title,
            "seed": seed,
            "tables": tables,
            "axes": {} if axes is None else axes,
            "inputs": {} if inputs is None else inputs,
            "dependence": dependence,
            "model": model,
            "requirements": {} if requirements is None else requirements,
            "observations": {} if observations is None else observations,
            "propagator": propagator,
            "metrics": metrics,
            "sensitivity": sensitivity,
            "units": {} if units is None else units,
            "convert_units": convert_units,
            "answer": answer,
        }
        self._read(self._written)

    @classmethod
    def load(
        cls,
        source: Path | str,
        settings: Mapping[str, Any] | None = None,
        *,
        registry: Registry | None = None,
    ) -> Self:
        """Read a study file, or a packaged example by its name.

        Parameters
        ----------
        source
            The file or the name.
        settings
            Values to put in place of the file's, by dotted path, as ``--set`` does.
        registry
            The kinds that names refer to.

        Examples
        --------
        >>> Study.load("nafems-a", {"inputs.R.upper": 900}).inputs.unknowns["R"]
        (40.0, 900.0)
        """
        registry = registry or Registry()
        path = Path(source)
        if not path.is_file() and not path.suffix and path.name == source:
            with located(file=path.name):
                if path.with_suffix(".toml").is_file() and not any(
                    entry.kind.name == source for entry in registry.entries("examples")
                ):
                    raise InputError(f"there is no such file; did you mean {source}.toml?")
                path = registry.study_file(path.name)
        with located(file=str(path)):
            document = read_document(path)
            check_keys(document)
            for key, value in (settings or {}).items():
                document = with_value(document, key, value)
            study = cls(**{"title": path.stem, **document}, folder=path.parent, registry=registry)
        study.file = path
        study._as_loaded = path.read_bytes() if path.is_file() and not settings else None
        return study

    @in_python()
    def _read(self, changed: Collection[str]) -> None:
        """Build the parts that depend on what has changed, so that a costly model is kept."""
        written = self._written
        if "inputs" in changed:
            written["inputs"] = with_names(written["inputs"])
        for key in ("requirements", "observations"):
            written[key] = with_texts(written[key])
        with located("title"):
            self.title = convert(written["title"], str)
        with located("seed"):
            self.seed = convert(written["seed"], _Seed)
        with located("units"):
            self.units = convert(written["units"], Mapping[str, str])
        if "answer" in changed:
            table = written["answer"]
            self.answer = None if table is None else read_answer(table)
        if "propagator" in changed:
            with located("propagator"):
                self.propagator = self.build(Propagator, written["propagator"])
        if new_inputs := _OF_INPUTS.intersection(changed):
            self._read_inputs(new_model="model" in changed)
        if (
            new_inputs
            or (self.axes and "metrics" in changed)
            or "requirements" in changed
            or "observations" in changed
        ):
            self._read_requirements()
        own_choice = getattr(self._own_model, "default_metrics", ())
        default = ["failure-probability"] if self.requirements else own_choice
        self.metrics = self._several("metrics", Metric, default or ["range"])
        if self.observations and all(each.kind != "observations" for each in self.metrics):
            self.metrics = (*self.metrics, self.build(Metric, "observations"))
        self.sensitivity = self._several("sensitivity", Sensitivity)
        if new_inputs or {"requirements", "metrics", "sensitivity"}.intersection(changed):
            self._warn_of_unused_inputs()

    def _read_inputs(self, *, new_model: bool) -> None:
        """Build the user's own model, and the graph of every input."""
        written, context = self._written, Context(self.folder, self.registry)
        declared = declare(written["inputs"], written["tables"], context)
        if (model := written["model"]) is None and not declared:
            raise InputError("the study has no inputs; add some to [inputs]")
        with located("model"):
            if model is None:
                self._own_model: Model = Identity(list(declared))
            elif new_model:
                is_function = callable(model) or hasattr(model, "predict")
                is_function &= not isinstance(model, Model)
                model = {"kind": "python", "function": model} if is_function else model
                self._own_model = self.build(Model, model)
            brought = self._own_model.default_inputs(declared.keys())
        if missing := {name: value for name, value in brought.items() if name not in declared}:
            declared |= declare(missing, (), context)
        self._declared_names, self._brought = set(declared), frozenset(missing)
        dependence = in_force(self._several("dependence", Dependence), declared)
        with located("convert_units"):
            converting = convert(written["convert_units"], bool | None)
        build = functools.partial(self.build, Representation)
        self._vectors = vectors = Vectors(read_axes(written["axes"]), declared, build)
        self.axes = {name: axis.points for name, axis in vectors.axes.items()}
        units = Units(vectors, self.units, converting, functools.partial(self._graph, dependence))
        vectors.check(units.inputs.nodes)
        if written["model"] is None:
            self._own_model = Identity([name for name in declared if name not in vectors.terms])
        with located("model"):
            model = over_axes(self._own_model.with_units(units), vectors)
        if converting and isinstance(model, Identity):  # the outputs are the inputs
            units.convert(self.units)
        inputs = units.final_inputs(model.adapted_inputs(units.inputs))
        with located("model"):
            used = tuple(model.select(list(inputs.declared)))
        self._converted_model, self._units = model, units
        self._all_inputs = attrs.evolve(inputs, used=used)

    def _formula_input(self, text: str) -> Representation:
        return self.build(Representation, {"kind": "formula", "formula": text})

    def _graph(
        self,
        dependence: Sequence[Dependence],
        declared: Mapping[str, Representation],
        read: Callable[[Representation], Representation],
    ) -> Inputs:
        for position, link in enumerate(dependence):
            for name in self._vectors.over & set(link.inputs):
                raise InputError(
                    f"{name!r} is over an axis; join its points, as {name}[1]",
                    f"dependence.{position}",
                )
        # A dependence goes with an input that the model has taken away.
        gone = self._declared_names - declared.keys()
        links = tuple(link for link in dependence if gone.isdisjoint(link.inputs))
        declared = self._vectors.expanded(declared, read)
        return Inputs(
            tuple(declared),
            unfold(declared, links, lambda text: read(self._formula_input(text))),
            links,
            declared,
        )

    def _read_requirements(self) -> None:
        """Read the requirements, and give the model the further outputs that they need."""
        self.model, inputs = self._converted_model, self._all_inputs
        self.inputs = inputs.pruned()
        self.model.check(self.inputs)
        outputs, own = self.model.output_names or (), self.model.output_units(self.inputs)
        taken = self.model.axes if isinstance(self.model, OverAxes) else []
        units = self._units.for_requirements(outputs, own, taken[0] if len(taken) == 1 else None)
        with located("requirements"):
            self.requirements, formulas = read_requirements(
                self._written["requirements"], self.model, inputs.declared, units
            )
        seen = ObservationReader(
            self.model, inputs.declared, units, Context(self.folder, self.registry)
        )
        with located("observations"):
            seen.read(self._written["observations"], self.requirements)
        self.passages = passages_of(self.requirements, formulas)
        shown = {name: units.read(Formula.of_name(name), name) for name in self._vectors_asked()}
        self.observations, formulas = seen.observations, formulas | seen.formulas | shown
        if seen.inputs:
            added = Inputs((), unfold(seen.inputs, (), self._formula_input), (), seen.inputs)
            declared, nodes = {**inputs.declared, **added.declared}, {**inputs.nodes, **added.nodes}
            inputs = attrs.evolve(inputs, declared=declared, nodes=nodes)
        if formulas:
            axes = tuple(self._vectors.axes.values())
            self.model = WithMargins(self.model, inputs.used, formulas, axes, tuple(shown))
            used = tuple(self.model.select(list(inputs.declared)))
            self.inputs = attrs.evolve(inputs, used=used).pruned()
        added = self.model.added if isinstance(self.model, WithMargins) else ()
        labels = {name: units.label(name) for name in (*outputs, *added)}
        self._model_units = {name: unit for name, unit in {**labels, **own}.items() if unit}
        if part_of := {**self._vectors.part_of, **dict.fromkeys(seen.hidden_inputs, "")}:
            self.inputs = attrs.evolve(self.inputs, part_of=part_of)
        if self.axes or part_of:
            written = self._vectors.as_written(self.inputs.declared, seen.hidden_inputs)
            self.inputs = attrs.evolve(self.inputs, declared=written)
        hidden = seen.formulas.keys() - inputs.declared.keys()
        running = {name for name in added if vector_name(name) not in (name, *shown)}
        self.hidden_outputs = hidden | running
        self.conversions = [*units.sentences, *self._vectors.sentences.values()]
        if self.model.output_names is not None:
            self.check_outputs(self.model.output_names)

    def _vectors_asked(self) -> list[str]:
        """List the inputs over an axis that are to be outputs too, as a metric asks for them."""
        vectors = [name for name in self._vectors.terms if name not in self.axes]
        vectors = [x for x in vectors if not names_for(x, self._converted_model.output_names or ())]
        metrics = (
            self._written["metrics"] if isinstance(self._written["metrics"], list | tuple) else ()
        )
        asked = [x.get("of") if isinstance(x, Mapping) else getattr(x, "of", None) for x in metrics]
        if self._written["model"] is None and not self.requirements and not (asked and all(asked)):
            return vectors
        return [name for name in vectors if name in (vector_name(str(each)) for each in asked)]

    def _warn_of_unused_inputs(self) -> None:
        declared = self.inputs.declared
        read = {name for each in (*self.metrics, *self.sensitivity) for name in each.reads(self)}
        unused = [name for name in declared if name not in self.inputs.nodes and name not in read]
        unused = [name for name in unused if not self._vectors.is_read(name, self.inputs.nodes)]
        self.warnings = [f"Nothing uses the input {listing(unused)}."] if unused else []
        self.warnings += self._vectors.warnings.values()
        for name in unused[:5]:
            spelt = re.sub(r"(?<=[a-zA-Z])[ -]?(?=\d)|[ -]", "_", name)
            for other in {spelt, spelt.lower(), name.lower(), name.upper()} - declared.keys():
                with contextlib.suppress(InputError):
                    if other in self._own_model.select([*declared, other]):
                        self.warnings.append(
                            f"The model could use {other}; is {name} a slip for it?"
                        )

    def _several(self, key: str, base: type[M], default: Sequence[Any] = ()) -> tuple[M, ...]:
        if not isinstance(self._written[key], list | tuple):
            raise InputError(f"must be a list; in a file, write [[{key}]] above each entry", key)
        methods = []
        for position, choice in enumerate(self._written[key] or default):
            with located(f"{key}.{position}"):
                methods.append(method := self.build(base, choice))
                if isinstance(method, Measure):
                    method.check(self)
        return tuple(methods)

    @property
    def own_model(self) -> Model:
        """The model as it was given, without the outputs that requirements add to `model`."""
        return self._own_model

    @property
    def brought_by_model(self) -> Collection[str]:
        """The inputs that come from the model's options or files, and not from the study's."""
        return self._brought

    def replace(self, **changes: Any) -> Self:
        """Give a copy with other values for some of the arguments.

        Examples
        --------
        >>> Study({"x": [0, 1]}).replace(seed=7).seed
        7
        """
        check_keys(changes)
        study = copy.copy(self)
        vars(study).pop("questions", None)
        study._written, study._as_loaded = {**self._written, **changes}, None
        study._read(changes)
        return study

    @in_python()
    def set(self, path: str, value: Any) -> Self:
        """Give a copy with the value at a dotted path replaced, as ``--set`` does.

        Examples
        --------
        >>> Study({"x": [0, 1]}).set("inputs.x.1", 5).inputs.unknowns
        {'x': (0.0, 5.0)}
        """
        key = path.partition(".")[0]
        return self.replace(**{key: with_value(self._written, path, value)[key]})

    def run(
        self,
        *,
        propagator: Choice[Propagator] | None = None,
        seed: int | None = None,
        executor: Choice[Executor] | futures.Executor | None = None,
        cache: Path | str | None = None,
        budget: int | None = None,
        progress: Callable[[int], object] | None = None,
    ) -> Result:
        """Run the study.

        Parameters
        ----------
        propagator
            Another one to use. Given by name, it keeps the options that it shares with the
            study's own.
        seed
            Another seed.
        executor
            Where model calls run; by default in this process.
        cache
            An SQLite file that keeps finished evaluations from run to run.
        budget
            The most model calls to make.
        progress
            Called with the number of model calls so far.
        """
        study = running.swapped(self if seed is None else self.replace(seed=seed), propagator)
        with running.ledger(study, executor, cache, budget, progress) as ledger:
            return running.run(study, ledger)

    def compare(
        self,
        propagators: Iterable[Choice[Propagator]] = (),
        *,
        executor: Choice[Executor] | futures.Executor | None = None,
        cache: Path | str | None = None,
        budget: int | None = None,
        progress: Callable[[int], object] | None = None,
    ) -> Result:
        """Run the metrics under several propagators; by default every one that applies.

        Each finding is ``given`` its propagator, and `Result.trials` has their costs. The other
        arguments are those of `run`.

        Examples
        --------
        >>> result = Study({"x": [0, 4]}, None, {"low": "x < 3"}).compare(["focal", "monte-carlo"])
        >>> [(trial.propagator, trial.evaluations) for trial in result.trials]
        [('focal', 2), ('monte-carlo', 100000)]
        """
        with running.ledger(self, executor, cache, budget, progress) as ledger:
            return compared(self, list(propagators), ledger)

    def save(self, path: Path | str, *, replace: bool = False) -> None:
        """Write the study as a file for `load` and ``relbound run``.

        A data frame goes into a CSV file beside it. So does a function that cannot be imported,
        such as a notebook's, into a Python file, with the plain data and functions that it reads.
        An existing file is an error unless ``replace`` is true.

        Examples
        --------
        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     Study({"x": (0, 4)}).save(file := Path(folder, "bar.toml"))
        ...     Study.load(file).inputs.unknowns
        {'x': (0.0, 4.0)}
        """
        from .saving import save

        save(self._parts(), Path(path), self.registry, replace=replace)

    def as_files(self) -> dict[str, bytes]:
        """Give, by name, what `save` would write; or the study's own file, if nothing was changed.

        Examples
        --------
        >>> b"x = [0.0, 4.0]" in Study({"x": (0, 4)}).as_files()["study.toml"]
        True
        """
        from .saving import files_of

        path = self.folder / f"{self.file.stem if self.file else 'study'}.toml"
        if self._as_loaded is not None:
            return {path.name: self._as_loaded}
        files = files_of(self._parts(), path, self.registry)
        return {file.name: text.encode() for file, text in files.items()}

    def _parts(self) -> dict[str, Any]:
        written, context = self._written, Context(self.folder, self.registry)
        built = {
            "tables": convert(written["tables"], Sequence[TableData], context),
            "dependence": self._several("dependence", Dependence),
            "model": self._own_model,
            "propagator": self.propagator,
            "metrics": self.metrics,
            "sensitivity": self.sensitivity,
        }
        given = {key: built.get(key, value) for key, value in written.items() if value}
        given |= {"convert_units": False} if written["convert_units"] is False else {}
        given["inputs"] = declare(written["inputs"], (), context)
        return given

    def calls(self) -> int | None:
        """Give the most model calls that a run will make, if that is known. It makes none."""
        return running.calls(self)

    def __repr__(self) -> str:
        return f"<Study {self.title!r}: {listing(self.inputs)} -> {self.model.kind} model>"

    def _repr_html_(self) -> str:
        return study_html(self, self._own_model)
