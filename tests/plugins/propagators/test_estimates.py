"""The search over unknowns by `reweighting` and `double-loop`, on models that show only values."""

import math

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from helpers import STANDARD, covers, ends, evidence, formula, near
from relbound import Study
from relbound.api import Run
from relbound_plugins.toolkit.estimation.public import (
    extreme_constants,
    find_design_points,
    margin_at_scores,
    weighted_probability,
)

tail = stats.norm.sf
DIKE_AT_WORST = 0.0429752  # by quadrature at every corner
SEARCHES = ["reweighting", {"kind": "double-loop", "samples": 500}]


def first(study, propagator, **options):
    return study.run(propagator=propagator, **options).findings[0]


def dike(asked, **model):
    def margin(Delta, D, slope, M, H, s):
        asked.append(np.asarray(s).min())  # which also keeps it from being traced
        if np.min(s) <= 0:
            raise ValueError("math domain error")
        return Delta * D - H * slope * np.sqrt(1 + slope**2) / (M * np.sqrt(s))

    inputs = {
        "Delta": [1.60, 1.65],
        "D": [0.68, 0.72],
        "slope": [0.32, 0.34],
        "M": [3.0, 5.2],
        "H": {"kind": "weibull", "scale": [1.2, 1.5], "shape": [10, 12]},
        "s": {"kind": "normal", "mean": [0.039, 0.041], "std": [0.005, 0.006]},
    }
    return Study(inputs, {"kind": "python", "function": margin, **model}, {"safe": "y > 0"})


@pytest.mark.parametrize("propagator", [*SEARCHES, {"kind": "subset", "samples": 1000}])
def test_the_dike_is_found_at_its_worst_without_an_absurd_point(propagator):
    asked = []
    result = dike(asked).run(propagator=propagator)
    found = result.findings[0]
    assert covers(found, 1.1e-13, DIKE_AT_WORST)
    assert found.upper > DIKE_AT_WORST / 2 and found.confidence[1] < 0.1
    assert min(asked) > 0
    assert result.evaluations < 500_000


def test_a_model_that_raises_far_out_is_not_asked_there_and_the_confidence_says_so():
    def margin(x):
        if np.max(x) > 6.5:
            raise ValueError("outside the table")
        return 8 - x

    result = Study({"x": STANDARD}, margin, {"ok": "y > 0"}).run(propagator="reweighting")
    assert "raised an error more than 6 standard deviations out" in result.warnings[0]
    assert result.findings[0].confidence[1] > tail(6)


@pytest.mark.parametrize("propagator", SEARCHES)
def test_a_narrow_resonance_is_found(propagator):
    study = Study(
        {"r": [0.2, 4], "f": {"kind": "normal", "mean": 1, "std": 0.1}},
        formula("f / sqrt((1 - r**2)**2 + (0.04 * r)**2)"),
        {"ok": "-10 < y < 10"},
    )
    assert ends(first(study, propagator)) == near(0, 1, abs=0.01)


def test_the_signs_lead_to_the_right_corner_among_40_constants():
    signs = np.random.default_rng(0).choice([-1, 1], 40)
    terms = " ".join(f"{sign:+} * c_{number}" for number, sign in enumerate(signs, 1))
    constants = {"kind": "interval", "lower": -0.025, "upper": 0.025, "copies": 40}
    study = Study({"x": STANDARD, "c": constants}, formula(f"5 - x {terms}"), {"ok": "y > 0"})
    found = first(study, "reweighting")
    assert found.upper == near(tail(4), rel=0.15)
    assert covers(found, tail(6), tail(4))
    assert list(found.details["reached"]["upper"].values()) == (-0.025 * signs).tolist()


@pytest.mark.parametrize("propagator", [*SEARCHES, {"kind": "double-loop", "strategy": "sample"}])
def test_a_search_with_nothing_to_climb_on_claims_no_confidence(propagator):
    """The model says only pass or fail, and fails always in a sliver of the constants."""
    study = Study(
        {"x": STANDARD, "a": [0, 1], "b": [0, 1]},
        lambda x, a, b: np.where(np.hypot(a - 0.371, b - 0.829) < 1e-4, -1.0, 1.0) + 0 * x,
        {"ok": "y > 0"},
    )
    found = first(study, propagator)
    assert found.confidence[1] == 1
    assert "climb on" in found.note or "Nothing was searched" in found.note


def test_an_end_inside_the_interval_of_a_constant():
    study = Study({"x": STANDARD, "c": [0, 3]}, formula("4 + (c - 1)**2 / 4 - x"), {"ok": "y > 0"})
    assert ends(first(study, "reweighting")) == near(tail(5), tail(4), rel=0.15)


def test_an_input_without_a_distribution_keeps_its_freedom():
    study = Study(
        {"x": STANDARD, "c": evidence([4, 5], [4.5, 6])}, formula("c - x"), {"ok": "y > 0"}
    )
    truth = (tail(5) + tail(6)) / 2, (tail(4) + tail(4.5)) / 2
    assert ends(first(study, "reweighting")) == near(*truth, rel=0.15)


def joined(text, **link):
    return Study(
        {"a": STANDARD, "b": STANDARD},
        formula(text),
        {"ok": "y > 0"},
        dependence=[{"inputs": ["a", "b"], **link}],
    )


def test_an_unknown_correlation_is_searched():
    found = first(joined("6 - a - b", kind="gaussian", correlation=[0.1, 0.7]), "reweighting")
    assert ends(found) == near(tail(6 / math.sqrt(2.2)), tail(6 / math.sqrt(3.4)), rel=0.15)


LEVEL = tail(3)


def both_low_under_t(correlation, freedom):
    edge = stats.t.ppf(LEVEL, freedom)

    def density(x):
        scale = math.sqrt((freedom + x**2) * (1 - correlation**2) / (freedom + 1))
        return stats.t.pdf(x, freedom) * stats.t.cdf((edge - correlation * x) / scale, freedom + 1)

    return integrate.quad(density, -np.inf, edge)[0]


@pytest.mark.parametrize(
    ("link", "truth"),
    [
        ({"kind": "clayton-copula", "theta": 2}, [(2 * LEVEL**-2 - 1) ** -0.5] * 2),
        ({"kind": "gumbel-copula", "theta": [1.5, 3]}, [LEVEL**2 ** (1 / t) for t in (1.5, 3)]),
        (
            {"kind": "frank-copula", "theta": 5},
            [-math.log1p(math.expm1(-5 * LEVEL) ** 2 / math.expm1(-5)) / 5] * 2,
        ),
        ({"kind": "t-copula", "correlation": 0.5, "degrees": 4}, [both_low_under_t(0.5, 4)] * 2),
    ],
    ids=["clayton", "gumbel", "frank", "t"],
)
def test_joint_extremes_under_each_copula(link, truth):
    found = first(joined("3 + max(a, b)", **link), "reweighting")
    assert ends(found) == near(*truth, rel=0.15)
    assert found.details["within-tolerance"]


@pytest.mark.parametrize("budget", [1, 30, 150, 700, 3000])
@pytest.mark.parametrize("mean", [0, [0, 0.5]])
def test_a_small_budget_gives_an_honest_interval(mean, budget):
    study = Study(
        {"x": {**STANDARD, "mean": mean}, "z": STANDARD}, formula("5 - x - z"), {"ok": "y > 0"}
    )
    result = study.run(propagator="reweighting", budget=budget)
    found, truth = result.findings[0], tail((5 - np.array(mean)) / math.sqrt(2))
    assert result.evaluations <= budget
    assert covers(found, truth.min(), truth.max())
    assert found.details["within-tolerance"] == (not found.note)


def test_the_public_parts_make_an_estimator():
    load = {"kind": "lognormal", "mu": 0, "sigma": 0.5}
    study = Study({"x": load}, None, {"ok": "x < 10"})
    margin, rng = margin_at_scores(Run(study), study.events["ok"]), np.random.default_rng(1)
    (point,) = find_design_points(margin, 1, rng)
    assert point.index == near(optimize.brentq(lambda u: math.exp(u / 2) - 10, 0, 9), rel=1e-5)
    scores = point.scores[:, None] + rng.standard_normal((1, 5000))
    weights = np.exp(point.index**2 / 2 - point.scores @ scores)
    assert covers(weighted_probability(margin(scores) < 0, weights), tail(2 * math.log(10)))


def test_a_few_weighted_failures_cannot_tell_their_error():
    found = weighted_probability(np.arange(100) < 3, np.full(100, 1e-6))
    assert found.confidence[1] == 1 and "Too few" in found.note


def test_a_search_that_ran_out_of_calls_names_no_constants():
    study = dike([])
    assert extreme_constants(Run(study), study.events["safe"], calls=50) == (None, None)


def test_a_point_without_a_value_gets_the_margin_that_is_asked_for():
    study = Study({"x": STANDARD}, formula("sqrt(7 - x)"), {"ok": "y > 1"})
    run, scores = Run(study), np.array([[3.0, 7.9]])
    assert margin_at_scores(run, study.events["ok"])(scores).tolist() == [near(1), -np.inf]
    assert margin_at_scores(run, study.events["ok"], missing=5)(scores).tolist() == [near(1), 5]


def test_any_of_several_agrees_with_what_is_found_of_each():
    names = [f"x{at}" for at in range(9)]
    tangled = " + ".join(f"sin({a} * {b})" for a, b in zip(names, [*names[1:], "x0"], strict=True))
    model = {"kind": "expression", "outputs": {"tangled": tangled, "plain": "x0"}}
    requirements = {"first": "tangled < 4", "second": "plain < 2"}
    result = Study(dict.fromkeys(names, STANDARD), model, requirements).run()
    first, second, either = result.findings
    assert either.guarantee.encloses and either.lower <= first.upper + second.upper
    assert either.upper >= max(first.lower, tail(2))


def test_an_end_with_several_equal_tops_still_reaches_the_tolerance():
    each = {"kind": "normal", "mean": [-0.1, 0.1], "std": [0.95, 1.05]}
    model = {"kind": "expression", "outputs": {"g": "12.5 - abs(x1 * x2)"}}
    study = Study({"x1": each, "x2": each}, model, {"safe": "g > 0"}, propagator="reweighting")
    found = study.run().find("failure-probability")
    assert found.details["within-tolerance"]
    assert (found.lower, found.upper) == pytest.approx((1.99e-7, 2.98e-6), rel=0.1)  # quadrature
