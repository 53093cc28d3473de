"""Other libraries' objects, and functions as people write them, are models as they are."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.compose import make_column_transformer
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline

from helpers import UNIT, ends, holds, near
from relbound import InputError, ModelError, Study
from relbound_plugins.models import Python

RUNS = pd.DataFrame(np.random.default_rng(0).uniform(0, 10, (60, 2)), columns=["R", "S"])
BOX = {"S": [1, 2], "R": [5, 7]}  # in another order than the columns


class LikeOpenTurns:
    def __init__(self, inputs, outputs):
        self.getInputDescription, self.getOutputDescription = lambda: inputs, lambda: outputs

    def __call__(self, sample):
        return [[row[0] - row[1]] for row in sample.tolist()]


def linear(runs=RUNS):
    return LinearRegression().fit(runs, RUNS.R - RUNS.S)


def picking():
    columns = make_column_transformer(("passthrough", ["S", "R"]))
    return make_pipeline(columns, LinearRegression()).fit(RUNS, RUNS.R - RUNS.S)


@pytest.mark.parametrize(
    "make",
    [
        linear,
        picking,
        lambda: linear().predict,
        lambda: Python(linear(RUNS.to_numpy()), columns=["R", "S"]),
        lambda: Python(lambda X: X @ [1, -1], columns=["R", "S"]),
        lambda: Python(lambda X, S: X[:, 0] - S, columns=["R"], vectorized=False),
        lambda: lambda R, S: np.c_[R, S] @ [[1], [-1]],
        lambda: LikeOpenTurns(["R", "S"], ["y0"]),
        lambda: Python(LikeOpenTurns(["x0", "x1"], ["y"]), columns=["R", "S"]),
    ],
)
def test_each_gives_the_difference(make):
    assert ends(Study(BOX, make()).run().find("range", "y")) == near(3, 6)


def test_a_function_of_a_matrix_can_be_proven():
    model = Python(lambda X: X[:, 0] - X[:, 1], columns=["R", "S"])
    inputs = {"R": stats.norm(10, 1), "S": stats.norm(5, 1)}
    found = Study(inputs, model, {"ok": "y > 0"}).run().find("failure-probability")
    assert found.guarantee.encloses and holds(found, stats.norm.cdf(-5 / 2**0.5))


def test_several_targets_are_numbered():
    result = Study(BOX, LinearRegression().fit(RUNS, RUNS * [1, 2])).run()
    assert ends(result.find("range", "y_2")) == near(2, 4)
    assert "fitted LinearRegression" in " ".join(result.assumptions)


def test_a_cache_tells_estimators_and_column_orders_apart(tmp_path):
    def run(model):
        result = Study({"R": 5, "S": 1}, model).run(cache=tmp_path / "cache.db")
        return round(result.findings[0].upper), result.evaluations

    other = LinearRegression().fit(RUNS, RUNS.R + RUNS.S)
    swapped = Python(linear(), columns=["S", "R"])
    assert [*map(run, [linear(), linear(), other, swapped])] == [(4, 1), (4, 0), (6, 1), (-4, 1)]


@pytest.mark.parametrize(
    "make",
    [
        lambda: linear(RUNS.to_numpy()),
        lambda: lambda X: X[:, 0],
        lambda: LikeOpenTurns(["x0", "x1"], ["y0"]),
        lambda: Python(linear(), columns=["R"]),
    ],
)
def test_what_needs_columns_says_so(make):
    with pytest.raises(InputError, match="columns"):
        Study(BOX, make())


@pytest.mark.parametrize("width", [1, 1e-7])
def test_a_gaussian_process_s_rounding_is_no_mixing(width):
    process = GaussianProcessRegressor(normalize_y=True, optimizer=None)
    process.fit(RUNS.to_numpy() / 10, RUNS.R - RUNS.S)
    inputs = {name: {**UNIT, "lower": 0.5, "upper": 0.5 + width / 2} for name in "RS"}
    study = Study(inputs, lambda R, S: process.predict(np.c_[R, S]), metrics=["mean"])
    assert not study.run(propagator={"kind": "monte-carlo", "samples": 100}).warnings


def test_a_function_of_plain_numbers_blames_no_point():
    def deflection(k):
        return np.linalg.solve(np.array([[k + 1, -1], [-1, 2]]), [0, 1])[1]

    with pytest.raises(ModelError, match="plain numbers; set vectorized = false") as caught:
        Study({"k": UNIT}, deflection).run(propagator="monte-carlo")
    assert "at k =" not in str(caught.value)


@pytest.mark.parametrize("samples", [1, 2, 9])
def test_a_function_of_one_vector_is_not_mistaken_for_one_of_a_matrix(samples):
    study = Study({"a": UNIT, "b": UNIT}, Python(lambda x: x[0] - x[1], columns=["a", "b"]))
    with pytest.raises(ModelError, match=r"X\[:, 0\]"):
        study.run(propagator={"kind": "monte-carlo", "samples": samples})
