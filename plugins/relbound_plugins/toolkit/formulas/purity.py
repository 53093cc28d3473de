"""Watches a user's function as it is traced, for what a trace cannot follow.

One trace stands for every call only if the function is pure: it draws no random numbers, keeps no
state that it reads, and does not ask for the exact type of its arguments. A rare branch of that
kind escapes any comparison of values, so the lines that ran are looked at themselves.
"""

import contextlib
import dis
import functools
import inspect
import random
import sys
from collections.abc import Callable, Iterator
from types import CodeType, FrameType, ModuleType
from typing import Any

import attrs
import numpy as np

from .recorder import LIBRARIES

_GENERATORS = (np.random.Generator, np.random.RandomState, np.random.BitGenerator, random.Random)
_RANDOM_MODULES = ("numpy.random", "random", "secrets")
_LOADS = ("LOAD_GLOBAL", "LOAD_NAME", "LOAD_DEREF", "LOAD_FAST", "STORE_FAST_LOAD_FAST")
_LASTING_STORES = {"STORE_GLOBAL", "STORE_DEREF", "STORE_ATTR", "STORE_SUBSCR"}
_MUTATORS = {"append", "appendleft", "extend", "add", "update", "write"}
_SCALARS = (bool, int, float, str, np.generic)
_MOST_ITEMS = 256  # of a list or an array, that are compared

_Path = tuple[str, ...]
"""A name, and the attributes that are taken from it in turn."""


@attrs.define
class Watch:
    """What the user's own lines were seen to use in one call.

    Attributes
    ----------
    entering
        Is handed the globals of each of the user's functions as it starts.
    random, types
        A line that draws random numbers, and one that calls ``type``, if there is any.
    state
        A summary of each value that outlives the call and was read in it, by its line and name.
    """

    entering: Callable[[dict[str, Any]], None] | None = None
    random: str = ""
    types: str = ""
    state: dict[str, object] = attrs.field(factory=dict)
    _seen: set[tuple[CodeType, int]] = attrs.field(factory=set)

    @contextlib.contextmanager
    def watching(self) -> Iterator[None]:
        """Follow the lines that run meanwhile. A debugger is put back afterwards."""
        earlier = sys.gettrace()
        sys.settrace(self._entered)
        try:
            yield
        finally:
            sys.settrace(earlier)

    def changed_since(self, earlier: "Watch") -> str:
        """Name a value that is read, and that has changed from one call to the next."""
        both = self.state.keys() & earlier.state.keys()
        return min((name for name in both if self.state[name] != earlier.state[name]), default="")

    def _entered(self, frame: FrameType, _event: str, _argument: Any) -> Any:
        package = str(frame.f_globals.get("__name__")).partition(".")[0]
        if package in LIBRARIES or package in sys.stdlib_module_names:
            return None
        if self.entering is not None:
            self.entering(frame.f_globals)
        lines: set[int] = set()

        def follow(frame: FrameType, event: str, _argument: Any) -> Any:
            if event == "line" and (frame.f_code, frame.f_lineno) not in self._seen:
                self._seen.add((frame.f_code, frame.f_lineno))
                lines.add(frame.f_lineno)
            elif event == "return":
                for line in sorted(lines):
                    self._inspect(frame, line)
            return follow

        return follow

    def _inspect(self, frame: FrameType, line: int) -> None:
        paths, only_writes = _lines(frame.f_code).get(line, ([], False))
        place = f"line {line} of {frame.f_code.co_name}"
        for path in paths:
            is_local = path[0] in frame.f_code.co_varnames + frame.f_code.co_cellvars
            for depth, value in enumerate(_values(frame, path), 1):
                if _is_random(value) or path[-1] == "rvs":
                    self.random = self.random or place
                if value is type:
                    self.types = self.types or place
                # An argument's default, such as a list, outlives the call too.
                may_last = not is_local or depth > 1 or type(value) in (list, dict, set)
                if may_last and not only_writes and path[-1] not in _MUTATORS:
                    self.state[f"{'.'.join(path[:depth])} ({place})"] = _summary(value)


@functools.lru_cache(maxsize=256)
def _lines(code: CodeType) -> dict[int, tuple[list[_Path], bool]]:
    """Give the paths that each line loads, and whether it only keeps a record, as counters do."""
    paths: dict[int, list[_Path]] = {}
    operations: dict[int, set[str]] = {}
    extending: list[_Path] | None = None
    for each in dis.get_instructions(code):
        line = (each.positions.lineno if each.positions else None) or 0
        operations.setdefault(line, set()).add(each.opname)
        if each.opname.startswith(_LOADS):
            extending = paths.setdefault(line, [])
            names = each.argval if isinstance(each.argval, tuple) else [each.argval]
            extending.extend((name,) for name in names)
        elif each.opname in ("LOAD_ATTR", "LOAD_METHOD") and extending:
            extending[-1] += (each.argval,)
        elif each.opname == "LOAD_ATTR" or each.opname == "LOAD_METHOD":
            paths.setdefault(line, []).append(("", each.argval))
        elif each.opname != "EXTENDED_ARG":
            extending = None

    def only_writes(names: set[str]) -> bool:
        branches = any("JUMP_IF" in name or "_IF_" in name for name in names)
        return not branches and bool(names & {"POP_TOP", *_LASTING_STORES})

    return {line: (found, only_writes(operations[line])) for line, found in paths.items()}


def _values(frame: FrameType, path: _Path) -> Iterator[Any]:
    """Yield the value of a name and of its attributes, without running any of their code."""
    scopes = (frame.f_locals, frame.f_globals, frame.f_builtins)
    value = next((scope[path[0]] for scope in scopes if path[0] in scope), None)
    yield value
    for name in path[1:]:
        owner, value = value, inspect.getattr_static(value, name, None)
        if inspect.ismemberdescriptor(value):  # a slot
            value = getattr(owner, name, None)
        yield value


def _is_random(value: Any) -> bool:
    if isinstance(value, ModuleType):
        return value.__name__ in _RANDOM_MODULES
    if value is np.random.default_rng or isinstance(value, _GENERATORS):
        return True
    return inspect.isroutine(value) and isinstance(getattr(value, "__self__", None), _GENERATORS)


def _summary(value: Any) -> object:
    """Give something that is equal for two calls unless the value has changed."""
    if isinstance(value, _SCALARS):
        return repr(value)
    if type(value) is np.ndarray:
        return None if value.dtype == object else value.flat[:_MOST_ITEMS].tobytes()
    if isinstance(value, list | tuple | set | dict):
        items = list(value.values() if isinstance(value, dict) else value)[-_MOST_ITEMS:]
        return len(value), [repr(each) for each in items if isinstance(each, _SCALARS)]
    return object() if isinstance(value, Iterator) else None
