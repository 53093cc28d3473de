"""Imprecise propagation beside pyuncertainnumber."""

import itertools

import numpy as np
from measuring import agree, agree_in_steps, faster, peer, timed

from relbound import Study
from relbound_plugins.representations import PBox, Uniform, combine

VALUES = [25.0, 35.0, 50.0]


def measure_arithmetic_against_pyuncertainnumber():
    a, b = (PBox.around(Uniform(*ends), 200) for ends in (((1, 2), (3, 4)), ((2, 3), (5, 7))))
    boxes = [[box.lower.tolist(), box.upper.tolist()] for box in (a, b)]
    for (ufunc, name), (dependence, method) in itertools.product(
        ((np.add, "add"), (np.multiply, "mul")), (("independent", "i"), ("unknown", "f"))
    ):
        ours, found = timed(lambda f=ufunc, d=dependence: combine(f, a, b, dependence=d), 10)
        theirs, expected = peer(
            "uncertain_sum", name, method, *boxes, environment="pyuncertainnumber"
        )
        agree_in_steps(found, expected)
        yield faster(
            f"P-box {ufunc.__name__}, {dependence}, against pyuncertainnumber", ours, theirs
        )


def measure_propagation_against_pyuncertainnumber():
    means = {"a": [2, 3], "b": [10, 14], "c": [4, 5]}
    study = Study(
        {name: {"kind": "normal", "mean": mean, "std": 1} for name, mean in means.items()},
        {"kind": "expression", "outputs": {"y": "a^3 + b + c"}},
        metrics=[{"kind": "cdf", "at": VALUES}],
    )
    for title, propagator, method, size in (
        ("8,000 cells", {"kind": "focal", "steps": 20}, "slicing", 20),
        (
            "10,000 sampled cells",
            {"kind": "random-set", "samples": 10_000},
            "interval_monte_carlo",
            10_000,
        ),
    ):
        ours, result = timed(study.replace(propagator=propagator).run)
        theirs, expected = peer(
            "uncertain_propagation", method, size, VALUES, environment="pyuncertainnumber"
        )
        own, other = (
            np.array([[row.lower, row.upper] for row in result.findings]),
            np.array(expected),
        )
        if method == "slicing":
            # Its slices are cuts at single levels, which lie within ours by up to a slice an input.
            assert (own[:, 0] <= other[:, 0]).all() and (other[:, 1] <= own[:, 1]).all()
        agree(own, other, atol=3 / size if method == "slicing" else 0.03)
        yield faster(f"{title}, against pyuncertainnumber", ours, theirs)
