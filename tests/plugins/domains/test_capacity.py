"""Chains and structures whose states give a part of the full output."""

import itertools
import math

import numpy as np
import pytest

from helpers import ends, near
from relbound import InputError, Study

POLES = [["2", "1", "2 * rate"], ["1", "0", "rate"], ["1", "2", "1 / 50"], ["0", "1", "2 / 50"]]
CHAIN = {"kind": "markov", "transitions": POLES, "capacity": {"2": 1, "1": 0.5, "0": 0}}
RATES = {"a": [1e-4, 3e-4], "b": [1e-3, 2e-3], "c": [2e-3, 5e-3], "d": 4e-3}
INPUTS = {f"rate_{x}": rate for x, rate in RATES.items()} | {f"mttr_{x}": 50 for x in RATES}


def down(rate):
    return 50 * rate / (1 + 50 * rate)


def ranges(inputs, model):
    return {each.of: each for each in Study(inputs, model).run().findings}


def test_two_poles_are_binomial():
    found, (q, r) = ranges({"rate": [1e-4, 1e-3]}, CHAIN), map(down, (1e-4, 1e-3))
    assert ends(found["capacity"]) == near(1 - r, 1 - q)
    assert ends(found["time_at_50"]) == near(2 * q * (1 - q), 2 * r * (1 - r), rel=2e-6)
    assert ends(found["time_at_0"]) == ends(found["unavailability"]) == near(q**2, r**2)
    assert all(each.guarantee.encloses for each in found.values())


def test_a_state_may_have_an_uncertain_capacity_and_none_need_be_down():
    model = CHAIN | {"capacity": {"2": 1, "1": [0.5, 0.7], "0": "spare"}}
    found = ranges({"rate": [1e-4, 1e-3], "spare": 0.1}, model)
    expected = [
        (1 - q) ** 2 + 2 * q * (1 - q) * half + 0.1 * q**2
        for q, half in ((down(1e-3), 0.5), (down(1e-4), 0.7))
    ]
    assert [*found] == ["capacity"]
    assert (ends(found["capacity"]), found["capacity"].guarantee.encloses) == (
        near(*expected),
        True,
    )


def by_states(output):
    """Give the time at each level at each corner of the rates, by listing the states."""
    for corner in itertools.product(*(np.ravel(each) for each in RATES.values())):
        times = {}
        for state in itertools.product((0, 1), repeat=4):
            chances = (1 - down(x) if up else down(x) for x, up in zip(corner, state, strict=True))
            level = round(min(output(*state), 1), 9)
            times[level] = times.get(level, 0) + math.prod(chances)
        yield times


@pytest.mark.parametrize(
    ("model", "output"),
    [
        (
            {"structure": "series(a, parallel(b, c, d))"},
            lambda a, b, c, d: min(0.9 * a, 0.4 * (b + c + d)),
        ),
        (
            {"structure": "parallel(a, k_of(2, b, c, d))"},
            lambda a, b, c, d: 0.9 * a + 0.4 * (b + c + d) * (b + c + d > 1),
        ),
        (
            {"paths": [["b", "a"], ["b", "c"], ["d"]]},
            lambda a, b, c, d: min(0.4 * b, 0.9 * a + 0.4 * c) + 0.4 * d,
        ),
    ],
)
def test_a_structure_agrees_with_its_states(model, output):
    capacity = {"a": 0.9, "b": 0.4, "c": 0.4, "d": 0.4}
    found = ranges(INPUTS, {"kind": "availability", "capacity": capacity, **model})
    corners = [*by_states(output)]
    means = [sum(level * time for level, time in each.items()) for each in corners]
    assert (ends(found["capacity"]), found["capacity"].guarantee) == (
        near(min(means), max(means)),
        "exact",
    )
    for level in corners[0]:
        times, bounds = [each[level] for each in corners], found[f"time_at_{100 * level:.0f}"]
        assert bounds.guarantee.encloses
        assert bounds.lower <= min(times) * (1 + 1e-9) and bounds.upper >= max(times) * (1 - 1e-9)
        assert ends(bounds) == near(min(times), max(times), rel=0.2)


def test_a_chain_with_levels_is_a_component():
    inputs = {"rate": [1e-4, 1e-3], "rate_a": 1e-4, "mttr_a": 50}
    model = {"kind": "availability", "structure": "series(a, poles)", "chains": {"poles": CHAIN}}
    expected = [(1 - down(1e-4)) * (1 - down(rate)) for rate in (1e-3, 1e-4)]
    assert ends(ranges(inputs, model)["capacity"]) == near(
        *expected, rel=5e-4 * 0.053
    )  # of the loss


def test_capacity_goes_with_crews_common_causes_and_pairs():
    inputs = {"rate_a": 1e-3, "rate_b": 1e-3, "mttr_a": 50, "mttr_b": 50}
    pair = {"kind": "availability", "structure": "parallel(a, b)", "capacity": {"a": 0.5, "b": 0.5}}
    one_crew = (1 + 0.05) / (1 + 2 * 0.05 + 2 * 0.05**2)
    assert ranges(inputs, pair | {"crews": 1})["capacity"].upper == near(one_crew)
    caused = pair | {"common_causes": [{"members": ["a", "b"], "factors": [[0, 0.2]]}]}
    expected = [(1 - down(0.8e-3)) * (1 - down(0.2e-3)), 1 - down(1e-3)]
    assert ends(ranges(inputs, caused)["capacity"]) == near(*expected, rel=1e-4)
    vague = ranges(inputs, pair | {"capacity": {"a": [0.3, 0.5], "b": 0.5}})["capacity"]
    assert (ends(vague), vague.guarantee) == (near(0.8 / 1.05, 1 / 1.05), "exact")


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (CHAIN | {"capacity": {"2": 1, "1": 0.5}}, "lacks the state 0"),
        (CHAIN | {"capacity": {"2": 1, "1": -0.5, "0": 0}}, "0 or more"),
        ({"kind": "availability", "structure": "series(a)", "capacity": {"a": 50}}, "such as 0.5"),
        (
            {
                "kind": "availability",
                "structure": "series(a)",
                "chains": {"a": CHAIN | {"capacity": {"2": 400, "1": 200, "0": 0}}},
            },
            "such as 0.5",
        ),
    ],
)
def test_a_slip_is_refused(model, words):
    with pytest.raises(InputError, match=words):
        Study(INPUTS | {"rate": 1e-3}, model)
