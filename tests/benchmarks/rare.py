"""Rare events: whether the stated intervals hold the truth, and the speed at equal error."""

import numpy as np
from measuring import Row, faster, peer, timed

from relbound import Study

KNOWN = {
    "a parabola": (
        2,
        lambda x_1, x_2: 2.5 - (x_1 + x_2) / np.sqrt(2) + 0.1 * (x_1 - x_2) ** 2,
        4.2073055e-3,
    ),
    "a product": (2, lambda x_1, x_2: 3 - x_1 * x_2, 9.8192987e-3),
    "a sum of ten": (10, lambda **x: 5 * np.sqrt(10) - sum(x.values()), 2.866516e-7),
}


def found(name, propagator, seeds):
    count, margin, _ = KNOWN[name]
    study = Study(
        {"x": {"kind": "normal", "mean": 0, "std": 1, "copies": count}},
        margin,
        {"safe": "y > 0"},
        propagator=propagator,
    )
    return [study.run(seed=seed).findings[0] for seed in range(seeds)]


def measure_coverage():
    for name, (_, _, truth) in KNOWN.items():
        intervals = {
            "subset": [row.confidence for row in found(name, "subset", 100)],
            "FORM's check": [
                row.details["importance-sampling"]["confidence"] for row in found(name, "form", 100)
            ],
        }
        for method, pairs in intervals.items():
            # With true 95% intervals, fewer than 89 of 100 happens under once in 200.
            yield Row(
                f"Intervals that hold the truth: {method}, {name}",
                sum(a <= truth <= b for a, b in pairs),
                "of 100",
                least=89,
            )


def measure_against_openturns():
    truth = KNOWN["a sum of ten"][2]
    ours, rows = timed(lambda: found("a sum of ten", "subset", 60), 1)
    theirs, estimates = peer("subset", 10_000, 60)
    errors = [
        np.mean((np.array(each) / truth - 1) ** 2)
        for each in ([row.lower for row in rows], estimates)
    ]
    # The time for a given error is the time times the mean squared error.
    yield faster(
        "Subset simulation at equal error, against OpenTURNS",
        ours * errors[0],
        theirs * errors[1],
        1,
    )
