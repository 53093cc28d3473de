"""The checks of every method, and those of measures, reporters and executors."""

import copy
import functools
import json
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from relbound._analysis.measures import Measure, Metric
from relbound._analysis.outcome import Forwarding, Outcome, Question
from relbound._analysis.run import Run
from relbound._base.digest import digest
from relbound._base.findings import Bounds, Finding, Guarantee
from relbound._base.method import Method
from relbound._base.options import Context
from relbound._io.charts import Chart, Line, Painter
from relbound._models.executor import Executor
from relbound._plugins.registry import Registry
from relbound._studies.result import Reporter, Result
from relbound._studies.study import Study

from ._checks import Check, NotCheckedError, Setting, collector, expect
from ._labels import expect_honest_labels
from ._scatter import expect_honest_confidence, lies_to_one_side, relative_scatter

CHECKS: list[Check] = []
_checking = collector(CHECKS)


def _default(own: Study | None) -> Study:
    inputs = {"a": [0, 1], "b": {"kind": "uniform", "lower": 0, "upper": 1}}
    model = {"kind": "expression", "outputs": {"y": "a + 2 * b"}}
    return own or Study(
        inputs, model, {"ok": "y < 2.5"}, propagator={"kind": "random-set", "samples": 2000}
    )


@_checking(Method)
def it_is_a_documented_attrs_class(method: Method, _: Setting) -> None:
    """Hold a method to the form that validation and ``relbound describe`` rely on."""
    expect("__attrs_attrs__" in vars(type(method)), "decorate the class with @attrs.frozen")
    expect(type(method).__doc__, "it has no docstring")
    fields = attrs.fields(type(method))
    expect(all(field.type is not None for field in fields), "each option needs a type annotation")


@_checking(Method)
def options_survive_a_round_trip(method: Method, _: Setting) -> None:
    """Hold a method to being made again from its options, and to reaching a worker."""
    again = type(method).from_options(method.options(), Context(Path(), Registry()))
    before, after = (attrs.asdict(each, recurse=False) for each in (method, again))
    for name, value in before.items():
        built = isinstance(after[name], Method) and not isinstance(value, Method)  # from its name
        expect(
            built or digest(value) == digest(after[name]),
            f"made again from its options, its {name} is {after[name]!r}",
        )
    if "<locals>" not in type(method).__qualname__:
        import cloudpickle

        # Loading it here would overwrite a notebook's class, with its globals as they are now.
        cloudpickle.dumps(method)
        copied = copy.copy(method)  # by the same protocol
        expect(
            copied.options().keys() == method.options().keys(),
            "it loses options on the way to a worker",
        )


@_checking(Measure)
def findings_are_honest(measure: Measure, setting: Setting) -> None:
    """Hold findings to their form, to their seed, and to not calling a sampled figure exact."""
    key = "metrics" if isinstance(measure, Metric) else "sensitivity"
    study = _default(setting.study).replace(**{key: [measure]})
    for question in measure.asks(study):
        expect(hasattr(Outcome, question), f"it asks for {question!r}, which no outcome answers")
    first, again, other = (study.run(seed=seed) for seed in (1, 1, 2))
    assert first.run is not None
    rows = list(measure.measure(first.outcome, first.run))
    expect(
        len(rows) and all(isinstance(row, Finding) for row in rows),
        "measure must yield one or more Finding",
    )
    expect(first.to_dict() == again.to_dict(), "one seed gives two results; draw only from run.rng")
    moved = {row.label: row for row in other.findings}
    for row in (
        row for row in first.findings if row.guarantee is Guarantee.EXACT and row.label in moved
    ):
        same = np.allclose([row.lower, row.upper], [moved[row.label].lower, moved[row.label].upper])
        expect(same, f"{row.label} is called exact, and changes with the seed")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "result.json").write_text(json.dumps(first.to_dict(), allow_nan=False))
        expect(
            Result.load(Path(folder, "result.json")).to_dict() == first.to_dict(),
            "its findings do not survive being stored",
        )
    expect(all(exhibit.title for exhibit in first.exhibits()), "each exhibit needs a title")


@_checking(Metric)
def guarantees_are_carried_over(metric: Metric, setting: Setting) -> None:
    """Hold findings to their labels, when the outcome's answers are too wide or too narrow."""
    expect_honest_labels(metric, _default(setting.study).replace(metrics=[metric], sensitivity=()))


@_checking(Metric)
def confidence_is_carried_over(metric: Metric, setting: Setting) -> None:
    """Hold a figure made from sampled answers to a confidence that is as wide as its scatter."""
    study = _default(setting.study).replace(metrics=[metric], sensitivity=())
    findings_at = functools.cache(lambda seed: study.run(seed=seed).findings)
    other = {row.label: row for row in findings_at(1)}
    moving = [
        row
        for row in findings_at(0)
        if row.label in other and relative_scatter([row, other[row.label]]) > 1e-6
    ]
    if not moving:
        raise NotCheckedError("its findings do not move with the seed")
    if bare := [
        row for row in moving if row.guarantee is Guarantee.ESTIMATE and not row.confidence
    ]:
        expect(
            not _is_given_a_confidence(metric, study),
            f"{bare[0].label} moves with the seed and has no confidence; convert that of the "
            "outcome's answer, or give (-inf, inf) if nothing can be said",
        )
    expect_honest_confidence(findings_at, "in the study")
    for label in (row.label for row in moving):
        rows = [row for seed in range(8) for row in findings_at(seed) if row.label == label]
        expect(
            not (all(row.confidence for row in rows) and lies_to_one_side(rows)),
            f"the confidence of {label} lies far to one side; is it that of another quantity?",
        )


def _is_given_a_confidence(metric: Metric, study: Study) -> bool:
    """Tell whether any answer that a metric gets from the outcome has a confidence."""
    run, answers = Run(study), []
    outcome = run.propagate()

    class Overheard(Forwarding):
        def forward(self, question: Question) -> Any:
            answers.append(question(outcome))
            return answers[-1]

        def across(self, measure: Callable[[Outcome], Bounds]) -> Bounds:
            return outcome.across(lambda member: measure(self if member is outcome else member))

    list(metric.measure(Overheard(), run))
    return any(isinstance(answer, Bounds) and answer.confidence for answer in answers)


@_checking(Painter)
def each_form_of_image_is_made(painter: Painter, _: Setting) -> None:
    """Hold a painter to the three forms of file, for a title that looks like broken mathematics."""
    chart = Chart("$x^$", "x", "y", [Line("line", [1, 2], [3, 4])])
    for form, mark in {"png": b"PNG", "pdf": b"%PDF", "svg": b"<svg"}.items():
        expect(mark in painter.image([chart], form)[:500], f"its {form} image is no such file")


@_checking(Reporter)
def any_result_is_shown(reporter: Reporter, setting: Setting) -> None:
    """Hold a reporter to showing a stranger's rows, and to keeping a user's text inert."""
    row = Finding(
        1, np.inf, Guarantee.OUTER, quantity="novelty", of="widget", at=2.0, given={"shade": "blue"}
    )
    result = attrs.evolve(
        _default(setting.study).run(), title="<b>\x1b[2J", findings=(row,), live=None
    )
    text = reporter.render(result)
    expect(
        isinstance(text, str) and "novelty" in text, "it must give text that shows every finding"
    )
    expect(text == reporter.render(result), "it gives other text the second time")
    expect(
        "\x1b" not in text,
        "a control character in a title reaches the output; use relbound.api.inert",
    )
    expect("</" not in text or "<b>\\x1b" not in text, "a title's markup is not escaped")


@_checking(Executor)
def findings_are_the_same(executor: Executor, setting: Setting) -> None:
    """Hold an executor to the findings of this process."""
    study = _default(setting.study)
    expect(
        study.run(executor=executor).findings == study.run().findings,
        "its findings differ from those in process",
    )
