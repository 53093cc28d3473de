import math
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from scipy import special

from relbound import RefusalError
from relbound_plugins.representations import Interval
from relbound_plugins.toolkit.numbers import IntervalArray, Jet

UNARY = {
    **{
        getattr(np, name): getattr(mpmath, name)
        for name in (
            "sqrt",
            "exp",
            "expm1",
            "log",
            "log10",
            "log1p",
            "sin",
            "cos",
            "tan",
            "sinh",
            "cosh",
            "tanh",
            "floor",
            "ceil",
            "sign",
        )
    },
    **{
        getattr(np, f"arc{name}"): getattr(mpmath, f"a{name}")
        for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")
    },
    np.abs: abs,
    np.square: lambda x: x**2,
    np.reciprocal: lambda x: 1 / x,
    np.log2: lambda x: mpmath.log(x, 2),
    np.cbrt: lambda x: mpmath.sign(x) * mpmath.cbrt(abs(x)),
    np.sinc: mpmath.sincpi,
    special.erf: mpmath.erf,
    special.erfc: mpmath.erfc,
    special.erfinv: lambda x: mpmath.erfinv(x) if abs(x) < 1 else mpmath.nan,
    special.gamma: lambda x: mpmath.nan if x <= 0 and x == int(x) else mpmath.gamma(x),
    special.ndtr: mpmath.ncdf,
    special.expit: lambda x: 1 / (1 + mpmath.exp(-x)),
    special.exprel: lambda x: mpmath.expm1(x) / x,
    **{(lambda x, n=n: x**n): (lambda x, n=n: x**n) for n in (3, -1, -2, 0, 0.3, -1.5)},
    (lambda x: 2**x): lambda x: 2**x,
    (lambda x: np.where(x > 0.5, x * x, 1 - x)): lambda x: x * x if x > 0.5 else 1 - x,
    (lambda x: np.clip(x, -1, 2) * np.minimum(x, x * x)): lambda x: (
        min(max(x, -1), 2) * min(x, x * x)
    ),
}
numbers = st.floats(-30, 30) | st.sampled_from(
    [0.0, 1.0, -1.0, 0.5, 1e-200, -1e-200, math.pi / 2, 700.0]
)


def exact(function, *points):
    try:
        value = function(*map(mpmath.mpf, points))
    except ZeroDivisionError:
        return None
    return value if mpmath.im(value) == 0 and mpmath.isfinite(value) else None


@pytest.mark.parametrize("function", UNARY, ids=lambda function: function.__name__)
@given(st.lists(numbers, min_size=4, max_size=4).map(sorted))
def test_values_and_slopes_are_enclosed_in_higher_precision(function, points):
    box = IntervalArray(points[:1], points[3:])
    jet = function(Jet(box, {"x": 1}))
    with mpmath.workdps(450):
        values = [exact(UNARY[function], point) for point in points]
        for value in (value for value in values if value is not None):
            assert float(jet.value.lower[0]) <= value <= float(jet.value.upper[0])
        if None not in values and not np.any(jet.value.doubtful) and points[1] < points[2]:
            secant, slope = (
                (values[2] - values[1]) / (mpmath.mpf(points[2]) - points[1]),
                jet.slope("x"),
            )
            assert slope.lower.item() - 1e-300 <= secant <= slope.upper.item() + 1e-300


@pytest.mark.parametrize(
    "function", [np.add, np.subtract, np.multiply, np.divide, np.power, np.hypot]
)
@settings(max_examples=150)
@given(*[st.lists(numbers, min_size=3, max_size=3).map(sorted)] * 2)
def test_binary_operations_hold_every_member(function, first, second):
    found = function(IntervalArray(first[0], first[2]), IntervalArray(second[0], second[2]))
    with mpmath.workdps(60):
        precise = mpmath.hypot if function is np.hypot else function
        for value in (exact(precise, a, b) for a in first for b in second):
            assert value is None or float(found.lower) <= value <= float(found.upper)


def test_rounding_is_outward_only_where_it_must_be():
    third = Interval(1, 1) / 3
    assert Fraction(third.lower) < Fraction(1, 3) < Fraction(third.upper)
    assert Interval(1, 2) + Interval(3, 4) == Interval(4, 6)


@pytest.mark.parametrize(
    ("divisor", "quotient"),
    [((-1, 1), (-math.inf, math.inf)), ((0, 2), (0.5, math.inf)), ((-2, 0), (-math.inf, -0.5))],
)
def test_dividing_by_an_interval_with_zero_is_unbounded(divisor, quotient):
    assert (Interval(1, 2) / Interval(*divisor)).extent() == pytest.approx(quotient)


@pytest.mark.parametrize("operation", [np.sqrt, np.log, lambda x: x < 1, np.arctan2])
def test_what_has_no_answer_is_refused(operation):
    with pytest.raises(RefusalError):
        operation(*[Interval(-1, 1)] * getattr(operation, "nin", 1))
