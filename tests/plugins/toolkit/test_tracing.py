"""What a trace follows, and the functions that could fool it."""

import itertools
import random

import numpy as np
import pytest

from relbound import ModelError, RefusalError, Study
from relbound.api import Run
from relbound_plugins.toolkit.formulas import traced
from relbound_plugins.toolkit.numbers import IntervalArray


@pytest.mark.parametrize(
    "as_numbers",
    [
        lambda rare: np.asarray(rare, dtype=float),
        lambda rare: rare.astype(float),
        lambda rare: np.nan_to_num(1.0 * rare, posinf=0),
    ],
)
def test_an_error_that_the_model_swallows_voids_the_trace(as_numbers):
    def model(x):
        try:
            return as_numbers(np.abs(x - 0.3137) < 1e-9)
        except Exception:
            return 0 * x

    with pytest.raises(RefusalError, match="caught an error"):
        traced(Run(Study({"x": [0, 1]}, model)))


def test_an_error_that_arrays_raise_too_does_not():
    assert traced(Run(Study({"x": [0, 1]}, lambda x: 2 * getattr(x, "magnitude", x))))


INPUTS = {"a": [1, 2], "b": [2, 4], "c": [0.5, 3]}
RNG, STATE, TICKS = np.random.default_rng(1), {"calls": 0}, itertools.count(1)


def trace(function):
    return traced(Run(Study(INPUTS, function)))


def counting(a):
    STATE["calls"] += 1
    return a


def remembering(a):
    STATE["calls"] += 1
    return 0 * a if STATE["calls"] % 1000 == 0 else a


def rare(a):
    return np.where(np.abs(a - 1.3137) < 1e-9, 0.0, a)


@pytest.mark.parametrize(
    "function",
    [
        lambda a: a * np.where(RNG.random(len(a)) < 0.002, 0.3, 1),
        lambda a: a * (np.random.rand(*a.shape) > 0.001),
        lambda a: a * (np.random.default_rng(1).random(len(a)) > 1e-3),
    ],
)
def test_random_numbers_that_show_in_the_output_are_an_error(function):
    with pytest.raises(ModelError, match="draws its own random numbers"):
        trace(function)


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (lambda a: a * (random.random() > 1e-9), "random numbers"),
        (lambda a: rare(a) if type(a) is np.ndarray else a, "asks for a type"),
        (remembering, "STATE.*changes from call to call"),
        (lambda a: a * (next(TICKS) % 1000 != 0), "TICKS"),
        (lambda a: rare(a) if len(a) > 1000 else a, "with more points"),
    ],
)
def test_an_impure_function_proves_nothing(function, words):
    with pytest.raises(RefusalError, match=words):
        trace(function)


def test_isinstance_takes_the_branch_of_arrays_and_a_counter_does_no_harm():
    record = trace(lambda a: rare(counting(a)) if isinstance(a, np.ndarray) else a)
    assert record.evaluate({"a": np.array([1.3137])})["y"] == 0


def springs(a, b, c):
    stiffness, force = np.zeros((len(a), 4, 4)), np.zeros((len(a), 4, 1))
    for element, k in enumerate([a, b, a + b]):
        ends = slice(element, element + 2)
        stiffness[:, ends, ends] += k[:, None, None] * np.array([[1, -1], [-1, 1]])
    force[:, -1, 0] = c
    return np.linalg.solve(stiffness[:, 1:, 1:], force[:, 1:])[:, -1, 0]


def pivoted(a, b, c):
    matrix = np.array([[0 * a, a], [b, c]]).transpose(2, 0, 1) * np.array([[0, 1], [1, 1]])
    return np.linalg.solve(matrix + np.diag([1.0, 0]) * 9, np.array([1.0, 2.0]))[:, 0]


def bundle(a, b, c):
    ordered = np.sort([a, b, c, a * c, b - a], axis=0)
    return (ordered * np.arange(5, 0, -1)[:, None]).max(axis=0)


def stepped(a, b, c):
    for _ in range(20):
        a = a + 0.01 * b * np.sqrt(a) / c
    return a


@pytest.mark.parametrize(
    "function",
    [
        springs,
        pivoted,
        bundle,
        stepped,
        lambda a, b, c: np.column_stack([a, b, c]) @ np.array([1, -2, 3]),
        lambda a, b, c: np.sum([a > 1.5, b > 3, c > 1], axis=0),
        lambda a, b, c: np.minimum.reduce([a, b, c]) + np.linalg.norm(np.stack([a, b]), axis=0),
        lambda a, b: np.interp(a * b, [2, 4, 4.1, 4.2, 7], [1, 2, 9, 0, 3], right=-1),
    ],
)
def test_matrices_sorting_tables_and_loops_are_followed_and_enclosed(function):
    record, rng = trace(function), np.random.default_rng(0)
    study = Study(INPUTS, function)
    points = {name: rng.uniform(*INPUTS[name], 200) for name in study.inputs}
    values = function(**points)
    assert record.evaluate(points)["y"] == pytest.approx(values)
    boxes = {
        name: IntervalArray(x - 0.01 * rng.random(200), x + 0.01) for name, x in points.items()
    }
    lower, upper = record.evaluate(boxes)["y"].ends
    assert ((lower <= values) & (values <= upper) & (upper - lower < 12)).all()
    assert np is globals()["np"] is __import__("numpy")


def test_sorting_across_the_points_of_a_call_is_refused():
    with pytest.raises(RefusalError):
        trace(lambda a: np.sort(a))


def test_a_function_over_an_axis_is_followed():
    load = {"kind": "normal", "mean": 0, "std": 1, "over": "t"}
    study = Study({"Q": load}, lambda Q, t: np.cumsum(Q * t, axis=0), axes={"t": [1, 2, 3]})
    points = dict.fromkeys(study.inputs, np.ones(1))
    assert traced(Run(study)).evaluate(points)["y[3]"] == 6
