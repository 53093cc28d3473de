"""Observations and axes: a curve beside its last point, growth, and two peers."""

import math
import time

import numpy as np
from measuring import agree, faster, peer, timed, within
from scipy import stats

from relbound import Study, api

STANDARD = {"kind": "normal", "mean": 0, "std": 1}


def cpu(function):
    return timed(function, 1, time.process_time)


def ageing(years, **keys):
    inputs = {
        "R": {"kind": "lognormal", "mean": [2.9, 3.1], "cov": 0.12},
        "k": [0.002, 0.004],
        "G": {"kind": "normal", "mean": 0.5, "cov": 0.1},
        "Q": {"kind": "gumbel", "mean": 0.6, "cov": 0.3, "over": "t"},
    }
    axes = {"t": {"from": 1, "to": years, "step": 1}}
    return Study(inputs, None, {"ok": "R * (1 - k * t) > G + Q"}, axes=axes, **keys)


def first_passage(step, mean=3.0, length=10.0):
    load = {"kind": "normal", "mean": mean, "std": 0.5, "over": "t", "length": length}
    inputs = {
        "R": {"kind": "normal", "mean": 5, "std": 0.3},
        "S": {**load, "correlation": "squared-exponential"},
    }
    axes = {"t": {"from": 0, "to": 50, "step": step}}
    return Study(inputs, None, {"ok": "R - 0.01 * t > S"}, axes=axes)


def failure(study):
    run = api.Run(study)
    return run.propagate().failure(run.study.events["ok"])


def measure_curve():
    last, _ = cpu(ageing(50).run)
    every = {"kind": "failure-probability", "at": list(range(1, 51))}
    whole, _ = cpu(ageing(50, metrics=[every]).run)
    yield within("A curve over fifty years, against its last point", whole, last, 3)


def measure_points():
    usual, large = (cpu(first_passage(step, [2.8, 3.2], [5, 20]).run)[0] for step in (0.5, 0.05))
    yield within("A process at 1,001 points, against 101", large, usual, 12)


def measure_first_passage():
    study = first_passage(0.5, mean=2.5).replace(propagator="reweighting")
    ours, found = cpu(lambda: failure(study))
    theirs, expected = peer("first_passage", 2.5, 10.0, 0.1 / 1.96)
    agree(found.upper, expected, rtol=0.2)
    yield faster("A first passage to 10%, against OpenTURNS's sampling", ours, theirs, 5)


def subset_level(points, values, function, threshold, rng, allowed):
    """Grow ten states from each seed, by conditional sampling (Papaioannou and others, 2015)."""
    spread, scale, states = points.std(axis=1, keepdims=True), 0.6, []
    for _ in range(10):
        step = np.minimum(scale * spread, 1)
        trial = np.sqrt(1 - step**2) * points + step * rng.standard_normal(points.shape)
        found = function(trial)
        accepted = (found <= threshold) & allowed(trial)
        points, values = np.where(accepted, trial, points), np.where(accepted, found, values)
        scale *= math.exp(accepted.mean() - 0.44)
        states.append((points, values))
    return np.hstack([each[0] for each in states]), np.hstack([each[1] for each in states])


def subset_simulation(points, function, rng, allowed=lambda _: True):
    values, probability, count = function(points), 1.0, points.shape[1]
    while True:
        threshold = max(np.quantile(values, 0.1), 0)
        probability *= (values <= threshold).mean()
        seeds = np.resize(np.flatnonzero(values <= threshold), count // 10)
        points, values = subset_level(
            points[:, seeds], values[seeds], function, threshold, rng, allowed
        )
        if threshold == 0:
            return points, probability


def bus(count, rng):
    """Plain BUS with subset simulation (Betz and others, 2018), with its constant known."""

    def misfit(scores):
        return ((scores[:4].sum(axis=0) - 7) / 0.5) ** 2 / 2 + stats.norm._logcdf(scores[5])

    def margin(scores):
        return scores[:4].sum(axis=0) - 2.5 - scores[4]

    posterior, _ = subset_simulation(rng.standard_normal((6, count)), misfit, rng)
    return subset_simulation(posterior, margin, rng, lambda trial: misfit(trial) <= 0)[1]


def measure_posterior():
    inputs = {"x": {**STANDARD, "copies": 4}, "load": {**STANDARD, "mean": 2.5}}
    seen = {"gauge": {"of": "sum(x_1..x_4)", "values": [7], "std": 0.5}}
    study = Study(inputs, None, {"ok": "sum(x_1..x_4) > load"}, observations=seen)
    ours, found = cpu(lambda: failure(study.replace(propagator="posterior-sampling")))
    truth = stats.norm.cdf((2.5 - 7 * 4 / 4.25) / math.sqrt(1 + 1 / 4.25))
    agree(found.upper, truth, rtol=0.1)
    # Its error falls with the root of its work, so the time for 10% follows from 40 small runs.
    rng = np.random.default_rng(0)
    seconds, estimates = cpu(lambda: np.array([bus(10_000, rng) for _ in range(40)]))
    theirs = seconds / 40 * np.mean((estimates / truth - 1) ** 2) / (0.1 / 1.96) ** 2
    yield faster("A posterior to 10%, against BUS with subset simulation in NumPy", ours, theirs, 5)
