"""Hashes a function as it is in memory: its code, and all the user's code and data that it uses.

The files on disk do not tell what will run. A notebook may hold an older version of a function,
and a program may have set a module's constant.
"""

import contextlib
import ctypes
import dis
import functools
import hashlib
import importlib
import importlib.util
import inspect
import itertools
import numbers
import os
import re
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path, PurePath
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from .._pinned_files import file_digest
from .._sources import is_library
from .loading import file_of
from .matrices import is_foreign

_LOOKING_UP = frozenset({"eval", "exec", "globals"})
_ENVIRONMENT = frozenset({"environ", "getenv"})


class Contents:
    """What a function reaches. Libraries count by name only, except the function's own package.

    Attributes
    ----------
    digest
        A hash of it all. It is the same in every process, and wherever ``folder`` is moved.
    modules
        The user's modules among it, by name.
    variables
        The values of the module variables among it, by module and name.
    code
        Each function's code, and each class's real constants, by module and name.
    texts
        The strings and paths among it.
    """

    def __init__(self, function: object, folder: Path | None = None) -> None:
        self.modules: dict[str, ModuleType] = {}
        self.variables: dict[tuple[str, str], object] = {}
        self.code: dict[tuple[str, str], object] = {}
        self.texts: set[str] = set()
        self._folder = str(folder) if folder else None
        # An estimator is its fitted numbers; the library that predicts from them is not walked.
        module = "" if is_foreign(function) else str(getattr(function, "__module__", ""))
        self._package = module.partition(".")[0]
        self._seen: dict[int, tuple[int, object]] = {}  # holding an object keeps its id its own
        self.digest = self._hashed(function)

    def _hashed(self, root: object) -> str:
        hashed, waiting = hashlib.sha256(), [root]
        while waiting:
            label, parts = self._opened(waiting.pop())
            hashed.update(f"{len(label)} {len(parts)} {label}".encode(errors="backslashreplace"))
            waiting += reversed(parts)
        return hashed.hexdigest()

    def _opened(self, value: Any) -> tuple[str, list[Any]]:
        """Give text for what a value is, and the values that it is made of."""
        if type(value) is str or isinstance(value, PurePath):
            self.texts.add(text := str(value))
            return f"text {text.replace(self._folder, '.') if self._folder else text}", []
        if type(value) in (int, float, complex, bool, type(None), type(...)):
            return hex(value) if type(value) is int else repr(value), []
        if type(value) in (bytes, bytearray):
            return hashlib.sha256(value).hexdigest(), []
        if type(value) is tuple:
            return "tuple", list(value)
        if type(value) in (set, frozenset):
            return "set", sorted(map(self._hashed, sorted(value, key=repr)))
        if isinstance(value, CodeType):
            return "code", [value.co_code, value.co_names, value.co_varnames, value.co_consts]
        if id(value) in self._seen:
            return f"the same as {self._seen[id(value)][0]}", []
        self._seen[id(value)] = len(self._seen), value
        if type(value) is list:
            return "list", list(value)
        if type(value) is dict:
            return "dict", list(value.items())
        if isinstance(value, ModuleType):
            return "module", self._module_parts(value)
        if isinstance(value, FunctionType):
            return f"function {value.__qualname__}", self._function_parts(value)
        if isinstance(value, type):
            return f"class {value.__qualname__}", self._class_parts(value)
        return "object", [type(value), *_object_parts(value)]

    def _is_users(self, name: str | None) -> bool:
        """Tell whether the module of this name is the user's, and if so, list it."""
        module = sys.modules.get(name or "")
        if module is None or name is None:  # made by exec, or no longer importable
            return name is None or name.partition(".")[0] not in sys.stdlib_module_names
        file = file_of(module)
        package = name.partition(".")[0]
        if package in sys.stdlib_module_names and (file is None or is_library(file)):
            return False
        if file is not None and is_library(file) and package != self._package:
            return False
        self.modules[name] = module
        return True

    def _module_parts(self, module: ModuleType) -> list[Any]:
        if not self._is_users(module.__name__):
            return [module.__name__]
        return self._variables(vars(module), sorted(_plain_names(vars(module))))

    def _variables(self, namespace: dict[str, Any], names: list[str]) -> list[Any]:
        found = {name: namespace[name] for name in names if name in namespace}
        module = namespace.get("__name__", "")
        self.variables.update({(module, name): value for name, value in found.items()})
        return list(found.items())

    def _function_parts(self, function: FunctionType) -> list[Any]:
        # A library's decorator closes over the user's function, so closures always count.
        parts: list[Any] = []
        for cell in function.__closure__ or ():
            with contextlib.suppress(ValueError):  # the cell is empty
                parts.append(cell.cell_contents)
        namespace = function.__globals__
        if not self._is_users(namespace.get("__name__")):
            wraps = any(isinstance(part, FunctionType) for part in parts)
            return [namespace.get("__name__"), *(parts if wraps else ())]
        self.code[namespace.get("__name__", ""), function.__qualname__] = function.__code__
        codes = list(_nested(function.__code__))
        names = sorted({name for code in codes for name in code.co_names})
        return [
            function.__code__,
            function.__defaults__,
            function.__kwdefaults__,
            dict(vars(function)),
            *parts,
            *self._variables(namespace, _plain_names(names)),
            *(module for code in codes for module in _imported(code, namespace)),
            *self._reached_by_text(function, names, parts),
        ]

    def _reached_by_text(
        self, function: FunctionType, names: list[str], closure: list[Any]
    ) -> list[Any]:
        """Give the variables and settings that a function may find by a name in a text."""
        if (_LOOKING_UP | _ENVIRONMENT).isdisjoint(names):
            return []
        namespace, found = function.__globals__, list[Any]()
        at_hand = [code.co_consts for code in _nested(function.__code__)]
        defaults = function.__defaults__, function.__kwdefaults__
        texts = sorted({*_texts([at_hand, defaults, closure, [*map(namespace.get, names)]])})
        words = {word for text in texts for word in re.findall(r"\w+", text)}
        if not _LOOKING_UP.isdisjoint(names):
            # A name may be computed, so every number counts. A notebook's other things must not.
            numeric = (
                name
                for name, value in namespace.items()
                if isinstance(value, numbers.Number | np.ndarray) and not name.startswith("_")
            )
            found += self._variables(namespace, _plain_names(sorted({*words, *numeric})))
        if not _ENVIRONMENT.isdisjoint(names):
            found += [(word, os.environ[word]) for word in sorted(words) if word in os.environ]
        return found

    def _class_parts(self, cls: type) -> list[Any]:
        if not self._is_users(cls.__module__):
            return [cls.__module__]
        members = [
            (name, member)
            for name, member in vars(cls).items()
            if name != "_abc_impl" and (not name.startswith("__") or inspect.isfunction(member))
        ]
        constants = [member for member in members if isinstance(member[1], float)]
        self.code[cls.__module__, cls.__qualname__] = constants
        return [cls.__bases__, *members]


def _plain_names(names: Any) -> list[str]:
    return [name for name in names if not name.startswith("__")]


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _imported(code: CodeType, namespace: dict[str, Any]) -> Iterator[ModuleType]:
    """Import the user's modules that code imports as it runs, so that they count beforehand."""
    steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
    for position, step in enumerate(steps):
        if step.opname != "IMPORT_NAME":
            continue
        level, names = steps[position - 2].argval, steps[position - 1].argval
        yield from _users_module(step.argval, namespace, names, level)
    for name in _loaded(code):
        yield from _users_module(name, namespace)


def _loaded(code: CodeType) -> Iterator[str]:
    """Yield the names that code spells out for ``import_module``. No guess, as importing runs."""
    steps = [step for step in dis.get_instructions(code) if step.opname.startswith("LOAD_")]
    for callee, argument in itertools.pairwise(steps):
        if callee.argval in ("import_module", "__import__") and argument.opname == "LOAD_CONST":
            yield str(argument.argval)


def _users_module(
    name: str, namespace: dict[str, Any], members: Any = None, level: int = 0
) -> Iterator[ModuleType]:
    """Import a module as a statement would, unless it is a library or there is none."""
    try:
        spec = None if level else importlib.util.find_spec(name.partition(".")[0])
        if level or (spec and not (spec.has_location and is_library(Path(str(spec.origin))))):
            yield __import__(name, namespace, None, members, level)
    except Exception:  # the function will meet the same fault, or is prepared for it
        return


def _texts(values: Iterable[Any], depth: int = 4) -> Iterator[str]:
    """Yield the texts among some values, and in their plain collections."""
    for value in values:
        if isinstance(value, str):
            yield value
        elif isinstance(value, CodeType):  # as from compile
            yield from value.co_names
        elif depth and isinstance(value, dict | list | tuple | set | frozenset):
            yield from _texts(value.items() if isinstance(value, dict) else value, depth - 1)


def _object_parts(value: Any) -> list[Any]:
    """Take any other object apart, mostly as pickling would."""
    if isinstance(value, np.ndarray) and not value.dtype.hasobject and not np.ma.isMA(value):
        return [str(value.dtype), value.shape, np.asarray(value).tobytes()]
    if isinstance(value, ctypes.CDLL):
        return [file_digest(Path(value._name or ""))]
    if isinstance(value, property):
        return [value.fget]
    if isinstance(value, functools.cached_property):
        return [value.func]
    if inspect.ismethod(value):
        return [value.__func__, value.__self__]
    try:
        # Caches, compilers and static methods keep the function that they stand for.
        if inspect.isfunction(wrapped := getattr(value, "__wrapped__", None)):
            return [wrapped]
        reduced = value.__reduce_ex__(4)
        if isinstance(reduced, str):
            return [reduced]
        return [list(part) if isinstance(part, Iterator) else part for part in reduced]
    except Exception:  # such as a lock or an open file, which is no part of the formula
        return []
