"""Black boxes whose failure, or whose mean, lies where no slope leads. Truths are closed forms."""

import math

import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtr, ndtri

from helpers import STANDARD, covers, ends, evidence, near
from relbound import Study

FAILURE = "failure-probability"
FOUR = dict.fromkeys("abcd", STANDARD)


def opaque(values):
    """Make a function that cannot be traced, and check that it gets numbers."""
    values = np.asarray(values, dtype=float)
    assert np.isfinite(values).all()
    return values


def plane(index, *scores):
    return index - opaque(scores).sum(axis=0) / math.sqrt(len(scores))


def band(a, b, c, d):
    return np.where(abs(opaque(a) + 1.4) < 0.1, -1, plane(4.5, a, b, c, d))


def island(a, b, c, d):
    inside = (abs(opaque(a) + 2.5) < 0.3) & (abs(b - 2) < 0.3)
    return np.where(inside, -1, plane(4.5, a, b, c, d))


def switch(a, b, c, d, stuck):
    return plane(4.8, a, b, c, d) - 6 * stuck


def peak(a, b, c, d, speed, wear):
    resonance = np.maximum(0, 1 - abs(opaque(speed) - 0.37) / 0.003)
    return plane(5.2, a, b, c, d) - 0.2 * wear - 2 * resonance


HIDDEN = {
    "band": (band, FOUR, ndtr(-1.3) - ndtr(-1.5)),
    "island": (island, FOUR, (ndtr(-2.2) - ndtr(-2.8)) * (ndtr(-1.7) - ndtr(-2.3)) + ndtr(-4.5)),
    "switch": (
        switch,
        {**FOUR, "stuck": {"kind": "bernoulli", "p": 2e-5}},
        ndtr(-4.8) + 2e-5 * ndtr(1.2),
    ),
    "peak": (peak, {**FOUR, "speed": [0, 1], "wear": [0, 1]}, ndtr(-3)),
}


def study_of(name, *, costly=False, **parts):
    function, inputs, _ = HIDDEN[name]
    model = {"kind": "python", "function": function, "vectorized": not costly}
    return Study(inputs, model, {"ok": "y > 0"}, **parts)


@pytest.mark.parametrize("name", HIDDEN)
def test_auto_finds_what_no_slope_leads_to(name):
    assert study_of(name).run().find(FAILURE).upper == near(HIDDEN[name][2], rel=0.12)


@pytest.mark.parametrize("kind", ["importance-sampling", "line-sampling", "form", "subset"])
def test_a_plain_draw_that_fails_is_not_forgotten(kind):
    found = study_of("band").run(propagator=kind).find(FAILURE)
    assert found.upper == near(HIDDEN["band"][2], rel=0.3)


@pytest.mark.parametrize(("name", "target"), [("band", 1e-4), ("island", 1e-4)])
def test_active_learning_calls_no_missed_target_met(name, target):
    metric = {"kind": "data-sufficiency", "target": target}
    result = study_of(name, costly=True, metrics=[metric]).run(budget=90)
    assert covers(result.find(FAILURE), HIDDEN[name][2])
    assert result.find("imprecision").details["verdict"] != "met"


def test_active_learning_sets_a_rare_switch():
    found = study_of("switch", costly=True).run().find(FAILURE)
    assert found.upper == near(HIDDEN["switch"][2], rel=0.1)


@pytest.mark.parametrize(
    ("target", "said"), [(2e-5, "met with 95% confidence"), (1e-7, "would take about")]
)
def test_a_verdict_says_whether_the_samples_leave_room_for_a_mode(target, said):
    metric = {"kind": "data-sufficiency", "target": target}
    study = Study(FOUR, lambda a, b: plane(6, a, b), {"ok": "y > 0"}, metrics=[metric])
    assert said in study.run().find("imprecision").note


def test_a_costly_model_of_sixty_inputs_keeps_to_its_calls():
    model = {"kind": "python", "function": lambda **x: plane(3, *x.values()), "vectorized": False}
    result = Study({"x": {**STANDARD, "copies": 60}}, model, {"ok": "y > 0"}).run()
    assert result.find(FAILURE).upper == near(ndtr(-3), rel=0.1)
    assert result.evaluations <= 300


def rare_loss(a, b, c):
    return 100 + 5 * opaque(c) + 1e8 * (plane(4.6, a, b) < 0)


def test_a_rare_loss_is_in_the_mean_and_opens_the_confidence_of_the_deviation():
    result = Study(FOUR, rare_loss, metrics=["summary"]).run()
    mean = 100 + 1e8 * ndtr(-4.6)
    assert result.find("mean").upper == near(mean, rel=0.05)
    assert covers(result.find("mean"), mean)
    assert result.find("std").confidence[1] == math.inf


@pytest.mark.parametrize("shift", [[-3, 0], evidence([-3, 0], [-2, 0])], ids=["range", "evidence"])
def test_a_loss_that_only_some_values_of_an_unknown_allow(shift):
    study = Study({**FOUR, "e": shift}, lambda a, b, c, e: rare_loss(a + e, b, c), metrics=["mean"])
    assert ends(study.run().find("mean")) == near(100, 100 + 1e8 * ndtr(-4.6), rel=0.06)


def test_a_mean_that_does_not_exist_gets_no_upper_limit():
    found = Study(FOUR, lambda a: 1 / ndtr(opaque(a)), metrics=["mean"]).run().find("mean")
    assert found.confidence[1] == math.inf


@pytest.mark.parametrize("costly", [False, True])
def test_rare_quantiles_of_a_black_box(costly):
    model = {"kind": "python", "function": lambda a, b: plane(10, a, b), "vectorized": not costly}
    inputs = {"a": {**STANDARD, "mean": [0, 2**0.5]}, "b": STANDARD}
    result = Study(inputs, model, metrics=[{"kind": "quantile", "at": [1e-7]}]).run()
    assert ends(result.find("quantile")) == near(9 + ndtri(1e-7), 10 + ndtri(1e-7), rel=0.01)


def test_a_design_point_on_a_kink_is_not_given():
    def bundle(load, **wires):  # Daniels's, whose slopes vanish where the wires are all alike
        ranked = np.sort(opaque(list(wires.values())), axis=0)
        return (ranked.T * np.arange(6, 0, -1)).max(axis=-1) - load

    inputs = {
        "wire": {"kind": "weibull", "mean": 0.95, "cov": 0.15, "copies": 6},
        "load": {"kind": "gumbel", "mean": 2.3, "cov": 0.15},
    }
    for kind in ("reweighting", "form"):
        found = Study(inputs, bundle, {"ok": "y > 0"}).run(propagator=kind).find(FAILURE)
        assert found.details.get("reliability-index", 3.7) == near(3.7, rel=0.02)


@pytest.mark.parametrize("order", ["ab", "ba"])
def test_importance_factors_do_not_follow_the_order_of_a_copula(order):
    link = {"kind": "gaussian", "inputs": list(order), "correlation": 0.8}
    study = Study(FOUR, lambda a, b, c: 9 - a - 2 * b - 2 * c, {"ok": "y > 0"}, dependence=[link])
    found = study.run(propagator="form").find(FAILURE)
    assert found.details["importance"] == pytest.approx({"a": 1 / 9, "b": 4 / 9, "c": 4 / 9}, 1e-3)
    assert found.upper == near(stats.norm.sf(9, scale=math.sqrt(9 + 3.2)), rel=1e-3)


def test_the_end_of_an_unbounded_input_is_a_limit_and_not_a_call_at_infinity():
    def model(x):
        return {"grows": 3 - opaque(x), "fades": 1 / x, "levels": np.arctan(x)}

    result = Study({"x": [1, math.inf]}, model, metrics=["range"]).run()
    assert ends(result.find("range", "grows")) == (-math.inf, 2)
    assert ends(result.find("range", "fades")) == (0, 1)
    assert ends(result.find("range", "levels")) == near(math.pi / 4, math.pi / 2)


def test_a_target_that_sharpens_an_estimate_leaves_one_probability():
    metrics = [FAILURE, {"kind": "data-sufficiency", "target": 1.005 * ndtr(-3), "advice": False}]
    result = Study(FOUR, lambda a, b: plane(3, a, b), {"ok": "y > 0"}, metrics=metrics).run()
    assert result.find(FAILURE).upper == near(ndtr(-3), rel=0.01)


def test_a_rare_loss_is_in_the_conditional_value_at_risk():
    metric = {"kind": "conditional-value-at-risk", "at": [0.99]}
    (found,) = Study(FOUR, rare_loss, metrics=[metric]).run().findings
    true = 100 + 5 * stats.norm.pdf(ndtri(0.99)) / 0.01 + 1e8 * ndtr(-4.6) / 0.01
    assert found.upper == near(true, rel=0.1)
    assert covers(found, true)


def test_a_few_hundred_runs_claim_no_limit_on_a_mean():
    model = {"kind": "python", "function": rare_loss, "vectorized": False}
    found = Study(FOUR, model, metrics=["mean"]).run(budget=60).find("mean")
    assert covers(found, 100 + 1e8 * ndtr(-4.6))
