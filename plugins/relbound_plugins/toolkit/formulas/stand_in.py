"""A stand-in for NumPy in the user's module while it is traced, whose arrays can hold recorders.

NumPy hands most functions over to a `Block` by itself. It cannot for ``np.zeros``, which is filled
later, nor for a list of arrays, as in ``np.sort([a, b, c], axis=0)``.
"""

import contextlib
import functools
import threading
from collections.abc import Callable, Iterator
from types import ModuleType
from typing import Any

import numpy as np

from .blocks import MOST_ELEMENTS, Block

_MAKING = ("zeros", "ones", "empty", "full")
_OF_LISTS = "sum prod min max amin amax mean all any sort cumsum cumprod transpose dot"
_UFUNCS = ("add", "multiply", "minimum", "maximum")


def _gathered(value: Any) -> Any:
    """Make one block of nested lists that have a block in them."""

    def has_block(each: Any) -> bool:
        return any(map(has_block, each)) if isinstance(each, list | tuple) else type(each) is Block

    return Block(value) if isinstance(value, list | tuple) and has_block(value) else value


def _of_list(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda first, *rest, **options: function(_gathered(first), *rest, **options)


def _array(value: Any, dtype: Any = None, *, original: Callable[..., Any], **options: Any) -> Any:
    if (block := _gathered(value)) is value:
        return original(value, dtype, **options)
    return block if dtype is None else block * 1.0 if np.dtype(dtype) == float else original(value)


def _made(make: Callable[..., Any], thread: int, *arguments: Any, **options: Any) -> Any:
    array = (np.zeros if make is np.empty else make)(*arguments, **options)
    is_ours = threading.get_ident() == thread and array.dtype == float
    return Block(array) if is_ours and array.size <= MOST_ELEMENTS else array


class _Ufunc:
    def __init__(self, ufunc: np.ufunc) -> None:
        self._ufunc = ufunc
        self.reduce, self.accumulate = _of_list(ufunc.reduce), _of_list(ufunc.accumulate)

    def __call__(self, *operands: Any, **options: Any) -> Any:
        return self._ufunc(*operands, **options)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._ufunc, name)


@contextlib.contextmanager
def numpy_standing_in() -> Iterator[Callable[[dict[str, Any]], None]]:
    """Give a function that puts the stand-in into a module's globals, until the context ends."""
    stand_in, replaced = ModuleType("numpy"), []
    thread = threading.get_ident()
    vars(stand_in).update(
        vars(np)
        | {name: functools.partial(_made, getattr(np, name), thread) for name in _MAKING}
        | {name: _of_list(getattr(np, name)) for name in _OF_LISTS.split()}
        | {name: _Ufunc(getattr(np, name)) for name in _UFUNCS}
        | {x: functools.partial(_array, original=getattr(np, x)) for x in ("array", "asarray")}
    )

    def put_into(names: dict[str, Any]) -> None:
        for name in [name for name, value in names.items() if value is np]:
            names[name] = stand_in
            replaced.append((names, name))

    try:
        yield put_into
    finally:
        for names, name in replaced:
            names[name] = np
