import itertools

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from scipy import stats

from helpers import STANDARD, ends, formula, holds, near
from relbound import RefusalError, Registry, Study

REGISTRY = Registry()
STATES = np.array(list(itertools.product((0, 1), repeat=4)))
tables = st.lists(st.integers(-5, 5), min_size=16, max_size=16).map(np.array)


def study(table, inputs, **options):
    def model(x_1, x_2, x_3, x_4):
        return table[(8 * x_1 + 4 * x_2 + 2 * x_3 + x_4).astype(int)]

    return Study(
        inputs,
        model,
        {"ok": "y < 1"},
        metrics=["failure-probability", "mean", {"kind": "quantile", "at": [0.6]}],
        propagator={"kind": "enumeration", **options},
        registry=REGISTRY,
    )


def weights(chances):
    return np.where(STATES, chances[:, None], 1 - chances[:, None]).prod(axis=2)


@given(tables, st.integers(1, 16))
def test_separate_rates_are_extreme_at_corners(table, states):
    corners = weights(np.where(STATES, 0.6, 0.1))
    inputs = {"x": {"kind": "bernoulli", "p": [0.1, 0.6], "copies": 4}}
    whole, part = study(table, inputs).run(), study(table, inputs, states=states).run()
    for found, rough, values in zip(
        whole.findings, part.findings, (corners @ (table >= 1), corners @ table), strict=False
    ):
        assert (ends(found), found.guarantee) == (
            near(values.min(), values.max(), abs=1e-9),
            "exact",
        )
        assert holds(rough, values.min(), values.max(), slack=1e-9)
    order = np.argsort(table)
    quantiles = table[order][(np.cumsum(corners[:, order], axis=1) < 0.6 - 1e-12).sum(axis=1)]
    assert holds(whole.find("quantile"), quantiles.min(), quantiles.max())


@settings(max_examples=6)
@given(tables)
def test_a_shared_rate_may_be_extreme_inside(table):
    inputs = {
        "p": [0.1, 0.8],
        "x": {"kind": "bernoulli", "p": "p", "copies": 3},
        "x_4": {"kind": "bernoulli", "p": [0.2, 0.3]},
    }
    grid = np.array([[p, p, p, last] for p in np.linspace(0.1, 0.8, 2001) for last in (0.2, 0.3)])
    values = weights(grid) @ table
    found = study(table, inputs).replace(metrics=["mean"]).run().findings[0]
    assert holds(found, values.min(), values.max(), slack=1e-8)
    assert ends(found) == near(values.min(), values.max(), abs=1e-3)


def test_an_input_with_many_states_and_an_unknown_rate():
    found = (
        Study(
            {"x": {"kind": "scipy", "distribution": "binom", "n": 4, "p": [0.2, 0.9]}},
            formula("abs(x - 2)"),
            {"ok": "y > 0.5"},
        )
        .run()
        .findings[0]
    )
    assert ends(found) == near(stats.binom.pmf(2, 4, 0.9), 0.375, rel=1e-6)


def test_a_searched_interval_forfeits_the_proof():
    found = (
        Study(
            {"x": {"kind": "bernoulli", "p": 0.25}, "a": [0, 3]},
            formula("(a - 1 - x)**2"),
            metrics=["mean"],
            propagator="enumeration",
        )
        .run()
        .findings[0]
    )
    assert (ends(found), found.guarantee) == (near(0.1875, 3.25, rel=1e-6), "inner")


def test_a_continuous_input_is_refused():
    with pytest.raises(RefusalError, match="needs discrete inputs"):
        Study({"x": STANDARD}, propagator="enumeration").run()


def test_a_probability_that_the_model_also_reads_moves_the_weights():
    inputs = {"p": [0.01, 0.2], "a": {"kind": "bernoulli", "p": "p"}}
    study = Study(inputs, formula(y="a + p", z="a - p"), {"ok": "y < 1"})
    outcome = study.run(propagator="enumeration").outcome
    assert ends(outcome.failure("ok")) == near(0.01, 0.2)
    assert ends(outcome.mean("z")) == near(0, 0, abs=1e-12)


def test_an_input_that_follows_from_a_state_follows_it():
    rate = {"kind": "influenced", "rate": {"kind": "empirical", "data": [1, 3]}}
    outcome = Study({"rate": rate}, formula("2 * rate")).run(propagator="enumeration").outcome
    assert ends(outcome.mean("y")) == near(4, 4)
    random = Study({"rate": {**rate, "rate": {"kind": "uniform", "lower": 1, "upper": 3}}})
    with pytest.raises(RefusalError, match="neither a number nor an interval"):
        random.run(propagator="marginal")


def test_a_state_that_may_have_no_probability_need_not_count():
    study = Study({"a": {"kind": "bernoulli", "p": [0, 0.1]}}, formula("1 / (1 - a)"))
    assert holds(study.run(propagator="enumeration").outcome.mean("y"), 1, np.inf)
    never = Study({"a": {"kind": "outage", "rate": [1, 2], "hours": 0}}, formula("a"))
    assert ends(never.run(propagator="enumeration").find("range")) == (0, 0)


@pytest.mark.parametrize("propagator", ["enumeration", "focal"])
@pytest.mark.parametrize(("count", "chance"), [(4, 1e-200), (100, [0.9, 0.99]), (2000, [0.4, 0.5])])
def test_no_state_is_lost_because_its_mass_underflows(count, chance, propagator):
    inputs = {"x": {"kind": "scipy", "distribution": "binom", "n": count, "p": chance}}
    study = Study(inputs, {"kind": "expression", "outputs": {"y": "abs(x - 1)"}})
    found = study.run(propagator=propagator).find("range")
    assert (found.lower, found.upper) == near(0, count - 1)
