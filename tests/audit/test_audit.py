"""The quick pass of the audit, and checks that its oracle is right and its judge can say no."""

import dataclasses

import attrs
import numpy as np
import pytest
from scipy import special

from audit.judging import Judge
from audit.language import value_of
from audit.oracle import Oracle
from audit.problems import Problem, normal
from audit.quantities import focal, interval, parametric
from audit.running import Audit, judge_of, study_of
from audit.sampling import SampledOracle
from audit.studies import Case
from helpers import near
from relbound import Finding, Guarantee

RUNS_PER_STUDY = 5


def test_no_guarantee_is_false():
    audit = Audit(seconds=0.25)
    for number in range(5):  # the propagators take turns
        turn = np.arange(RUNS_PER_STUDY) + number * RUNS_PER_STUDY
        audit.examine("small", number, ["focal", *np.take(audit.kinds, turn, mode="wrap").tolist()])
    for family in ("formulas", "decimals", "ranges", "observed"):
        audit.examine(family, 1, ["auto"])
    assert not audit.faults, "see each with: PYTHONPATH=tests python -m audit --study FAMILY NUMBER"
    assert not audit.overconfident()
    assert audit.total("guaranteed") > 20


def test_a_quantile_whose_first_bounds_are_huge_does_not_overflow():
    study = study_of(judge_of("small", 90).case, 90)
    study = study.replace(metrics=[{"kind": "quantile", "at": [0.9]}])
    (found,) = study.run(propagator={"kind": "convolution", "work": 1e7}).findings
    assert found.lower <= -1.5 and found.upper >= 2  # an arcsine, or 2 where that is undefined


def judge_for(inputs, formula, requirement):
    case = Case(inputs, {}, None, {"y": formula}, False, True, {"ok": ("y", *requirement, False)})
    return Judge(Oracle(case, None))


@pytest.fixture(scope="module")
def normal_sum():
    inputs = {
        name: parametric({"mean": mean}, name, smooth=lambda z, mean: mean + z)
        for name, mean in (("a", [0, 1]), ("b", 0))
    }
    return judge_for(inputs, "a + b", (-np.inf, 7))


TRUTH = special.ndtr(np.array([-7, -6]) / np.sqrt(2))


def test_the_oracle_brackets_a_small_probability(normal_sum):
    reached, limit = normal_sum.end("failure-probability", "ok", None, 1, False)
    assert reached <= TRUTH[1] <= limit < 1.02 * reached


def test_the_oracle_keeps_inputs_independent():
    inputs = {
        "x": focal(None, "x", [[0, 1]], [1]),
        "b": focal(None, "b", [[0, 0], [1, 1]], [0.5, 0.5]),
    }
    judge = judge_for(inputs, "x + b", (0.9, 1.1))
    assert tuple(judge.end("failure-probability", "ok", None, -1, False)) == near(-0.5, -0.5)


@pytest.mark.parametrize(
    ("guarantee", "factors", "false"),
    [
        ("exact", (1, 1), False),
        ("outer", (0.9, 1.1), False),
        ("inner", (1.1, 0.9), False),
        ("outer", (1, 0.97), True),
        ("certified", (1, 0.97), True),
        ("outer", (1.03, 1), True),
        ("inner", (1, 1.03), True),
        ("exact", (0.97, 1), True),
    ],
)
def test_the_judge_tells_a_false_guarantee(normal_sum, guarantee, factors, false):
    details = {"risk": 1e-6} if guarantee == "certified" else {}
    finding = Finding(
        *TRUTH * factors, guarantee, quantity="failure-probability", of="ok", details=details
    )
    assert bool(normal_sum.faults(finding)) == false
    if guarantee in ("inner", "outer"):
        in_key = attrs.evolve(
            finding, guarantee=Guarantee.ESTIMATE, details={guarantee: TRUTH * factors}
        )
        assert bool(normal_sum.faults(in_key)) == false


@pytest.mark.parametrize("family", ["small", "formulas"])
def test_a_number_fixes_its_study(family):
    first, again, other = (judge_of(family, number).case.document() for number in (7, 7, 8))
    assert first == again != other


def test_the_oracle_reads_formulas_as_they_are_written():
    values = {"x_1": 0.7, "x_2": 0.1, "x_3": 0.8}
    assert value_of("sum(x_1..x_3 > 0.5) + max(cumsum(x_1..x_3)) - 2^2", values) == near(-0.4)
    assert value_of("x_1 + x_2 < x_3", values) == 1
    assert value_of("x_1 + x_2 < x_3", values, decimal=True) == 0


@pytest.fixture(scope="module")
def five_loads():
    """Their sum is normal, with the mean m and the deviation 1."""
    inputs = {"m": interval(np.random.default_rng(0), "m", [0, 1])}
    inputs |= {f"x_{number}": normal("x", "m / 5", 5**-0.5) for number in range(1, 6)}
    return Problem(inputs, {"y": "sum(x_1..x_5)"}, {"ok": "y < 3"})


def test_the_sampled_oracle_brackets_a_probability_also_after_an_observation(five_loads):
    observed = dataclasses.replace(five_loads, observations={"seen": "y > 1"})
    for problem, truth in ((five_loads, special.ndtr(-2)), (observed, 2 * special.ndtr(-2))):
        judge = Judge(SampledOracle(problem))
        reached, limit = judge.end("failure-probability", "ok", None, 1, False)
        assert reached <= truth <= limit < 1.25 * reached


def test_the_judge_tells_false_verdicts_and_advice(five_loads):
    judge = Judge(SampledOracle(five_loads))  # the probability is from 0.00135 to 0.0228

    def false_verdict(verdict, target):
        details = {"verdict": verdict, "target": target}
        finding = Finding(0, 0, "exact", quantity="imprecision", of="ok", details=details)
        return judge.false_verdict(finding)

    def false_advice(quantity, *stretch):  # it is 0.01 where m is 0.67
        return judge.false_advice(Finding(*stretch, "inner", quantity=quantity, of="m"), [], 0.01)

    assert false_verdict("met", 0.015) and false_verdict("missed", 0.002)
    assert not (false_verdict("met", 0.023) or false_verdict("missed", 0.0013))
    assert false_advice("meets-target", 0, 0.8) and false_advice("misses-target", 0.5, 1)
    assert not (false_advice("meets-target", 0, 0.67) or false_advice("misses-target", 0.68, 1))


def test_kept_truths_spare_the_oracle(tmp_path, monkeypatch):
    first = Audit(truths=tmp_path).examine("ranges", 3)
    monkeypatch.delattr(Oracle, "greatest")
    again = Audit(truths=tmp_path).examine("ranges", 3)
    assert again.total("findings") == first.total("findings") > 0 and not again.faults
