"""Each built-in model gives the same for mixed units as for the same numbers in hours."""

import pytest

from relbound import InputError, Study


def between(lower, upper, unit):
    return {"kind": "interval", "lower": lower, "upper": upper, "unit": unit}


REPAIRED = {"rate_a": between(0.876, 1.752, "1/yr"), "mttr_a": between(1, 2, "days")}
IN_HOURS = {"rate_a": [1e-4, 2e-4], "mttr_a": [24, 48]}
STANDBY = {"kind": "standby", "units": 2, "rate": "rate_a", "mttr": "mttr_a"}
LIVES = {
    "a": {"kind": "weibull", "shape": 2, "scale": [1, 2], "unit": "years"},
    "b": {"kind": "exponential", "rate": "lam"},
    "lam": between(5e4, 1e5, "FIT"),
}
LIVES_IN_HOURS = {
    "a": {"kind": "weibull", "shape": 2, "scale": [8760, 17520]},
    "b": {"kind": "exponential", "rate": [5e-5, 1e-4]},
}
VALVES = {"voting": "1oo2", "rate": "rate_a", "mttr": "mttr_a", "beta": "b", "proof_test": "T"}


def markov(failure, repair):
    rows = [["up", "down", failure], ["down", "up", repair]]
    return {"kind": "markov", "transitions": rows, "down": ["down"]}


def figures(inputs, model, metrics=("range",)):
    findings = Study(inputs, model, metrics=metrics).run().findings
    return [end for row in findings for end in (row.lower, row.upper)]


@pytest.mark.parametrize(
    ("mixed", "plain", "model"),
    [
        (REPAIRED, IN_HOURS, {"kind": "availability", "structure": "series(a)"}),
        (REPAIRED, IN_HOURS, STANDBY),
        (REPAIRED, IN_HOURS, markov("2 * rate_a", "1 / mttr_a")),
        (
            REPAIRED | {"rate_b": "5000 [FIT]", "mttr_b": "30 [min]"},
            IN_HOURS | {"rate_b": 5e-6, "mttr_b": 0.5},
            {"kind": "availability", "structure": "series(pair, b)", "chains": {"pair": STANDBY}},
        ),
        (
            REPAIRED | {"b": "5 [%]", "T": "1 [month]"},
            IN_HOURS | {"b": 0.05, "T": 730},
            {"kind": "safety-function", "mission_time": "T", "subsystems": {"valves": VALVES}},
        ),
        (
            LIVES | {"c": between(1, 2, "%")},
            LIVES_IN_HOURS | {"c": [0.01, 0.02]},
            {"kind": "fault-tree", "gates": {"top": "a and b or c"}, "mission_time": 1000},
        ),
    ],
    ids=["availability", "standby", "markov", "chains", "safety-function", "fault-tree"],
)
def test_mixed_units_become_hours(mixed, plain, model):
    assert figures(mixed, model) == pytest.approx(figures(plain, model), rel=1e-6)


def test_lifetimes_in_a_system_are_converted():
    model = {"kind": "system", "structure": "parallel(a, b)"}
    metrics = [{"kind": "survival", "at": [9000]}]
    assert figures(LIVES, model, metrics) == pytest.approx(figures(LIVES_IN_HOURS, model, metrics))


def test_a_rate_may_be_converted_by_hand_or_carry_its_unit():
    plain = figures(IN_HOURS, markov("rate_a", "1 / 24"))
    assert figures(REPAIRED, markov("rate_a / 8760", "1 / 24 [h]")) == pytest.approx(plain)


def test_a_safety_function_does_not_guess_between_hours_and_years():
    model = {"kind": "safety-function", "mission_time": "T", "subsystems": {"valves": VALVES}}
    with pytest.raises(InputError, match=r"rate_a.* could be in hours, or in years"):
        Study(IN_HOURS | {"b": 0.05, "T": "1 [yr]"}, model)
