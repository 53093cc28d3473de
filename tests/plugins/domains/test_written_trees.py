"""Gates and sequences that are written in the study."""

import itertools
import math

import pytest
from hypothesis import given, strategies as st

from helpers import ends, near
from relbound import InputError, Study

CHANCES = {"a": 0.1, "b": 0.2, "c": 0.3, "d": 0.4}


def tree(inputs, top=None, parts=None, **model):
    gates = {} if top is None else {"gates": {"top": top}}
    return Study(inputs, {"kind": "fault-tree", **gates, **model}, **(parts or {}))


def value(inputs, top, of="probability", **model):
    return ends(tree(inputs, top, **model).run().find("range", of))


FORMULAS = st.recursive(
    st.sampled_from([*CHANCES]),
    lambda inner: st.one_of(
        st.builds("{} {} {}".format, inner, st.sampled_from(["and", "or"]), inner),
        st.builds("(not {})".format, inner),
        st.builds("atleast({}, {}, {}, {})".format, st.integers(1, 3), inner, inner, inner),
    ),
    max_leaves=8,
)


@given(FORMULAS)
def test_a_formula_has_the_probability_of_its_true_states(formula):
    expected = 0.0
    for states in itertools.product((False, True), repeat=4):
        known = dict(zip(CHANCES, states, strict=True))
        if eval(formula, {"atleast": lambda least, *parts: sum(parts) >= least}, known):
            expected += math.prod(p if known[name] else 1 - p for name, p in CHANCES.items())
    found = tree(CHANCES, formula).model.evaluate(CHANCES)["probability"]
    assert found.item() == pytest.approx(expected, abs=1e-15)


def test_names_need_not_be_pythons():
    inputs = {
        "P-101": 0.5,
        "in": 0.5,
        "s": {"kind": "interval", "lower": 0.5, "upper": 0.5, "copies": 3},
    }
    assert value(inputs, "P-101 AND in\n and atleast(2, s_1..s_3)") == near(0.125, 0.125)


@pytest.mark.parametrize(
    ("event", "expected"),
    [
        ({"kind": "exponential", "rate": [1e-4, 2e-4]}, (0.1, 0.2)),
        ({"kind": "exponential", "mean": 1e4}, (0.1, 0.1)),
        ({"kind": "weibull", "shape": [1, 2], "scale": 1e4}, (0.01, 0.1)),
        ({"kind": "scipy", "distribution": "expon", "scale": 1e4}, (0.1, 0.1)),
        ({"kind": "outage", "rate": [1e-5, 2e-5], "hours": 100}, (0.001, 0.002)),
    ],
)
def test_a_lifetime_or_a_state_becomes_a_probability(event, expected):
    result = tree({"a": event}, "a", mission_time=1000).run()
    assert ends(result.find("range")) == near(*(-math.expm1(-hazard) for hazard in expected))
    assert any(" a is taken as " in sentence for sentence in result.assumptions)


def test_events_that_share_a_lifetime_are_independent():
    inputs = {"life": {"kind": "exponential", "rate": 1e-4}, "a": "life", "b": "life"}
    expected = math.expm1(-0.1) ** 2
    assert value(inputs, "a and b", mission_time=1000) == near(expected, expected)
    expected = 1 + math.expm1(-0.1) / 0.1
    assert value(inputs, "a", "average", mission_time=1000, average=True) == near(
        expected, expected
    )


def test_a_belief_stays_a_probability():
    belief = {"kind": "exponential", "mean": 0.01, "role": "epistemic"}
    result = tree({"p": belief, "a": "p"}, "a").run()
    assert result.find("mean").upper == pytest.approx(0.01, rel=0.15)


def test_a_shared_probability_that_pulls_both_ways_has_proven_bounds():
    found = tree({"p": [0.2, 0.7], "a": "p", "b": "p"}, "a and not b").run().find("range")
    assert (ends(found), found.guarantee.encloses) == (near(0.16, 0.25, rel=1e-5), True)


def test_a_bow_tie_has_proven_sequences():
    inputs = {
        "pump": [0.01, 0.03],
        "a": "pump",
        "b": "pump",
        "power": [0.001, 0.002],
        "spray": 0.05,
    }
    study = tree(
        inputs,
        gates={"cooling": "(a and b) or power", "deluge": "spray or power"},
        sequences={"release": "cooling and not deluge", "fire": "cooling and deluge"},
        frequency=[0.1, 0.2],
        parts={"sensitivity": [{"kind": "cut-sets", "of": "fire"}]},
    )
    result = study.run()
    found = result.find("range", "release")
    assert ends(found) == near(0.1 * 1e-4 * 0.998 * 0.95, 0.2 * 9e-4 * 0.999 * 0.95)
    assert [each.of for each in result.findings if each.quantity == "cut-set"] == [
        "power",
        "a+b+spray",
    ]
    assert any("Fault tree" in each.title for each in result.exhibits())


def test_a_common_cause_has_its_fraction_of_the_probability():
    groups = [{"members": ["a", "b"], "factors": [[0.05, 0.1]]}]
    expected = [1 - (1 - beta * 0.01) * (1 - ((1 - beta) * 0.01) ** 2) for beta in (0.05, 0.1)]
    assert value({"a": 0.01, "b": 0.01}, "a and b", common_causes=groups) == near(*expected)


@pytest.mark.parametrize(
    ("inputs", "model", "words"),
    [
        (CHANCES, {"gates": {"top": "a + b"}}, "join names with and"),
        (CHANCES, {"gates": {"top": "atleast(3, a, b)"}}, "from 1 to its 2"),
        (CHANCES, {"gates": {"top": "a and g", "g": "b or top"}}, "cycle"),
        (CHANCES, {"gates": {"one": "a", "two": "b"}}, "2 top gates"),
        (CHANCES, {"gates": {"top": "a and e"}}, "needs the input 'e'"),
        (CHANCES, {"gates": {"top": "a"}, "frequency": 1}, "multiplies sequences"),
        ({"a": 2}, {"gates": {"top": "a"}}, "from 0 to 1"),
        ({"a": {"kind": "exponential", "rate": 1e4}}, {"gates": {"top": "a"}}, "mission_time"),
    ],
)
def test_a_slip_is_refused(inputs, model, words):
    with pytest.raises(InputError, match=words):
        tree(inputs, **model)
