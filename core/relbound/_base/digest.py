"""A hash of what a study or a method is made of, files included."""

import hashlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from types import CodeType

import attrs
import numpy as np

from .method import Method

_BLOCK_BYTES = 2**20


def digest(value: object) -> str:
    """Hash a value by its content: a method by its options, and a path by its file's bytes.

    A function counts by its own code, and any other opaque object by its name alone.

    Examples
    --------
    >>> digest({"a": [1.0, 2.0]}) == digest({"a": (1.0, 2.0)})
    True
    """
    hashed = hashlib.sha256()
    for part in _parts(value):
        if isinstance(part, Path):  # as a stream, since a mesh may not fit in memory
            hashed.update(part.stat().st_size.to_bytes(8))
            with part.open("rb") as file:
                while block := file.read(_BLOCK_BYTES):
                    hashed.update(block)
        else:
            hashed.update(len(part).to_bytes(8) + part)
    return hashed.hexdigest()


def _is_hashed(field: "attrs.Attribute[object]", value: object) -> bool:
    is_unused = value is None or (isinstance(value, Mapping | list | tuple) and not value)
    return not (field.kw_only and is_unused)


def _parts(value: object) -> Iterator[bytes | Path]:
    if isinstance(value, Method):
        value = {"kind": value.kind, **value.options()}
    elif attrs.has(type(value)):
        # A keyword that a later version adds must not change the hash of what does not use it.
        value = attrs.asdict(value, recurse=False, filter=_is_hashed)  # type: ignore[arg-type]
    if isinstance(value, Mapping):
        value = list(value.items())
    if isinstance(value, list | tuple):
        yield b"list %d" % len(value)
        for item in value:
            yield from (repr(item).encode(),) if type(item) is str else _parts(item)
    elif isinstance(value, Path):
        yield value if value.is_file() else b"no file"
    elif isinstance(value, bytes):
        yield value
    elif isinstance(value, str | int | float | None):
        yield repr(value).encode()
    elif hasattr(value, "__array__"):
        array = np.asarray(value)
        yield repr(array.tolist()).encode() if array.dtype == object else array.tobytes()
    elif isinstance(code := getattr(value, "__code__", value), CodeType):
        constants = [each for each in code.co_consts if not isinstance(each, frozenset)]
        yield from _parts([code.co_name, code.co_code, code.co_names, constants])
    else:
        yield str(getattr(value, "__qualname__", type(value).__qualname__)).encode()
