import itertools
import math
import tracemalloc
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, strategies as st

from helpers import ends, holds, near
from relbound import InputError, RefusalError, Study
from relbound_plugins.domains.repairable import Availability

BRIDGE = [[1, 3], [2, 4], [1, 5, 4], [2, 5, 3]]
times = st.lists(
    st.integers(-3, 6).map(lambda power: Fraction(10) ** power), min_size=5, max_size=5
)


@given(times, times)
def test_indices_are_those_of_exact_arithmetic_over_all_states(mttf, mttr):
    def works(state):
        return any(all(state[number - 1] for number in path) for path in BRIDGE)

    down = frequency = 0
    for state in itertools.product((0, 1), repeat=5):
        chance = math.prod(
            (up if on else out) / (up + out) for on, up, out in zip(state, mttf, mttr, strict=True)
        )
        down += chance * (not works(state))
        critical = (
            at
            for at in range(5)
            if state[at] and works(state) and not works((*state[:at], 0, *state[at + 1 :]))
        )
        frequency += chance * sum(1 / mttf[at] for at in critical)
    values = {
        f"{name}_{at + 1}": np.array([float(each[at])])
        for name, each in (("mttf", mttf), ("mttr", mttr))
        for at in range(5)
    }
    found = [value.item() for value in Availability(paths=BRIDGE).evaluate(values).values()]
    expected = [1 - down, down, frequency, (1 - down) / frequency, down / frequency, 1 / frequency]
    assert found[:2] == pytest.approx(list(map(float, expected[:2])), rel=1e-12, abs=0)
    assert found[2:] == pytest.approx(list(map(float, expected[2:])), rel=1e-6, abs=0)


def test_intervals_give_exact_bounds_on_every_index():
    inputs = {"rate_1": [0.1, 10], "mttr_1": 1, "rate_2": 1, "mttr_2": 0.01}
    result = Study(inputs, {"kind": "availability", "structure": "series(1, 2)"}).run()
    assert (ends(result.find("range", "mttf")), result.find("range", "mttf").guarantee) == (
        near(1 / 11, 1 / 1.1),
        "exact",
    )
    assert result.find("range", "availability").guarantee == "exact"
    frequencies = [(rate + 1) / (1 + rate) / 1.01 for rate in (0.1, 10)]
    assert ends(result.find("range", "frequency")) == near(*frequencies)


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ({"mttf_a": 1}, "mttr_a"),
        ({"mttf_a": 1, "rate_a": 1, "mttr_a": 1}, "both"),
        ({"mttf_a": [-1, 1], "mttr_a": 1}, "above 0"),
    ],
)
def test_missing_or_impossible_times_are_named(inputs, message):
    with pytest.raises(InputError, match=message):
        Study(inputs, {"kind": "availability", "structure": "series(a)"})


def repairable(structure, count, up, down, **propagator):
    inputs = {"up": {**up, "copies": count}, "down": {**down, "copies": count}}
    return Study(
        inputs,
        {"kind": "repairable", "structure": structure},
        metrics=["indices"],
        propagator={"kind": "renewal", **propagator},
    )


WEAR, FIXED = (
    {"kind": "weibull", "shape": 3, "mean": 50},
    {"kind": "interval", "lower": 4, "upper": 4},
)


@pytest.mark.parametrize(
    ("structure", "count"),
    [
        ("series(1..3)", 3),
        ("parallel(1, 2)", 2),
        ("k_of(60, 1..70)", 70),
        ("series(1, parallel(2, series(3, 4)))", 4),
    ],
)
def test_simulated_means_are_the_steady_state_whatever_the_laws(structure, count):
    result = repairable(structure, count, WEAR, FIXED, failures=30_000).run()
    exact = Availability(structure).evaluate(
        {
            f"{name}_{at + 1}": np.array([value])
            for name, value in (("mttf", 50.0), ("mttr", 4.0))
            for at in range(count)
        }
    )
    for name in ("availability", "unavailability", "frequency", "mttf", "mttr"):
        found = result.find(name)
        assert found.lower == near(exact[name].item(), rel=0.04)
        assert abs(found.lower - exact[name].item()) <= found.confidence[1] - found.confidence[0]


def test_a_short_simulation_has_no_start_up_bias():
    """Nearly equal lifetimes that all started new would fail together, and so look unreliable."""
    study = repairable(
        "k_of(9, 1..10)",
        10,
        {"kind": "normal", "mean": 100, "std": 2},
        {"kind": "uniform", "lower": 1, "upper": 3},
        failures=20,
    )
    cycles = [1 / study.run(seed=seed).find("frequency").lower for seed in range(150)]
    exact = Availability("k_of(9, 1..10)").evaluate(
        {
            f"{name}_{at + 1}": np.array([value])
            for name, value in (("mttf", 100.0), ("mttr", 2.0))
            for at in range(10)
        }
    )
    assert np.mean(cycles) == near(exact["mtbf"].item(), rel=0.15)


def test_the_boundary_comes_from_the_quantiles_of_the_periods():
    result = repairable(
        "series(1)",
        1,
        {"kind": "uniform", "lower": 0, "upper": 100},
        {"kind": "uniform", "lower": 0, "upper": 10},
        failures=200_000,
    ).run()
    expected = {
        "mttf": (10, 90),
        "mttr": (1, 9),
        "availability": (10 / 19, 90 / 91),
        "unavailability": (1 / 91, 9 / 19),
        "frequency": (1 / 91, 1 / 19),
    }
    for name, pair in expected.items():
        assert ends(result.find(f"{name}-band")) == near(*pair, rel=0.02)


def test_imprecise_laws_go_through_the_double_loop():
    study = repairable(
        "series(1)",
        1,
        {"kind": "exponential", "mean": [90, 190]},
        {"kind": "exponential", "mean": 10},
    )
    with pytest.raises(RefusalError, match="double-loop"):
        study.run()
    assert ends(study.run(propagator="auto").find("unavailability")) == near(0.05, 0.1, rel=0.03)


def test_a_system_too_reliable_says_so_in_bounded_memory(monkeypatch):
    # That block is never touched, but would be counted.
    monkeypatch.setattr("relbound._studies.running._keep_freed_memory", lambda: None)
    study = repairable(
        "parallel(1..4)", 4, {"kind": "exponential", "mean": 1e4}, FIXED, events=4_000_000
    )
    study.set("propagator.events", 10).run()
    tracemalloc.start()
    result = study.run()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert "too reliable" in result.warnings[0]
    assert holds(result.find("unavailability"), 4e-4**4) and holds(result.find("mttf"), 4e13)
    assert 0 < result.find("frequency").upper < 1e-9
    assert peak < 20e6  # the events alone would take 32 MB
