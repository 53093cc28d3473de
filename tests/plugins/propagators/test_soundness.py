"""Studies whose guarantees were once false, each with its true answer."""

import numpy as np
import pytest
from scipy import stats

from helpers import STANDARD, UNIT, ends, evidence, formula, holds, near
from relbound import Study


def binomial(n, p):
    return {"kind": "scipy", "distribution": "binom", "n": n, "p": p}


def accumulated(x):
    total = alias = np.zeros_like(x)
    alias += 5 * np.exp(-((x - 5) ** 2))
    return total + 0.1 * x


@pytest.mark.parametrize(
    "model",
    [
        accumulated,
        lambda x: np.where(np.sqrt(9.99 - x) >= 0, 0.0, 4.0),
        lambda x: np.fmin(0 * np.log(np.abs(x - 7) - 1e-3), 4.0),
    ],
)
def test_untidy_functions_are_followed(model):
    found = Study({"x": [0, 10]}, model, {"ok": "y < 3"}).run(propagator="focal")
    assert ends(found.find("failure-probability")) == (0, 1)


@pytest.mark.parametrize("propagator", ["arithmetic", {"kind": "focal", "bounder": "enclosure"}])
def test_a_function_that_asks_for_arrays_is_proven_as_it_is_for_arrays(propagator):
    study = Study({"x": [0, 1]}, lambda x: x + 5 * isinstance(x, np.ndarray))
    assert ends(study.run(propagator=propagator).find("range")) == near(5, 6)


def test_states_that_only_the_middle_of_a_parameter_allows_are_kept():
    study = Study({"x": binomial(4, [0, 1])}, formula("x * (4 - x)"))
    assert ends(study.run(propagator="enumeration").find("range")) == (0, 4)


def test_a_state_whose_probability_underflows_is_still_possible():
    rare = {"kind": "bernoulli", "p": 1e-120}
    study = Study(dict.fromkeys("abc", rare), formula("a + b + c"))
    assert ends(study.run(propagator="enumeration").find("range")) == (0, 3)


def test_a_count_may_be_named():
    study = Study({"n": 5, "x": binomial("n", [0.2, 0.3])}, formula("x"), {"ok": "y < 4"})
    found = study.run(propagator="enumeration").find("failure-probability")
    assert ends(found) == near(*stats.binom.sf(3, 5, [0.2, 0.3]))


def test_a_quantile_at_a_jump_stays_before_the_gap():
    inputs = {"b": {"kind": "bernoulli", "p": 0.1}, "e": UNIT, "k": [1, 2]}
    outcome = Study(inputs, formula("1000 * b + k * e")).run(propagator="focal").outcome
    assert ends(outcome.quantile("y", 0.9)) == near(1, 2, rel=1e-2)


def test_hybrid_reaches_the_widest_cuts():
    inputs = {"x": UNIT, "p": {"kind": "possibility", "support": [0, 2], "core": 1}}
    study = Study(inputs, formula("x / 1000 + p"), {"ok": "y < 1.9965"})
    found = study.run(propagator={"kind": "hybrid", "samples": 500}).find("failure-probability")
    assert found.upper == near(0.004, rel=0.05)


@pytest.mark.parametrize("bounder", ["auto", "vertex", "search", "enclosure"])
def test_an_input_cannot_look_at_an_independent_one(bounder):
    inputs = {"x": evidence([0, 1]), "b": {"kind": "bernoulli", "p": 0.5}}
    study = Study(inputs, formula("x + b"), {"band": "0.9 <= y <= 1.1", "high": "y <= 1.5"})
    result = study.run(propagator={"kind": "focal", "bounder": bounder})
    band = result.find("failure-probability", "band")  # no x passes for both values of b
    assert band.guarantee == "estimate" or (band.guarantee == "outer" and holds(band, 0.5, 1))
    assert ends(result.find("failure-probability", "high")) == (0, 0.5)


def test_a_mean_is_exact_only_if_one_distribution_reaches_it():
    inputs = {"x": evidence([0, 1]), "b": {"kind": "bernoulli", "p": 0.5}}
    outcome = Study(inputs, formula(y="x * (2*b - 1)", z="x + b")).run(propagator="focal").outcome
    assert outcome.mean("y").guarantee == "outer"  # it is 0 whatever x does
    assert str(outcome.mean("z")) == "[0.5, 1.5] (exact)"


def test_a_confidence_allows_for_what_an_unfinished_proof_left_open():
    def spiked(c, x):  # c - c keeps the enclosure from closing, and no search finds the spike
        return (
            9 * np.exp(-(((c - 0.31234) / 1e-9) ** 2))
            + 1e9 * (np.sin(9e3 * c) - np.sin(c * 9e3))
            + x
        )

    study = Study({"c": [0, 1], "x": STANDARD}, spiked, {"ok": "y < 5"})
    found = study.run(propagator={"kind": "random-set", "samples": 20}).find("failure-probability")
    assert found.confidence[1] > 0.99


@pytest.mark.parametrize("level", [0.1, 0.5, 0.8])
def test_quantiles_over_an_unknown_rate_are_those_of_brute_force(level):
    counts = np.arange(7)
    values = counts * (6 - counts)

    def quantile(p):
        masses = stats.binom.pmf(counts, 6, p)
        return min(value for value in values if masses[values <= value].sum() >= level)

    truth = [quantile(p) for p in np.linspace(0.1, 0.6, 51)]
    study = Study({"x": binomial(6, [0.1, 0.6])}, formula("x * (6 - x)"))
    found = study.run(propagator="enumeration").outcome.quantile("y", level)
    assert ends(found) == (min(truth), max(truth))


@pytest.mark.parametrize("size", [9, 49, 1000])
def test_rounding_makes_no_cells(size):
    data = {"kind": "empirical", "data": list(range(size))}
    link = {"kind": "opposite", "inputs": ["a", "b"]}
    study = Study({"a": data, "b": data}, formula("a + b"), dependence=[link])
    assert ends(study.run(propagator="focal").find("range")) == (size - 1, size - 1)


def test_a_proof_from_widened_inputs_does_not_say_how_near_the_true_ends_are():
    known_mean = {"kind": "moments", "min": 0, "max": 1, "mean": 0.5}
    inputs = {"a": known_mean, "b": known_mean}
    result = Study(inputs, formula("a + b"), metrics=["mean"]).run(propagator="convolution")
    found = result.find("mean")
    assert found.lower < 0.5 and found.upper > 1.5  # though the true mean is 1
    assert not {"ends", "inner", "within-tolerance"} & found.details.keys()
    assert "may be narrower" in found.note


@pytest.mark.parametrize(
    ("excess", "requirement", "truth"),
    [
        ("500 * a + 500 * b - 500", "y < 1e-9", 0.02),
        ("500 * a + 500 * b - 500", "y < 1e-300", 0.02),
        ("500 * a + 500 * b - 499.999999999", "y <= 0", 0.28),
        ("1e12 * a + 5 * b - 3", "y <= 0", 0.28),
        ("1e15 * a + 5 * b - 3", "y <= 0", 0.28),
    ],
)
def test_a_small_shortfall_is_no_tie(excess, requirement, truth):
    inputs = {"a": {"kind": "bernoulli", "p": 0.1}, "b": {"kind": "bernoulli", "p": 0.2}}
    result = Study(inputs, formula(f"max(0, {excess})"), {"ok": requirement}).run()
    assert ends(result.find("failure-probability")) == near(truth, truth)
