"""Active learning against closed forms, and its promises about calls."""

import itertools
import math
from concurrent.futures import ThreadPoolExecutor

import attrs
import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtr
from sklearn.gaussian_process import kernels

from helpers import STANDARD, UNIT, covers, ends, evidence, holds, near
from relbound import InputError, Study
from relbound.api import Model, Run, printed
from relbound_plugins.propagators import ActiveLearning
from relbound_plugins.propagators._active_learning.dominance import union_volume
from relbound_plugins.propagators._active_learning.kernel import PlaneAndMatern

FAILURE = "failure-probability"
PAIR = {"a": STANDARD, "b": STANDARD}
VAGUE = {**STANDARD, "mean": [-0.5, 0.5]}


def costly(function, inputs, requirement="y > 0", model=None, **parts):
    """Make a study of a function that is called point by point."""
    own = {"kind": "python", "function": function, "vectorized": False, **(model or {})}
    return Study(inputs, own, {"ok": requirement} if requirement else {}, **parts)


def plane(a, b):
    return 3 - (a + b) / math.sqrt(2)


def four_branch(a, b):
    return min(3 + 0.1 * (a - b) ** 2 - abs(a + b) / math.sqrt(2), 7 / math.sqrt(2) - abs(a - b))


@attrs.define
class Log:
    """What a `Simulator` was asked, and the number of calls after which it is interrupted."""

    points: list = attrs.field(factory=list)
    interrupt_at: int | None = None


@attrs.frozen(eq=False)
class Simulator(Model):
    log: Log
    costly, batch, output_names = True, 1, ("y",)

    def select(self, offered):
        return ["a", "b"]

    def fingerprint(self):
        return "four-branch"

    def evaluate(self, values):
        if len(self.log.points) == self.log.interrupt_at:
            raise KeyboardInterrupt
        self.log.points.append((values["a"].item(), values["b"].item()))
        return {"y": [four_branch(*self.log.points[-1])]}


def test_auto_finds_all_four_branches():
    result = costly(four_branch, PAIR).run()
    found = result.find(FAILURE)
    assert (result.propagator, found.guarantee) == ("active-learning", "estimate")
    assert found.upper == near(0.0022228, rel=0.1)
    assert covers(found, 0.0022228)
    assert found.details["within-tolerance"]
    assert result.evaluations <= 300
    assert "set calls above 1,000" in " ".join(result.assumptions)
    titles = [chart.title for chart in result.exhibits()]
    assert titles == [
        "The failure probability of ok, as it was learnt",
        "Cross-validation of the surrogate of y",
    ]


def test_more_calls_send_auto_back_to_direct_methods():
    study = costly(plane, PAIR, propagator={"kind": "auto", "calls": 100_000})
    assert study.propagator.choose(study).kind != "active-learning"


def test_auto_learns_evidence_only_where_searching_its_cells_costs_more():
    def chosen(count):
        law = evidence(*([at, at + 1.5] for at in range(count)))
        study = costly(plane, {"a": law, "b": law})
        return study.propagator.choose(study).kind

    assert (chosen(1), chosen(5)) == ("focal", "active-learning")


def test_twenty_inputs_and_one_in_ten_million():
    def total(**x):
        return 5.2 - sum(x.values()) / math.sqrt(20)

    result = costly(total, {"x": {**STANDARD, "copies": 20}}).run()
    assert result.find(FAILURE).upper == near(ndtr(-5.2), rel=0.1)


def test_a_plane_is_not_trusted_beyond_the_runs():
    def stiffening(a, b):  # a plane, wherever the first runs lie
        along = (a + b) / math.sqrt(2)
        return 5 - along + 0.5 * max(along - 4.5, 0)

    found = costly(stiffening, PAIR).run().find(FAILURE)
    assert found.upper == near(ndtr(-5.5), rel=0.2)


def test_one_surrogate_serves_both_ends_the_classical_figure_and_sensitivity():
    inputs = {"a": VAGUE, "b": STANDARD}
    study = costly(plane, inputs, metrics=["data-sufficiency"], sensitivity=["pinching", "sobol"])
    result = study.run()
    shift = 0.5 / math.sqrt(2)
    assert ends(result.find(FAILURE)) == near(ndtr(-3 - shift), ndtr(shift - 3), rel=0.05)
    classical = ndtr(np.linspace(-shift, shift, 1001) - 3).mean()
    assert result.find(f"classical-{FAILURE}").upper == near(classical, rel=0.05)
    assert result.find("pinching", "a").upper == near(100)
    assert result.find("sobol-first", "a").upper == near(13 / 25, abs=0.01)
    assert result.evaluations <= 300
    assert study.calls() <= 301
    assert not result.warnings


def test_sobol_indices_allow_for_a_rough_surrogate():
    def ishigami(a, b, c):
        return math.sin(a) + 7 * math.sin(b) ** 2 + 0.1 * c**4 * math.sin(a)

    inputs = {name: {"kind": "uniform", "lower": -math.pi, "upper": math.pi} for name in "abc"}
    study = costly(ishigami, inputs, None, metrics=["mean"], sensitivity=["sobol"])
    result = study.run(propagator=ActiveLearning(calls=25))
    assert result.evaluations == 25
    for name, true in zip("abc", (0.3139, 0.4424, 0), strict=True):
        least, most = result.find("sobol-first", name).confidence
        assert least < true < most


@pytest.mark.parametrize(
    ("law", "true"),
    [
        ([0, 1], (ndtr(-3), ndtr(-2))),
        (evidence([0, 1], [1, 2]), (ndtr([-3, -2]).mean(), ndtr([-2, -1]).mean())),
        ({"kind": "bernoulli", "p": 0.5}, (ndtr([-3, -2]).mean(),) * 2),
        (
            {"kind": "possibility", "support": [0, 2], "core": 1},
            (ndtr(np.linspace(-3, -2, 999)).mean(), ndtr(np.linspace(-2, -1, 999)).mean()),
        ),
    ],
    ids=["interval", "evidence", "discrete", "possibility"],
)
def test_inputs_of_other_kinds(law, true):
    found = costly(lambda a, b: 3 - a - b, {"a": law, "b": STANDARD}).run().find(FAILURE)
    assert ends(found) == near(*true, rel=0.1)


def test_a_close_target_is_given_more_accuracy():
    metric = {"kind": "data-sufficiency", "target": 1.02 * ndtr(-3)}
    result = costly(plane, PAIR, metrics=[metric]).run()
    assert result.find(FAILURE).details["surrogate-confidence"][1] < metric["target"]
    assert "seems met" in result.find("imprecision").note


@pytest.mark.parametrize(("target", "verdict"), [(0.05, "met"), (0.01, "undecided")])
def test_a_target_is_met_only_if_the_plain_runs_leave_no_room_for_a_mode(target, verdict):
    result = costly(plane, PAIR, metrics=[{"kind": "data-sufficiency", "target": target}]).run()
    assert result.find("imprecision").details["verdict"] == verdict
    assert ("would take about" in result.find("imprecision").note) == (verdict != "met")


def test_an_interrupted_run_goes_on_from_the_cache_and_so_do_more_calls(tmp_path):
    def run(log, calls, **how):
        study = Study(PAIR, Simulator(log), {"ok": "y > 0"})
        return study.run(propagator=ActiveLearning(calls=calls), **how)

    whole, pieces = Log(), Log(interrupt_at=11)
    straight = run(whole, 16)
    with pytest.raises(KeyboardInterrupt):
        run(pieces, 14, cache=tmp_path / "runs.db")
    pieces.interrupt_at = None
    short, resumed = (run(pieces, calls, cache=tmp_path / "runs.db") for calls in (14, 16))
    assert (short.evaluations, resumed.evaluations) == (3, 2)
    assert pieces.points == whole.points
    assert ends(resumed.find(FAILURE)) == ends(straight.find(FAILURE))
    assert not short.find(FAILURE).details["within-tolerance"]


def test_it_asks_for_as_many_points_as_there_are_workers(monkeypatch):
    sizes, evaluate = [], Run.evaluate

    def counting(run, points, **how):
        sizes.append(len(points["a"]))
        return evaluate(run, points, **how)

    monkeypatch.setattr(Run, "evaluate", counting)
    with ThreadPoolExecutor(4) as pool:
        Study(PAIR, Simulator(Log()), {"ok": "y > 0"}).run(executor=pool, budget=32)
    assert len(sizes) > 3
    assert all(size % 4 == 0 for size in sizes)


def test_runs_that_crash_count_against_the_upper_end():
    def fragile(a, b):
        if a < -2:
            raise ArithmeticError("no convergence")
        return plane(a, b)

    study = costly(fragile, PAIR, model={"on_failure": "unknown"})
    result = study.run(propagator=ActiveLearning(calls=50))
    found = result.find(FAILURE)
    assert ends(found) == near(ndtr(-3), ndtr(-3) + ndtr(-2), rel=0.35)
    assert covers(found, ndtr(-3), ndtr(-3) + ndtr(-2))
    assert "Some model runs failed" in result.warnings[0]
    assert "raise calls" in result.warnings[-1]


def table_of(function, count):
    a, b = np.random.default_rng(0).uniform(-4, 4, (2, count))
    return {"a": a.tolist(), "b": b.tolist(), "y": list(map(function, a, b))}


def test_a_table_of_runs_is_the_only_data_or_the_start(tmp_path):
    table = table_of(plane, 15)
    rows = [table, *zip(*table.values(), strict=True)]
    (file := tmp_path / "runs.csv").write_text("\n".join(",".join(map(str, row)) for row in rows))
    alone = costly(lambda a, b: 1 / 0, PAIR).run(propagator=ActiveLearning(calls=0, runs=file))
    assert (alone.find(FAILURE).upper, alone.evaluations) == (near(ndtr(-3), rel=0.05), 0)
    started = costly(plane, PAIR).run(propagator=ActiveLearning(runs=table))
    assert started.find(FAILURE).details["runs"] == 15 + started.evaluations


def test_a_table_without_the_output_is_refused():
    table = {"a": [0, 1, 2], "b": [2, 0, 1]}
    with pytest.raises(InputError, match="no column for the output 'y'"):
        costly(plane, PAIR).run(propagator=ActiveLearning(calls=0, runs=table))


def test_a_declared_direction_gives_proven_bounds_from_the_same_runs():
    monotone = {"monotone": {"y": {"a": "decreasing", "b": "decreasing"}}}
    study = costly(lambda a, b: 1.5 - a - b, {"a": UNIT, "b": UNIT}, model=monotone)
    result = study.run()
    found = result.find(FAILURE)
    lower, upper = found.details["outer"]
    assert 0 < lower < 0.125 < upper < 0.7
    assert found.guarantee == "estimate"
    assert printed(lower, upper, digits=3) in found.note
    assert "it is proven" not in result.render("text")  # which would leave out the condition


def test_the_volume_of_a_union_of_boxes_is_that_of_inclusion_and_exclusion():
    corners = np.random.default_rng(0).random((7, 4))
    true = sum(
        (-1) ** (size + 1) * np.min(chosen, axis=0).prod()
        for size in range(1, 8)
        for chosen in itertools.combinations(corners, size)
    )
    assert union_volume(corners) == near(true)


def test_a_surrogate_that_does_not_fit_claims_nothing():
    study = costly(lambda a, b: math.sin(1e4 * a * b) + 0.9, PAIR)
    result = study.run(propagator=ActiveLearning(calls=14))
    found = result.find(FAILURE)
    assert found.confidence == (0, 1)
    assert not found.details["within-tolerance"]
    assert "claim nothing" in result.warnings[0]


def test_summaries_of_an_output():
    study = costly(lambda a, b: a * b, {"a": [1, 2], "b": UNIT}, None)
    outcome = study.run(propagator="active-learning").outcome
    assert ends(outcome.mean("y")) == near(0.5, 1, rel=0.03)
    assert ends(outcome.quantile("y", 0.9)) == near(0.9, 1.8, rel=0.03)
    assert holds(outcome.range("y"), 0.02, 1.98)


@pytest.mark.parametrize("smoothness", [1.5, 2.5, math.inf])
def test_the_kernel_equals_the_sum_of_the_library_ones(smoothness):
    points, lengths = np.random.default_rng(0).normal(size=(6, 2)), [0.7, 3.0]
    lean = PlaneAndMatern(np.log([0.4, *lengths, 0.01]), smoothness)
    departure = kernels.ConstantKernel(0.4) * kernels.Matern(lengths, nu=smoothness)
    composed = kernels.DotProduct(1, "fixed") + departure + kernels.WhiteKernel(0.01)
    for ours, theirs in zip(lean(points, None, True), composed(points, None, True), strict=True):
        assert ours == pytest.approx(theirs)
    assert lean(points, points[:2]) == pytest.approx(composed(points, points[:2]))
    assert lean.diag(points) == pytest.approx(composed.diag(points))


@pytest.mark.parametrize("calls", [50, 120])
def test_modes_that_were_not_yet_found_are_not_ruled_out(calls):
    depth = stats.lognorm(np.sqrt(np.log(1.0625)), scale=2.4 / np.sqrt(1.0625))
    study = Study(
        {"pit": {"kind": "lognormal", "mean": 2.4, "cov": 0.25, "copies": 16}},
        lambda **pits: 8 - np.max(list(pits.values()), axis=0),
        {"sound": "y > 0"},
        propagator={"kind": "active-learning", "calls": calls},
    )
    assert study.run().findings[0].confidence[1] > 1 - depth.cdf(8) ** 16


def test_the_runs_of_one_study_do_not_speak_for_a_what_if():
    sweep = {"kind": "sweep", "path": "inputs.size", "values": [1, 3]}
    study = costly(lambda a, size: size**2 / 2 - 1.5 - a, {"a": STANDARD, "size": 1})
    result = study.replace(sensitivity=[sweep]).run()
    swept = [row.upper for row in result.findings if row.given]
    assert swept == near(ndtr(1), ndtr(-3), rel=0.1)
