"""Finds a user's function, and keeps the modules beside its file apart from all others."""

import contextlib
import importlib
import sys
import threading
import types
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from relbound import InputError
from relbound.api import digest, read_bytes, suggestion

from .._named_files import named_files
from .._pinned_files import changed, file_digest, file_version
from .._sources import is_library
from .matrices import Estimator


class Script:
    """A file that was run as a module, with the user's modules that it has imported.

    Another study's folder may hold other modules with the same names, so these are in reach of
    ``import`` only while the script's own code runs.

    Attributes
    ----------
    module
        The file's own module.
    helpers
        The modules that it alone has imported, by name.
    pins
        The hash of each one's file, when it was imported.
    """

    _lock = threading.RLock()

    def __init__(self, path: Path) -> None:
        source = read_bytes(path)
        self.pins = {path.resolve(): digest(source)}
        self.helpers: dict[str, types.ModuleType] = {}
        self._folders = [str(path.parent)]
        self._depth = 0
        self._exit = contextlib.ExitStack()
        name = f"_relbound_model_{digest(str(path.resolve()))[:16]}"
        self.module = types.ModuleType(name)
        self.module.__file__ = str(path)
        sys.modules[name] = self.module  # data classes and pickling look a module up as it runs
        importlib.invalidate_caches()
        with self.in_reach():
            exec(compile(source, path, "exec"), vars(self.module))

    @contextlib.contextmanager
    def in_reach(self) -> Iterator[None]:
        """Let ``import`` find the script's neighbours, until the last thread has left."""
        with self._lock:
            self._depth += 1
            if self._depth == 1:
                self._exit.enter_context(self._installed())
        try:
            yield
        finally:
            with self._lock:
                self._depth -= 1
                if self._depth == 0:
                    self._exit.close()

    @contextlib.contextmanager
    def _installed(self) -> Iterator[None]:
        outer_path, writes_no_bytecode = list(sys.path), sys.dont_write_bytecode
        hidden = {name: sys.modules[name] for name in self.helpers if name in sys.modules}
        sys.modules.update(self.helpers)
        count, last = len(sys.modules), next(reversed(sys.modules))
        sys.path[:0] = self._folders
        # Python takes compiled code for current after an edit of equal length in the same second.
        sys.dont_write_bytecode = True
        try:
            yield
        finally:
            added = [each for each in sys.path if each not in (*outer_path, *self._folders)]
            self._folders += added
            sys.path[:], sys.dont_write_bytecode = outer_path, writes_no_bytecode
            if len(sys.modules) != count:
                names = list(sys.modules)
                self._adopt(names[names.index(last) + 1 if last in sys.modules else count :])
            for name in self.helpers:
                sys.modules.pop(name, None)
            sys.modules.update(hidden)

    def _adopt(self, names: list[str]) -> None:
        """Take as helpers those newly imported modules that came from the script's folders."""
        folders = [Path(folder).resolve() for folder in self._folders]
        for name in names:
            module = sys.modules[name]
            file = file_of(module)
            places = [file] if file else list(getattr(module, "__dict__", {}).get("__path__", ()))
            if not places or is_library(place := Path(places[0]).resolve()):
                continue
            package = name.partition(".")[0]
            is_ours = package in self.helpers or any(
                place.is_relative_to(folder / package) or place == folder / f"{name}.py"
                for folder in folders
                if name == package
            )
            if is_ours:
                self.helpers[name] = module
                if file is not None:
                    self.pins[place] = file_digest(place)


_SCRIPTS: dict[Path, tuple[Script, list[object]]] = {}  # each with the versions of its data


def file_of(module: object) -> Path | None:
    """Give a module's file, without waking one that loads lazily."""
    file = getattr(module, "__dict__", {}).get("__file__")
    return Path(file) if isinstance(file, str) else None


def load(reference: str, data: Iterable[Path] = ()) -> tuple[Any, Script | None]:
    """Import ``file.py:name`` or ``module:name``. Only the first has a script.

    A script runs again when its ``data`` files or those that it names have changed, as it may
    read them at the top.
    """
    place, _, name = reference.rpartition(":")
    if not place or not name:
        raise InputError(f'must be "file.py:name" or "module:name", not {reference!r}')
    try:
        script = _current_script(Path(place), data) if place.endswith(".py") else None
        found: Any = script.module if script else importlib.import_module(place)
    except InputError:
        raise
    except (Exception, SystemExit) as error:  # the user's code may fail in any way
        raise InputError(f"importing {place} raised {type(error).__name__}: {error}") from error
    for part in name.split("."):
        if not hasattr(found, part):
            known = [
                key for key in dir(found) if callable(getattr(found, key, None)) and key[0] != "_"
            ]
            raise InputError(f"{place} has no {part!r}; {suggestion(part, known)}")
        found = getattr(found, part)
    if not callable(found) and not isinstance(found, Estimator):
        raise InputError(f"{name!r} in {place} is not a function")
    return found, script


def _current_script(path: Path, data: Iterable[Path]) -> Script:
    """Run a file, unless it has been run and nothing that it uses has changed since."""
    key = path.resolve()
    script, earlier = _SCRIPTS.get(key, (None, None))
    named = named_files([path], (), [Path.cwd()])
    versions: list[object] = [file_version(file) for file in (*data, *named)]
    if script is None or earlier != versions or changed(script.pins):
        script = Script(path)
        _SCRIPTS[key] = script, versions
    return script
