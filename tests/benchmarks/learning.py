"""Active learning's calls, beside a textbook AK-MCS and beside the double loop."""

import math
import warnings
from statistics import median
from typing import ClassVar

import attrs
import numpy as np
from measuring import Row
from sklearn.exceptions import ConvergenceWarning
from sklearn.gaussian_process import GaussianProcessRegressor, kernels

import relbound
from relbound.api import Propagator, Samples

SEEDS, TOLERANCE = 20, 0.1
PRECISE, IMPRECISE = ("four-branch", "rp8", "rp53"), ("dike-ferson", "uqjl-front-axle")
BUDGETS = (1000, 3000, 10_000, 30_000, 100_000, 300_000)


@attrs.frozen
class AkMcs(Propagator):
    """Echard, Gayton and Lemaire's method, as printed.

    It starts from twelve points of a Monte Carlo population, runs the model at the one of least
    U = |mean| / deviation, and stops when that is 2 or more.
    """

    population: int = 100_000
    histories: ClassVar[list] = []
    """For each run so far, its estimate after each number of calls."""

    def propagate(self, run):
        inputs, (requirement,) = run.study.inputs, run.study.requirements.values()
        scores = run.rng("ak-mcs").standard_normal((self.population, len(inputs.dimensions)))

        def model(rows):
            cuts = inputs.cuts_at_scores(scores[rows].T)
            return run.evaluate({name: cuts[name][0] for name in inputs})[requirement.output]

        rows = list(range(12))
        values, history = model(rows), {}
        self.histories.append(history)
        kernel = kernels.ConstantKernel() * kernels.RBF(np.ones(scores.shape[1]), (0.1, 100))
        while True:
            with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
                process = GaussianProcessRegressor(kernel, alpha=1e-8, normalize_y=True)
                process.fit(scores[rows], values)
            mean, deviation = predicted(process, scores, values)
            margins = requirement.margin({requirement.output: mean})
            history[len(rows)] = np.mean(margins < 0)
            certainty = np.abs(margins) / (deviation + 1e-300)
            certainty[rows] = np.inf
            if certainty.min() >= 2 or len(rows) >= 300:
                return Samples.of_points({requirement.output: mean})
            rows.append(int(certainty.argmin()))
            values = np.append(values, model(rows[-1:]))


def predicted(process, points, values):
    """Do as the regressor's own `predict`, in a third of the time."""
    variance, lengths = process.kernel_.k1.constant_value, process.kernel_.k2.length_scale
    runs, whitener, found = process.X_train_ / lengths, np.linalg.inv(process.L_), []
    offsets = np.log(variance) - (runs**2).sum(axis=1, keepdims=True) / 2
    for part in np.array_split(points / lengths, len(points) // 1500 + 1):
        covariance = np.exp(runs @ part.T + offsets - np.einsum("ij,ij->i", part, part) / 2)
        explained = whitener @ covariance
        left = np.maximum(variance - np.einsum("ij,ij->j", explained, explained), 0)
        found.append([process.alpha_ @ covariance, np.sqrt(left)])
    mean, deviation = values.std() * np.hstack(found)
    return mean + values.mean(), deviation


def measured(problem, propagator, **how):
    """Give the mean calls, and how many seeds came within the tolerance and held the truth."""
    found = relbound.benchmark([problem], [propagator], seeds=SEEDS, **how)
    close = sum(each.error is not None and each.error <= TOLERANCE for each in found.attempts)
    # Active learning's own confidence is too wide to miss, so the surrogate's is put to the test.
    lower, upper = relbound.Study.load(problem).answer.ends
    answers = [each.found for each in found.attempts if each.found]
    limits = [each.details.get("surrogate-confidence", each.confidence) for each in answers]
    covered = sum(least <= lower and upper <= most for least, most in filter(None, limits))
    return found.scores[0].calls, close, covered


def textbook(problem):
    """Measure AK-MCS with the population that it prescribes, for a standard error of 5%."""
    probability = relbound.Study.load(problem).answer.ends[1]
    AkMcs.histories.clear()
    return measured(problem, AkMcs(round((1 - probability) / probability / 0.05**2)))


def learning_histories(problem):
    """Read each seed's estimates after each number of calls off the chart of its report."""
    study = relbound.Study.load(problem).replace(metrics=["failure-probability"])
    for seed in range(SEEDS):
        chart = study.run(propagator="active-learning", seed=seed).exhibits()[0]
        yield dict(zip(chart.layers[1].x, chart.layers[1].y, strict=True))


def calls_to_reach(problem, histories):
    """Give the median calls from which an estimate stays within the tolerance; maybe never."""
    truth, found = relbound.Study.load(problem).answer.ends[1], []
    for history in histories:
        off = [calls for calls, value in history.items() if abs(value / truth - 1) > TOLERANCE]
        found.append(min((at for at in history if at > max(off, default=0)), default=math.inf))
    return median(found)


def double_loop(problem):
    """Give the least budget within which most seeds reach the tolerance, or the largest tried."""
    for budget in BUDGETS:
        calls, close, _ = measured(problem, "double-loop", budgets=[budget])
        if close > SEEDS / 2:
            break
    return calls, close


def measure_calls():
    for problem in (*PRECISE, *IMPRECISE):
        calls, close, covered = measured(problem, "active-learning", model="costly")
        if problem in PRECISE:
            rival, least, (theirs, their_close, _) = "AK-MCS", -math.inf, textbook(problem)
            histories = learning_histories(problem), AkMcs.histories
            own, other = (calls_to_reach(problem, each) for each in histories)
            name = f"{problem}, calls to reach 10%, beside AK-MCS"
            yield Row(name, other / own, "x fewer", 1, detail=f"{own:g} against {other:g}")
        else:
            rival, least, (theirs, their_close) = "the double loop", 20, double_loop(problem)
        detail = f"{calls:.0f} against {theirs:.0f}; within 10% on {close} and {their_close} seeds"
        name = f"{problem}, calls until it stops, beside {rival}"
        yield Row(name, theirs / calls, "x fewer", least, detail=detail)
        yield Row(f"{problem}, the interval holds the truth", covered, f"of {SEEDS}", least=17)
