"""Finds the source files that a user's Python code is made of, by reading its imports."""

import ast
import contextlib
import functools
import os
import re
import sys
import warnings
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import relbound
import relbound_plugins

_OUR_FOLDERS = [Path(str(each.__file__)).resolve().parent for each in (relbound, relbound_plugins)]
_LARGEST_SCRIPT_BYTES = 2**20
_IMPORTERS = frozenset(
    {"import_module", "__import__", "run_module", "run_path", "spec_from_file_location", "exec"}
)


@functools.cache
def is_library(path: Path) -> bool:
    """Tell whether a file or folder belongs to Python, an installed package or relbound itself."""
    path = path.resolve()
    if path.is_relative_to(_OUR_FOLDERS[1] / "examples"):
        return False
    folders = (Path(os.__file__).resolve().parent, *_OUR_FOLDERS)
    is_installed = not {"site-packages", "dist-packages"}.isdisjoint(path.parts)
    return is_installed or any(map(path.is_relative_to, folders))


def may_be_python(file: Path) -> bool:
    """Tell whether a file may be Python that imports something, whatever its name."""
    if file.suffix == ".py":
        return True
    with contextlib.suppress(OSError):
        return file.stat().st_size <= _LARGEST_SCRIPT_BYTES and b"import" in file.read_bytes()
    return False


def neighbours(path: Path) -> list[Path]:
    """List a file, and the modules beside it that it imports, directly or not.

    Fingerprints of version 1.0 hash exactly this list, in this order.
    """
    found = [path.resolve()]
    for file in found:
        found += _new(_imported(parsed(file), file, [found[0].parent]), found)
    return found


def reachable(files: Iterable[Path], code: str = "", folders: Iterable[Path] = ()) -> list[Path]:
    """List files, and the user's modules that they or a piece of code may import.

    It looks wherever Python might: beside each file and its package, in ``folders``, on the
    module search path, and in what the files seem to add to that path.
    """
    search_path = [*sys.path, *os.environ.get("PYTHONPATH", "").split(os.pathsep)]
    roots = _new((Path(each).resolve() for each in [*map(str, folders), *search_path]), [])
    found = _new((file.resolve() for file in files), [])
    with contextlib.suppress(SyntaxError, ValueError):
        tree = ast.parse(code)
        roots += _new(_added_to_path(tree, Path.cwd()), roots)
        found += _new(_imported(tree, Path.cwd() / "code", _own(roots)), found)
        found += _new(_loaded_by_name(tree, Path.cwd() / "code", _own(roots)), found)
    for file in found:
        tree = parsed(file)
        roots += _new([file.parent, _package_root(file), *_added_to_path(tree, file.parent)], roots)
        found += _new(_imported(tree, file, _own(roots)), found)
        found += _new(_loaded_by_name(tree, file, _own(roots)), found)
    return found


def _own(roots: Iterable[Path]) -> list[Path]:
    # The folders that hold relbound's own checkout are on the path of a developer's Python.
    ours = {folder.parent for folder in _OUR_FOLDERS}
    return [root for root in roots if root not in ours and not is_library(root)]


def _new(paths: Iterable[Path], known: Sequence[Path]) -> list[Path]:
    return [path for path in dict.fromkeys(paths) if path not in known]


def parsed(file: Path) -> ast.Module:
    """Parse a file, or give an empty module if it is no Python."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # the file may be no Python at all
            return ast.parse(file.read_bytes())
    except (OSError, SyntaxError, ValueError, RecursionError, MemoryError):
        return ast.Module([], [])


def _package_root(file: Path) -> Path:
    """Give the folder from which the file's package is imported."""
    # The file's own folder may be a package without an __init__.py.
    return next(
        (folder for folder in file.parents[1:] if not (folder / "__init__.py").is_file()),
        file.parent,
    )


def _imported(tree: ast.AST, file: Path, roots: Sequence[Path]) -> Iterator[Path]:
    for node in ast.walk(tree):
        if not isinstance(node, ast.Import | ast.ImportFrom):
            continue
        level, module = getattr(node, "level", 0), getattr(node, "module", None)
        places = [file.parents[min(level, len(file.parents)) - 1]] if level else roots
        for alias in node.names:
            yield from _module_files(f"{module or ''}.{alias.name}", places)


def _module_files(name: str, places: Iterable[Path]) -> Iterator[Path]:
    """Yield the files of a dotted name, and of the packages that it lies in."""
    for place in places:
        for part in filter(None, name.split(".")):
            place /= part
            files = place.with_suffix(".py"), place / "__init__.py"
            yield from (each for each in files if each.is_file())


def _loaded_by_name(tree: ast.AST, file: Path, roots: Sequence[Path]) -> Iterator[Path]:
    """Yield what code may load by a name that it gives as text.

    That is whatever its texts name. If a name is computed, it is also every module beside the file,
    and in the packages that its texts name.
    """
    calls = [
        node
        for node in ast.walk(tree)
        if isinstance(node, ast.Call)
        and (getattr(node.func, "attr", None) or getattr(node.func, "id", None)) in _IMPORTERS
    ]
    constants = [node.value for node in ast.walk(tree) if isinstance(node, ast.Constant)]
    texts = [text for text in constants if calls and isinstance(text, str) and len(text) < 250]
    names = [text for text in texts if re.fullmatch(r"[\w.]+", text)]
    places = [file.parent, *roots]
    for name in names:
        yield from _module_files(name, places)
    scripts = (place / text for text in texts if text.endswith(".py") for place in places)
    yield from (each.resolve() for each in scripts if os.path.isfile(each))  # noqa: PTH113
    if not all(call.args and isinstance(call.args[0], ast.Constant) for call in calls):
        parts = [name.split(".") for name in names if name.strip(".")]
        packages = [place.joinpath(*each) for each in parts for place in places]
        for folder in _own([file.parent, *packages]):
            yield from sorted(folder.glob("*.py"))


def _added_to_path(tree: ast.Module, folder: Path) -> Iterator[Path]:
    """Guess the folders that code adds to ``sys.path``, from the text in its statements.

    A wrong guess only makes a fingerprint cover a file too many.
    """
    statements = [
        node for node in ast.walk(tree) if isinstance(node, ast.Expr | ast.Assign | ast.AugAssign)
    ]
    words = {getattr(node, "attr", None) or getattr(node, "id", None) for node in ast.walk(tree)}
    if not ({"sys", "path"} <= words or "addsitedir" in words):
        return
    for statement in statements:
        constants = sorted(
            (node for node in ast.walk(statement) if isinstance(node, ast.Constant)),
            key=lambda node: (node.lineno, node.col_offset),
        )
        texts = [node.value for node in constants if isinstance(node.value, str)]
        for base in (folder, *folder.parents[:2]):
            relative = [text.lstrip("/") for text in texts]  # as in folder + "/lib"
            for place in (base.joinpath(*texts), base.joinpath(*relative)):
                if os.path.isdir(place):  # noqa: PTH112 (it takes any text without raising)
                    yield place.resolve()
