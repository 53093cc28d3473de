"""Repair rates, common causes, chains and crews in an availability model."""

import numpy as np
import pytest

from helpers import near
from relbound import Guarantee, InputError, Study
from relbound_plugins.domains.markov import Standby
from relbound_plugins.domains.repairable import Availability

PAIR = {"rate_a": 1e-3, "mttr_a": 10.0, "rate_b": 1e-3, "mttr_b": 10.0}
UNLIKE = {
    "rate_a": 0.2,
    "mttr_a": 1.0,
    "mttf_b": 3.0,
    "repair_rate_b": 0.5,
    "rate_c": 0.1,
    "mttr_c": 4.0,
}
REPAIR_RATE = {"kind": "influenced", "rate": 0.1, "repair": True, "scores": {"access": 2}}


def at(model, values):
    return {name: value.item() for name, value in model.evaluate(values).items()}


def bounds(inputs, model, output="unavailability"):
    found = Study(inputs, model, metrics=[{"kind": "range", "of": output}]).run().findings[0]
    assert found.guarantee in (Guarantee.EXACT, Guarantee.OUTER)
    return found.lower, found.upper


def down(odds):
    return odds / (1 + odds)


def test_a_repair_rate_is_the_inverse_of_a_repair_time():
    found = bounds({"rate_a": 1e-4, "repair_rate_a": REPAIR_RATE}, Availability("a"))
    assert found == pytest.approx((down(1e-4 / 0.2), down(1e-4 / 0.1)))


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        (
            {"rate_a": 1, "mttr_a": REPAIR_RATE},
            "is a repair rate, not a time; name it repair_rate_a",
        ),
        ({"rate_a": REPAIR_RATE, "mttr_a": 1}, "not a failure rate; name it repair_rate_a"),
        ({"mttf_a": {**REPAIR_RATE, "repair": False}, "mttr_a": 1}, "name it rate_a"),
        ({"rate_a": 1, "repair_rate_a": {**REPAIR_RATE, "repair": False}}, "make it a repair rate"),
        (
            {
                "rate_a": 1,
                "mttr_a": {"kind": "uniform", "lower": 1, "upper": 2, "unit": "per year"},
            },
            "name it repair_rate_a",
        ),
        (
            {
                "rate_a": {
                    "kind": "records",
                    "data": {"failures": [2], "outage_hours": [9]},
                    "quantity": "mttf",
                },
                "mttr_a": 1,
            },
            "is a time.*name it mttf_a",
        ),
        ({"rate_a": 1, "mttr_a": 1, "repair_rate_a": 1}, "keep one"),
        ({"rate_a": 1, "repair_rate_a": [0, 1]}, "must be above 0"),
    ],
)
def test_a_rate_and_a_time_are_not_mixed_up(inputs, message):
    with pytest.raises(InputError, match=message):
        Study(inputs, Availability("a"))


@pytest.mark.parametrize("block", ["parallel", "series"])
def test_a_beta_factor_that_is_a_pair_stays_one_unknown(block):
    model = Availability(
        f"{block}(a, b)", common_causes=[{"members": ["a", "b"], "factors": [[0.02, 0.1]]}]
    )
    beta, odds = np.linspace(0.02, 0.1, 101), np.array([[0.01], [0.02]])
    alone = down((1 - beta) * odds)
    both = alone**2 if block == "parallel" else 1 - (1 - alone) ** 2
    truth = 1 - (1 - both) * (1 - down(beta * odds))
    found = bounds({**PAIR, "mttr_a": [10, 20], "mttr_b": [10, 20]}, model)
    assert found == pytest.approx((truth.min(), truth.max()), rel=1e-6)


def test_importance_sees_the_common_cause():
    model = Availability(
        "parallel(a, b)", common_causes=[{"members": ["a", "b"], "factors": [0.1]}]
    )
    found = Study(PAIR, model, sensitivity=["cut-sets"]).run().find("cut-set", "[a b]")
    assert (found.lower, found.upper) == pytest.approx((down(1e-3),) * 2)


def test_a_chain_stands_for_the_components_that_it_counts():
    hot = Standby(2, rate="rate_a", standby_rate="rate_a", mttr="mttr_a")
    values = {**PAIR, "rate_c": 1e-5, "mttr_c": 4.0}
    model, plain = (
        Availability("series(pair, c)", chains={"pair": hot}),
        Availability("series(parallel(a, b), c)"),
    )
    assert at(model, values) == pytest.approx(at(plain, values), rel=1e-12)
    inputs = {**values, "rate_a": [1e-3, 2e-3], "rate_b": [1e-3, 2e-3], "mttr_c": [4, 8]}
    assert bounds(inputs, model) == pytest.approx(bounds(inputs, plain), rel=1e-9)


def test_a_chain_in_a_study_file_has_importance():
    chain = {
        "kind": "markov",
        "transitions": [["up", "down", 0.1], ["down", "up", 0.9]],
        "down": ["down"],
    }
    model = {"kind": "availability", "structure": "parallel(a, x)", "chains": {"x": chain}}
    inputs = {"rate_a": 1e-3, "mttr_a": [10, 20]}
    assert bounds(inputs, model) == pytest.approx((0.1 * down(0.01), 0.1 * down(0.02)))
    found = Study(inputs, model, sensitivity=["cut-sets"]).run().find("cut-set", "a+x")
    assert (found.lower, found.upper) == pytest.approx((0.1 * down(0.01), 0.1 * down(0.02)))


@pytest.mark.parametrize("order", ["first-come", "priority"])
def test_one_crew_for_a_like_pair_is_the_standby_model(order):
    model = Availability("parallel(a, b)", crews=1, repair_order=order)
    counted = at(Standby(2, crews=1, standby_rate="rate"), {"rate": 1e-3, "mttr": 10.0})
    del counted["first_failure"]
    assert at(model, PAIR) == pytest.approx(counted, rel=1e-12)
    worst = at(model, {**PAIR, "mttr_a": 20.0})["unavailability"]
    assert bounds({**PAIR, "mttr_a": [10, 20]}, model) == pytest.approx(
        (counted["unavailability"], worst)
    )


@pytest.mark.parametrize(
    ("order", "crews"), [("first-come", 1), ("first-come", 2), ("priority", 1)]
)
def test_crews_agree_with_a_simulated_queue(order, crews):
    rng, queue, time_down, time = np.random.default_rng(1), [], 0.0, 0.0
    for waits in rng.exponential(size=(30_000, 3)).tolist():
        served = (sorted(queue) if order == "priority" else queue)[:crews]
        clocks = [(waits[k] * (1, 2, 4)[k], k) for k in served]
        clocks += [(waits[k] * (5, 3, 10)[k], k) for k in range(3) if k not in queue]
        wait, changed = min(clocks)
        time, time_down = time + wait, time_down + wait * (0 in queue and len(queue) > 1)
        queue.remove(changed) if changed in queue else queue.append(changed)
    model = Availability("parallel(a, series(b, c))", crews=crews, repair_order=order)
    assert at(model, UNLIKE)["unavailability"] == pytest.approx(time_down / time, rel=0.05)


def test_crews_with_common_causes_matter_only_when_all_are_down():
    groups = [{"members": ["a", "b"], "factors": [0.1, 0.9], "model": "alpha-factor"}]
    few, many = (
        Study(PAIR, Availability("series(a, b)", common_causes=groups, crews=crews))
        .run()
        .find("range", "unavailability")
        .lower
        for crews in (2, 3)
    )
    assert many < few < many * (1 + 1e-5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"repair_order": "priority"}, "only to crews"),
        ({"structure": "series(1..9)", "crews": 1}, 'use repair_order = "priority"'),
        ({"structure": "series(1..900)", "crews": 1}, "as a standby model in chains"),
        ({"chains": {"x": Standby(2)}}, "is not a component"),
        ({"chains": {"a": Standby(2, time=1)}}, "chains.a.time"),
        ({"chains": {"a": Standby(2, crews=0)}}, "add its repairs"),
        ({"chains": {"a": Standby(2)}, "crews": 1}, "cannot serve chains"),
    ],
)
def test_options_that_do_not_go_together_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        Availability(**{"structure": "parallel(a, b)", **options})


def test_a_repairable_study_gives_indices_and_histograms_by_default():
    inputs = {"up_a": {"kind": "exponential", "rate": 0.1}, "down_a": 2}
    result = Study(inputs, {"kind": "repairable", "structure": "a"}).run()
    assert result.find("unavailability").lower == pytest.approx(2 / 12, rel=0.03)
    up, repair = (each.layers[0] for each in result.exhibits() if "periods" in each.title)
    assert up.y[1:-1] == pytest.approx(-np.diff(np.exp(-0.1 * np.array(up.x[1:]))), abs=0.005)
    assert sum(repair.y) == pytest.approx(1)


@pytest.mark.parametrize("failing", [{"rate_a": [0, 1e-3]}, {"mttf_a": [1000, np.inf]}])
def test_the_time_down_is_its_limit_where_a_rate_reaches_zero(failing):
    inputs = {**failing, "mttr_a": 10, "rate_b": [0, 1e-3], "mttr_b": 5}
    assert bounds(inputs, Availability("parallel(a, b)"), "mttr") == pytest.approx((10 / 3,) * 2)


@pytest.mark.parametrize(("rate", "time"), [(0.0, 8.0), (1e-12, 8.0), (0.0, 0.0)])
@pytest.mark.parametrize(("structure", "repairs"), [("parallel", 40), ("series", 1)])
def test_the_time_down_does_not_underflow(structure, repairs, rate, time):
    values = {f"rate_{at}": rate for at in range(40)} | {f"mttr_{at}": time for at in range(40)}
    model = Availability(f"{structure}({', '.join(map(str, range(40)))})")
    assert at(model, values)["mttr"] == pytest.approx(time / repairs, rel=1e-9, abs=0)


@pytest.mark.parametrize(("beta", "expected"), [(0.0, 5.0), (0.1, 10.0)])
def test_only_a_cause_with_a_share_sets_the_limit_of_the_time_down(beta, expected):
    groups = [{"members": ["a", "b"], "factors": ["beta"]}]
    values = {**PAIR, "rate_a": 0.0, "rate_b": 0.0, "beta": beta}
    found = at(Availability("parallel(a, b)", common_causes=groups), values)
    assert found["mttr"] == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(3))
def test_the_climb_among_corners_finds_what_visiting_them_all_proves(seed, monkeypatch):
    rng, inputs = np.random.default_rng(seed), {}
    for name in "abcdef":
        for start, size in (("mttf" if name < "c" else "rate", 1e-2), ("mttr", 10)):
            ends = size * np.exp(rng.normal(size=2))
            inputs[f"{start}_{name}"] = sorted((1 / ends if start == "mttf" else ends).tolist())
    model = {"kind": "availability", "structure": "series(a, parallel(b, c), k_of(2, d, e, f))"}
    proven = Study(inputs, model).run().findings
    monkeypatch.setattr("relbound_plugins.domains.repairable._corners._MOST_CORNERS", 1)
    climbed = Study(inputs, model).run().findings
    assert {each.guarantee for each in proven} == {"exact"}
    assert climbed[-1].guarantee == "inner"
    for found, expected in zip(climbed, proven, strict=True):
        assert (found.lower, found.upper) == near(expected.lower, expected.upper)
