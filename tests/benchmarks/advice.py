"""Advice on twenty unknowns against a plain run of the same study, and on ten times as many."""

import time

import attrs
import numpy as np
from measuring import agree, within
from scipy import special

from relbound import Study

MOST = 10
TERMS = range(10)


def cpu(study):
    start = time.process_time()
    result = study.run()
    return time.process_time() - start, result


def rows(name, study, share, kinds=("break-even", "pinching")):
    """Compare a run with each measure to the verdict alone, for a target below the upper end."""
    assert len(study.inputs.unknowns) == 20
    target = share * study.run().findings[0].upper
    plain = study.replace(metrics=[{"kind": "data-sufficiency", "target": target, "advice": False}])
    bounds, verdict = cpu(study)[0], cpu(plain)[0]
    for kind in kinds:
        seconds, result = cpu(plain.replace(sensitivity=[kind]))
        assert result.advice, result.warnings
        row = within(f"{kind}, {name}", seconds, verdict, MOST)
        yield attrs.evolve(row, detail=f"{row.detail}; the bounds alone {bounds:.3g} s"), result


def loads():
    """Ten loads on one member, each with an unknown mean and scatter, the first the least known."""
    spans = [0.3 / (1 + term) for term in TERMS]
    return {
        f"load_{term}": {"kind": "gumbel", "mean": [10, 10 + 10 * span], "std": [1, 1 + span]}
        for term, span in zip(TERMS, spans, strict=True)
    }


def summed():
    model = {"kind": "expression", "outputs": {"total": "sum(load_0..load_9)"}}
    return Study(loads(), model, {"holds": "total < 128"})


def measure_a_proof():
    return (row for row, _ in rows("a proof", summed(), 0.4))


def measure_a_group():
    return (row for row, _ in rows("a proof, for a group", summed(), 0.01, ["break-even"]))


def measure_a_closed_form():
    inputs = {f"x_{term}": {"kind": "normal", "mean": [0, 1], "std": [1, 1.1]} for term in TERMS}
    model = {"kind": "expression", "outputs": {"total": "sum(x_0..x_9)"}}
    study, std = Study(inputs, model, {"holds": "total < 25"}), np.sqrt(12.1)
    share = special.ndtr(-15.5 / std) / special.ndtr(-15 / std)
    for row, result in rows("a sum of normal inputs", study, share, ["break-even"]):
        agree(result.find("meets-target", "x_3.mean").upper, 0.5, rtol=0.01)
        yield row


def measure_a_black_box():
    def total(**values):
        return np.sum([np.asarray(value, dtype=float) for value in values.values()], axis=0)

    study = Study(loads(), total, {"holds": "y < 128"})
    return (row for row, _ in rows("a function of numbers", study, 0.4, ["break-even"]))


def measure_a_system():
    inputs = {
        f"c_{part}": {"kind": "exponential", "rate": [1e-6, 1e-4 / (1 + part)]}
        for part in range(20)
    }
    pairs = ", ".join(f"parallel(c_{2 * term}, c_{2 * term + 1})" for term in TERMS)
    model = {"kind": "system", "structure": f"series({pairs})"}
    study = Study(inputs, model, {"lasts": "lifetime > 1000"})
    return (row for row, _ in rows("a system", study, 0.5))


def unlike_terms(count, kind):
    """A sum of four families with unknown means, whose upper end is about twice the target."""
    families = ("normal", "lognormal", "gumbel", "gamma")
    means, stds = 1 + 0.013 * np.arange(count), 0.1 + 0.001 * np.arange(count)
    inputs = {
        f"x_{at + 1}": {"kind": families[at % 4], "mean": [mean, 1.01 * mean], "std": std}
        for at, (mean, std) in enumerate(zip(means.tolist(), stds.tolist(), strict=True))
    }
    limit = 1.01 * means.sum() + 3 * np.linalg.norm(stds)
    model = {"kind": "expression", "outputs": {"y": f"sum(x_1..x_{count})"}}
    sensitivity = [{"kind": kind} | ({"target": 1e-3} if kind == "break-even" else {})]
    return Study(inputs, model, {"ok": f"y < {limit}"}, sensitivity=sensitivity)


def measure_ten_times_the_unknowns():
    for kind in ("break-even", "pinching"):
        studies = [unlike_terms(count, kind) for count in (10, 10, 100)]
        _, usual, large = (cpu(each)[0] for each in studies)
        plain = cpu(studies[-1].replace(sensitivity=[]))[0]
        row = within(f"{kind}, 100 unknowns against 10", large, usual, 12)
        yield attrs.evolve(row, detail=f"{row.detail}; the bounds alone {plain:.3g} s")
