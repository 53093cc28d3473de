import math

import pytest

from relbound import InputError, Study


def normal(mean, std, level=None):
    return {"kind": "normal", "mean": mean, "std": std, "level": level}


def test_the_factors_are_those_of_the_closed_form_at_the_worst_constants():
    inputs = {"R": normal([300, 320], 30, 0.05), "S": normal(100, [30, 40], 0.98)}
    inputs["T"] = normal(0, 1)
    requirements = {"far": "T < 8", "holds": "R > S"}
    result = Study(inputs, None, requirements, sensitivity=["design-values"]).run()
    value = 300 - 4 * 0.6 * 30  # the index is 200 / 50
    assert result.find("design-value", "S").upper == pytest.approx(value, rel=1e-3)
    assert result.find("importance", "R").upper == pytest.approx(0.36, rel=1e-2)
    factors = {"R": value / (300 - 1.6449 * 30), "S": value / (100 + 2.0537 * 40)}
    for name, factor in factors.items():
        assert result.find("partial-factor", name).upper == pytest.approx(factor, rel=1e-3)
    assert result.find("resistance-factor").upper == pytest.approx(1 / factors["R"], rel=1e-3)
    assert result.advice[0].startswith("The design values are those of holds, at a first-order")


def test_a_search_that_finds_no_design_point_gives_no_values():
    inputs = {"x": {"kind": "uniform", "lower": 0, "upper": 1}}
    result = Study(inputs, None, {"ok": f"x < {math.e}"}, sensitivity=["design-values"]).run()
    assert [row.quantity for row in result.findings] == ["failure-probability"]
    assert "did not converge" in result.warnings[0]


def test_it_needs_something_random():
    with pytest.raises(InputError, match="need random inputs"):
        Study({"x": [0, 1]}, None, {"ok": "x < 2"}, sensitivity=["design-values"])
