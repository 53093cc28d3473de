"""Convolution and subdivision, against closed forms, quadrature and brute force."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from scipy import integrate, stats

from helpers import STANDARD, UNIT, ends, evidence, formula, near
from relbound import RefusalError, Study
from relbound_plugins.propagators import Convolution, Subdivision

PHI = stats.norm.cdf


def normal(mean, std):
    return {"kind": "normal", "mean": mean, "std": std}


def failure(inputs, text, requirement="y > 0", propagator=None, **more):
    study = Study(inputs, formula(text), {"ok": requirement}, **more)
    return study.run(propagator=propagator or Convolution()).find("failure-probability")


def assert_proves(found, lower, upper=None, tolerance=0.1):
    upper = lower if upper is None else upper
    assert found.guarantee in ("exact", "outer")
    assert found.details["within-tolerance"]
    assert upper * (1 - 1e-7) <= found.upper <= upper * (1 + tolerance)
    assert lower - max(tolerance * lower, 1e-3 * upper) <= found.lower <= lower * (1 + 1e-7)
    if "inner" in found.details:
        assert lower <= found.details["inner"][0] <= found.details["inner"][1] <= upper


def over_score(function):
    return integrate.quad(lambda z: stats.norm.pdf(z) * function(z), -12, 12, epsabs=0, limit=400)[
        0
    ]


def test_twenty_imprecise_normal_inputs_are_exact():
    found = failure({"x": normal([-0.1, 0.1], [0.9, 1.1]) | {"copies": 20}}, "28 - sum(x_1..x_20)")
    assert found.guarantee == "exact"
    assert ends(found) == near(PHI(-30 / (0.9 * 20**0.5)), PHI(-26 / (1.1 * 20**0.5)), rel=1e-7)


def test_twenty_imprecise_lifetimes_are_proven_at_1e_7():
    inputs = {"x": {"kind": "exponential", "rate": [0.9, 1.1], "copies": 20}}
    found = failure(inputs, "sum(x_1..x_20) - 4.3")
    assert_proves(found, stats.gamma(20).cdf(4.3 * 0.9), stats.gamma(20).cdf(4.3 * 1.1))


def test_a_probability_of_1e_12():
    limit = stats.chi2(6).isf(1e-12)
    assert_proves(failure({"x": STANDARD | {"copies": 6}}, f"{limit} - sum((x_1..x_6)^2)"), 1e-12)


@pytest.mark.parametrize("propagator", [Convolution(), Subdivision()])
@pytest.mark.parametrize(
    ("text", "truth"),
    [
        ("6 - a * b", 2 * integrate.quad(lambda z: stats.norm.pdf(z) * PHI(-6 / z), 0, 12)[0]),
        ("4 + sin(3 * a) - b", over_score(lambda z: PHI(-4 - math.sin(3 * z)))),
        ("where(a > 1, 3 - b, 4 + b)", PHI(-1) * PHI(-3) + PHI(1) * PHI(-4)),
        ("3.5 - max(abs(a), abs(b))", 1 - (1 - 2 * PHI(-3.5)) ** 2),
        ("20 - a / b", 0.5 - math.atan(20) / math.pi),
        ("3 + a / abs(a) - b", (PHI(-4) + PHI(-2)) / 2),
        ("exp(3 * a) + exp(3 * b) - 0.01", None),
    ],
)
def test_two_inputs_against_quadrature(propagator, text, truth):
    if truth is None:  # long upper tails, and a failure among the smallest values
        top = math.log(0.01) / 3
        truth = integrate.quad(
            lambda z: stats.norm.pdf(z) * PHI(math.log(0.01 - math.exp(3 * z)) / 3), -12, top
        )[0]
    assert_proves(failure({"a": STANDARD, "b": STANDARD}, text, propagator=propagator), truth)


def test_four_inputs_that_all_repeat():
    # Turned by 45 degrees these are independent, with a variance of 2 each.
    text = "max(a + b, a - b, c + d, c - d)"
    found = failure(dict.fromkeys("abcd", STANDARD), text, "y < 6", Subdivision())
    assert_proves(found, 1 - PHI(6 / 2**0.5) ** 4)


def test_one_load_on_many_members():
    inputs = {"r": normal(10, 1) | {"copies": 30}, "s": normal(4, 1)}
    truth = over_score(lambda z: -math.expm1(30 * stats.norm.logsf(z - 6)))
    assert_proves(failure(inputs, "min(r_1..r_30 - s)"), truth)


def test_one_load_on_many_members_in_different_shares():
    shares = np.linspace(0.8, 1.2, 9)
    inputs = {"r": normal(10, 1) | {"copies": 9}, "s": normal(4, 1)}
    text = ", ".join(f"r_{at} - {share} * s" for at, share in enumerate(shares, 1))
    truth = over_score(lambda z: -math.expm1(stats.norm.logsf(shares * (4 + z) - 10).sum()))
    assert_proves(failure(inputs, f"min({text})"), truth)


def test_redundant_members_under_an_imprecise_load():
    inputs = {"r": normal(7, 1) | {"copies": 6}, "s": normal([3.5, 4], 1)}
    pairs = [(1, 1.1), (0.9, 1.2), (1.05, 0.8)]
    text = ", ".join(
        f"min({a} * s - r_{2 * at + 1}, {b} * s - r_{2 * at + 2})"
        for at, (a, b) in enumerate(pairs)
    )

    def given(load):
        return 1 - math.prod(1 - PHI(a * load - 7) * PHI(b * load - 7) for a, b in pairs)

    truth = [over_score(lambda z, mean=mean: given(mean + z)) for mean in (3.5, 4)]
    assert_proves(failure(inputs, f"max({text})", "y < 0"), *truth)


def test_a_brief_proof_leaves_many_tangled_inputs_to_certification():
    def given(z):
        weights = (0.5 + 0.05 * z) ** np.arange(1, 5)
        return PHI((weights.sum() - 1.8) / (0.1 * np.linalg.norm(weights)))

    inputs = {"x": normal(1, 0.1) | {"copies": 4}, "s": normal(0.5, 0.05)}
    text = " + ".join(f"x_{at} * s^{at}" for at in range(1, 5))
    with pytest.raises(RefusalError, match="5 random quantities are tangled"):
        failure(inputs, text, "y < 1.8", Convolution(brief=True))
    found = failure(inputs, text, "y < 1.8", "auto")
    assert found.guarantee == "certified"
    assert found.lower <= over_score(given) <= found.upper <= 1.1 * found.lower


def test_constants_stay_constant():
    def probability(first, second):
        return over_score(lambda z: PHI((second + (first + z) ** 2 - 7) / 2))

    found = failure({"a": normal([-1, 2], 1), "b": normal([-2, 1], 2)}, "7 - a**2 - b")
    assert_proves(found, probability(0, -2), probability(2, 1))
    assert found.details["reached"]["upper"] == {"a.mean": 2, "b.mean": 1}


def test_unknown_means_and_deviations_with_four_failure_regions():
    def probability(shift, std):  # turned by 45 degrees, with both means shifted along one axis
        def given(z):
            across = std * z
            reach = 3 + 0.2 * across**2
            return PHI((shift - reach) / std) + PHI((-shift - reach) / std)

        inside = integrate.quad(lambda z: stats.norm.pdf(z) * given(z), 0, 3.5 / std)[0]
        return 2 * inside + 2 * PHI(-3.5 / std)

    inputs = dict.fromkeys("ab", normal([-0.2, 0.2], [0.9, 1.1]))
    text = "min(3 + 0.1 * (a - b)^2 - abs(a + b) / sqrt(2), 7 / sqrt(2) - abs(a - b))"
    found = failure(inputs, text, propagator=Convolution(0.04))
    assert_proves(found, probability(0, 0.9), probability(0.2 * 2**0.5, 1.1), 0.04)


@pytest.mark.parametrize("kind", ["normal", "lognormal"])
def test_extremes_between_the_ends_of_a_mean(kind):
    def probability(mean, std):
        sigma = math.sqrt(math.log1p((std / mean) ** 2))
        scores = np.linspace(-9, 9, 4001)
        a = (
            mean + std * scores
            if kind == "normal"
            else mean * np.exp(sigma * scores - sigma**2 / 2)
        )
        return np.average(PHI(-3 - np.cos(3 * a) - 0.1 * a), weights=stats.norm.pdf(scores))

    truth = [probability(m, s) for m in np.linspace(2.85, 3.3, 46) for s in (0.3, 0.33, 0.36)]
    inputs = {"a": {"kind": kind, "mean": [2.85, 3.3], "std": [0.3, 0.36]}, "b": STANDARD}
    found = failure(inputs, "3 + cos(3 * a) + 0.1 * a - b", propagator=Subdivision(0.03))
    assert found.lower <= min(truth) and max(truth) <= found.upper
    assert ends(found) == near(min(truth), max(truth), rel=0.03)


def test_a_shared_unknown_cancels():
    inputs = {"m": [0, 5], "a": normal("m", 1), "b": normal("m", 1)}
    assert_proves(failure(inputs, "4 + a - b"), PHI(-4 / 2**0.5))


def test_a_two_sided_requirement_is_least_inside_the_interval():
    found = failure({"x": normal([-1, 0.5], 1)}, "x", "-3 < y < 3")
    assert_proves(found, 2 * PHI(-3), PHI(-2) + PHI(-4))


def test_any_of_several_requirements():
    inputs = {"a": STANDARD, "b": STANDARD}
    study = Study(inputs, formula(u="a", v="a + b"), {"one": "u < 3", "two": "v < 4"})
    truth = PHI(-3) + integrate.quad(lambda z: stats.norm.pdf(z) * PHI(z - 4), -12, 3)[0]
    assert_proves(study.run(propagator=Convolution()).find("failure-probability", "any"), truth)


def test_a_gaussian_copula():
    link = {"kind": "gaussian", "inputs": ["a", "b"], "correlation": 0.6}
    lognormal = {"kind": "lognormal", "mu": 0, "sigma": 1}
    found = failure({"a": lognormal, "b": lognormal}, "1000 - a * b", dependence=[link])
    assert_proves(found, PHI(-math.log(1000) / 3.2**0.5))


def test_a_belief_about_a_parameter():
    inputs = {"m": STANDARD, "x": normal("m", 1)}
    assert_proves(failure(inputs, "5 - x"), PHI(-5 / 2**0.5))


def test_evidence_beside_a_distribution():
    inputs = {"e": evidence([0, 1], [1, 3], masses=[0.9, 0.1]), "x": STANDARD}
    found = failure(inputs, "6 - e - x")
    assert_proves(found, 0.9 * PHI(-6) + 0.1 * PHI(-5), 0.9 * PHI(-5) + 0.1 * PHI(-3))


def test_a_possibility_beside_a_distribution():
    inputs = {"p": {"kind": "possibility", "support": [0, 2], "core": 1}, "x": STANDARD}
    truth = (integrate.quad(lambda a, s=s: PHI(1 + s * (1 - a) - 5), 0, 1)[0] for s in (-1, 1))
    assert_proves(failure(inputs, "5 - p - x"), *truth)


def test_what_cannot_fail_is_exactly_zero():
    found = failure({"a": UNIT, "b": UNIT, "c": UNIT}, "3.01 - a - b - c")
    assert (*ends(found), found.guarantee) == (0, 0, "exact")


@settings(max_examples=12)
@given(
    st.lists(st.tuples(st.integers(-9, 9), st.floats(1e-6, 0.4)), min_size=2, max_size=8),
    st.integers(-5, 12),
)
def test_discrete_sums_are_exact_and_mind_ties(terms, limit):
    inputs = {f"x{at}": {"kind": "bernoulli", "p": p} for at, (_, p) in enumerate(terms)}
    text = " + ".join(f"({size}) * x{at}" for at, (size, _) in enumerate(terms))
    study = Study(inputs, formula(y=text, excess=f"max(y - ({limit}), 0)"), {"ok": f"y < {limit}"})
    outcome = study.run(propagator=Convolution()).outcome
    probability = mean = 0.0
    for states in itertools.product((0, 1), repeat=len(terms)):
        mass = math.prod(p if on else 1 - p for on, (_, p) in zip(states, terms, strict=True))
        total = sum(on * size for on, (size, _) in zip(states, terms, strict=True))
        probability, mean = (
            probability + mass * (total >= limit),
            mean + mass * max(total - limit, 0),
        )
    assert ends(outcome.failure("ok")) == near(probability, probability, rel=1e-8, abs=1e-17)
    assert ends(outcome.mean("excess")) == near(mean, mean, rel=1e-8, abs=1e-15)


def test_many_units_with_an_imprecise_rate():
    inputs = {"q": [0.01, 0.02], "out": {"kind": "bernoulli", "p": "q", "copies": 200}}
    found = failure(inputs, "sum(out_1..out_200)", "y < 15")
    assert found.guarantee == "exact"
    assert ends(found) == near(*stats.binom(200, [0.01, 0.02]).sf(14), rel=1e-7)


def test_a_quantile_and_a_bounded_mean():
    study = Study({"a": UNIT, "b": UNIT, "k": [1, 2]}, formula("k * (a + b)"), {"ok": "y < 9"})
    outcome = study.run(propagator=Convolution()).outcome
    for found, truth in ((outcome.mean("y"), 1), (outcome.quantile("y", 0.125), 0.5)):
        assert found.lower <= truth and 2 * truth <= found.upper
        assert ends(found) == near(truth, 2 * truth, rel=3e-3)


def test_an_unbounded_mean_is_refused():
    with pytest.raises(RefusalError, match="far tails"):
        Study({"x": STANDARD}, metrics=["mean"]).run(propagator=Convolution())


def test_with_too_little_work_the_bounds_hold_and_say_so():
    inputs = {"x": {"kind": "exponential", "rate": 1, "copies": 20}}
    found = failure(inputs, "sum(x_1..x_20) - 5", propagator=Convolution(work=1))
    assert found.lower < stats.gamma(20).cdf(5) < found.upper
    assert not found.details["within-tolerance"]
    assert "short of the tolerance" in found.note


def test_too_many_tangled_inputs_are_refused():
    text = " + ".join(f"sin(x_{at} * x_{at % 12 + 1})" for at in range(1, 13))
    with pytest.raises(RefusalError, match="tangled"):
        failure({"x": STANDARD | {"copies": 12}}, text)


LEAVES = st.sampled_from(["a", "b", "c", "k", "a", "b", "0.5", "2"])
FORMULAS = st.recursive(
    LEAVES,
    lambda inner: (
        st.builds("({} {} {})".format, inner, st.sampled_from("+-*+-"), inner)
        | st.builds("{}({}, {})".format, st.sampled_from(["min", "max"]), inner, inner)
        | st.builds("{}({})".format, st.sampled_from(["abs", "sin", "tanh", "-"]), inner)
        | st.builds("({} / (1 + {}^2))".format, inner, inner)
        | st.builds("where({} > 0.5, {}, {})".format, inner, inner, inner)
    ),
    max_leaves=9,
)


@settings(max_examples=max(settings.default.max_examples // 4, 1))
@given(FORMULAS, st.floats(0, 1), st.floats(0, 1))
def test_the_bounds_hold_every_member(text, first, second):
    inputs = {"a": normal([0, 0.5], 1), "b": STANDARD, "c": UNIT, "k": [-0.5, 1]}
    model = formula(f"{text} + b / 8")
    rng = np.random.default_rng(0)
    a, b = rng.standard_normal((2, 200_000))
    points = {"a": a + first / 2, "b": b, "c": rng.random(len(a)), "k": 1.5 * second - 0.5 + 0 * a}
    values = Study(inputs, model).model.evaluate(points)["y"]
    limit = round(float(np.quantile(values, 0.9)), 3)
    found = failure(inputs, f"{text} + b / 8", f"y < {limit}", Convolution(work=5e6))
    assert found.lower - 0.003 <= np.mean(values >= limit) <= found.upper + 0.003


def test_a_proven_probability_is_never_negative():
    inputs = {"a": {**STANDARD, "mean": [0, 1]}, "b": {"kind": "gumbel", "mean": 0, "std": 1}}
    study = Study({**inputs, "k": [1, 2]}, formula("k * exp(a) + k^2 + b"), {"ok": "y < 3000"})
    found = study.run(propagator=Convolution(work=1e5)).findings[0]
    assert 0 <= found.lower < found.upper <= 1


@pytest.mark.parametrize(("count", "limit"), [(2, 2), (8, 3)])
def test_parts_that_share_a_random_chance_are_enclosed(count, limit):
    chance = {"kind": "beta", "alpha": 2, "beta": 50}
    inputs = {"p": chance, "x": {"kind": "bernoulli", "p": "p", "copies": count}}
    study = Study(inputs, None, {"few": f"sum(x_1..x_{count}) < {limit}"})
    (found,), true = study.run().findings, stats.betabinom.sf(limit - 1, count, 2, 50)
    assert found.guarantee.encloses
    assert true / 1.1 <= found.lower <= true <= found.upper <= 1.1 * true


def test_an_unknown_in_two_parameters_stays_one_without_a_model():
    study = Study({"m": [9, 11], "x": normal("m", "0.1 * m")}, None, {"ok": "x > 7"})
    assert_proves(study.run().find("failure-probability"), PHI(-4 / 1.1), PHI(-2 / 0.9))


def test_the_classical_figure_sees_focal_elements_that_come_in_no_order():
    intervals, masses = [(0, 0.1), (3, 3.1), (0.2, 0.3)], [0.49, 0.02, 0.49]
    inputs = {"e": {"kind": "evidence", "intervals": intervals, "masses": masses}, "x": STANDARD}
    study = Study(inputs, None, {"ok": "x + e^2 < 10"}, metrics=[{"kind": "data-sufficiency"}])
    truth = 0.02 * PHI(np.linspace(3, 3.1, 999) ** 2 - 10).mean()
    assert study.run().find("classical-failure-probability").upper == pytest.approx(truth, rel=0.15)
    with pytest.raises(RefusalError, match="come in no order"):
        study.with_inputs(study.inputs.classical()).run(propagator="convolution")
