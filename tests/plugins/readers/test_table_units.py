"""Where a table says its units: in headings, in columns of their own, and in cells' formats."""

import datetime
import re

import openpyxl
import pytest

from relbound import DataFile, InputError, Study
from relbound.api import read_numbers, read_table


@pytest.fixture
def saved(tmp_path):
    def save(text, name="table.csv"):
        (tmp_path / name).write_text(text.replace("|", "\n"), encoding="utf-8")
        return tmp_path / name

    return save


def warnings_of(data):
    return " ".join(Study({"x": {"kind": "empirical", "data": data}}).run().warnings)


@pytest.mark.parametrize(
    ("heading", "factor"),
    [
        *[(each, 1) for each in ("Pump 2 hours", "2019 hours", "Test 3 cycles", "line_4_days")],
        *[(each, 1) for each in ("Pump 10 hours", "Rig E3 hours", "2019/2020 hours", "Life (2)")],
        *[(each, 1) for each in ("Hours 2019", "Hours (2019)", "Time (2)")],
        *[(each, 1000) for each in ("Life (1000 h)", "Life in 1000 h", "Life x1000 h", "k cycles")],
        *[(each, 1000) for each in ("Life 10^3 h", "Life 10³ h", "life_1e3_h", "Life 1000s hours")],
    ],
)
def test_only_a_multiplier_in_a_heading_multiplies(saved, heading, factor):
    assert read_numbers(saved(f"{heading}|2|3")).tolist() == [2 * factor, 3 * factor]


@pytest.mark.parametrize(
    "heading", ["Test 1000 hours", "1000 cycles", "Hours 100", "Pump K hours", "Life (2019 hours)"]
)
def test_a_number_that_may_be_a_name_or_a_multiplier_is_never_guessed(saved, heading):
    file = saved(f"{heading}|2|3")
    with pytest.raises(InputError, match=re.escape(f'units = {{ "{heading}"')):
        read_numbers(DataFile(file, time_unit="h"))
    assert read_numbers(file).tolist() == [2, 3]  # as release 1.0 read it
    assert "taken as they are written" in warnings_of(file)
    assert read_numbers(DataFile(file, units={heading: "h"})).tolist() == [2, 3]


@pytest.mark.parametrize("first", ["980 F", "failed at 980", "980 suspended", "980 hours"])
def test_a_first_value_with_a_word_is_not_a_heading(saved, first):
    with pytest.raises(InputError, match=f"line 1.*{first}"):
        read_numbers(saved(f"{first}|200|300"))


@pytest.mark.parametrize("first", ["F 980", "S 355"])
def test_a_letter_and_a_number_may_name_a_grade(saved, first):
    file = saved(f"{first}|200|300")
    assert read_numbers(file).tolist() == [200, 300]
    assert f"{first!r} was taken as the heading" in warnings_of(file)


def test_a_heading_with_a_number_like_those_below_is_pointed_out(saved):
    assert "was taken as the heading" in warnings_of(saved("roughly 980|200|300"))
    assert not warnings_of(saved("Pump 2|2|3"))


def workbook(folder, heading, cells, number_format):
    book = openpyxl.Workbook()
    for value in (heading, *cells):
        book.active.append([value])
    for (cell,) in book.active.iter_rows(min_row=2):
        cell.number_format = number_format
    book.save(folder / "book.xlsx")
    return folder / "book.xlsx"


@pytest.mark.parametrize(
    ("heading", "cell", "number_format", "unit", "value"),
    [
        ("p (%)", 0.05, "0.0%", "1", 0.05),
        ("p", 0.05, "0%", "1", 0.05),
        ("p (%)", 5, '0.0"%"', "1", 0.05),
        ("p (%)", 5, "0\\%", "1", 0.05),
        ("p (1/year)", 0.05, "0%", "1/h", 0.05 / 8760),
        ("p (%/year)", 0.05, "0%", "1/h", 0.05 / 8760),
        ("p", datetime.timedelta(hours=100.5), "[hh]:mm:ss", "h", 100.5),
        ("p (days)", datetime.timedelta(hours=36), "[hh]:mm", "h", 36),
    ],
)
def test_a_cells_format_is_part_of_its_unit(tmp_path, heading, cell, number_format, unit, value):
    table = read_table(workbook(tmp_path, heading, [cell], number_format), ["p"])
    assert table.numbers("p", unit=unit) == pytest.approx([value])


def test_durations_are_in_their_headings_unit_or_in_hours(tmp_path):
    for heading, value in {"life": 36, "life (hh:mm)": 36, "life (days)": 1.5}.items():
        file = workbook(tmp_path, heading, [datetime.timedelta(hours=36)], "[h]:mm")
        assert read_numbers(file) == pytest.approx([value])


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("time,time unit|100,hours|2,years", [100, 17520]),
        ("life (h),Unit of life|100,h|2,hours", [100, 2]),
        ("life,unit|100,h|2,d", [100, 48]),
        ("life,unit|100,A|2,D", [100, 2]),
        ("load,unit|100,kN|2,kN", [100, 2]),
        ("load,unit|100,kN|2,MN", [100, 2000]),
    ],
)
def test_units_may_have_a_column_of_their_own(saved, text, values):
    assert read_numbers(saved(text)).tolist() == values


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("load,unit|100,kN|2,MPa", "cannot be converted to kN"),
        ("life,life unit|100,h|2,moons", "'moons'"),
        ("life (h),unit|100,years", "line 2.*says otherwise"),
        ("life,unit|100,h|2,years|3,", "has no unit"),
        ("strain (%)|5|6%", "only some"),
    ],
)
def test_rows_that_cannot_be_brought_to_one_unit_are_refused(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_numbers(saved(text))


def test_units_that_belong_to_no_column_are_refused(saved):
    with pytest.raises(InputError, match="the units under 'basis'"):
        read_numbers(saved("life,basis|100,hours|2,years"))


def test_a_parts_list_takes_units_from_columns(saved):
    file = saved("name,kind,mttf,mttr,mttf unit,mttr unit|a,outage,3,36,years,h|b,outage,9,1,h,h")
    assert Study(tables=[file]).inputs.nominal() == pytest.approx({"a": 36 / 26316, "b": 0.1})


def test_lifetimes_with_different_labels_come_to_hours(saved):
    rows = "a,exponential,12,,years|b,exponential,1e5,,h|c,exponential,,2,years"
    file = saved(f"name,kind,mean,rate,unit|{rows}")
    inputs = Study(tables=[file]).inputs
    assert inputs.nominal() == pytest.approx({"a": 105120, "b": 1e5, "c": 4380})
    assert inputs.time_unit == "h"
    assert Study(tables=[DataFile(file, ignore=["unit"])]).inputs["a"].nominal_value() == 12


def test_a_repair_time_does_not_take_the_unit_of_a_life(saved):
    with pytest.raises(InputError, match="'mttr' has no unit"):
        Study(tables=[saved("name,kind,mttf (years),mttr|a,outage,3,36")])


def test_a_part_keeps_its_unit(saved):
    inputs = Study(tables=[saved("name,kind,lower (FIT),upper (FIT)|a,interval,1,2")]).inputs
    assert (inputs.declared["a"].unit, inputs.unknowns["a"]) == ("1/h", (1e-9, 2e-9))
