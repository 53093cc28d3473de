"""Numbers, intervals and traces agree on random formulas, and with Python's own arithmetic."""

import math

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from scipy import special

from relbound.api import Formula, Formulas
from relbound_plugins.toolkit.formulas import recorded
from relbound_plugins.toolkit.numbers import IntervalArray, Jet


def partial(function):
    def total(*values):
        try:
            return math.nan if any(map(math.isnan, values)) else float(function(*values))
        except ValueError:
            return math.nan

    return total


def kleene(decisive):
    def join(a, b):
        return decisive if decisive in (a, b) else math.nan if math.isnan(a + b) else a

    return join


UNARY = {"-": lambda x: -x, "abs": abs, "sqrt": math.sqrt, "sin": math.sin, "atan": math.atan}
UNARY |= {"asin": math.asin, "erfc": math.erfc, "Phi": special.ndtr, "radians": math.radians}
BINARY = {"({} + {})": float.__add__, "({} - {})": float.__sub__, "({} * {})": float.__mul__}
BINARY |= {"min({}, {})": min, "max({}, {})": max, "mean({}, {})": lambda a, b: (a + b) / 2}
COMPARISONS = {"<": float.__lt__, ">=": float.__ge__, "==": float.__eq__, "!=": float.__ne__}


def node(template, function, *parts):
    """Pair a formula's text with a function that computes it in plain Python."""
    text = template.format(*(each for each, _ in parts))
    return text, lambda at: function(*(value(at) for _, value in parts))


def conditions(values):
    compared = st.one_of(
        st.builds(node, st.just(f"({{}} {sign} {{}})"), st.just(partial(test)), values, values)
        for sign, test in COMPARISONS.items()
    )
    return st.one_of(
        compared,
        st.builds(node, st.just("({} and {})"), st.just(kleene(0.0)), compared, compared),
        st.builds(node, st.just("({} or {})"), st.just(kleene(1.0)), compared, compared),
        st.builds(node, st.just("(not {})"), st.just(lambda a: 1 - a), compared),
    )


def choice(truth, a, b):
    return math.nan if math.isnan(truth) else a if truth else b


def extended(values):
    truths = conditions(values)
    return st.one_of(
        *(
            st.builds(node, st.just(k + "({})"), st.just(partial(f)), values)
            for k, f in UNARY.items()
        ),
        *(
            st.builds(node, st.just(k), st.just(partial(f)), values, values)
            for k, f in BINARY.items()
        ),
        st.builds(node, st.just("({} + {})"), st.just(float.__add__), truths, truths),
        st.builds(node, st.just("where({}, {}, {})"), st.just(choice), truths, values, values),
    )


LEAVES = [(name, lambda at, name=name: at[name]) for name in "xy"]
LEAVES += [(str(number), lambda _, number=number: number) for number in (0.5, 2.0)]
ENDS = st.lists(st.integers(-12, 12).map(lambda n: n / 4), min_size=2, max_size=2).map(sorted)


@settings(max_examples=200)
@given(st.recursive(st.sampled_from(LEAVES), extended, max_leaves=10), ENDS, ENDS)
def test_numbers_intervals_and_traces_agree(written, x, y):
    text, plain = written
    formula = Formula.parse(text)
    grid = np.meshgrid(np.linspace(*x, 5), np.linspace(*y, 5))
    points = dict(zip("xy", (each.ravel() for each in grid), strict=True))
    values = np.broadcast_to(formula(points), 25)
    expected = [plain({"x": a, "y": b}) for a, b in np.transpose([*points.values()]).tolist()]
    assert values == pytest.approx(expected, nan_ok=True)

    trace = Formulas(recorded(lambda at: {"": formula(at)}, "xy"))
    np.testing.assert_array_equal(np.broadcast_to(trace.evaluate(points)[""], 25), values)

    jet = Jet.of(formula({"x": Jet(IntervalArray(*x), {"x": 1}), "y": Jet(IntervalArray(*y), {})}))
    defined = values[~np.isnan(values)]
    assert ((jet.value.lower <= defined) & (defined <= jet.value.upper)).all()
    assert len(defined) == 25 or jet.value.doubtful
    assert (
        jet.direction("x") * np.diff(values.reshape(5, 5)) >= -1e-12
    ).all() or jet.value.doubtful
