import itertools

import attrs
import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from scipy import stats

from helpers import near
from relbound import ModelError, RefusalError, Study
from relbound.api import Model, Shortfall
from relbound_plugins.propagators import ControlVariate

DEMANDS = np.linspace(20, 75, 40)


@attrs.frozen
class Waterworks(Model):
    """Pumps that may be out, a demand, and towns that each go dry if both their mains burst."""

    sizes: tuple[float, ...] | list[float] = (10.0,) * 10
    towns: int = 0
    promised: float = 0.0  # by this much its shortfall overstates

    def select(self, offered):
        return [name for name in offered if name.startswith(("pump", "main", "demand"))]

    @property
    def output_names(self):
        return ["unserved"]

    def evaluate(self, values):
        pumped = sum(size * (1 - values[f"pump_{at}"]) for at, size in enumerate(self.sizes, 1))
        dry = sum(
            values[f"main_{2 * town + 1}"] * values[f"main_{2 * town + 2}"]
            for town in range(self.towns)
        )
        return {"unserved": np.maximum(values["demand"] - pumped, 0) + 2.0 * dry}

    def shortfall(self, states):
        terms = {f"pump_{at}": size * states[f"pump_{at}"] for at, size in enumerate(self.sizes, 1)}
        constant = self.promised - sum(self.sizes)
        return Shortfall(
            constant, terms | {"demand": states["demand"]}, {"unserved": 1.0}, not self.towns
        )


def waterworks(towns, pump=0.01, main=1e-3, **options):
    inputs = {
        "q": pump,
        "pump": {"kind": "bernoulli", "p": "q", "copies": 10},
        "demand": {"kind": "empirical", "data": DEMANDS.tolist()},
    }
    if towns:
        inputs |= {"burst": main, "main": {"kind": "bernoulli", "p": "burst", "copies": 2 * towns}}
    metrics = ["failure-probability", "mean"]
    model = Waterworks(towns=towns, **options)
    return Study(
        inputs, model, {"supply": "unserved <= 0"}, metrics=metrics, propagator=ControlVariate(0.03)
    )


def truth(towns, pump, main):
    masses = stats.binom.pmf(np.arange(11), 10, pump)
    short = np.maximum(DEMANDS[:, None] - 100 + 10 * np.arange(11), 0)
    lost, unserved = (masses @ each.mean(axis=0) for each in (short > 0, short))
    return lost + (1 - lost) * -np.expm1(
        towns * np.log1p(-(main**2))
    ), unserved + 2 * towns * main**2


@pytest.mark.parametrize("pump", [0.01, 1e-9])
def test_a_tight_shortfall_is_exact_at_any_depth_and_costs_no_call(pump):
    result = waterworks(0, (pump, 2 * pump)).run()
    for row, *ends in zip(result.findings, truth(0, pump, 0), truth(0, 2 * pump, 0), strict=True):
        assert ([row.lower, row.upper], row.guarantee) == (
            pytest.approx(ends, rel=1e-12, abs=0),
            "exact",
        )
    assert result.evaluations == 0


@settings(max_examples=25)
@given(
    st.lists(st.sampled_from([-7.0, 0.0, 2.5, 10.0, 12.1, np.pi, 1e-4]), min_size=1, max_size=4),
    st.sampled_from(["<", "<="]),
    st.sampled_from([2.5, 5.0]),
)
def test_proven_bounds_hold_for_every_value_of_a_shared_probability(sizes, operator, limit):
    inputs = {"q": [0.2, 0.7], "demand": {"kind": "empirical", "data": [5, 12.5, 15]}}
    inputs["pump"] = {"kind": "bernoulli", "p": "q", "copies": len(sizes)}
    study = Study(inputs, Waterworks(sizes), {"low": f"unserved {operator} {limit}"})
    found = study.run(propagator=ControlVariate()).findings[0]
    out, each = np.array(list(itertools.product((0, 1), repeat=len(sizes)))), []
    unserved = (np.array([5, 12.5, 15])[:, None] - (1 - out) @ sizes).round(9)
    fails = unserved >= limit if operator == "<" else unserved > limit
    for q in np.linspace(0.2, 0.7, 11):
        each.append(fails.mean(axis=0) @ np.where(out, q, 1 - q).prod(axis=1))
    assert found.lower - 1e-12 <= min(each) <= max(each) <= found.upper + 1e-12
    if found.guarantee == "exact":
        assert (found.lower, found.upper) == pytest.approx((min(each), max(each)))


def test_the_confidence_covers_rare_pairs_of_outages_that_plain_sampling_would_never_see():
    covered = 0
    for seed in range(5):
        result = waterworks(30, pump=0.003, main=2e-4).replace(seed=seed).run()
        for row, true in zip(result.findings, truth(30, 0.003, 2e-4), strict=True):
            assert row.upper == pytest.approx(true, rel=0.06)
            assert row.details["outer"][0] <= true
            covered += row.confidence[0] <= true <= row.confidence[1]
        assert not result.warnings
    assert covered >= 8


@pytest.mark.parametrize("seed", [3, 7])
def test_the_confidence_allows_for_a_cause_on_the_edge_of_the_bound(seed):
    # With bus 2's three units out, the lines fail in the last 9 MW before capacity does. That is 2%
    # of all loss. The truth is a sum over the states with up to two lines out.
    study = Study.load("grid-year").replace(metrics=[{"kind": "adequacy"}])
    low, high = study.run(seed=seed).find("lole", "system").confidence
    assert low < 0.6674 < 4.528 < high


def test_one_sample_serves_both_ends_and_every_pinched_run():
    study = waterworks(5, pump=(0.005, 0.01), main=(1e-3, 2e-3))
    alone = study.run()
    pinched = study.replace(sensitivity=[{"kind": "pinching", "groups": [["q"], ["burst"]]}]).run()
    low, high = truth(5, 0.005, 1e-3)[0], truth(5, 0.01, 2e-3)[0]
    assert (alone.findings[0].lower, alone.findings[0].upper) == pytest.approx(
        (low, high), rel=0.05
    )
    left = truth(5, 0.0075, 2e-3)[0] - truth(5, 0.0075, 1e-3)[0]
    assert pinched.find("pinching", "q").upper == pytest.approx(
        100 * (1 - left / (high - low)), abs=3
    )
    assert pinched.evaluations == alone.evaluations


def test_few_states_are_all_solved():
    study = waterworks(1).set("inputs.demand", 75)
    expected = study.run(propagator="enumeration").findings
    for row, other in zip(study.run().findings, expected, strict=True):
        assert (row.upper, row.guarantee) == (near(other.upper), "exact")


@pytest.mark.parametrize("budget", [5, 300, 3000])
def test_a_small_budget_is_kept_and_gives_no_false_confidence(budget):
    result = waterworks(30, pump=0.003, main=2e-4).run(budget=budget)
    least, most = result.findings[0].confidence
    assert least <= truth(30, 0.003, 2e-4)[0] <= most
    assert result.evaluations <= budget
    assert "sampling error" in result.warnings[0]


def test_a_bound_that_the_model_undercuts_is_an_error():
    with pytest.raises(ModelError, match="its shortfall promised at least"):
        waterworks(5, promised=1.0).run()


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        (
            "inputs.demand",
            {"kind": "normal", "mean": 50, "std": 5},
            "discrete inputs, unlike demand",
        ),
        ("inputs.demand", [40, 50], "the model reads demand"),
        ("requirements.supply", "unserved > 1", "only upper limits"),
        ("model", lambda demand: {"unserved": demand}, "offers no cheap lower bound"),
    ],
)
def test_what_it_cannot_take_is_refused(path, value, message):
    with pytest.raises(RefusalError, match=message):
        waterworks(1).set(path, value).run()


def formula_study(short, **others):
    inputs = {
        "q": [0.1, 0.3],
        "out": {"kind": "bernoulli", "p": "q", "copies": 3},
        "load": {"kind": "empirical", "data": [4, 7, 9.5]},
        "size": 3,
    }
    model = {"kind": "expression", "outputs": {"short": short, **others}}
    metrics = ["failure-probability", {"kind": "mean", "of": "short"}]
    return Study(inputs, model, {"supply": "short <= 0.5"}, metrics=metrics)


@pytest.mark.parametrize(
    "short",
    [
        "max(0, load - 10 + 2 * out_1 + out_2 * size + 5 * out_3)",
        "2 * max(load**2 / 8 - 4 * (3 - sum(out_1..out_3)) + out_1, 0) / size",
        "max(0, -(10 - load - 2.5 * (out_1 + out_2 + out_3)) / 2)",
    ],
)
def test_a_formula_that_is_a_shortfall_is_convolved(short):
    study = formula_study(short, energy="24 * short")
    result = study.run()
    for row, other in zip(
        result.findings, study.run(propagator="enumeration").findings, strict=True
    ):
        assert ((row.lower, row.upper), row.guarantee) == (near(other.lower, other.upper), "exact")
    assert result.evaluations == 0


@pytest.mark.parametrize(
    "outputs",
    [
        {"short": "max(0, load * out_1 - 5)"},
        {"short": "max(1, load + out_1 - 5)"},
        {"short": "max(0, load - 5, out_1)"},
        {"short": "max(0, load + out_1 - 5) + 1"},
        {"short": "-max(0, load + out_1 - 5)"},
        {"short": "max(0, 5 / (load + out_1) - 1)"},
        {"short": "max(0, load + out_1 - 5)", "other": "max(0, load - 5)"},
    ],
)
def test_no_other_formula_is_taken_for_one(outputs):
    with pytest.raises(RefusalError, match="offers no cheap lower bound"):
        formula_study(**outputs).run(propagator=ControlVariate())
