import math

import pytest
from hypothesis import given, strategies as st

from relbound import InputError
from relbound_plugins.representations import (
    DiscretePossibility,
    NestedIntervals,
    Normal,
    Possibility,
    Uniform,
    from_probability,
)

shapes = (
    st.lists(st.integers(0, 20), min_size=4, max_size=4)
    .map(sorted)
    .map(lambda x: Possibility((x[0], x[3]), x[1:3]))
)


def test_the_reviews_temperature():
    about = DiscretePossibility(range(19, 24), [1 / 3, 2 / 3, 1, 2 / 3, 1 / 3])
    assert [about.necessity(event) for event in (21, (20, 22), (19, 23))] == pytest.approx(
        [1 / 3, 2 / 3, 1]
    )
    assert about.necessity(20, 21, 22) == pytest.approx(2 / 3)
    assert about.to_evidence().masses == pytest.approx([1 / 3] * 3)


def test_the_reviews_fuzzy_sum():
    assert (Possibility((3, 5), (3.5, 4)) + Possibility((3.8, 7), 6)).alpha_cut(
        0.3
    ) == pytest.approx((7.61, 11.4))


@given(shapes, st.floats(0, 20), st.floats(0, 10))
def test_inner_and_outer_evidence_bracket_the_measures(shape, start, width):
    event, outer, inner = (
        (start, start + width),
        shape.to_evidence(10),
        shape.to_evidence(10, outer=False),
    )
    assert (
        inner.plausibility(event) - 1e-9
        <= shape.possibility(event)
        <= outer.plausibility(event) + 1e-9
    )
    assert outer.belief(event) - 1e-9 <= shape.necessity(event) <= inner.belief(event) + 1e-9


def test_nested_intervals_leave_the_rest_open():
    expert = NestedIntervals([(4, 6), (2, 9)], [0.5, 0.9])
    assert [expert.possibility(value) for value in (5, 8, 1e6)] == pytest.approx([1, 0.5, 0.1])
    assert [expert.alpha_cut(level) for level in (0.1, 0.5, 0.51)] == [
        (-math.inf, math.inf),
        (2, 9),
        (4, 6),
    ]


def test_transformations_are_consistent():
    triangle = Possibility((0, 2), 1)
    assert triangle.admits(Uniform(0, 2))
    assert not triangle.admits(Normal(1, 1))
    assert from_probability(Normal(1, 1)).admits(Normal(1, 1))
    # Uniform within the cuts of a triangle: the CDF at x < 1 is (x + (1 - x) log(1 - x)) / 2.
    assert triangle.to_probability().cdf(0.5)[0] == pytest.approx(
        (0.5 + 0.5 * math.log(0.5)) / 2, abs=1e-3
    )


def test_discrete_transformations():
    found = DiscretePossibility.from_probabilities([1, 2, 3], [0.2, 0.5, 0.3])
    assert found.degrees == pytest.approx((0.2, 1, 0.5))
    assert found.consistency([0.2, 0.5, 0.3]) == pytest.approx(0.69)
    assert found.to_probability().masses == pytest.approx(
        (0.2 / 3, 0.2 / 3 + 0.15 + 0.5, 0.2 / 3 + 0.15)
    )


@pytest.mark.parametrize(
    "make", [lambda: DiscretePossibility([1, 2], [0.3, 0.8]), lambda: Possibility((0, 1), 2)]
)
def test_a_distribution_that_nowhere_reaches_1_is_refused(make):
    with pytest.raises(InputError, match="reach"):
        make()
