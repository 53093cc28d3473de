import inspect
import re

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import special

from helpers import STANDARD, formula, near
from relbound import Bounds, Guarantee, InputError, Study, api
from relbound._analysis.outcome import Forwarding, Outcome, Qualified


def test_every_question_is_forwarded():
    class Echo(Forwarding):
        def forward(self, question):
            return question.name, question.arguments

    # What holds at one end of an inner outcome need not hold of the outer one.
    questions = {name for name in vars(Outcome) if name[0] != "_"} - {
        "plot",
        "failure_end",
        "improve",
        "first_passage",
    }
    assert {getattr(Echo(), name)("y")[0] for name in questions} == questions
    assert Echo().quantile(level=0.5, output="y") == ("quantile", ("y", 0.5))


def test_a_further_step_drops_the_claims_that_it_breaks():
    class Proven(Outcome):
        def failure(self, requirements):
            return Bounds(0, 1, Guarantee.OUTER, details={"inner": [0.1, 0.9]})

    assert "inner" not in Qualified(Proven(), Guarantee.OUTER).failure([]).details
    assert "inner" in Qualified(Proven(), Guarantee.EXACT).failure([]).details


@pytest.mark.parametrize("step", Guarantee)
def test_a_claim_survives_only_a_step_of_its_own_kind(step):
    claims = {"inner": [0.2, 0.3], "outer": [0.1, 0.4]}
    kept = Bounds(0.2, 0.3, Guarantee.ESTIMATE, details=claims).after(step).details
    assert set(kept) == (claims.keys() if step == "exact" else claims.keys() & {step})


@pytest.mark.parametrize(("target", "side"), [(0.9, "met"), (0.001, "missed")])
def test_a_rough_method_does_not_inherit_the_proof_of_the_one_it_wraps(target, side):
    class Sampled(Outcome):
        def failure(self, requirements):
            return Bounds(0.1, 0.2, Guarantee.ESTIMATE, details={"outer": [0.05, 0.3]})

    class Rough(api.Delegating):
        def across(self, measure):
            return Sampled().across(measure).after(Guarantee.ESTIMATE)

    class Wrapping(api.Propagator):
        def propagate(self, run):
            return Rough()

    study = Study(
        {"x": [0, 1]},
        requirements={"safe": "x < 0.85"},
        metrics=[{"kind": "data-sufficiency", "target": target}],
    )
    findings = study.run(propagator=Wrapping()).findings
    (verdict,) = (row for row in findings if "verdict" in row.details)
    assert f"{side} as far as was seen; that is not proven" in verdict.note


def test_questions_take_arrays():
    outcome = Study({"x": STANDARD}, propagator="marginal").run().outcome
    values = np.array([[-1, 0], [1, 2]])
    found = outcome.cdf("x", values)
    assert found.upper == pytest.approx(special.ndtr(values))
    assert found.guarantee == "exact"
    assert found[1, 0] == outcome.cdf("x", 1)
    assert outcome.quantile("x", [0.1, 0.7]).lower == pytest.approx(special.ndtri([0.1, 0.7]))
    with pytest.raises(InputError, match="level"):
        outcome.quantile("x", [0.5, 2])


def test_a_plot_takes_a_label_and_a_colour():
    outcome = Study({"x": [0, 1]}).run().outcome
    axes = outcome.plot("x", Figure().subplots(), label="before", color="red")
    assert [text.get_text() for text in axes.get_legend().get_texts()] == ["before"]
    assert {line.get_color() for line in axes.lines} == {"red"}


def test_a_propagator_of_probabilities_alone_can_be_plotted():
    study = Study({"a": STANDARD, "b": STANDARD}, formula("a + b"), {"ok": "y < 4"})
    line = study.run(propagator="form").outcome.plot("y", Figure().subplots()).lines[0]
    assert tuple(line.get_ydata()) == near(*special.ndtr(line.get_xdata() / 2**0.5), rel=1e-3)
    assert np.ptp(line.get_ydata()) > 0.95


def test_an_input_is_plotted_with_a_label_and_a_colour():
    axes = Study({"x": STANDARD}).inputs["x"].plot(Figure().subplots(), label="load", color="red")
    assert [text.get_text() for text in axes.get_legend().get_texts()] == ["load"]
    assert {line.get_color() for line in axes.lines} == {"red"}


def test_the_mean_of_a_sum_of_p_boxes_is_finite_though_its_tails_are_not():
    inputs = {"a": {**STANDARD, "mean": [1, 2]}, "b": {"kind": "uniform", "lower": 0, "upper": 1}}
    found = Study(inputs, formula("a + b"), propagator="arithmetic").run().outcome.mean("y")
    assert 1.49 < found.lower <= 1.5 and 2.5 <= found.upper < 2.51


def test_help_explains_every_name_that_has_no_docstring():
    described = set(re.findall(r"\w+", "".join(re.findall(r"^\S.*\n(?= )", api.__doc__, re.M))))
    for name in api.__all__:
        value = getattr(api, name)
        assert (
            inspect.isclass(value) or inspect.isfunction(inspect.unwrap(value)) or name in described
        ), name
