"""Every built-in method goes through the kit, and every representation through every propagator."""

import sys

import pytest

from helpers import UNIT, formula
from relbound import RefusalError, Registry, Study
from relbound.api import (
    Bounder,
    Dependence,
    Executor,
    Interpreter,
    Metric,
    Model,
    Painter,
    Propagator,
    Reader,
    Reporter,
    Representation,
    Sensitivity,
)
from relbound.testing import check

REGISTRY = Registry()
SPARE_PUMP = {"kind": "standby", "units": 2, "start_failure": "no_start"}
ONE_PUMP = {
    "kind": "markov",
    "transitions": [["up", "down", "rate / (1 - no_start)"], ["down", "up", "1 / mttr"]],
    "down": ["down"],
}
DATA = [1.2, 0.4, 2.5, 1.9, 0.8, 1.4]
INPUTS = [
    {"kind": "interval", "lower": 1, "upper": 2},
    {"kind": "normal", "mean": [1, 1.5], "std": [0.3, 0.5]},
    {"kind": "lognormal", "mu": 0, "sigma": 0.5},
    {"kind": "uniform", "lower": [0, 1], "upper": 2},
    {"kind": "exponential", "rate": [0.5, 1]},
    {"kind": "weibull", "shape": [0.7, 4], "mean": 1},
    {"kind": "gumbel", "mean": [1, 1.2], "std": 0.4},
    {"kind": "gamma", "mean": 1, "cov": [0.4, 0.6]},
    {"kind": "beta", "mean": [0.6, 0.7], "std": 0.15},
    {"kind": "triangular", "lower": 0, "mode": [0.5, 1], "upper": 2},
    {"kind": "forced-outage", "p": [0.1, 0.2], "derated": [0.5], "derated_p": [0.1]},
    {
        "kind": "combined-evidence",
        "sources": [{"intervals": [[0, 0.6], [0.5, 3]]}, {"intervals": [[0.2, 2]]}],
        "rule": "dempster",
    },
    {"kind": "bernoulli", "p": [0.2, 0.4]},
    {"kind": "outage", "mttf": 3, "mttr": [1, 2]},
    {"kind": "scipy", "distribution": "gamma", "a": [1, 2]},
    {"kind": "scipy", "distribution": "binom", "n": 3, "p": [0.3, 0.5]},
    {"kind": "empirical", "data": DATA},
    {"kind": "kde", "data": DATA, "support": [0, 4]},
    {"kind": "ks-band", "data": DATA, "alpha": 0.2, "support": [0, 3]},
    {"kind": "interval-data", "data": [[0, 1], [0.5, 2.5], [2, 3]]},
    {"kind": "percentiles", "levels": [0.2, 0.7], "values": [1, [1.4, 2]], "support": [0, 3]},
    {"kind": "confidence-box", "failures": 2, "trials": 5},
    {"kind": "moments", "min": 0, "max": 3, "mean": 1, "std": 0.5},
    {"kind": "p-box", "lower": [0, 1], "upper": [1.2, 3]},
    {"kind": "evidence", "intervals": [[1, 3], [0, 1]], "masses": [0.3, 0.7]},
    {"kind": "possibility", "support": [0, 3], "core": [0.8, 1]},
    {"kind": "nested-intervals", "intervals": [[1, 1.2], [0, 3]], "confidences": [0.6, 1]},
    {"kind": "discrete-possibility", "values": [0, 1, 2], "degrees": [0.3, 1, 0.6]},
    {"kind": "fitted", "family": "weibull", "data": DATA, "confidence": 0.5},
    {
        "kind": "records",
        "data": {"failures": [5], "outage_hours": [7]},
        "quantity": "mttr",
        "confidence": 0.8,
    },
    {"kind": "fitted", "family": ["weibull", "normal"], "data": DATA, "confidence": 0.5},
    {"kind": "population", "data": {"failures": [0, 9], "hours": [4, 3]}},
    {"kind": "influenced", "rate": 1, "scores": {"heat": -2}},
]
LINKS = [
    {"kind": kind, "inputs": ["a", "b"]}
    for kind in ("perfect", "opposite", "unknown", "shared-alpha", "same-row", "independent")
]
LINKS.append({"kind": "gaussian", "inputs": ["a", "b"], "correlation": -0.6})
LINKS.append({"kind": "t-copula", "inputs": ["a", "b"], "correlation": 0.5, "degrees": 4})
LINKS += [
    {"kind": f"{family}-copula", "inputs": ["a", "b"], "theta": 2}
    for family in ("clayton", "frank", "gumbel")
]
PROGRAM = {
    "kind": "command",
    "command": [sys.executable, "-S", "-c", "print({{load}})"],
    "outputs": {"y": {}},
}
SUM = formula("load + 1")


def example(name, **changes):
    return lambda: Study.load(name).replace(**changes)


EFFORT = {
    "hybrid": {"samples": 2000},
    "subset": {"samples": 2000},
    "certification": {"tolerance": 0.03},
    "reweighting": {"tolerance": 0.03},
}
SHEET = {
    "part": ["seal", "shaft"],
    "mode": ["leaks", "breaks"],
    "severity": [4, 9],
    "occurrence": [5, 2],
}
CHANNELS = {"voting": "1oo2", "rate": [1e-6, 2e-6], "beta": 0.05, "proof_test": 8760, "mttr": 8}


def over_years():
    inputs = {"R": [2.5, 3], "Q": {"kind": "normal", "mean": 0, "std": 1, "over": "t"}}
    return Study(inputs, None, {"ok": "R > Q"}, axes={"t": [1, 2, 3]})


def observed():
    return Study({"x": UNIT}, None, {"ok": "x < 0.9"}, observations={"high": "x > 0.5"})


CASES = [
    (Propagator, {"kind": "certification", "work": 5e7}, None),
    (Propagator, {"kind": "posterior-sampling", "tolerance": 0.2}, None),
    (Propagator, {"kind": "bayes-rule", "inner": "focal"}, None),
    (
        Propagator,
        "substitution",
        lambda: Study({"x": [1, 2], "a": "3 * x", "b": "x"}, formula("a - b")),
    ),
    (Metric, "observations", observed),
    (Metric, {"kind": "failure-rate", "at": 2}, over_years),
    (Metric, {"kind": "service-life", "target": 0.01}, over_years),
    (Metric, "fit", example("pump-fit")),
    *(
        (base, kind, lambda: Study({}, {"kind": "worksheet", "worksheet": SHEET}))
        for base, kind in ((Model, "worksheet"), (Metric, "criticality"))
    ),
    (
        Model,
        "safety-function",
        lambda: Study(
            {},
            {"kind": "safety-function", "mission_time": 87600, "subsystems": {"valves": CHANNELS}},
        ),
    ),
    *((Representation, written, None) for written in INPUTS),
    (Representation, {"kind": "formula", "formula": "2 * k", "arguments": {"k": [1, 2]}}, None),
    *((Dependence, link, None) for link in LINKS),
    *((Bounder, kind, None) for kind in ("auto", "vertex", "search", "enclosure")),
    *((Reporter, kind, None) for kind in ("text", "json", "csv", "html")),
    (Painter, "matplotlib", None),
    *((Reader, kind, None) for kind in ("csv", "xlsx")),
    (Interpreter, "layouts", None),
    *((Executor, kind, None) for kind in ("in-process", "processes")),
    *(
        (Propagator, kind, None)
        for kind in (
            "auto",
            "focal",
            "random-set",
            "alpha-cut",
            "double-loop",
            "arithmetic",
            "enumeration",
            "marginal",
            "survival-signature",
            "form",
            "importance-sampling",
            "line-sampling",
            "reweighting",
        )
    ),
    *(
        (Propagator, {"kind": "monte-carlo", "design": design, "samples": 5000}, None)
        for design in ("random", "latin-hypercube", "sobol")
    ),
    *((Propagator, {"kind": kind, "work": 1e7}, None) for kind in ("convolution", "subdivision")),
    (Propagator, {"kind": "control-variate", "tolerance": 0.2}, example("six-bus", sensitivity=())),
    (Propagator, {"kind": "hybrid", "samples": 100}, None),
    (Propagator, {"kind": "active-learning", "calls": 16}, None),
    (Propagator, {"kind": "subset", "samples": 2000}, None),
    (
        Propagator,
        "chain-substitution",
        example("standby-pumps", model=ONE_PUMP, sensitivity=()),
    ),
    (Propagator, {"kind": "renewal", "failures": 500}, example("renewal-series")),
    *((Metric, kind, None) for kind in ("failure-probability", "range", "mean", "area", "summary")),
    *((Metric, {"kind": kind, "at": [0.5]}, None) for kind in ("cdf", "survival", "quantile")),
    *((Metric, kind, None) for kind in ("mode", "reliability-index")),
    *(
        (Metric, {"kind": kind, "at": [0.5]}, None)
        for kind in ("hazard", "conditional-value-at-risk")
    ),
    (Metric, "adequacy", example("grid-year", sensitivity=())),
    (Metric, {"kind": "data-sufficiency", "target": 0.1}, None),
    (Metric, {"kind": "belief-reliability", "activities": {"fmeca": 0.7}, "target": 0.9}, None),
    (Metric, {"kind": "alpha-cut", "at": [0.5]}, example("review-fuzzy-sum")),
    (Metric, "indices", example("renewal-series")),
    *((Sensitivity, kind, None) for kind in ("pinching", "sobol")),
    (Sensitivity, {"kind": "break-even", "target": 0.1}, None),
    *(
        (
            Sensitivity,
            choice,
            lambda: Study(
                {"size": 1, "load": {"kind": "normal", "mean": [0, 1], "std": 1}},
                formula("load - size"),
                {"ok": "y < 0"},
            ),
        )
        for choice in (
            "design-values",
            {"kind": "optimum", "minimize": "size", "within": {"size": [1, 9]}, "target": 0.1},
        )
    ),
    (
        Sensitivity,
        {"kind": "tests-needed", "target": 0.1},
        lambda: Study(
            {"p": {"kind": "confidence-box", "failures": 0, "trials": 9}}, None, {"ok": "p < 0.1"}
        ),
    ),
    (Sensitivity, {"kind": "sweep", "path": "inputs.a.1", "values": [2, 3]}, None),
    (Sensitivity, {"kind": "importance", "at": [1]}, example("bridge")),
    (Sensitivity, "designs", example("hvdc-concepts")),
    *((Model, model, lambda: Study({"load": UNIT})) for model in (SUM, PROGRAM)),
    (Model, "python", example("nafems-a")),
    (Model, "system", example("bridge")),
    (Model, "fault-tree", example("cooling-tree")),
    (Sensitivity, "cut-sets", example("safety-function")),
    (Metric, "safety-integrity-level", example("safety-function")),
    (Model, "availability", example("experts-parallel")),
    (Model, "markov", example("standby-pumps", model=ONE_PUMP, sensitivity=())),
    (Model, "standby", example("standby-pumps", model=SPARE_PUMP, sensitivity=())),
    (Model, "repairable", example("renewal-series")),
    (Model, "dc-grid", example("six-bus-loads", sensitivity=())),
]


def kind_of(choice):
    return choice if isinstance(choice, str) else choice["kind"]


@pytest.mark.parametrize(
    ("base", "choice", "make_study"),
    CASES,
    ids=[f"{base.hook}-{kind_of(choice)}" for base, choice, _ in CASES],
)
def test_a_built_in_conforms(base, choice, make_study):
    study = make_study and make_study()
    own = [
        method
        for method in ([study.model, *study.sensitivity] if study else [])
        if method.kind == choice
    ]
    check(own[0] if own else REGISTRY.build(base, choice), study)


def test_no_built_in_is_left_out():
    tried = {(base.hook, kind_of(choice)) for base, choice, _ in CASES} | {
        ("executors", "dask")
    }  # with its cluster
    built_in = {
        (entry.hook, entry.kind.name)
        for entry in REGISTRY.entries()
        if "(relbound " in entry.provider
    }
    assert {kind for kind in built_in if kind[0] not in ("examples", "problems")} == tried


@pytest.mark.parametrize("written", INPUTS, ids=kind_of)
def test_every_propagator_keeps_its_guarantee_or_refuses(written):
    """The model is monotone, so the true bounds are the input's own, read from its CDF."""
    study = Study({"x": written, "a": [0, 0.1]}, formula("2 * x + a"), {"ok": "y <= 1.5"})
    limit = study.judged(study.requirements["ok"]).most  # 1.5, with the slack of a tie
    lower = float(study.inputs["x"].survival(limit / 2)[0])
    upper = float(study.inputs["x"].survival((limit - 0.1) / 2)[1])
    ran = []
    for entry in REGISTRY.entries("propagators"):
        # A surrogate takes a second for each, and has its own tests of every family of inputs.
        if "(relbound " not in entry.provider or entry.kind.name == "active-learning":
            continue
        try:
            result = study.run(
                propagator={"kind": entry.kind.name, **EFFORT.get(entry.kind.name, {})}
            )
        except RefusalError as refusal:
            assert "Propagators that can" in str(refusal)
            continue
        found = result.find("failure-probability")
        ran.append(entry.kind.name)
        if result.run.propagator.classical:
            assert found.guarantee == "estimate"
            assert lower - 0.05 <= found.lower <= upper + 0.05, entry
            continue
        assert (found.lower, found.upper) == pytest.approx((lower, upper), abs=0.035), entry
        if found.guarantee.encloses:
            assert found.lower <= lower + 1e-12 and found.upper >= upper - 1e-12, entry
        if found.guarantee in ("exact", "inner"):
            assert found.lower >= lower - 1e-12 and found.upper <= upper + 1e-12, entry
    assert {"auto", "focal", "random-set", "arithmetic", "double-loop", "monte-carlo"} <= set(ran)
