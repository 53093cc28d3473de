import itertools
import math

import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy import optimize, stats

from relbound import InputError
from relbound_plugins.representations import (
    ConfidenceBox,
    Evidence,
    Interval,
    KsBand,
    Moments,
    Normal,
    PBox,
    Percentiles,
    Possibility,
    Uniform,
    combine,
    envelope,
    intersection,
    mixture,
)

STEPS = 4
OPERATIONS = [np.add, np.subtract, np.multiply, np.divide, np.minimum, np.maximum]


@st.composite
def boxes(draw):
    """A p-box, and one of its members."""
    low = draw(st.sampled_from([-9, 1]))
    rows = np.sort(
        draw(
            st.lists(
                st.lists(st.integers(low, 9), min_size=3, max_size=3),
                min_size=STEPS,
                max_size=STEPS,
            )
        ),
        axis=1,
    )
    lower, member, upper = np.sort(rows, axis=0).T * draw(st.sampled_from([1, 1, -1]))
    return PBox(np.sort(np.minimum(lower, upper)), np.sort(np.maximum(lower, upper))), np.sort(
        member
    ).astype(float)


def inside(values, box):
    values = np.sort(values, axis=None).reshape(STEPS, -1)
    return (box.lower[:, None] <= values + 1e-12).all() and (
        values - 1e-12 <= box.upper[:, None]
    ).all()


@pytest.mark.parametrize("operation", OPERATIONS)
@given(boxes(), boxes())
def test_every_member_under_its_dependence_lies_inside(operation, first, second):
    (a, x), (b, y) = first, second
    if operation is np.divide and not y.all():
        return
    assert inside(operation.outer(x, y), combine(operation, a, b, dependence="independent"))
    assert inside(operation(x, y), combine(operation, a, b, dependence="perfect"))
    assert inside(operation(x, y[::-1]), combine(operation, a, b, dependence="opposite"))
    unknown = combine(operation, a, b, dependence="unknown")
    assert all(inside(operation(x, order), unknown) for order in itertools.permutations(y))


@given(boxes(), boxes())
def test_frechet_bounds_of_a_sum_are_reached(first, second):
    a, b = first[0], second[0]
    sums = np.sort([a.lower + order for order in itertools.permutations(b.lower)], axis=1)
    assert combine(np.add, a, b, dependence="unknown").lower.tolist() == sums.min(axis=0).tolist()


@pytest.mark.parametrize("steps", [20, 200, 1000])
def test_tails_stay_infinite_and_the_truth_stays_inside(steps):
    total, values = combine(np.add, Normal(0, 1), Normal(0, 1), steps=steps), np.linspace(-9, 9, 73)
    lower, upper = total.cdf(values)
    truth = stats.norm.cdf(values, scale=2**0.5)
    assert total.extent() == (-math.inf, math.inf)
    assert (lower <= truth).all() and (truth <= upper).all()
    assert (upper - lower).max() <= 4 / steps


def test_a_quantity_that_appears_twice_is_not_independent_of_itself():
    x = Uniform(0, 1)
    for twice, square in ((x + x, x * x), (x + (x + 0), x * np.abs(x))):
        assert twice.cdf(0.5)[0] <= 0.25 <= twice.cdf(0.5)[1]
        assert square.cdf(0.25)[0] <= 0.5 <= square.cdf(0.25)[1]
    with pytest.raises(InputError, match="share a source"):
        combine(np.add, x, 2 * x, dependence="independent")


def test_kinds_mix_into_the_most_general():
    interval, fuzzy, body = Interval(1, 2), Possibility((0, 2), 1), Evidence([(0, 1), (2, 3)])
    assert (fuzzy * interval).alpha_cut(0.5) == (0.5, 3)
    assert (interval + body).intervals == ((1, 3), (3, 5))
    assert [type(each) for each in (body + fuzzy, interval * Uniform(0, 1))] == [PBox, PBox]
    assert np.exp(Uniform(0, 1)).extent() == pytest.approx((1, math.e))


def test_the_band_is_the_empirical_cdf_moved_by_kolmogorovs_limit():
    data, values = np.array([3, 1, 4, 1.5, 5, 9, 2, 6]), np.linspace(0, 9.9, 50)
    shift, empirical = stats.kstwo.isf(0.1, 8), (data <= values[:, None]).mean(axis=1)
    assert np.array(KsBand(data, 0.1, (0, 10)).cdf(values)) == pytest.approx(
        np.clip([empirical - shift, empirical + shift], 0, 1)
    )
    assert KsBand(data).extent() == (-math.inf, math.inf)


@pytest.mark.parametrize(
    "known", [{"mean": 3}, {"mean": 3, "std": 2}, {"mean": 8, "std": 3.5}, {"mean": 5, "std": 5}]
)
@pytest.mark.parametrize("value", [0.5, 2, 3.5, 6, 9.5])
def test_bounds_from_moments_are_those_of_a_linear_programme(known, value):
    grid = np.union1d(np.linspace(0, 10, 1001), [value + 1e-9])
    moments = {0: 1, 1: known["mean"]} | (
        {2: known["mean"] ** 2 + known["std"] ** 2} if "std" in known else {}
    )
    equations = {"A_eq": [grid**power for power in moments], "b_eq": list(moments.values())}
    expected = [
        sign * optimize.linprog(sign * (grid <= value), **equations).fun for sign in (1, -1)
    ]
    assert Moments(0, 10, **known).cdf(value) == pytest.approx(expected, abs=1e-4)


def test_a_range_and_a_deviation_alone_bound_the_cdf():
    means = np.linspace(5 - 4.75**0.5, 5 + 4.75**0.5, 40)  # all that leave room for this deviation
    best = max(Moments(0, 10, mean, 4.5).cdf(1)[1] for mean in means)
    assert Moments(0, 10, std=4.5).cdf(1)[1] == pytest.approx(best, abs=1e-4)


def test_a_confidence_box_gives_clopper_and_pearsons_limits():
    expected = stats.binomtest(3, 20).proportion_ci(0.9)
    assert (
        ConfidenceBox(3, 20).quantiles(0.05)[0],
        ConfidenceBox(3, 20).quantiles(0.95)[1],
    ) == pytest.approx(expected)


def test_two_cdfs_give_a_pbox_with_their_own_tails():
    box = PBox.from_cdfs(stats.norm(1).cdf, stats.norm(0).cdf, 100)
    assert box.extent() == (-math.inf, math.inf)
    assert (box.lower[50], box.upper[49]) == pytest.approx((0, 1), abs=1e-12)
    assert PBox.from_cdfs(
        stats.uniform(1, 2).cdf, stats.uniform(0, 2).cdf
    ).extent() == pytest.approx((0, 3))
    assert PBox.from_cdfs(stats.expon(scale=2).cdf, stats.expon().cdf).extent() == pytest.approx(
        (0, math.inf)
    )


@given(boxes(), boxes())
def test_aggregates_hold_their_sources(first, second):
    (a, x), (b, y) = first, second
    both = envelope(a, b)
    assert inside(x, both) and inside(y, both)
    assert inside([x, y], mixture(a, b))
    assert intersection(a, both) == a


@pytest.mark.parametrize(
    "make",
    [
        lambda: PBox([1, 0], [2, 2]),
        lambda: PBox.from_cdfs(stats.norm(0).cdf, stats.norm(1).cdf),
        lambda: intersection(Interval(0, 1), Interval(2, 3)),
        lambda: Moments(0, 1, mean=2),
        lambda: Moments(0, 1, 0.5, 0.6),
        lambda: Percentiles([0.2, 0.8], [5, 1]),
        lambda: KsBand([1, 7], support=(0, 5)),
        lambda: KsBand([]),
        lambda: ConfidenceBox(3, 2),
    ],
)
def test_what_no_distribution_fits_is_refused(make):
    with pytest.raises(InputError):
        make()
