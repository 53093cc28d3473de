"""Writes a requirement that was given as a Python function as the text of its condition.

The function is called with symbols, whose operators build the text (operator overloading). So it
has a margin, can be proven, prints and is saved just as a requirement that was typed as text.
"""

from __future__ import annotations

import contextlib
import functools
import inspect
import math
import numbers
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from relbound._base.errors import InputError, located
from relbound._base.formulas.formula import Formula

_OR, _AND, _NOT, _COMPARISON, _SUM, _PRODUCT, _SIGN, _POWER, _ATOM = range(9)  # how they bind
_MOST_BRANCHES = 256
_CHECKED_POINTS = 32
_REMEDY = "use operators and NumPy's elementary functions, or make the quantity a model's output"


def with_texts(requirements: Any) -> Any:
    """Give a study's requirements with each function replaced by its condition as text."""
    if not isinstance(requirements, Mapping):
        return requirements
    texts = dict(requirements)
    for name, function in requirements.items():
        if callable(function):
            with located(f"requirements.{name}"):
                texts[name] = _text_of(function)
    return texts


def _text_of(function: Callable[..., Any]) -> str:
    parameters = inspect.signature(function).parameters.values()
    names = [each.name for each in parameters if each.default is each.empty]
    try:
        condition = _Branches(function, names).condition()
        is_repeatable = str(condition) == str(_Branches(function, names).condition())
    except InputError:
        raise
    except Exception as error:  # the user's code may fail in any way
        raise InputError(
            f"cannot be read as a condition ({type(error).__name__}: {error}); {_REMEDY}"
        ) from None
    if isinstance(condition, bool):
        raise InputError(f"is always {condition}; compare an output or an input")
    if not (is_repeatable and _agrees(function, names, str(condition))):
        raise InputError(f"does not always mean {condition}; let it depend on its arguments alone")
    return str(condition)


def _agrees(function: Callable[..., Any], names: Sequence[str], text: str) -> bool:
    """Hold the text against real calls, in case the function treats numbers otherwise."""
    formula, rng = Formula.parse(text), np.random.default_rng(0)
    for _ in range(_CHECKED_POINTS):
        point = {name: rng.standard_normal() * 10 ** rng.uniform(-3, 9) for name in names}
        with contextlib.suppress(ArithmeticError, ValueError, TypeError), np.errstate(all="raise"):
            if float(formula(point)) == (not function(**point)):
                return False
    return True


class _Undecided(BaseException):
    """The function has asked whether a condition holds, as ``if`` and ``and`` do."""


class _Branches:
    """Calls a function once for each way through its branches, and joins the conditions."""

    def __init__(self, function: Callable[..., Any], names: Sequence[str]) -> None:
        self._function, self._names, self._calls = function, names, 0

    def condition(self, decided: Mapping[str, bool] | None = None) -> _Symbol | bool:
        decided = decided or {}
        self._calls += 1
        if self._calls > _MOST_BRANCHES:
            raise InputError(f"has too many branches; {_REMEDY}")
        try:
            result = self._function(**{n: _Symbol(n, _ATOM, decided) for n in self._names})
        except _Undecided as question:
            asked: _Symbol = question.args[0]
        else:
            if isinstance(result, bool | np.bool_):
                return bool(result)
            if not isinstance(result, _Symbol) or result.binding > _COMPARISON:
                raise InputError("must return a condition that is to hold, such as R > S or g > 0")
            return decided.get(result.text, result)
        yes, no = (self.condition({**decided, asked.text: truth}) for truth in (True, False))
        if isinstance(yes, bool) and isinstance(no, bool):
            return yes if yes == no else asked if yes else ~asked
        if isinstance(no, bool):
            return ~asked | yes if no else asked & yes
        if isinstance(yes, bool):
            return asked | no if yes else ~asked & no
        return (asked & yes) | (~asked & no)


def _operand(value: Any, binding: int) -> str:
    """Write a value, in brackets if it binds less tightly than this."""
    if isinstance(value, _Symbol):
        return value.text if value.binding >= binding else f"({value.text})"
    if not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise TypeError(f"{value!r} is no finite number")
    text = repr(float(value)).removesuffix(".0")
    return f"({text})" if text[0] == "-" and binding > _SIGN else text


def _infix(sign: str, binding: int, *, swapped: bool = False) -> Callable[[Any, Any], _Symbol]:
    # Only sums, products and junctions chain to the left without brackets.
    leftmost = binding + (binding in (_COMPARISON, _POWER))

    def operate(first: Any, second: Any) -> _Symbol:
        left, right = (second, first) if swapped else (first, second)
        text = f"{_operand(left, leftmost)} {sign} {_operand(right, binding + 1)}"
        return _Symbol(text, binding, _decisions(first, second))

    return operate


def _called(name: str, *arguments: Any) -> _Symbol:
    text = f"{name}({', '.join(_operand(each, _OR) for each in arguments)})"
    return _Symbol(text, _ATOM, _decisions(*arguments))


def _decisions(*values: Any) -> Mapping[str, bool]:
    return next(each.decided for each in values if isinstance(each, _Symbol))


class _Symbol:
    """A part of a formula, with the answers that the present branch gives to conditions."""

    def __init__(self, text: str, binding: int, decided: Mapping[str, bool]) -> None:
        self.text, self.binding, self.decided = text, binding, decided

    def __repr__(self) -> str:
        return self.text

    def __bool__(self) -> bool:
        condition: Any = self if self.binding <= _COMPARISON else self != 0
        if condition.text not in self.decided:
            raise _Undecided(condition)
        return self.decided[condition.text]

    def __float__(self) -> float:
        raise TypeError(f"it takes {self.text} as one plain number, as the module math does")

    __add__, __radd__ = _infix("+", _SUM), _infix("+", _SUM, swapped=True)
    __sub__, __rsub__ = _infix("-", _SUM), _infix("-", _SUM, swapped=True)
    __mul__, __rmul__ = _infix("*", _PRODUCT), _infix("*", _PRODUCT, swapped=True)
    __truediv__, __rtruediv__ = _infix("/", _PRODUCT), _infix("/", _PRODUCT, swapped=True)
    __pow__, __rpow__ = _infix("**", _POWER), _infix("**", _POWER, swapped=True)
    __lt__, __le__ = _infix("<", _COMPARISON), _infix("<=", _COMPARISON)
    __gt__, __ge__ = _infix(">", _COMPARISON), _infix(">=", _COMPARISON)
    __eq__ = _infix("==", _COMPARISON)  # type: ignore[assignment]
    __ne__ = _infix("!=", _COMPARISON)  # type: ignore[assignment]
    __and__, __or__ = _infix("and", _AND), _infix("or", _OR)
    __hash__ = None  # type: ignore[assignment]

    def __neg__(self) -> _Symbol:
        return _Symbol(f"-{_operand(self, _ATOM)}", _SIGN, self.decided)

    def __invert__(self) -> _Symbol:
        return _Symbol(f"not {_operand(self, _ATOM)}", _NOT, self.decided)

    def __abs__(self) -> _Symbol:
        return _called("abs", self)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        if method != "__call__" or options or ufunc.__name__ not in _NUMPY:
            raise TypeError(f"a formula has no {ufunc.__name__}")
        return _NUMPY[ufunc.__name__](*(np.asarray(each, dtype=object).item() for each in inputs))

    def __array_function__(self, function: Any, _types: Any, inputs: Any, options: Any) -> Any:
        if function is not np.where or options:
            raise TypeError(f"a formula has no {function.__name__}")
        return _called("where", *inputs)


_FUNCTIONS = "sqrt exp expm1 log log10 log1p sin cos tan sinh cosh tanh sign erf"
_RENAMED = {
    "arcsin": "asin",
    "arccos": "acos",
    "arctan": "atan",
    "minimum": "min",
    "maximum": "max",
}
_OPERATORS = {
    "add": "add", "subtract": "sub", "multiply": "mul", "divide": "truediv", "power": "pow",
    "less": "lt", "less_equal": "le", "greater": "gt", "greater_equal": "ge", "equal": "eq",
    "not_equal": "ne", "logical_and": "and", "logical_or": "or", "logical_not": "invert",
    "negative": "neg", "absolute": "abs", "fabs": "abs",
}  # fmt: skip
_NUMPY: Mapping[str, Callable[..., _Symbol]] = {
    **{name: functools.partial(_called, name) for name in _FUNCTIONS.split()},
    **{name: functools.partial(_called, own) for name, own in _RENAMED.items()},
    **{name: getattr(_Symbol, f"__{own}__") for name, own in _OPERATORS.items()},
    "square": lambda x: x**2,
    "hypot": lambda x, y: _called("sqrt", x**2 + y**2),
}
