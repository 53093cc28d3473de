"""Finds the files that a model may read: those whose names occur in its text.

The rule is the same for every language. A file too many costs a cache its entries if that file is
edited, and one too few is left to the stored point that the cache runs again.
"""

import ast
import contextlib
import os
import re
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path

from ._sources import is_library, parsed

_START = re.compile(r"""(?:^|^-\w|(?<=[\s=,;:'"(<>@]))(?=/|[A-Za-z]:[\\/])""")
_END = re.compile(r"""[\s,;:'")<>|&]|$""")
_TO_WRITE = re.compile(r"""(\b(log|out|output)([-_]?file)?|(^|\s)-o|>)[\s='"]*$""", re.IGNORECASE)
_QUOTED = re.compile(r"""(?<=["'])[^"']+(?=["'])""")
_WORD = re.compile(r"[\w./\\~+-]+")
_DEVICES = ("/dev/", "/proc/", "/sys/")
_WHOLE = re.compile(r"~/|/(?!(dev|proc|sys)\b)\w[^/]*/.|[A-Za-z]:[\\/].")  # and no top folder
_LONGEST = 1000
_TEXT_BYTES = 2**18  # a larger file is a mesh or a table, and names no other
_FOLLOWED_FILES = 200


def mentioned_files(argument: str) -> Iterator[Path]:
    """Yield the files in an argument such as ``--mesh=/data/wing``, and a folder's ``__main__.py``.

    A file that the program seems to write is left out, or no run would find earlier entries.
    """
    for path in _whole_paths(argument):
        for file in (Path(path), Path(path, "__main__.py")):
            # Unlike its like in pathlib, this takes any text without raising.
            if file.suffix != ".log" and os.path.isfile(file):  # noqa: PTH113
                yield file.resolve()


def _whole_paths(text: str) -> Iterator[str]:
    for start in (match.end() for match in _START.finditer(text)):
        rest = text[start : start + _LONGEST]
        if not rest.startswith(_DEVICES) and not _TO_WRITE.search(text, 0, start):
            yield from (rest[: end.start()] for end in _END.finditer(rest))  # it may hold spaces


def named_files(files: Iterable[Path], texts: Iterable[str], folders: Iterable[Path]) -> list[Path]:
    """List the further files and folders that some files or texts name, directly or not.

    Names are looked for in the model's ``folders``, beside each file, and one folder above it.
    """
    known, homes = [file.resolve() for file in files], [folder.resolve() for folder in folders]
    # The model's own folder holds the study and its reports too, so it never counts as a whole.
    own = {place for path in (*known, *homes) for place in (path, *path.parents)}
    found = dict.fromkeys(known) | dict.fromkeys(_named(list(texts), homes, own))
    waiting = list(found)
    for file in waiting:
        places = [*homes, *file.parents[:2]]
        fresh = [each for each in _named(_texts_in(file), places, own) if each not in found]
        found |= dict.fromkeys(fresh)
        waiting += fresh[: max(0, _FOLLOWED_FILES - len(waiting))]
    return [each for each in found if each not in known]


def _texts_in(file: Path) -> list[str]:
    """Give what may be a path in a file: Python's strings, or any other text's words."""
    if file.suffix == ".py":
        nodes = list(ast.walk(parsed(file)))
        docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
        constants = (n.value for n in nodes if isinstance(n, ast.Constant) and n not in docstrings)
        return [each for each in constants if isinstance(each, str)]
    with contextlib.suppress(OSError):
        if file.stat().st_size <= _TEXT_BYTES and b"\0" not in (content := file.read_bytes()):
            lines = content.decode(errors="replace").splitlines()
            return [word for line in lines if not line.startswith("#") for word in words_in(line)]
    return []


def words_in(line: str) -> list[str]:
    """Give what may be a path in a line of a script: what is quoted, or has a dot or a slash."""
    return [*_QUOTED.findall(line), *(w for w in _WORD.findall(line) if re.search(r"[./\\]", w))]


def _named(texts: Collection[str], places: list[Path], own: Collection[Path]) -> Iterator[Path]:
    texts = {text for text in texts if len(text) < _LONGEST and "\0" not in text}
    if not texts:
        return
    # A text may be a whole command line, as for subprocess.
    paths = {*texts, *(word for text in texts if " " in text for word in words_in(text))}
    names = {name for path in paths for name in re.split(r"[/\\]", path)}
    # Of a whole path only the end is a file. If that is a folder, other texts may lead on from it.
    whole = [Path(path).expanduser() for path in sorted(paths) if _WHOLE.match(path)]
    candidates = [*whole, *(each for place in places for each in _entries(place, names))]
    for path in candidates:
        if not os.path.exists(path) or not os.access(path, os.R_OK):  # noqa: PTH110
            continue
        if path.is_dir() and (inner := _entries(path, names)):
            seen = {each.resolve() for each in candidates}
            candidates += [each for each in inner if each.resolve() not in seen]
        elif path.resolve() not in own and path.suffix != ".log" and not is_library(path):
            yield path.resolve()


def _entries(folder: Path, names: Collection[str]) -> list[Path]:
    with contextlib.suppress(OSError):
        return [folder / name for name in sorted(os.listdir(folder)) if name in names]  # noqa: PTH208
    return []
