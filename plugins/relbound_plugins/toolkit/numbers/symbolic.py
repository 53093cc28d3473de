"""Lets an object stand in for a NumPy array, by reducing NumPy's functions to a few operations."""

import contextlib
import contextvars
import functools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, NoReturn

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from relbound import RefusalError
from relbound.api import SymbolicValue

from .rules import RULES

_FAULTS: contextvars.ContextVar[list[Exception] | None] = contextvars.ContextVar(
    "faults", default=None
)


def _clip(a: Any, a_min: Any = None, a_max: Any = None) -> Any:
    raised = a if a_min is None else np.maximum(a, a_min)
    return raised if a_max is None else np.minimum(raised, a_max)


def _select(condlist: Sequence[Any], choicelist: Sequence[Any], default: Any = 0) -> Any:
    for condition, choice in zip(condlist[::-1], choicelist[::-1], strict=True):
        default = np.where(condition, choice, default)
    return default


def _both(a: Any, b: Any) -> Any:
    return np.minimum(np.not_equal(a, 0), np.not_equal(b, 0))


def _either(a: Any, b: Any) -> Any:
    return np.maximum(np.not_equal(a, 0), np.not_equal(b, 0))


def _nan_to_num(x: Any, *, nan: float = 0.0) -> Any:
    largest = np.finfo(float).max
    return np.where(np.isnan(x), nan, np.fmin(np.maximum(x, -largest), largest))


def _full_like(a: Any, fill_value: Any, dtype: Any = None) -> Any:
    """Give a new object of the same kind, so that ``+=`` on it is seen under all its names."""
    if not isinstance(a, SymbolicArray):
        return fill_value
    if a.boolean if dtype is None else np.dtype(dtype) != float:
        refuse("an array that is not of floats")
    return a.apply("maximum", [fill_value, fill_value])


def _interp(x: Any, xp: Any, fp: Any, left: Any = None, right: Any = None) -> Any:
    from .interpolation import Interpolation

    if any(isinstance(each, Symbolic) for each in (xp, fp)) or not isinstance(x, SymbolicArray):
        refuse("numpy.interp in a table of inputs")
    value = Interpolation(xp, fp)(x)
    value = value if left is None else np.where(x < np.asarray(xp)[0], left, value)
    return value if right is None else np.where(x > np.asarray(xp)[-1], right, value)


def _is_boolean(operand: Any) -> bool:
    if isinstance(operand, Symbolic):
        return isinstance(operand, SymbolicArray) and operand.boolean
    return bool(np.asarray(operand).dtype == bool)


_REDUCTIONS: Mapping[str, Callable[..., Any]] = {
    "positive": lambda a: a * 1,
    "real": lambda a: a,
    "copy": lambda a: a * 1,
    "fabs": np.absolute,
    "isnan": lambda a: np.logical_not(np.less_equal(a, math.inf)),
    "nan_to_num": _nan_to_num,
    "float_power": np.power,
    "square": lambda a: a**2,
    "reciprocal": lambda a: 1 / a,
    "hypot": lambda a, b: np.sqrt(a**2 + b**2),
    "exp2": lambda a: 2.0**a,
    "radians": lambda a: a * (math.pi / 180),
    "deg2rad": lambda a: a * (math.pi / 180),
    "degrees": lambda a: a * (180 / math.pi),
    "rad2deg": lambda a: a * (180 / math.pi),
    "greater": lambda a, b: np.less(b, a),
    "greater_equal": lambda a, b: np.less_equal(b, a),
    "equal": lambda a, b: np.logical_not(np.not_equal(a, b)),
    "logical_and": _both,
    "logical_or": _either,
    "bitwise_and": _both,
    "bitwise_or": _either,
    "invert": np.logical_not,
    "heaviside": lambda a, middle: np.where(a == 0, middle, np.maximum(np.sign(a), 0.0)),
    "clip": _clip,
    "select": _select,
    "interp": _interp,
    "polyval": lambda p, x: functools.reduce(lambda total, term: total * x + term, p),
    "zeros_like": lambda a, dtype=None: _full_like(a, 0.0, dtype),
    "ones_like": lambda a, dtype=None: _full_like(a, 1.0, dtype),
    "full_like": _full_like,
}
"""NumPy's other functions, each written in the basic operations."""

_IF_NEVER_NAN = {"fmin": "minimum", "fmax": "maximum"}


class Symbolic(SymbolicValue, NDArrayOperatorsMixin):
    """Takes part in operators and NumPy functions. A subclass writes `apply`.

    Anything that would need the object's single value, such as a Python ``if``, is refused with
    the operation's name.

    Attributes
    ----------
    may_be_nan
        Whether it can stand for a NaN. If not, ``fmin`` and ``fmax`` reach `apply` as ``minimum``
        and ``maximum``.

    Examples
    --------
    >>> class Spelt(Symbolic):
    ...     @classmethod
    ...     def apply(cls, name, operands):
    ...         return name
    >>> Spelt() + 1, np.square(Spelt())
    ('add', 'power')
    """

    __slots__ = ()
    may_be_nan: ClassVar[bool] = False

    def _assign(self, result: Any) -> Any:
        """Finish an operator such as ``+=``. An object that cannot change gives the new one."""
        return result

    def _dispatch(self, name: str, operands: Sequence[Any], options: Mapping[str, Any]) -> Any:
        try:
            return self._reduced(name, operands, options)
        except Exception as error:  # such as for an argument that only NumPy's own function takes
            _noted(error)
            raise

    def _reduced(self, name: str, operands: Sequence[Any], options: Mapping[str, Any]) -> Any:
        if name in _REDUCTIONS:
            return _REDUCTIONS[name](*operands, **options)
        if name not in RULES or options or (name == "where" and len(operands) != 3):
            refuse(f"numpy.{name}")
        if not self.may_be_nan:
            name = _IF_NEVER_NAN.get(name, name)
        if name == "add" and all(map(_is_boolean, operands)):
            name = "maximum"  # to NumPy, the sum of two truth values is their "or"
        return self.apply(name, operands)

    def __array_ufunc__(
        self, ufunc: np.ufunc, method: str, /, *operands: Any, **options: Any
    ) -> Any:
        (target,) = options.pop("out", (None,))
        if method != "__call__" or options or not isinstance(target, Symbolic | None):
            refuse(f"numpy.{ufunc.__name__} with out=, where= or a reduction")
        result = self._dispatch(ufunc.__name__, operands, {})
        return result if target is None else target._assign(result)

    def __array_function__(self, function: Any, types: Any, operands: Any, options: Any) -> Any:
        return self._dispatch(function.__name__, operands, options)


class SymbolicArray(Symbolic):
    """A `Symbolic` that stands for an array of numbers, and so refuses to become one number."""

    __slots__ = ()
    may_be_nan: ClassVar[bool] = True

    @property
    def boolean(self) -> bool:
        """Whether it is known to stand for an array of truth values, as a comparison gives."""
        return False

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the array that it stands for."""
        raise NotImplementedError

    def through(self, name: str, function: Callable[[Any], Any]) -> Any:
        """Apply a function that has its own rules for numbers and intervals, such as a table."""
        refuse(f"numpy.{name}")

    def __len__(self) -> int:
        return self.shape[0]

    def __array__(self, *_arguments: Any, **_options: Any) -> NoReturn:
        refuse("a conversion to an array (numpy.asarray, or a compiled call)")

    def __bool__(self) -> NoReturn:
        refuse(
            "a Python `if`, `and`, `or`, min or max on an input (use numpy.where or numpy.minimum)"
        )

    def __float__(self) -> NoReturn:
        refuse("a conversion to float (the math module, or a compiled call; use NumPy's function)")

    def __int__(self) -> NoReturn:
        refuse("a conversion to int")

    if not TYPE_CHECKING:  # which would then allow any attribute

        def __getattr__(self, name: str) -> NoReturn:
            error = AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
            is_of_arrays = not name.startswith("_") and hasattr(np.ndarray, name)
            raise _noted(error) if is_of_arrays else error

    def __getitem__(self, _index: Any) -> NoReturn:
        refuse("indexing an input (use numpy.where)")

    def __setitem__(self, _index: Any, _value: Any) -> NoReturn:
        refuse("assignment to part of an array (use numpy.where)")


def refuse(operation: str) -> NoReturn:
    """Refuse an operation that has no rule for uncertain numbers."""
    raise _noted(RefusalError(f"{operation} cannot be applied to intervals"))


@contextlib.contextmanager
def noting_faults() -> Iterator[list[Exception]]:
    """List each error that a `Symbolic` raises meanwhile, even if someone catches it."""
    faults: list[Exception] = []
    token = _FAULTS.set(faults)
    try:
        yield faults
    finally:
        _FAULTS.reset(token)


def _noted(error: Exception) -> Exception:
    if (faults := _FAULTS.get()) is not None:
        faults.append(error)
    return error
