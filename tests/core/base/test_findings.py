import math

import numpy as np
import pytest
from hypothesis import given, strategies as st

from relbound import Bounds, Guarantee, InputError, RefusalError, Requirement
from relbound.api import printed, sampled_probability

EXACT, OUTER, INNER, ESTIMATE = map(Guarantee, ("exact", "outer", "inner", "estimate"))


@pytest.mark.parametrize(
    ("first", "second", "both"),
    [
        (EXACT, EXACT, EXACT),
        (EXACT, OUTER, OUTER),
        (INNER, INNER, INNER),
        (OUTER, INNER, ESTIMATE),
        (ESTIMATE, EXACT, ESTIMATE),
    ],
)
def test_steps_combine(first, second, both):
    assert first & second is both
    assert second & first is both


def test_anything_sampled_is_an_estimate_whose_confidence_widens_it():
    bounds = Bounds(1, 2, EXACT, (1.5, 3))
    assert (bounds.guarantee, bounds.confidence) == (ESTIMATE, (1, 3))


@pytest.mark.parametrize("pair", [(math.nan, 1), (2, 1)])
def test_what_is_not_a_pair_of_bounds_never_becomes_a_finding(pair):
    with pytest.raises(RefusalError):
        Bounds(*pair, EXACT)


def test_no_failure_is_reported_with_its_limit():
    assert sampled_probability(0, 0, 1000).confidence == pytest.approx((0, 1 - 0.025 ** (1 / 1000)))


@given(st.floats(-1e30, 1e30), st.floats(1e-30, 1e30), st.integers(1, 8))
def test_printed_bounds_are_rounded_outward(lower, width, digits):
    if (upper := lower + width) > lower:
        low, high = map(float, printed(lower, upper, digits)[1:-1].split(","))
        assert low <= lower + 1e-13 * abs(lower)
        assert high >= upper - 1e-13 * abs(upper)


def test_a_reliability_is_not_printed_as_certain():
    assert printed(1 - 2e-9, 1 - 2e-9) == "0.999999998"


@pytest.mark.parametrize(
    ("text", "verdicts"),
    [
        ("y < 2", "yyn."),
        ("y <= 2", "yyy."),
        ("2 > y", "yyn."),
        ("y>1", "n.yy"),
        ("1 <= y < 2", "nyn."),
        ("2 >= y > 1", "n.y."),
    ],
)
def test_requirements_mind_their_thresholds(text, verdicts):
    requirement, values = Requirement.parse(text), np.array([0.0, 1.0, 2.0, 3.0])
    expected = [verdict == "y" for verdict in verdicts]
    assert requirement.holds(values).tolist() == expected
    assert (requirement.margin({"y": values}) >= 0).tolist() == expected
    assert Requirement.parse(str(requirement)) == requirement


@pytest.mark.parametrize(
    "text", ["y == 1", "y < x", "1 < y > 0", "3 < y < 2", "y + 1 < 2", "y < nan", "y < 1e999", 3]
)
def test_other_requirements_are_refused(text):
    with pytest.raises(InputError):
        Requirement.parse(text)


CERTIFIED = Bounds(1, 2, Guarantee.CERTIFIED, details={"risk": 1e-6})


@pytest.mark.parametrize(
    ("step", "left"),
    [
        ("exact", "certified"),
        ("outer", "certified"),
        ("inner", "estimate"),
        ("estimate", "estimate"),
    ],
)
def test_certified_bounds_survive_only_a_step_that_widens(step, left):
    step = Guarantee(step)
    assert Guarantee.CERTIFIED & step == step & Guarantee.CERTIFIED == left
    for joined in (CERTIFIED.after(step), CERTIFIED.resting_on(Bounds(0, 1, step))):
        assert joined.guarantee == left
        assert joined.details.get("risk") == (1e-6 if left == "certified" else None)


def test_nothing_is_certified_without_its_risk_or_with_a_confidence():
    assert Bounds(1, 2, Guarantee.CERTIFIED).guarantee == "estimate"
    assert CERTIFIED.after(Guarantee.CERTIFIED).guarantee == "estimate"
    sampled = Bounds(1, 2, Guarantee.CERTIFIED, (0, 3), details={"risk": 1e-6})
    assert (sampled.guarantee, sampled.details) == ("estimate", {})
    assert CERTIFIED.proven is None
    assert Guarantee.OUTER.rank < Guarantee.CERTIFIED.rank < Guarantee.ESTIMATE.rank
