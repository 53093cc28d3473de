import math

import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy import integrate, stats

from helpers import STANDARD, UNIT, covers, ends, evidence, formula, holds, near
from relbound import InputError, RefusalError, Registry, Study
from relbound.api import Terms
from relbound_plugins.propagators import _monte_carlo
from relbound_plugins.propagators._auto.ranking import Ranking

REGISTRY = Registry()
pairs = st.lists(st.integers(-5, 5), min_size=2, max_size=2).map(sorted)


@given(
    st.lists(pairs, min_size=1, max_size=3),
    pairs,
    st.integers(-10, 10),
    st.sampled_from(["focal", "arithmetic"]),
    st.data(),
)
def test_bounds_hold_every_member_and_more_knowledge_never_widens_them(
    intervals, constant, limit, propagator, data
):
    def failure(intervals, constant):
        study = Study(
            {"x": evidence(*intervals), "a": constant},
            formula("x * a - x**2"),
            {"ok": f"y < {limit + 0.5}"},
            registry=REGISTRY,
        )
        return study.run(
            propagator={"kind": propagator} | ({"steps": 60} if propagator == "arithmetic" else {})
        ).findings[0]

    def narrowed(pair):
        return sorted(data.draw(st.integers(*pair)) for _ in range(2))

    fewer, known = [narrowed(pair) for pair in intervals], narrowed(constant)
    wide, narrow = failure(intervals, constant), failure(fewer, known)
    member = np.mean([x * known[0] - x**2 > limit for x, _ in fewer])
    assert holds(narrow, member)
    assert holds(wide, *ends(narrow))


def test_cells_that_let_a_constant_vary_are_only_outer():
    switch = {"kind": "empirical", "data": [-1, 1]}
    study = Study({"a": [-1, 1], "x": switch}, formula("a * x"), metrics=["mean"])
    cells, truth = (
        study.run(propagator="focal").findings[0],
        study.run(propagator="enumeration").findings[0],
    )
    assert (ends(cells), cells.guarantee) == (near(-1, 1), "outer")
    assert ends(truth) == near(0, 0, abs=1e-12)
    assert (
        study.replace(model=formula("a + x")).run(propagator="focal").findings[0].guarantee
        == "exact"
    )


def test_a_product_too_large_is_refused_with_its_size_and_the_way_out():
    with pytest.raises(RefusalError, match=r"3,486,784,401 cells.*random-set"):
        Study({"x": {**evidence([0, 1], [1, 2], [2, 3]), "copies": 20}}, propagator="focal").run()


def test_a_small_mass_is_never_dropped():
    study = Study(
        {"x": evidence([0, 1], [9, 10], masses=[1, 1e-30]), "a": [0, 1]},
        formula("x + a"),
        {"ok": "y < 5"},
    )
    assert ends(study.run().findings[0]) == near(1e-30, 1e-30)


def test_the_area_leaves_out_what_discretising_adds():
    study = Study(
        {"a": [0, 1], "x": STANDARD},
        formula("a + x"),
        metrics=["area", "mean"],
        propagator={"kind": "focal", "steps": 50},
    )
    assert [ends(row) for row in study.run().findings] == [near(1, 1), (-math.inf, math.inf)]


@pytest.mark.parametrize(
    ("inputs", "changes", "kind"),
    [
        ({"x": [0, 1]}, {}, "focal"),
        ({"x": STANDARD}, {}, "monte-carlo"),
        ({"x": STANDARD}, {"model": None, "requirements": {"ok": "x < 1"}}, "marginal"),
        ({"x": {**STANDARD, "mean": [0, 1]}}, {}, "focal"),
        ({"x": {**STANDARD, "mean": [0, 1]}}, {"metrics": ["mean"]}, "double-loop"),
        ({"m": [0, 1], "x": {**STANDARD, "mean": "m", "copies": 2}}, {}, "double-loop"),
        ({"x": {"kind": "ks-band", "data": list(range(20)), "copies": 12}}, {}, "random-set"),
        ({"x": {"kind": "bernoulli", "p": [0.1, 0.2], "copies": 8}}, {}, "enumeration"),
    ],
)
def test_auto_never_trades_bounds_for_a_stand_in(inputs, changes, kind):
    study = Study(inputs, lambda **x: sum(x.values()), {"ok": "y < 1"}).replace(**changes)
    general = (offer for offer in Ranking(study, Terms()) if offer.takes("across"))
    assert next(general).propagator.kind == kind


@pytest.mark.parametrize(
    ("design", "error"), [("random", 0.03), ("latin-hypercube", 1e-3), ("sobol", 1e-3)]
)
def test_each_design_samples_the_classical_stand_in(design, error):
    result = Study({"x": evidence([0, 2], [2, 10])}, metrics=["mean"]).run(
        propagator={"kind": "monte-carlo", "design": design, "samples": 70_000}
    )
    assert result.findings[0].lower == near(
        3.5, abs=error * (30 if design == "latin-hypercube" else 1)
    )
    assert "Classical view" in result.assumptions[0]


def test_an_unbounded_input_has_no_classical_stand_in():
    with pytest.raises(RefusalError, match=r"inputs\.x: is unbounded"):
        Study({"x": [0, math.inf]}, propagator="monte-carlo").run()


def test_samples_that_are_not_kept_still_count(monkeypatch):
    metrics = ["failure-probability", "mean", {"kind": "cdf", "at": [0.3]}]
    study = Study(
        {"x": UNIT},
        None,
        {"a": "x < 0.9", "b": "x > 0.2"},
        metrics=metrics,
        propagator="monte-carlo",
    )
    expected = [row.lower for row in study.run().findings]
    monkeypatch.setattr(_monte_carlo, "_KEPT_VALUES", 1000)
    assert [row.lower for row in study.run().findings] == pytest.approx(expected, rel=1e-12)


def test_the_double_loop_finds_an_extreme_inside_and_says_where():
    study = Study(
        {"x": {**STANDARD, "mean": [-1, 2]}},
        None,
        {"ok": "-1 < x < 1"},
        propagator={"kind": "double-loop", "inner": {"kind": "marginal"}},
    )
    found = study.run().findings[0]
    assert ends(found) == near(2 * stats.norm.sf(1), stats.norm.cdf(1) + stats.norm.sf(3), rel=1e-4)
    assert found.guarantee == "inner"
    assert found.details["reached"] == {
        "lower": {"x.mean": near(0, abs=0.02)},
        "upper": {"x.mean": 2},
    }


def test_common_random_numbers_make_a_shared_unknown_cancel():
    study = Study(
        {"m": [-1, 1], "x": {**STANDARD, "mean": "m", "copies": 2}},
        formula("x_1 - x_2"),
        {"ok": "y < 2"},
    )
    found = study.run(propagator="double-loop").findings[0]
    assert found.lower == found.upper
    assert covers(found, stats.norm.sf(2**0.5))


def test_sampling_outside_stays_within_the_search():
    study = Study({"x": {**STANDARD, "mean": [0, 1]}}, formula("x"), {"ok": "y < 1"})
    sampled, searched = (
        study.run(propagator={"kind": "double-loop", "strategy": way, "outer": 20, "samples": 1000})
        for way in ("sample", "search")
    )
    assert sampled.evaluations == 20_000
    assert holds(searched.findings[0], *ends(sampled.findings[0]))


def test_a_belief_is_averaged_over_and_gives_a_credible_interval():
    study = Study(
        {"x": {**STANDARD, "mean": {**STANDARD, "std": 0.5}}},
        None,
        {"ok": "x < 1"},
        metrics=["failure-probability", {"kind": "quantile", "at": [0.9]}],
    )
    result = study.run(propagator={"kind": "double-loop", "outer": 400, "samples": 5000})
    assert result.find("failure-probability").lower == near(
        stats.norm.sf(1, scale=1.25**0.5), abs=2e-3
    )
    assert ends(result.find("failure-probability-credible")) == near(
        *stats.norm.sf([1.98, 0.02]), abs=0.015
    )
    assert result.find("quantile").lower == near(stats.norm.ppf(0.9, scale=1.25**0.5), abs=0.01)
    assert study.run().findings[0].lower == near(result.findings[0].lower, abs=5e-3)


def test_the_double_loop_ignores_no_option_and_no_imprecision():
    study = Study({"a": [0, 1], "x": STANDARD}, formula("a + x"), {"ok": "y < 1"})
    with pytest.raises(InputError, match="has no use here"):
        study.run(propagator={"kind": "double-loop", "samples": 10, "inner": {"kind": "focal"}})
    with pytest.raises(RefusalError, match="needs distributions"):
        study.set("inputs.x", evidence([0, 1], [1, 2])).run(
            propagator={"kind": "double-loop", "inner": "monte-carlo"}
        )


@pytest.mark.parametrize("propagator", ["hybrid", "focal", "random-set"])
def test_a_fuzzy_random_variable(propagator):
    study = Study(
        {"x": {**STANDARD, "mean": {"kind": "possibility", "support": [0, 3], "core": 1}}},
        metrics=[{"kind": "cdf", "at": [2]}],
    )
    truth = [
        integrate.quad(lambda alpha, mean=mean: stats.norm.cdf(2 - mean(alpha)), 0, 1)[0]
        for mean in (lambda alpha: 3 - 2 * alpha, lambda alpha: alpha)
    ]
    assert ends(study.run(propagator=propagator).findings[0]) == near(*truth, abs=0.015)


@pytest.mark.parametrize(
    ("text", "truth"),
    [
        ("x - x", 1),
        ("x * (1 - x)", 1 - 0.6**0.5),
        ("x + x", 0.05),
        ("exp(x) - exp(-x)", math.asinh(0.05)),
    ],
)
def test_arithmetic_stays_outer_when_an_input_is_repeated(text, truth):
    found = (
        Study(
            {"x": UNIT},
            formula(text),
            metrics=[{"kind": "cdf", "at": [0.1]}],
            propagator="arithmetic",
        )
        .run()
        .findings[0]
    )
    assert found.guarantee == "outer"
    assert holds(found, truth)


@pytest.mark.parametrize(
    ("law", "mean"),
    [
        ({"kind": "normal", "mean": [-3, 1e6], "std": 2}, (-3, 1e6)),
        ({"kind": "lognormal", "mu": 0, "sigma": 3}, (math.exp(4.5),) * 2),
        ({"kind": "scipy", "distribution": "pareto", "b": [0.9, 1.5]}, (3, math.inf)),
        ({"kind": "moments", "min": 0, "mean": 1}, (0, math.inf)),
    ],
)
def test_means_are_integrated_to_infinity(law, mean):
    assert ends(
        Study({"x": law}, metrics=["mean"], propagator="marginal").run().findings[0]
    ) == near(*mean, rel=1e-7, abs=1e-12)
