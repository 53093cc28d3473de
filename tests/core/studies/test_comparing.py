import attrs

from relbound import Study
from relbound.api import Propagator

STUDY = Study({"a": [0, 1], "b": [0, 1]}, None, {"ok": "a + b < 1.5"})


@attrs.frozen
class Exiting(Propagator):
    """Ends the process, as a script's own error handling might."""

    def propagate(self, run):
        raise SystemExit(3)


def test_a_propagator_that_exits_does_not_end_a_comparison():
    result = STUDY.compare([Exiting(), "focal"])
    assert [each.refusal for each in result.trials] == ["it tried to exit with 3", ""]


def test_a_comparison_gives_no_advice():
    study = STUDY.replace(metrics=[{"kind": "data-sufficiency", "target": 0.1, "samples": 100}])
    result = study.compare(["focal"])
    assert study.run().advice
    assert not result.advice
    assert "meets-target" not in {row.quantity for row in result.findings}


def test_a_warning_stands_in_the_row_of_its_propagator():
    result = STUDY.replace(metrics=["data-sufficiency"]).compare(["focal", "monte-carlo"])
    assert [len(each.warnings) for each in result.trials] == [0, 1]
    assert not result.warnings
    (row,) = (line for line in result.render("text").splitlines() if "gives no bounds" in line)
    assert row.split()[0] == "monte-carlo"


def test_unnamed_propagators_cannot_run_a_costly_model_without_end():
    model = {"kind": "python", "function": lambda a, b: a + b, "vectorized": False}
    result = Study({"a": [0, 1], "b": [0, 1]}, model, {"ok": "y < 1.5"}).compare()
    trials = {each.propagator: each for each in result.trials}
    assert max(each.evaluations for each in trials.values()) <= 2000
    assert "budget" in trials["monte-carlo"].refusal
