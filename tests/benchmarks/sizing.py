"""The cheapest design: against its true cost, a plain run, and SLSQP around OpenTURNS."""

import time

from measuring import Row, faster, peer, timed, within

from relbound import Study

MOST_RUNS, LEAST_SPEED = 10, 5


def normal(mean, std):
    return {"kind": "normal", "mean": mean, "std": std}


def lognormal(mean, std):
    return {"kind": "lognormal", "mean": mean, "std": std}


# Each has its inputs, margins, cost, ranges, start, index, and the true cost by quadrature.
PRECISE = {
    "Youn and Choi's problem": (
        {"e1": normal(0, 0.3), "e2": normal(0, 0.3)},
        [
            "(d1 + e1)^2 * (d2 + e2) / 20 - 1",
            "(d1 + e1 + d2 + e2 - 5)^2 / 30 + (d1 + e1 - d2 - e2 - 12)^2 / 120 - 1",
            "80 - (d1 + e1)^2 - 8 * (d2 + e2) - 5",
        ],
        "d1 + d2",
        {"d1": [0, 10], "d2": [0, 10]},
        [5, 5],
        3,
        6.72891,
    ),
    "a short column": (
        {"P": normal(500, 100), "M": normal(2000, 400), "Y": lognormal(5, 0.5)},
        ["1 - 4 * M / (b * h^2 * Y) - (P / (b * h * Y))^2"],
        "b * h",
        {"b": [5, 15], "h": [15, 25]},
        [10, 20],
        2.5,
        208.456,
    ),
    "five bars": (
        {"N": normal(100, 20), **{f"f{n}": lognormal(350, 35) for n in range(1, 6)}},
        [f"a{n} * f{n} - {k} * N" for n, k in enumerate([1, 0.8, 0.6, 1.4, 0.5], 1)],
        "a1 + 3 * a2 + 2 * a3 + a4 + 5 * a5",
        {f"a{n}": [0.1, 3] for n in range(1, 6)},
        [1] * 5,
        3.8,
        4.91424,
    ),
}


def cpu(study):
    return timed(study.run, clock=time.process_time)


def rows(name, study, true):
    seconds, result = cpu(study)
    yield Row(f"cost of {name}", 100 * (result.find("cost").upper / true - 1), "% too dear", 0, 1)
    yield within(f"sizing {name}", seconds, cpu(study.replace(sensitivity=[]))[0], MOST_RUNS)
    return seconds


def measure_precise_problems():
    for name, (inputs, margins, cost, ranges, start, index, true) in PRECISE.items():
        sizing = {"kind": "optimum", "minimize": cost, "within": ranges, "target": {"index": index}}
        requirements = {f"g{number}": f"{text} > 0" for number, text in enumerate(margins, 1)}
        sizes = dict(zip(ranges, start, strict=True))
        study = Study(inputs | sizes, None, requirements, sensitivity=[sizing])
        seconds = yield from rows(name, study, true)
        theirs, their_cost = peer("sizing", inputs, margins, cost, ranges, start, index)
        yield Row(f"SLSQP's cost of {name}", 100 * (their_cost / true - 1), "% too dear")
        yield faster(f"sizing {name} with a proof, against SLSQP", seconds, theirs, LEAST_SPEED)
        # The peer proves nothing, and does not judge the design that it starts from.
        sampled = study.replace(propagator="importance-sampling")
        added = cpu(sampled)[0] - cpu(sampled.replace(sensitivity=[]))[0]
        yield faster(f"sizing {name} by sampling, against SLSQP", added, theirs, LEAST_SPEED)


def measure_imprecise_problems():
    """These times include the price of ignorance."""
    inputs = {"b": 10, "h": 20, "P": normal([480, 520], 100), "M": normal(2000, [360, 440])}
    sizing = {
        "minimize": "b * h",
        "within": {"b": [5, 15], "h": [15, 25]},
        "target": {"index": 2.5},
    }
    column = Study(
        {**inputs, "Y": lognormal([4.8, 5.2], 0.5)},
        None,
        {"holds": "4 * M / (b * h^2 * Y) + (P / (b * h * Y))^2 < 1"},
        dependence=[{"kind": "gaussian", "inputs": ["P", "M"], "correlation": [0.3, 0.7]}],
        sensitivity=[{"kind": "optimum", **sizing}],
    )
    yield from rows("a column with four unknowns", column, 236.0795)
    inputs = {"m": [340, 360], "N": {"kind": "gumbel", "mean": [100, 110], "cov": 0.2}}
    inputs["f"] = {"kind": "lognormal", "mean": "m", "cov": 0.1, "copies": 5}
    _, _, cost, ranges, *_ = PRECISE["five bars"]
    sizing = {"minimize": cost, "within": ranges, "targets": {"any": {"index": 3.8}}}
    bars = Study(
        inputs | dict.fromkeys(ranges, 1),
        None,
        {f"bar{n}": f"a{n} * f_{n} > {k} * N" for n, k in enumerate([1, 0.8, 0.6, 1.4, 0.5], 1)},
        sensitivity=[{"kind": "optimum", **sizing}],
    )
    yield from rows("five bars, with a target on any", bars, 7.675576)
