"""Writes a study that was built in Python as a file that gives the same findings."""

from __future__ import annotations

import inspect
import itertools
import os
import re
import sys
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from relbound._base.errors import InputError, located, shown
from relbound._base.method import Method
from relbound._base.requirement import Requirement
from relbound._inputs.axes import Over
from relbound._inputs.representation import Constant, Representation
from relbound._io.data_file import Frame
from relbound._io.files import write_file
from relbound._io.readers import csv_text
from relbound._io.toml_values import toml_text
from relbound._plugins.registry import Registry

from .document import FORMAT
from .function_source import standalone_source


def save(parts: Mapping[str, Any], path: Path, registry: Registry, *, replace: bool) -> None:
    """Write a study's parts, given as objects, with a file beside it for each function or frame."""
    if path.suffix.lower() != ".toml":
        raise InputError("a study file's name ends in .toml", file=str(path))
    files = files_of(parts, path, registry)
    for file in files:
        if file.exists() and not replace:
            raise InputError("already exists; choose another name, or replace=True", file=str(file))
    for file, text in files.items():
        write_file(file, text, replace=replace)


def files_of(parts: Mapping[str, Any], path: Path, registry: Registry) -> dict[Path, str]:
    """Give the text of the study's file, and then of those that go beside it."""
    writer = _Writer(path, registry)
    document = writer.plain({"format": FORMAT, **parts, "inputs": _with_copies(parts["inputs"])})
    return {path: toml_text(document), **writer.beside}


@attrs.frozen
class _Copies:
    each: Representation
    count: int


def _with_copies(inputs: Mapping[str, Representation]) -> dict[str, Representation | _Copies]:
    """Gather ``x_1``, ``x_2``, ... into ``x`` where they are one object."""
    gathered: dict[str, Representation | _Copies] = {}
    for _, group in itertools.groupby(inputs, lambda name: id(inputs[name])):
        names = list(group)
        stem, each = names[0].removesuffix("_1"), inputs[names[0]]
        numbered = [f"{stem}_{number}" for number in range(1, len(names) + 1)]
        if len(names) > 1 and names == numbered and stem not in inputs:
            gathered[stem] = _Copies(each, len(names))
        else:
            gathered |= dict.fromkeys(names, each)
    return gathered


@attrs.frozen
class _Writer:
    """Turns objects into what TOML can hold, and collects the files that must go beside it."""

    path: Path
    registry: Registry
    beside: dict[Path, str] = attrs.field(factory=dict)

    def plain(self, value: Any) -> Any:
        if isinstance(value, _Copies):
            return {**self._table(value.each), "copies": value.count}
        if type(value) is Constant and value.options().keys() == {"lower", "upper"}:
            return value.lower if value.precise else [value.lower, value.upper]
        if isinstance(value, Method):
            return self._table(value)
        if isinstance(value, Requirement):
            return str(value)
        if isinstance(value, Path):
            return self._relative(value)
        if isinstance(value, Frame):
            cells = (
                [None if _is_blank(cell) else cell for cell in row] for row in value.to_numpy()
            )
            return self._add("data", ".csv", csv_text([list(value.columns), *cells]))
        if hasattr(value, "__array__"):  # NumPy's arrays and numbers, and pandas' series
            return self.plain(np.asarray(value).tolist())
        if attrs.has(type(value)):
            return self.plain(attrs.asdict(value, recurse=False, filter=_is_given))
        if isinstance(value, bool | int | float | str):
            return value
        if isinstance(value, Mapping):
            return {str(key): self._at(key, item) for key, item in value.items()}
        if isinstance(value, Sequence):
            return [self._at(position, item) for position, item in enumerate(value)]
        if inspect.isfunction(value):
            return self._reference(value)
        if callable(value) or hasattr(value, "predict"):
            raise InputError(
                f"{shown(value)} cannot be written in a study file; make or load it in a Python "
                'file, and give "file.py:name"'
            )
        raise InputError(f"{shown(value)} cannot be written in a study file; give it as a table")

    def _at(self, key: object, value: Any) -> Any:
        with located(str(key)):
            return self.plain(value)

    def _table(self, method: Method) -> dict[str, Any]:
        options = method.options()
        if isinstance(method, Over):
            return {**self._table(options.pop("source")), **self.plain(options)}
        if type(method) is Constant:
            return {"kind": "interval", **self.plain(options)}
        try:
            is_known = self.registry.load(type(method), method.kind) is type(method)
        except InputError:
            is_known = False
        if not is_known:
            raise InputError(
                f"no file can name {type(method).__name__}; register it, or install its plugin"
            )
        return {"kind": method.kind, **self.plain(options)}

    def _reference(self, function: Callable[..., Any]) -> str:
        """Name a function where it can be imported, or else copy its source beside the study."""
        module, name = sys.modules.get(function.__module__), function.__name__
        file = getattr(module, "__file__", None)
        if file and function.__module__ != "__main__" and getattr(module, name, None) is function:
            in_package = getattr(module, "__package__", "")
            return f"{function.__module__ if in_package else self._relative(Path(file))}:{name}"
        name = name if name.isidentifier() else "model"
        return f"{self._add('model', '.py', standalone_source(function, name))}:{name}"

    def _relative(self, file: Path) -> str:
        try:
            return Path(os.path.relpath(file.resolve(), self.path.parent.resolve())).as_posix()
        except ValueError:  # it is on another drive
            return file.resolve().as_posix()

    def _add(self, role: str, ending: str, text: str) -> str:
        stem, number = re.sub(r"\W", "_", self.path.stem), len(self.beside) or ""
        file = self.path.with_name(f"{stem}_{role}{number}{ending}")
        self.beside[file] = text
        return file.name


def _is_given(field: attrs.Attribute[Any], value: Any) -> bool:
    return field.init and value is not None


def _is_blank(cell: object) -> bool:
    return str(cell) in ("nan", "NaT", "<NA>", "None") and not isinstance(cell, str)
