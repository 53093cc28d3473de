import math

import pytest
from scipy import stats

from relbound import InputError, Study
from relbound.testing import check
from relbound_info_gap.methods import InfoGap, Robustness


def bar(requirement, **options):
    inputs = {
        "load": {"kind": "info-gap", "estimate": 100},
        "area": {"kind": "info-gap", "estimate": 2},
    }
    model = {"kind": "expression", "outputs": {"stress": "load / area"}}
    return Study(inputs, model, {"ok": requirement}, metrics=[{"kind": "robustness", **options}])


def test_both_methods_conform():
    check(InfoGap(3, horizon=0.5))
    check(Robustness(), bar("stress < 75"))


def test_robustness_brackets_the_closed_form():
    study = bar("stress < 75")
    ratio = study.judged(study.requirements["ok"]).most / 50  # 1.5, less the slack of a tie
    found = study.run().find("robustness")
    assert found.lower <= (ratio - 1) / (ratio + 1) <= found.upper < found.lower + 1e-8
    assert found.guarantee == "outer"


def test_a_requirement_that_already_fails_has_none():
    assert bar("stress < 40").run().find("robustness").upper == 0


def test_a_requirement_that_never_fails_is_unbounded():
    found = bar("stress > 0", most=0.5).run().find("robustness")
    assert (found.lower, found.upper) == (0.5, math.inf)


def test_an_info_gap_can_be_a_parameter():
    inputs = {"mean": InfoGap(0, scale=1), "x": {"kind": "normal", "mean": "mean", "std": 1}}
    found = (
        Study(inputs, None, {"ok": "x < 3"}, metrics=[Robustness(0.05)]).run().find("robustness")
    )
    assert found.lower == pytest.approx(3 - stats.norm.isf(0.05), abs=1e-6)


def test_it_needs_an_info_gap():
    with pytest.raises(InputError, match="info-gap"):
        Study({"x": [0, 1]}, None, {"ok": "x < 3"}, metrics=["robustness"])
