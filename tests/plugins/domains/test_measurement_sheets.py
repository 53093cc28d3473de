"""A sheet of measurements is not a table of lifetimes, unless a column may say so."""

import numpy as np
import pytest

from relbound import InputError, Study

VALUES = [403.8, 389.7, 391.8, 354.0, 437.7, 423.6]


def run(folder, others, heading="fy (MPa)", *, picked=True):
    path = folder / "sheet.csv"
    rows = [f"{other},{value}" for other, value in zip(others, VALUES, strict=True)]
    path.write_text("\n".join([f"Note,{heading}", *rows]), encoding="utf-8")
    data = {"file": str(path), "column": heading} if picked else str(path)
    inputs = {"x": {"kind": "fitted", "family": "normal", "data": data}}
    return Study(inputs, None, {"ok": f"x > {np.mean(VALUES)}"}).run()


@pytest.mark.parametrize(
    "others", [["01.03.2024"] * 3 + ["02.03.2024"] * 3, ["2024-03-01 10:00"] * 5 + [""]]
)
def test_dates_are_no_flags_and_measurements_no_failures(tmp_path, others):
    result = run(tmp_path, others)
    assert result.findings[0].upper == pytest.approx(0.5)
    assert "used: 'fy (MPa)'; left out: 'Note'; 6 values." in result.assumptions[-1]
    assert not result.warnings


def test_a_remark_beside_measurements_is_left_out_and_listed(tmp_path):
    assert (
        "left out: 'Note'" in run(tmp_path, ["", "", "near the weld", "", "", ""]).assumptions[-1]
    )


@pytest.mark.parametrize(
    ("others", "heading"),
    [
        (list("FFSFFS"), "fy (MPa)"),
        (list("110111"), "fy (MPa)"),
        (["", "x", "", "", "", ""], "fy (MPa)"),
        (["", "stopped as run-out", "", "", "", ""], "fy (MPa)"),
        (["", "still in use", "", "", "", ""], "Standzeit"),
        (["01.03.2024"] * 5 + [""], "Run (h)"),
    ],
)
def test_what_may_be_a_status_is_refused(tmp_path, others, heading):
    with pytest.raises(InputError, match=r"'Note'.*could change the answer"):
        run(tmp_path, others, heading)


def test_several_columns_of_numbers_are_told_how_to_pick_one(tmp_path):
    with pytest.raises(InputError, match='column = "HEADING"'):
        run(tmp_path, range(1999, 2005), picked=False)
