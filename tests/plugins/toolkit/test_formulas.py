import numpy as np
import pytest

from helpers import STANDARD, formula
from relbound import RefusalError, Study
from relbound.api import Run
from relbound_plugins.toolkit.formulas import in_order, traced
from relbound_plugins.toolkit.numbers import IntervalArray


def test_a_part_that_is_written_twice_is_one_term():
    formulas = traced(Run(Study({"a": [0, 1], "b": STANDARD}, formula("(a + b) * sin(a + b)"))))
    operations = [term.operation for term in in_order(formulas.outputs.values())]
    assert operations == ["variable", "variable", "add", "sin", "multiply"]


def test_a_trace_is_evaluated_on_numbers_and_on_intervals():
    def model(x):
        total = 2 * x
        total += np.where(x > 1, x, 0)
        return total

    formulas = traced(Run(Study({"x": [0, 3]}, model)))
    assert formulas.evaluate({"x": np.array([0.5, 2.0])})["y"].tolist() == [1, 6]
    enclosed = formulas.evaluate({"x": IntervalArray([2.0], [3.0])})["y"]
    assert (*enclosed.lower, *enclosed.upper) == pytest.approx((6, 9))


def test_a_model_that_treats_the_recorder_differently_is_refused():
    def model(x):
        return x + 1 if hasattr(x, "__array_interface__") else x

    with pytest.raises(RefusalError, match="another y"):
        traced(Run(Study({"x": [0, 3]}, model)))


def test_a_long_sum_is_traced():
    text = " + ".join(f"x_{index}" for index in range(1, 3001))
    formulas = traced(Run(Study({"x": STANDARD | {"copies": 3000}}, formula(text))))
    assert len(in_order(formulas.outputs.values())) == 5999


def test_a_sum_of_truth_values_is_their_or():
    def model(x):  # too rarely both for the check against real calls to tell
        return {"either": (x > 1e-9) + (x < 2e-9), "count": 1 * (x > 1e-9) + (x < 2e-9)}

    found = traced(Run(Study({"x": [0, 3]}, model))).evaluate({"x": np.array([1.5e-9])})
    assert (found["either"], found["count"]) == (1, 2)


def test_a_model_is_traced_once():
    run = Run(Study({"x": [0, 3]}, lambda x: 2 * x))
    first, calls = traced(run), run.evaluations
    assert traced(run.derive(run.study)) is first
    assert run.evaluations == calls
