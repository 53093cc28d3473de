"""Intervals that carry enclosures of their partial derivatives."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Self

import numpy as np

from .array import IntervalArray
from .rounding import EPSILON, outward
from .rules import passes_nan
from .symbolic import SymbolicArray

_LINE = IntervalArray(-np.inf, np.inf)


def _near(number: float) -> IntervalArray:
    return IntervalArray(*outward(number, number, 4 * EPSILON))


def _unless(jumps: Any, slope: Any) -> Any:
    """Give a slope, or the whole line where the function may jump."""
    return np.where(jumps, _LINE, slope) if np.any(jumps) else slope


def _pole(divisor: IntervalArray) -> Any:
    return (divisor.lower < 0) & (divisor.upper >= 0)


def _power_base(a: IntervalArray, b: IntervalArray, _: IntervalArray) -> Any:
    whole = (b.lower == b.upper) & (b.lower == np.floor(b.lower))
    less = IntervalArray(b.lower - 1) if whole.all() else b - 1  # a whole exponent stays whole
    return _unless(_pole(a) & (b.lower < 0), b * a**less)


def _step(*values: IntervalArray) -> Any:
    return _unless(values[-1].lower != values[-1].upper, 0.0)


def _chosen(a: IntervalArray, b: IntervalArray) -> IntervalArray:
    """Give 1 where the first is surely the less, 0 where the second is, and else both."""
    return IntervalArray(a.upper < b.lower, ~(b.upper <= a.lower))


def _chosen_or_nan(a: IntervalArray, b: IntervalArray) -> IntervalArray:
    """Do as `_chosen`, where either may be passed over for being NaN."""
    chosen, doubtful = _chosen(a, b), a.doubtful | b.doubtful
    return IntervalArray(np.where(doubtful, 0, chosen.lower), np.where(doubtful, 1, chosen.upper))


def _bell(x: Any) -> Any:
    return np.exp(-(x**2)) * _near(2 / math.sqrt(math.pi))


def _sinc(a: IntervalArray, value: IntervalArray) -> IntervalArray:
    slope = (np.cos(a * _near(math.pi)) - value) / a
    limit = np.minimum(
        3.3 * np.maximum(-a.lower, a.upper), 1.371
    )  # from the series, and the steepest place
    return IntervalArray(np.maximum(slope.lower, -limit), np.minimum(slope.upper, limit))


def _exprel(a: IntervalArray, value: IntervalArray) -> IntervalArray:
    # The slope is the mean of t exp(t x) over t in [0, 1]: between 0 and the value itself.
    slope = (np.exp(a) - value) / a
    return IntervalArray(np.maximum(slope.lower, 0), np.minimum(slope.upper, value.upper))


def _gamma(a: IntervalArray, value: IntervalArray) -> Any:
    from scipy.special import digamma

    lower, upper = digamma(np.maximum(a.lower, 0.0)), digamma(np.maximum(a.upper, 0.0))  # it rises
    logarithmic = IntervalArray(lower, upper) * _near(1.0) + IntervalArray(-1e-12, 1e-12)
    return _unless(a.lower <= 0, value * logarithmic)


_CHOICE = (
    lambda condition, *_: _step(condition != 0),
    lambda condition, *_: condition != 0,
    lambda condition, *_: np.logical_not(condition),
)

_SLOPES: Mapping[str, Sequence[Callable[..., Any]]] = {
    "add": (lambda *_: 1, lambda *_: 1),
    "subtract": (lambda *_: 1, lambda *_: -1),
    "multiply": (lambda a, b, _: b, lambda a, b, _: a),
    "divide": (
        lambda a, b, _: _unless(_pole(b), 1 / b),
        lambda a, b, value: _unless(_pole(b), -value / b),
    ),
    "power": (_power_base, lambda a, b, value: _unless(a.lower < 0, value * np.log(a))),
    "negative": (lambda *_: -1,),
    "absolute": (
        lambda a, _: IntervalArray(
            np.where(a.lower >= 0, 1, -1), np.where(a.upper > 0, 1, np.where(a.lower < 0, -1, 1))
        ),
    ),
    "minimum": (lambda a, b, _: _chosen(a, b), lambda a, b, _: np.logical_not(_chosen(a, b))),
    "maximum": (lambda a, b, _: _chosen(b, a), lambda a, b, _: np.logical_not(_chosen(b, a))),
    "fmin": (
        lambda a, b, _: _chosen_or_nan(a, b),
        lambda a, b, _: np.logical_not(_chosen_or_nan(a, b)),
    ),
    "fmax": (
        lambda a, b, _: _chosen_or_nan(b, a),
        lambda a, b, _: np.logical_not(_chosen_or_nan(b, a)),
    ),
    "sqrt": (lambda _, value: 0.5 / value,),
    "cbrt": (lambda _, value: 1 / (3 * value**2),),
    "exp": (lambda _, value: value,),
    "expm1": (lambda a, _: np.exp(a),),
    "log": (lambda a, _: 1 / np.maximum(a, 0),),
    "log2": (lambda a, _: _near(1 / math.log(2)) / np.maximum(a, 0),),
    "log10": (lambda a, _: _near(1 / math.log(10)) / np.maximum(a, 0),),
    "log1p": (lambda a, _: 1 / np.maximum(1 + a, 0),),
    "sin": (lambda a, _: np.cos(a),),
    "cos": (lambda a, _: -np.sin(a),),
    "tan": (lambda _, value: _unless(np.isinf(value.upper), 1 + value**2),),
    "sinc": (_sinc,),
    "arcsin": (lambda a, _: 1 / np.sqrt(1 - a**2),),
    "arccos": (lambda a, _: -1 / np.sqrt(1 - a**2),),
    "arctan": (lambda a, _: 1 / (1 + a**2),),
    "sinh": (lambda a, _: np.cosh(a),),
    "cosh": (lambda a, _: np.sinh(a),),
    "tanh": (lambda a, _: np.cosh(a) ** -2,),
    "arcsinh": (lambda a, _: 1 / np.sqrt(a**2 + 1),),
    "arccosh": (lambda a, _: 1 / np.sqrt(a**2 - 1),),
    "arctanh": (lambda a, _: 1 / np.maximum(1 - a**2, 0),),
    "erf": (lambda a, _: _bell(a),),
    "erfc": (lambda a, _: -_bell(a),),
    "ndtr": (lambda a, _: _bell(a * _near(0.5**0.5)) * _near(0.125**0.5),),
    "erfinv": (lambda _, value: 1 / _bell(value),),
    "ndtri": (lambda _, value: np.exp(value**2 / 2) * _near(math.sqrt(2 * math.pi)),),
    "gamma": (_gamma,),
    "expit": (lambda _, value: value * (1 - value),),
    "exprel": (_exprel,),
    **dict.fromkeys(("sign", "floor", "ceil", "logical_not"), (_step,)),
    **dict.fromkeys(("less", "less_equal", "not_equal", "<", "<=", "and", "or"), (_step, _step)),
    "where": _CHOICE,
    "if": _CHOICE,
}
"""For each operation, its slope in each operand, from the operands and the result."""


class Jet(SymbolicArray):
    """The values of a function over boxes, and its slopes in the inputs that it depends on.

    Where the function may jump, a slope is the whole line, so nothing is concluded from it.
    """

    __slots__ = ("slopes", "value")

    def __init__(self, value: IntervalArray, slopes: Mapping[str, Any]) -> None:
        self.value, self.slopes = value, slopes

    @classmethod
    def of(cls, value: Any) -> "Jet":
        """Take anything else as a constant."""
        return value if isinstance(value, Jet) else cls(IntervalArray.of(value), {})

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the values."""
        return self.value.shape

    def slope(self, name: str) -> IntervalArray:
        """Enclose the slope in one input."""
        return IntervalArray.of(self.slopes.get(name, 0.0))

    def direction(self, name: str) -> int:
        """Give 1 if an input never lowers it in any box, -1 if it never raises it, and else 0."""
        if np.any(self.value.doubtful):
            return 0
        lower, upper = self.slope(name).ends
        return 1 if np.all(lower >= 0) else -1 if np.all(upper <= 0) else 0

    @classmethod
    def apply(cls, name: str, operands: Sequence[Any]) -> "Jet":
        """Carry out a basic operation, and the chain rule."""
        jets = [cls.of(operand) for operand in operands]
        values = [jet.value for jet in jets]
        value = IntervalArray.apply(name, values)
        slopes: dict[str, Any] = {}
        for position, (jet, rule) in enumerate(zip(jets, _SLOPES[name], strict=True)):
            outer = rule(*values, value) if jet.slopes else None
            for key, inner in jet.slopes.items():
                term = _product(outer, inner)
                if passes_nan(name, position):  # the result may jump where the operand turns NaN
                    term = _unless(jet.value.doubtful, term)
                slopes[key] = IntervalArray.of(slopes[key]) + term if key in slopes else term
        return cls(value, slopes)

    def _assign(self, result: Any) -> Self:
        self.value, self.slopes = result.value, result.slopes
        return self


def _product(a: Any, b: Any) -> Any:
    """Multiply, at no cost and with no rounding where a factor is the integer 1 or -1."""
    for unit, other in ((a, b), (b, a)):
        if isinstance(unit, int):
            return other if unit == 1 else -other
    return IntervalArray.of(a) * b
