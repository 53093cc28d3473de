import math

import numpy as np
import pytest
from scipy import special, stats

from helpers import formula
from relbound import Study


def normal(mean=0, std=1):
    return {"kind": "normal", "mean": mean, "std": std}


def indices(inputs, text, requirements=None, **options):
    sensitivity = [{"kind": "sobol", **options}]
    return Study(inputs, formula(text), requirements, sensitivity=sensitivity).run()


def test_ranges_reach_corners_of_mixed_direction_and_an_inner_extreme():
    inputs = {"c": [-1, 3], "a": normal(0, [1, 2]), "b": normal(0, [1, 3])}
    result = indices(inputs, "c * a + b")
    for quantity in ("sobol-first-range", "sobol-total-range"):
        found = result.find(quantity, "a")
        assert (found.lower, found.upper) == pytest.approx((0, 36 / 37), abs=0.01)
    assert result.find("sobol-total", "c").upper > 0.1  # the classical view is still given


def test_inputs_that_share_an_unknown_are_independent_given_it():
    inputs = {"m": [1, 2], "a": normal("m"), "b": normal("m")}
    found = indices(inputs, "a * b").find("sobol-first-range", "a")
    assert (found.lower, found.upper) == pytest.approx((1 / 3, 4 / 9), abs=0.02)


def of_a_plane(index, importance):
    """Give the first-order index of scores that have so much of a plane's importance."""
    p, u = special.ndtr(-index), np.linspace(-10, 12, 20001)
    given = special.ndtr((math.sqrt(importance) * u - index) / math.sqrt(1 - importance))
    return (np.trapezoid(given**2 * stats.norm.pdf(u), u) - p**2) / (p * (1 - p))


@pytest.mark.parametrize("index", [-1, 2, 4.5])
def test_the_indices_of_a_failure_are_those_of_quadrature(index):
    inputs = {"a": normal(0, 3), "b": normal()}
    result = indices(inputs, "a + b", {"ok": f"y < {index * math.sqrt(10)}"}, of="ok")
    for name, importance in {"a": 0.9, "b": 0.1}.items():
        true = of_a_plane(index, importance), 1 - of_a_plane(index, 1 - importance)
        for quantity, value in zip(("sobol-first", "sobol-total"), true, strict=True):
            found = result.find(quantity, name)
            assert found.confidence[0] <= value <= found.confidence[1]
            assert np.ptp(found.confidence) < 0.12


def test_the_indices_of_a_failure_have_ranges():
    inputs = {"a": normal(0, [1, 3]), "b": normal()}
    found = indices(inputs, "a + b", {"ok": "y < 6"}, of="ok").find("sobol-first-range", "a")
    true = of_a_plane(6 / math.sqrt(2), 0.5), of_a_plane(6 / math.sqrt(10), 0.9)
    assert (found.lower, found.upper) == pytest.approx(true, abs=0.03)


def test_a_failure_that_cannot_happen_has_no_indices():
    inputs = {"a": {"kind": "uniform", "lower": 0, "upper": 1}}
    assert "Too few failures of ok" in indices(inputs, "a", {"ok": "y < 2"}, of="ok").warnings[0]
