"""Intervals follow a NaN, and whatever else NumPy does that is easy to forget."""

import mpmath
import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy import special

from relbound import RefusalError
from relbound_plugins.toolkit.numbers import IntervalArray, Jet


def accumulated(x):
    total = alias = np.zeros_like(x)
    alias += x * x
    return total


UNTIDY = [
    lambda x: np.where(np.sqrt(x) >= 0, 0.0, 1.0),
    lambda x: np.where(np.log(x) < 100, x, 7.0),
    lambda x: np.where(~(np.sqrt(x) < 0), x, 7.0),
    lambda x: np.where(np.sqrt(x) != -1, x, 7.0),
    lambda x: np.where(np.sqrt(x) * 0 == 0, x, 7.0),
    lambda x: np.where(np.sqrt(x) * 0, 5.0, x),
    lambda x: np.logical_not(0 * np.arcsin(x)) * 1.0,
    lambda x: np.fmin(np.sqrt(x), 9.0),
    lambda x: np.fmin(0 * np.sqrt(x), 9.0),
    lambda x: np.fmax(-9 - x, x**0.5),
    lambda x: np.where(np.isnan(np.arccosh(x)), 3.0, -x),
    lambda x: np.nan_to_num(np.sqrt(x), nan=4.0),
    lambda x: np.fmin(np.heaviside(np.sqrt(x), 1.0), 5.0),
    accumulated,
]


@pytest.mark.parametrize("function", UNTIDY)
@given(st.lists(st.integers(-12, 12).map(lambda n: n / 4), min_size=2, max_size=2).map(sorted))
def test_values_and_slopes_hold_what_numpy_gives(function, ends):
    points = np.linspace(*ends, 9)
    with np.errstate(all="ignore"):
        values, jet = function(points), function(Jet(IntervalArray(*ends), {"x": 1}))
    assert not np.any(jet.value.doubtful)
    assert jet.value.lower <= values.min()
    assert values.max() <= jet.value.upper
    if ends[0] < ends[1]:
        secants, slope = np.diff(values) / np.diff(points), jet.slope("x")
        assert slope.lower - 1e-9 <= secants.min()
        assert secants.max() <= slope.upper + 1e-9


@pytest.mark.parametrize("x", [709.5, 710.0, 716.0, 720.0])
def test_exprel_is_enclosed_where_the_exponential_overflows(x):
    found = special.exprel(IntervalArray(x, x))
    assert float(found.lower) <= mpmath.expm1(x) / x <= float(found.upper)


def test_an_array_of_integers_is_refused():
    with pytest.raises(RefusalError, match="not of floats"):
        np.full_like(IntervalArray(0, 1), 2.5, dtype=int)
