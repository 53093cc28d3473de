"""Cells, sampling, p-box arithmetic and the double loop."""

import itertools

import numpy as np
from measuring import Row, agree, agree_in_steps, faster, in_turn, peak_memory, peer, timed, within
from scipy import optimize

from relbound import Study
from relbound.api import Run
from relbound_plugins.examples.nafems.rlc import response
from relbound_plugins.representations import PBox, Uniform, combine
from relbound_plugins.toolkit.cells import Slicing


def case_c(bounder, **settings):
    study = Study.load(
        "nafems-c", {"propagator": {"kind": "focal", "bounder": bounder}, **settings}
    )
    return study.replace(metrics=["failure-probability"], sensitivity=())


def corners(study):
    boxes, masses = Slicing(study.inputs, 1).cells()
    return np.array([boxes[name] for name in "RLC"]), masses


def upper_bounds(result):
    return np.array(
        [result.find("failure-probability", name).upper for name in ("voltage", "rise", "damping")]
    )


def measure_search():
    study = case_c("search")
    ours, result = timed(study.run)
    boxes, masses = corners(study)

    def one_optimiser_each():
        found = np.empty((3, 2, len(masses)))
        for (row, output), (end, sign), cell in itertools.product(
            enumerate(("v10", "v8", "Z")), enumerate((1, -1)), range(len(masses))
        ):
            box = boxes[:, :, cell]
            best = optimize.minimize(
                lambda x, sign=sign, output=output: sign * response(*x)[output],
                box.mean(axis=1),
                bounds=box,
            )
            found[row, end, cell] = sign * best.fun
        return (found[:, 0] < [[0.9], [0.9], [1.0]]) @ masses

    theirs, upper = timed(one_optimiser_each, 1)
    assert (upper_bounds(result) >= upper - 1e-12).all()
    yield faster("Case C: search against one SciPy optimiser a cell", ours, theirs, 100)


def measure_proof():
    searched, expected = timed(case_c("search").run)
    proven, result = timed(case_c("enclosure").run)
    assert [row.guarantee for row in result.findings] == ["exact", "exact", "exact", "outer"]
    agree(upper_bounds(result), upper_bounds(expected), atol=1e-4)
    yield within("Case C: proven, against search", proven, searched, 10)


def measure_vertex():
    def slices(lower, upper):
        return {
            "kind": "evidence",
            "intervals": list(itertools.pairwise(np.linspace(lower, upper, 12))),
        }

    inputs = {"R": slices(40, 1000), "L": slices(1, 10), "C": slices(1, 10)}
    study = Study(
        inputs, response, {"damping": "Z >= 1"}, propagator={"kind": "focal", "bounder": "vertex"}
    )
    boxes, masses = corners(study)
    points = (
        np.array([boxes[[0, 1, 2], list(ends)] for ends in itertools.product((0, 1), repeat=3)])
        .swapaxes(0, 1)
        .copy()
    )
    (bare, outputs), (ours, result) = in_turn(lambda: response(*points), study.run, 200)
    agree(result.findings[0].upper, masses @ (outputs["Z"].min(axis=0) < 1), rtol=1e-12)
    yield within("1,331 cells by vertex, against bare NumPy", ours, bare, 5)


def sampled(samples):
    study = Study.load("nafems-a", {"propagator": {"kind": "monte-carlo", "samples": samples}})
    return study.replace(metrics=["failure-probability"])


def measure_monte_carlo():
    def by_hand():
        rng, failures = np.random.default_rng(0), np.zeros(3)
        for _ in range(500):
            out = response(*(rng.uniform(*ends, 20_000) for ends in ((40, 1000), (1, 10), (1, 10))))
            failures += [
                np.count_nonzero(bad) for bad in (out["v10"] <= 0.9, out["v8"] < 0.9, out["Z"] < 1)
            ]
        return failures / 10**7

    (bare, expected), (ours, result) = in_turn(by_hand, sampled(10**7).run, 3)
    agree(upper_bounds(result), expected, atol=1e-3)
    yield within("10^7 samples, against a NumPy loop", ours, bare, 1.3)
    yield Row(
        "10^8 samples: peak memory",
        peak_memory("import propagation; propagation.sampled(10**8).run()"),
        "GB",
        most=1,
    )


def measure_pbox_arithmetic():
    for steps, (ufunc, name), (dependence, method) in itertools.product(
        (200, 1000),
        ((np.add, "add"), (np.multiply, "mul")),
        (("independent", "i"), ("unknown", "f")),
    ):
        a, b = (
            PBox.around(Uniform((1, 2), (3, 4)), steps),
            PBox.around(Uniform((2, 3), (5, 7)), steps),
        )
        ours, found = timed(
            lambda a=a, b=b, f=ufunc, d=dependence: combine(f, a, b, dependence=d), 10
        )
        theirs, expected = peer(
            "pbox", name, method, *([box.lower.tolist(), box.upper.tolist()] for box in (a, b))
        )
        agree_in_steps(found, expected)
        yield faster(
            f"P-box {ufunc.__name__}, {dependence}, {steps} steps, against pba", ours, theirs, 15
        )


def measure_double_loop():
    inputs = {
        "R": {"kind": "normal", "mean": [400, 600], "std": 30},
        "L": {"kind": "uniform", "lower": 1, "upper": [8, 10]},
        "C": {"kind": "uniform", "lower": 1, "upper": 10},
    }
    loop = {"kind": "double-loop", "strategy": "sample", "outer": 50, "samples": 10_000}
    study = Study(inputs, response, {"rise": "v8 >= 0.9"}, propagator=loop)
    outer = Run(study).rng("outer").random((2, 50)).T * [200, 2] + [400, 8]

    def by_hand():
        rng = np.random.default_rng(0)
        draws = (
            (rng.normal(mean, 30, 10_000), rng.uniform(1, most, 10_000), rng.uniform(1, 10, 10_000))
            for mean, most in outer
        )
        return [np.mean(response(*draw)["v8"] < 0.9) for draw in draws]

    (bare, chances), (ours, result) = in_turn(by_hand, study.run)
    agree(
        [result.findings[0].lower, result.findings[0].upper],
        [min(chances), max(chances)],
        atol=0.025,
    )
    yield within("A 50 x 10^4 double loop, against its bare cost", ours, bare, 2)
