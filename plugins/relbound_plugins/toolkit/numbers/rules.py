"""The range of each basic operation over intervals, before any outward rounding.

Ends may be infinite, and stand for limits: zero times an infinite end is zero. Where a function is
undefined on part of an interval, its rule covers the rest, and `Rule.doubts` tells.
"""

import math
from collections.abc import Callable, Mapping
from typing import Any

import attrs
import numpy as np

from relbound.api import Array, Ends, are_points

from .rounding import are_positive

_TURN = 2 * math.pi
_ELEMENTARY = 8
"""The error, in units of the last place, that NumPy's elementary functions are trusted to keep."""
_SPECIAL = 4096
"""The same for SciPy's special functions."""
_LARGEST_EXPONENT = 709.0
_LARGEST_FACTORIAL = 171.0
_GAMMA_LEAST_AT = 1.4616321449683623  # the zero of the digamma function
_LINE = (-math.inf, math.inf)


@attrs.frozen
class Rule:
    """How one operation acts on the ends of intervals.

    Attributes
    ----------
    ends
        Gives the range from the operands' ends.
    error
        By how many units in the last place it may be off.
    doubts
        Tells where the operation may be undefined.
    image
        What the operation's values never leave.
    underflows
        Whether a value of zero may really be a tiny one.
    """

    ends: Callable[..., Ends]
    error: int = _ELEMENTARY
    doubts: Callable[..., Any] | None = None
    image: tuple[float, float] = _LINE
    underflows: bool = False


def _hull(*candidates: Array) -> Ends:
    """Give the least and the greatest, passing over the NaN of a corner that has no limit."""
    lower = upper = candidates[0]
    for candidate in candidates[1:]:
        lower, upper = np.fmin(lower, candidate), np.fmax(upper, candidate)
    return lower, upper


def _add(a: Ends, b: Ends) -> Ends:
    return np.fmax(a[0] + b[0], -np.inf), np.fmin(a[1] + b[1], np.inf)


def _multiply(a: Ends, b: Ends) -> Ends:
    if are_positive(a[0], b[0]):
        return a[0] * b[0], a[1] * b[1]
    if are_points(*a):
        a, b = b, a
    lower, upper = _hull(*(x * y for x in a for y in (b[:1] if are_points(*b) else b)))
    if np.isnan(lower).any():  # zero, times the whole line
        lower, upper = (np.where(np.isnan(end), 0.0, end) for end in (lower, upper))
    return lower, upper


def _divide(a: Ends, b: Ends) -> Ends:
    if are_positive(a[0], b[0]) and a[1].max() < np.inf:
        return a[0] / b[1], a[1] / b[0]
    # A divisor's end at zero takes the sign of the side that it lies on.
    low, high = b[0] + 0.0, np.where(b[1] == 0, -0.0, b[1])
    lower, upper = _hull(a[0] / low, a[0] / high, a[1] / low, a[1] / high)
    unbounded = ((low < 0) & (high > 0)) | np.isnan(lower)
    return np.where(unbounded, -np.inf, lower), np.where(unbounded, np.inf, upper)


def holds_zero(a: Ends) -> Any:
    """Tell which intervals hold zero."""
    return (a[0] <= 0) & (a[1] >= 0)


def _absolute(a: Ends) -> Ends:
    return np.maximum(np.maximum(a[0], -a[1]), 0.0), np.maximum(-a[0], a[1])


def _whole(b: Ends) -> Any:
    return (b[0] == b[1]) & (b[0] == np.floor(b[0]))


def _power(a: Ends, b: Ends) -> Ends:
    if are_points(*b) and are_positive(a[0]):
        return _hull(a[0] ** b[0], a[1] ** b[0])
    whole = _whole(b)
    odd = whole & (np.mod(b[0], 2) == 1)
    # Among other exponents lie whole ones, for which a negative base has a value too.
    mixed = (a[0] < 0) & (b[0] != b[1])
    size = _absolute(a)
    base = [np.where(whole | mixed, size[end], np.maximum(a[end], 0.0)) for end in (0, 1)]
    lower, upper = _hull(*(x**y for x in base for y in (b[:1] if are_points(*b) else b)))
    lower = np.where(mixed, -upper, lower)
    if np.any(odd):
        signed = _hull((a[0] + 0.0) ** b[0], np.where(a[1] == 0, -0.0, a[1]) ** b[0])
        pole = (b[0] < 0) & (a[0] < 0) & (a[1] > 0)
        lower = np.where(odd, np.where(pole, -np.inf, signed[0]), lower)
        upper = np.where(odd, np.where(pole, np.inf, signed[1]), upper)
    return lower, upper


def _reaches(a: Ends, phase: float, period: float) -> Any:
    """Tell where an interval may hold ``phase`` plus a whole number of periods."""
    start, end = (a[0] - phase) / period, (a[1] - phase) / period
    slack = 1e-15 * (np.maximum(np.abs(start), np.abs(end)) + 1)
    return ~(np.floor(end + slack) < np.ceil(start - slack))


def _wave(function: Callable[[Array], Array], crest: float) -> Rule:
    def ends(a: Ends) -> Ends:
        lower, upper = _hull(function(a[0]), function(a[1]))
        return (
            np.where(_reaches(a, crest + math.pi, _TURN), -1.0, lower),
            np.where(_reaches(a, crest, _TURN), 1.0, upper),
        )

    return Rule(ends, image=(-1, 1))


def _tan(a: Ends) -> Ends:
    pole = _reaches(a, math.pi / 2, math.pi)
    return np.where(pole, -np.inf, np.tan(a[0])), np.where(pole, np.inf, np.tan(a[1]))


def _sinc(a: Ends) -> Ends:
    near, far = _absolute(a)
    turn = (math.pi * near * (1 - 4e-16), math.pi * far * (1 + 4e-16))
    lower, upper = _divide(_wave(np.sin, math.pi / 2).ends(turn), turn)
    # It falls from 0 to beyond 1.4, and never again rises to its value at 0.8.
    upper = np.where(near < 0.8, np.sinc(near), upper)
    return np.where(far < 1.4, np.sinc(far), lower) - 1e-15, upper + 1e-15


def _monotone(
    function: Callable[[Array], Array],
    domain: tuple[float, float] = _LINE,
    **options: Any,
) -> Rule:
    def ends(a: Ends) -> Ends:
        return _hull(*(function(np.clip(end, *domain)) for end in a))

    def doubts(a: Ends) -> Any:
        return (a[0] < domain[0]) | (a[1] > domain[1])

    return Rule(ends, doubts=doubts if math.isfinite(domain[0]) else None, **options)


def _special(
    name: str, image: tuple[float, float] = _LINE, domain: tuple[float, float] = _LINE
) -> Rule:
    def function(values: Array) -> Array:
        from scipy import special

        result: Array = getattr(special, name)(values)
        return result

    return _monotone(function, domain, error=_SPECIAL, image=image, underflows=True)


def _gamma(a: Ends) -> Ends:
    from scipy.special import gamma

    # It is convex above zero. Below, it has a pole at each whole number, and is left unbounded.
    lower = gamma(np.minimum(np.clip(_GAMMA_LEAST_AT, *a), _LARGEST_FACTORIAL))
    upper = np.fmin(np.maximum(gamma(a[0] + 0.0), gamma(a[1])), np.inf)
    point = (a[0] == a[1]) & (a[0] != np.floor(a[0]))
    unbounded = (a[0] < 0) & ~point
    return np.where(unbounded, -np.inf, lower), np.where(unbounded, np.inf, upper)


def _exprel(a: Ends) -> Ends:
    from scipy.special import exprel

    # SciPy's value overflows with exp(x), a little before (exp(x) - 1) / x itself does.
    return exprel(np.minimum(a[0], _LARGEST_EXPONENT)), exprel(a[1])


def _truth(surely: Any, possibly: Any) -> Ends:
    return np.asarray(surely, dtype=float), np.asarray(possibly, dtype=float)


def _not_equal(a: Ends, b: Ends) -> Ends:
    return _truth((a[1] < b[0]) | (b[1] < a[0]), (a[0] != b[1]) | (a[1] != b[0]))


def _logical_not(a: Ends) -> Ends:
    return _truth((a[0] == 0) & (a[1] == 0), holds_zero(a))


def _where(condition: Ends, a: Ends, b: Ends) -> Ends:
    never, may_not = (end == 1 for end in _logical_not(condition))
    lower = np.minimum(np.where(never, np.inf, a[0]), np.where(may_not, b[0], np.inf))
    return lower, np.maximum(np.where(never, -np.inf, a[1]), np.where(may_not, b[1], -np.inf))


_POSITIVE = (0.0, math.inf)
_MINIMUM = Rule(lambda a, b: (np.minimum(a[0], b[0]), np.minimum(a[1], b[1])), 0)
_MAXIMUM = Rule(lambda a, b: (np.maximum(a[0], b[0]), np.maximum(a[1], b[1])), 0)
_LESS = Rule(lambda a, b: _truth(a[1] < b[0], a[0] < b[1]), 0)
_LESS_EQUAL = Rule(lambda a, b: _truth(a[1] <= b[0], a[0] <= b[1]), 0)

RULES: Mapping[str, Rule] = {
    "add": Rule(_add, 1),
    "subtract": Rule(lambda a, b: _add(a, (-b[1], -b[0])), 1),
    "multiply": Rule(_multiply, 1, underflows=True),
    "divide": Rule(_divide, 1, lambda a, b: holds_zero(a) & holds_zero(b), underflows=True),
    "power": Rule(_power, doubts=lambda a, b: (a[0] < 0) & ~_whole(b), underflows=True),
    "negative": Rule(lambda a: (-a[1], -a[0]), 0),
    "absolute": Rule(_absolute, 0),
    "minimum": _MINIMUM,
    "maximum": _MAXIMUM,
    "fmin": _MINIMUM,
    "fmax": _MAXIMUM,
    "sqrt": _monotone(np.sqrt, _POSITIVE, error=1),
    "cbrt": _monotone(np.cbrt),
    "exp": _monotone(np.exp, image=_POSITIVE, underflows=True),
    "expm1": _monotone(np.expm1, image=(-1, math.inf)),
    "log": _monotone(np.log, _POSITIVE),
    "log2": _monotone(np.log2, _POSITIVE),
    "log10": _monotone(np.log10, _POSITIVE),
    "log1p": _monotone(np.log1p, (-1, math.inf)),
    "sin": _wave(np.sin, math.pi / 2),
    "cos": _wave(np.cos, 0.0),
    "tan": Rule(_tan),
    "sinc": Rule(_sinc, image=(-0.2173, 1)),
    "arcsin": _monotone(np.arcsin, (-1, 1)),
    "arccos": _monotone(np.arccos, (-1, 1)),
    "arctan": _monotone(np.arctan),
    "sinh": _monotone(np.sinh),
    "cosh": Rule(lambda a: _hull(*map(np.cosh, _absolute(a))), image=(1, math.inf)),
    "tanh": _monotone(np.tanh, image=(-1, 1)),
    "arcsinh": _monotone(np.arcsinh),
    "arccosh": _monotone(np.arccosh, (1, math.inf)),
    "arctanh": _monotone(np.arctanh, (-1, 1)),
    "erf": _special("erf", (-1, 1)),
    "erfc": _special("erfc", (0, 2)),
    "ndtr": _special("ndtr", (0, 1)),
    "erfinv": _special("erfinv", domain=(-1, 1)),
    "ndtri": _special("ndtri", domain=(0, 1)),
    "gamma": Rule(_gamma, _SPECIAL, lambda a: np.ceil(a[0]) <= np.minimum(a[1], -1)),
    "expit": _special("expit", (0, 1)),
    "exprel": Rule(_exprel, _SPECIAL, image=_POSITIVE, underflows=True),
    "sign": _monotone(np.sign, error=0),
    "floor": _monotone(np.floor, error=0),
    "ceil": _monotone(np.ceil, error=0),
    "less": _LESS,
    "less_equal": _LESS_EQUAL,
    "not_equal": Rule(_not_equal, 0),
    "logical_not": Rule(_logical_not, 0),
    "where": Rule(_where, 0),
    # The conditions of formulas differ from NumPy's only in what they make of a NaN.
    "<": _LESS,
    "<=": _LESS_EQUAL,
    "and": _MINIMUM,
    "or": _MAXIMUM,
    "if": Rule(_where, 0),
}

LOGICAL = frozenset(
    {"less", "less_equal", "not_equal", "logical_not", "where", "<", "<=", "and", "or", "if"}
)
"""The operations that give or take a truth."""

NAN_ACTS_AS: Mapping[str, tuple[float, ...]] = {
    "fmin": (math.inf, math.inf),
    "fmax": (-math.inf, -math.inf),
    "where": (1.0,),
}
"""The operations that pass over a NaN: the number that it acts as, in each leading operand."""

ANSWER_TO_NAN: Mapping[str, float] = {
    "less": 0.0,
    "less_equal": 0.0,
    "not_equal": 1.0,
    "logical_not": 0.0,
}
"""The operations that are true or false, with their answer where an operand is NaN."""


def passes_nan(name: str, position: int) -> bool:
    """Tell whether an operation reads a NaN in one operand and still gives a number."""
    return name in ANSWER_TO_NAN or position < len(NAN_ACTS_AS.get(name, ()))
