import math

import pytest
from hypothesis import given, strategies as st

from relbound import InputError
from relbound_plugins.representations import (
    Evidence,
    MassFunction,
    PBox,
    Uniform,
    dempster,
    discount,
    mix,
    yager,
)

bodies = st.lists(
    st.lists(st.integers(0, 9), min_size=2, max_size=2).map(sorted), min_size=1, max_size=5
).map(Evidence)


def test_the_sum_of_the_reviews_table():
    total = Evidence([(1, 3), (3, 5), (4, 6)], [0.2, 0.5, 0.3]) + Evidence(
        [(1, 4), (2, 6), (4, 8)], [0.4, 0.1, 0.5]
    )
    assert total.intervals[::4] == ((2, 7), (5, 11), (8, 14))
    assert total.masses[::4] == pytest.approx((0.08, 0.05, 0.15))
    assert (total.belief("z <= 9"), total.plausibility("z < 4")) == pytest.approx((0.3, 0.1))


@given(bodies, st.integers(0, 9), st.integers(0, 9))
def test_plausibility_is_what_belief_in_the_opposite_leaves(body, start, width):
    outside = (f"x < {start}", f"x > {start + width}")
    assert body.plausibility((start, start + width)) == pytest.approx(1 - body.belief(*outside))
    assert body.belief(*outside) <= body.plausibility(*outside)


def test_an_element_may_span_two_touching_parts_of_an_event():
    assert Evidence([(0, 2)]).belief((0, 1), "1 < x <= 2") == 1
    assert Evidence([(0, 2)]).belief("0 <= x < 1", "1 < x <= 2") == 0


def test_the_rules_on_zadehs_two_doctors():
    first, second = MassFunction({"a": 0.99, "b": 0.01}), MassFunction({"c": 0.99, "b": 0.01})
    combined = dempster(first, second)
    assert (combined.evidence.belief("b"), combined.conflict) == pytest.approx((1, 0.9999))
    cautious = yager(first, second).evidence
    assert (cautious.belief("b"), cautious.plausibility("a")) == pytest.approx((1e-4, 0.9999))
    assert mix(first, second).belief("a") == pytest.approx(0.495)
    assert discount(first, 0.5).plausibility("b") == pytest.approx(0.505)


def test_total_conflict_is_an_error():
    with pytest.raises(InputError, match="total conflict"):
        dempster(Evidence([(0, 1)]), Evidence([(2, 3)]))


@given(bodies, bodies)
def test_dempsters_rule_multiplies_the_plausibilities_of_points(first, second):
    conflict = yager(first, second).conflict
    if conflict < 1 - 1e-9:
        combined = dempster(first, second).evidence
        for point in range(10):
            assert combined.plausibility(point) * (1 - conflict) == pytest.approx(
                first.plausibility(point) * second.plausibility(point)
            )


@given(bodies)
def test_the_pbox_around_evidence_has_its_cdf_bounds(body):
    box = PBox.around(body, 60)
    for value in range(10):
        assert box.cdf(value) == pytest.approx(
            (body.belief((-math.inf, value)), body.plausibility((-math.inf, value)))
        )


def test_any_input_becomes_evidence_outward():
    assert Evidence.around(Uniform(0, 4), 2).intervals == ((0, 2), (2, 4))


def test_an_event_outside_the_frame_is_an_error():
    with pytest.raises(InputError, match="not in the frame"):
        MassFunction({"a": 1}).belief("b")
