"""Columns of one table, row by row, against counting the rows."""

import numpy as np
import pytest
from scipy import stats

from relbound import InputError, Study

RNG = np.random.default_rng(3)
SUN = RNG.integers(0, 9, 200) * 10.0
LOAD = np.round(100 + 0.8 * SUN + RNG.normal(0, 10, 200))
WIND = RNG.integers(0, 30, 200) * 1.0
SAME_ROW = [{"kind": "same-row", "inputs": ["wind", "load", "sun"]}]


@pytest.fixture(scope="module")
def columns(tmp_path_factory):
    file = tmp_path_factory.mktemp("rows") / "hours.csv"
    rows = (f"{a},{b},{c}" for a, b, c in zip(LOAD, SUN, WIND, strict=True))
    file.write_text("\n".join(["load,sun,wind", *rows]))
    return {
        name: {"kind": "empirical", "data": {"file": file, "column": name}}
        for name in ("load", "sun", "wind")
    }


def failure(inputs, requirement, dependence=SAME_ROW, **options):
    study = Study(inputs, None, {"ok": requirement}, dependence=dependence, **options)
    return study.run().find("failure-probability")


def test_the_study_must_say_whether_rows_count(columns):
    with pytest.raises(InputError, match=r'hours\.csv.*"same-row".*"independent"'):
        Study(columns)


@pytest.mark.parametrize(
    ("requirement", "truth"),
    [
        ("load - sun - wind < 90.5", np.mean(LOAD - SUN - WIND > 90.5)),
        ("load - sun < 105.5", np.mean(LOAD - SUN > 105.5)),
    ],
)
def test_rows_are_counted(columns, requirement, truth):
    found = failure(columns, requirement)
    assert (found.lower, found.upper) == pytest.approx((truth, truth), abs=1e-9)
    assert found.guarantee.encloses


def test_independent_columns_meet_in_every_way(columns):
    links = [{**SAME_ROW[0], "kind": "independent"}]
    found = failure(columns, "load - sun < 105.5", links)
    assert found.upper == pytest.approx(np.mean(LOAD[:, None] - SUN > 105.5))


@pytest.mark.parametrize("propagator", ["auto", "monte-carlo", "double-loop", "focal"])
def test_rows_count_beside_other_inputs(columns, propagator):
    inputs = {
        **columns,
        "net": "load - sun",
        "supply": {"kind": "normal", "mean": [120, 120.1], "std": 8},
    }
    found = failure(inputs, "net < supply", propagator=propagator)
    truth = stats.norm.cdf(LOAD - SUN, 120, 8).mean()
    if found.guarantee.encloses:
        assert found.lower <= truth <= found.upper
    assert (found.lower, found.upper) == pytest.approx((truth, truth), rel=0.25)


@pytest.mark.parametrize(
    ("other", "message"),
    [({"kind": "empirical", "data": [1, 2]}, "equally many rows"), ([1, 2], "has no rows")],
)
def test_only_equally_long_series_have_rows(other, message):
    inputs = {"a": {"kind": "empirical", "data": [1, 2, 3]}, "b": other}
    with pytest.raises(InputError, match=message):
        Study(inputs, dependence=[{"kind": "same-row", "inputs": ["a", "b"]}])


def test_a_series_is_converted_to_its_inputs_unit(tmp_path):
    (tmp_path / "a.csv").write_text("load (kW)\n1500\n2500")
    load = {"kind": "empirical", "data": tmp_path / "a.csv", "unit": "MW"}
    assert Study({"load": load}).inputs["load"].extent() == (1.5, 2.5)
