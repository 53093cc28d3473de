"""What people type in a notebook."""

import copy
import math
import pickle
import random
import traceback

import numpy as np
import pytest
from hypothesis import given, strategies as st
from matplotlib.figure import Figure
from scipy import stats

from helpers import holds
from relbound import InputError, Result, Study, copies
from relbound._studies.requirement_functions import with_texts
from relbound.api import Formula
from relbound_plugins.representations import Interval, Normal

CONDITIONS = [
    lambda a, b: a > b,
    lambda a, b: -1 < a - (b - 2) <= 3,
    lambda a, b: (a > 0) & ~(np.float64(2) / (b * a) > 1) | (b == a),
    lambda a, b: a > 1 or (b < 0 and not a < -2),
    lambda a, b: max(a, b) < 2 if a > 0 else abs(b) > 1,
    lambda a, b: (-a) ** 2 - -(b**2) > (-2) ** 2 * 2**-a,
    lambda a, b, limit=2: np.hypot(a, b) + np.where(a > 0, np.minimum(a, 1), 0) < limit,
    lambda a, b: all(np.exp(each) < 3 for each in (a, b)),
    lambda a, b: np.logical_or(a > 0, np.sin(b) > 0),
]
TEXTS = [Formula.parse(with_texts({"ok": each})["ok"]) for each in CONDITIONS]
ODD = st.integers(-40, 40).map(lambda n: np.float64(n / 8 + 1 / 16))


@given(ODD, ODD)
def test_a_requirement_s_function_and_its_text_agree(a, b):
    assert [bool(text({"a": a, "b": b})) for text in TEXTS] == [each(a, b) for each in CONDITIONS]


def test_a_requirement_s_function_is_proven_and_saved(tmp_path):
    study = Study({"R": Normal(12, 1), "S": Normal(5, 1)}, None, {"ok": lambda R, S: R > S})
    result = study.run()
    assert holds(result.findings[0], stats.norm.cdf(-7 / 2**0.5))
    assert result.findings[0].guarantee.encloses
    study.save(tmp_path / "s.toml")
    assert str(Study.load(tmp_path / "s.toml").requirements["ok"]) == "R > S"


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda a: a - 1, "must return a condition"),
        (lambda a: math.sqrt(a) < 1, "NumPy"),
        (lambda a: a < random.random(), "arguments alone"),
        (lambda a: a < 1 if isinstance(a, float) else a > 1, "arguments alone"),
        (lambda a: True, "always True"),
        (lambda b: b < 1, "'b'"),
    ],
)
def test_a_function_that_is_no_condition_is_refused(function, message):
    with pytest.raises(InputError, match=f"requirements.ok: .*{message}"):
        Study({"a": [0, 2]}, None, {"ok": function})


def test_an_object_that_is_an_input_is_that_input_wherever_it_is_used(tmp_path):
    m = Interval(0, 1)
    inputs = {"m": m, "a": Normal(m, 1), "b": {"kind": "normal", "mean": m, "std": 1}}
    study = Study({**inputs, **copies("c", Normal(m, 1), 2)}, None, {"ok": "a + b < c_1 + c_2"})
    assert study.inputs.unknowns == {"m": (0, 1)}
    assert study.set("inputs.m.upper", 2).inputs.unknowns == {"m": (0, 2)}
    study.save(tmp_path / "s.toml")
    assert Study.load(tmp_path / "s.toml").inputs.unknowns == {"m": (0, 1)}
    with pytest.raises(InputError, match=r"inputs\.a: .*m_1, m_2"):
        Study({**copies("m", m, 2), "a": Normal(m, 1)})


def test_a_stored_or_pickled_result_keeps_its_charts(tmp_path):
    inputs = {"a": {"kind": "exponential", "rate": [1, 2]}, "b": {"kind": "exponential", "rate": 1}}
    model = {"kind": "system", "structure": "series(a, b)"}
    result = Study(inputs, model, metrics=[{"kind": "survival", "at": [0.5, 1]}]).run()
    result.save(tmp_path / "result.json")
    drawn = result.render("html").count("<svg")
    for again in (Result.load(tmp_path / "result.json"), pickle.loads(pickle.dumps(result))):
        assert again.findings == result.findings
        assert [each.title for each in again.exhibits()] == [e.title for e in result.exhibits()]
    assert again.render("html").count("<svg") == drawn > 2
    assert copy.copy(result).outcome is result.outcome


def test_a_finding_unpacks_and_formats():
    lower, upper = found = Study({"x": [1, 2.5]}).run().find("range")
    assert (lower, upper, f"{found:.1e}", f"{found}") == (1, 2.5, "[1.0e+00, 2.5e+00]", str(found))


def test_describe_gives_an_import_that_works(command):
    line = command("describe", "weibull").stdout.partition("In Python: ")[2].splitlines()[0]
    assert line == "from relbound_plugins.representations import Weibull"


def test_a_plot_takes_matplotlib_s_arguments():
    axes = Figure().subplots()
    Normal(0, 1).plot(axes)
    assert Normal((9, 10), 1).plot(ax=axes, alpha=0.3, ls="--", label="R") is axes
    assert [line.get_linestyle() for line in axes.lines] == ["-", "-", "--", "--"]
    assert axes.get_legend().get_lines()[0].get_alpha() == 0.3


def test_a_study_shows_itself_and_its_text_stays_text():
    inputs = {"R": Normal((9, 10), 1), "S": stats.norm(5, 1), "k": (1, 2)}
    page = Study(inputs, lambda R, S, k: R - k * S, {"ok": "y > 0"}, title="<b>")._repr_html_()
    for text in ("normal (mean = (9.0, 10.0), std = 1.0)", "norm", "[1, 2]", "y &gt; 0"):
        assert text in page
    assert "<b>" not in page


@pytest.mark.parametrize(
    "mistake",
    [
        lambda: Study({"a": 1}, lambda a, b: a + b),
        lambda: Study({"a": 1}, metrics="mean"),
        lambda: Study({"a": None}),
        lambda: Study({"a": 1}, 3),
        lambda: Normal(0, [1, 2, 3]),
        lambda: Study({"a": 1}).run(budget="many"),
    ],
)
def test_an_error_speaks_python_and_names_a_public_class(mistake):
    with pytest.raises(InputError) as caught:
        mistake()
    (line,) = traceback.format_exception_only(caught.value)
    assert line.startswith("relbound.InputError: ")
    assert not any(word in line for word in ("[inputs]", "[[", "kind = "))
