"""Rare events: whether the stated intervals hold the truth, and the speed beside OpenTURNS."""

import itertools
import math
import re
import tomllib
from statistics import fmean, geometric_mean

from measuring import Row, faster, peer

from relbound import Study, benchmark

TNO = [f"rp{number}" for number in (8, 22, 28, 33, 38, 53, 54, 60, 63, 75, 77, 107, 110)]
TNO += ["four-branch", "r-s"]
SAMPLED = ["importance-sampling", "line-sampling", "form", "subset"]
CURVED_OR_MULTI_MODAL = ["rp22", "rp28", "rp53", "rp110", "four-branch", "rp54"]
SEEDS = 5
WITHIN_A_TENTH = 0.1 / 1.96  # the coefficient of variation at which a 95% interval is 10% each way


def coverage(problems, propagators):
    for problem, propagator in itertools.product(problems, propagators):
        (score,) = benchmark(problem, propagator, seeds=100).scores
        # With true 95% intervals, fewer than 89 of 100 happens under once in 200.
        yield Row(
            f"Intervals that hold the truth: {score.propagator}, {score.problem}",
            score.covered,
            "of 100",
            least=89,
            detail=f"error {score.error:.2g}, {score.calls:,.0f} calls",
        )


def measure_coverage():
    yield from coverage(CURVED_OR_MULTI_MODAL, SAMPLED)


def measure_imprecise_coverage():
    yield from coverage(["dike-ferson", "rp107-pbox", "uqjl-alvarez"], ["reweighting"])


def for_openturns(problem):
    """Give a problem's inputs without copies, and its margin as one of OpenTURNS's formulas."""
    document = tomllib.loads(Study.load(problem).file.read_text())
    inputs = {}
    for name, law in document["inputs"].items():
        copies = range(1, law.pop("copies", 0) + 1)
        inputs |= dict.fromkeys([f"{name}_{number}" for number in copies] or [name], law)

    def written_out(match):
        numbers = range(int(match[1]), int(match[2]) + 1)
        return "(" + "+".join(f"x_{number}{match[3] or ''}" for number in numbers) + ")"

    outputs = document["model"]["outputs"]
    formula = re.sub(r"\bg\d\b", lambda match: f"({outputs[match[0]]})", outputs["g"])
    formula = re.sub(r"sum\(+x_(\d+)\.\.x_(\d+)(?:\)(\^2))?\)", written_out, formula)
    return inputs, formula.replace("where(", "if(")


def timings(problem, variation):
    """Give each method's CPU seconds and estimates, when sized for a coefficient of variation."""
    tolerance, written = {"tolerance": 1.96 * variation}, for_openturns(problem)
    found = benchmark(problem, [{"kind": "importance-sampling", **tolerance}], seeds=SEEDS)
    proofs = benchmark(problem, [{"kind": "convolution", **tolerance}], seeds=1, model="as-written")
    runs = {
        "estimate": (found.scores[0].seconds, [each.found.upper for each in found.attempts]),
        "subset": peer("subset", *written, variation, SEEDS if variation >= 0.1 else 2),
        "FORM and sampling": peer("form_and_importance_sampling", *written, variation, SEEDS),
    }
    (proof,) = proofs.attempts
    assert not proof.false_guarantee
    if proof.found and proof.found.details.get("within-tolerance"):
        runs["proof"] = proof.seconds, [proof.found.upper]
    return runs


def against_openturns(variation):
    times, wrong, at = {}, {}, f"at {variation:.1%}"
    for problem in TNO:
        truth = Study.load(problem).answer.ends[1]
        for method, (seconds, estimates) in timings(problem, variation).items():
            if estimates:
                times.setdefault(method, {})[problem] = seconds
            if not estimates or abs(fmean(estimates) / truth - 1) > 0.25:
                wrong.setdefault(method, []).append(problem)
    for ours, theirs, least in (
        ("estimate", "subset", 5),
        ("estimate", "FORM and sampling", -math.inf),
        ("proof", "subset", 2),
    ):
        both = times[ours].keys() & times[theirs].keys()
        means = (geometric_mean(times[side][each] for each in both) for side in (ours, theirs))
        yield faster(f"Our {ours} against {theirs}, {at} ({len(both)} problems)", *means, least)
    for method, missed in wrong.items():
        name = f"No answer, or over 25% off: {method}, {at}"
        yield Row(name, len(missed), "problems", detail=" ".join(missed))


def measure_against_openturns():
    benchmark("r-s", ["importance-sampling", "convolution"], seeds=1, model="as-written")  # imports
    for variation in (WITHIN_A_TENTH, 0.1):
        yield from against_openturns(variation)
