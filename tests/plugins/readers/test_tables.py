import datetime
import re

import numpy as np
import openpyxl
import pytest

from relbound import DataFile, InputError, Study, limits
from relbound.api import csv_text, read_numbers, read_table, write_table

TIMES, FLAGS = [1234.5, 20.0, 3.25], [True, False, True]


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8", name="table.csv"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return tmp_path / name

    return save


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("time,failed\n1234.5,1\n20,0\n3.25,1", "utf-8"),
        ("time,failed\r\n1234.5,1\r\n20,0\r\n3.25,1\r\n", "utf-8-sig"),
        ("time\tfailed\r1234.5\tTRUE\r20\tFALSE\r3.25\tTRUE\r", "utf-16"),
        ("Prüfung;\n;\nTime;Failed\n1.234,5;ja\n20;nein\n;\n3,25;ja\n", "cp1252"),
        ("sep=;\n Failed ; note ; TIME (h) \nyes;a, b;1 234,5\nno;;20\nYes;x;3,25\n", "utf-8"),
        ('"time","failed",note\n"1,234.5",1,"two\nlines"\n2e1,0,\n3.25,1,\n', "utf-8"),
        (",,\n,time,failed\n,1234.5,1\n,20,0\n,3.25,1\n", "utf-8"),
    ],
)
def test_every_way_of_saving_gives_the_clean_result(saved, text, encoding):
    table = read_table(saved(text, encoding), ["time", "failed"])
    assert (table.numbers("time").tolist(), table.flags("failed").tolist()) == (TIMES, FLAGS)


def test_a_workbook_is_read_from_the_sheet_that_fits(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("data")
    for row in (["A title"], [], ["Time", "Failed"], *zip(TIMES, FLAGS, strict=True)):
        sheet.append(row)
    book.save(path := tmp_path / "book.xlsx")
    assert read_table(path, ["time"]).numbers("time").tolist() == TIMES
    book.copy_worksheet(sheet).append(["=1+1", 1])
    book.save(path)
    with pytest.raises(InputError, match="several such sheets"):
        read_table(path, ["time"])
    with pytest.raises(InputError, match=re.escape("row 7, column 'time' is '=1+1'")):
        read_table(DataFile(path, sheet="data Copy"), ["time"]).numbers("time", blank=0)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('time,failed\n"1,234",1\n20,0\n', 'decimal = ","'),
        ("time;failed\n1.234;1\n20;0\n", 'decimal = ","'),
        ("time,failed\n12,5,1\n", "line 2 has 3 cells"),
        ("time,failed\n1,1\n,0\n", "line 3, column 'time' is empty"),
        ("time,failed\n1,1\nTotal,1\n", "line 3, column 'time' is 'Total'"),
        ("time,failed\nnan,1\n", "is 'nan'"),
        ("1,1\ntime,failed\n2,1\n", "above the header"),
        ("time,failed,time\n1,1,2\n", "two columns 'time'"),
        ('time,failed,note\n1,1,"open\n2,1,\n3,0,\n', "quotation mark"),
        ("time,failed\n", "no rows"),
        ("hours,failed\n1,1\n", "no header with the columns time"),
    ],
)
def test_no_row_is_dropped_and_nothing_is_guessed(saved, text, message):
    with pytest.raises(InputError, match=rf"table\.csv.*{re.escape(message)}"):
        read_table(saved(text), ["time", "failed"]).numbers("time")


@pytest.mark.parametrize(("mark", "value"), [(",", 1.234), (".", 1234)])
def test_an_option_settles_a_decimal_mark(saved, mark, value):
    assert read_numbers(
        DataFile(
            saved("value\n1,234\n") if mark == "," else saved('value\n"1,234"\n'), decimal=mark
        )
    ).tolist() == [value]


@pytest.mark.parametrize(
    "text", ["1.5\n2\n", "value\n1.5\n2\n", "Loads\n\nkN\n1,5\n2\n", "part;load\na;1,5\nb;2\n"]
)
def test_a_list_needs_no_header(saved, text):
    assert read_numbers(saved(text)).tolist() == [1.5, 2]


@pytest.mark.parametrize("text", ["id,load\n1,5\n2,7\n", "1,5\n2,7\n", "1.5x\n2\n", ""])
def test_a_list_that_is_not_plain_is_refused(saved, text):
    with pytest.raises(InputError):
        read_numbers(saved(text))


@pytest.mark.parametrize(
    "pair",
    [
        ("2020-04-03 06:00", "2020-04-13T18:30:00"),
        ("03/04/2020 06:00", "13/04/2020 18:30"),
        ("4/3/20 6:00 AM", "4/13/20 6:30 PM"),
        ("03.04.2020 06:00", "13.04.2020 18:30"),
        ("3 Apr 2020 06:00", "April 13, 2020 18:30"),
        ("2020-04-03T08:00+02:00", "2020-04-13T18:30Z"),
        (datetime.datetime(2020, 4, 3, 6), datetime.datetime(2020, 4, 13, 18, 30)),
    ],
)
def test_dates_are_read_as_they_are_spelt(pair):
    assert np.diff(read_table({"at": pair}, ["at"]).hours("at")[0]).tolist() == [252.5]


def test_an_ambiguous_date_names_the_option_that_settles_it(saved):
    file = saved("at\n03/04/2020\n04/04/2020\n")
    with pytest.raises(InputError, match='dates = "dmy"'):
        read_table(file, ["at"]).hours("at")
    assert np.diff(read_table(DataFile(file, dates="mdy"), ["at"]).hours("at")[0]).tolist() == [
        31 * 24
    ]


@pytest.mark.parametrize(
    "cells",
    [
        ["13/04/2020", "04/13/2020"],
        ["April 2020"],
        ["2020-13-04"],
        ["2020-04-03", "2020-04-04T00:00Z"],
    ],
)
def test_dates_that_do_not_fit_together_are_refused(cells):
    with pytest.raises(InputError):
        read_table({"at": cells}, ["at"]).hours("at")


def test_a_foreign_code_page_is_asked_for(saved):
    file = saved("name,kind\n" + "блик" + ",interval\n", "cp1251")
    with pytest.raises(InputError, match="encoding ="):
        read_table(file, ["name"]).texts("name")
    assert read_table(DataFile(file, encoding="cp1251"), ["name"]).texts("name") == ["блик"]


def test_inputs_come_from_a_table(saved):
    file = saved(
        "Name;Kind;rate.lower;rate.upper;hours;Mean;std;maker\nline;Outage;0,1;0,2;24;;;x\nload;normal;;;;mu;2;y\n"
    )
    inputs = Study({"mu": [1, 2]}, tables=[file]).inputs
    assert inputs.unknowns == {"mu": (1, 2), "line.rate": (0.1, 0.2)}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,kind,rate.lower\na,exponential,1\n", "both ends"),
        ("name,kind,rate\na,exponential,-1\n", "line 2, column 'rate' is '-1': must be 0 or more"),
        ("name,kind,rate\na,exponentiel,1\n", "line 2, column 'kind' is 'exponentiel': no kind"),
        ("name,kind,rate,copiess\na,exponential,1,3\n", "did you mean 'copies'"),
    ],
)
def test_a_fault_in_a_table_of_inputs_names_its_row(saved, text, message):
    with pytest.raises(InputError, match=rf"table\.csv.*{message}"):
        Study(tables=[saved(text)])


@pytest.mark.parametrize("name", ["out.csv", "out.xlsx"])
def test_text_stays_text_in_a_spreadsheet(tmp_path, name):
    write_table(tmp_path / name, [["name", "value"], ["=1+1", -2]])
    assert read_table(tmp_path / name, ["name"]).texts("name") == ["=1+1"]
    assert csv_text([["@cmd", " +1"]]) == "'@cmd,' +1\n"


def test_a_file_past_the_limit_is_refused(saved, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 10)
    with pytest.raises(InputError, match="over the limit"):
        read_numbers(saved("1\n" * 10))


def test_an_accent_is_read_alike_in_both_its_spellings(saved):
    table = read_table(saved("name\ncaf\u00e9\ncafe\u0301\n"), ["name"])
    assert table.texts("name") == ["caf\u00e9"] * 2


def test_one_stray_byte_does_not_garble_the_rest(tmp_path):
    (tmp_path / "t.csv").write_bytes("name\nn\u00f6d\n".encode() + b"fa\xeb\n")
    with pytest.raises(InputError, match="encoding ="):
        read_table(tmp_path / "t.csv", ["name"]).texts("name")


def test_serial_days_do_not_pass_for_hours(saved):
    path = saved("down\n43845.25\n43846\n")
    with pytest.raises(InputError, match="serial"):
        read_table(path, ["down"]).hours("down")
    days, hours = (
        read_table(DataFile(path, dates=dates), ["down"]).hours("down")[0]
        for dates in ("serial", "hours")
    )
    (written,) = read_table({"down": ["2020-01-15 06:00", "2020-01-16"]}, ["down"]).hours("down")
    assert (days.tolist(), hours.tolist()) == (written.tolist(), [43845.25, 43846])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,strength\n1,41\n2,\n3,39\n", "line 3, column 'strength' is empty"),
        ("id,strength\n1,41 kN\n2,44 kN\n", "several columns"),
        ("strength\n>50\n41\n39\n", "'>50'"),
        ("strength\nN/A\n41\n39\n", "'N/A'"),
        ("strength\n41 kN\n44 kN\n", "44 kN"),
    ],
)
def test_a_list_of_numbers_is_never_made_of_something_else(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_numbers(saved(text))


def test_a_unit_of_time_in_a_heading_is_applied():
    table = read_table({"down (days)": [10], "up [min]": [90]}, ["down", "up"])
    assert np.ravel(table.hours("down", "up")).tolist() == [240, 1.5]


def test_a_misspelt_column_of_inputs_is_refused():
    with pytest.raises(InputError, match="did you mean 'copies'"):
        Study(tables=[{"name": ["a"], "kind": ["normal"], "mean": [1], "std": [1], "copys": [3]}])


STRENGTHS = "specimen,fy\nA,403.8\nB,389.7\nC,391.8\nD,354.0\nE,410.3\nF,377.1\n,\n"


def test_a_whole_footer_of_statistics_is_left_out(tmp_path):
    footer = "Mean (MPa),387.78\nSTDEV.S,20.19\nVariance,407.7\nCOV (%),5.2\n"
    (tmp_path / "a.csv").write_text(STRENGTHS + footer)
    assert read_numbers(tmp_path / "a.csv").tolist() == [403.8, 389.7, 391.8, 354.0, 410.3, 377.1]


@pytest.mark.parametrize(
    ("footer", "message"),
    [
        ("Mean,387.78\nCharacteristic value,354.6\n", "line 10.*below the summary in line 9"),
        (",387.78\n,20.19\n", "line 9 holds the mean"),
        ("Streuung,20.19\n", "line 9 holds the standard deviation"),
    ],
)
def test_a_footer_is_never_data(tmp_path, footer, message):
    (tmp_path / "a.csv").write_text(STRENGTHS + footer)
    with pytest.raises(InputError, match=message):
        read_numbers(tmp_path / "a.csv")


def test_rows_that_stand_apart_at_the_end_are_warned_of(tmp_path):
    (tmp_path / "a.csv").write_text(STRENGTHS + "5% fractile,354.6\n")
    result = Study({"fy": {"kind": "empirical", "data": tmp_path / "a.csv"}}).run()
    assert "from line 9 on, was taken as data" in result.warnings[0]


@pytest.mark.parametrize(
    "rows",
    [
        "id,load|a,1|b,2|Batch A subtotal,3|c,4|d,9|Batch B subtotal,13",
        "id,load|a,1|Subtotal,1|b,2|c,4|d,9|Subtotal,15",
        "id,load|a,1|b,2|A Average,1.5|c,4|d,9|B Average,6.5|Grand Average,4",
        "id,load|a,1|b,2|c,4|d,9|Average load,4",
        "load,id|1,a|2,b|4,c|9,d|4,Mean|3.56,SD",
        "grade,load|HD,1|Std,2|Max,4|HD,9",
    ],
)
def test_summaries_are_told_from_data_by_their_values(saved, rows):
    assert read_numbers(saved(rows.replace("|", "\n"))).tolist() == [1, 2, 4, 9]


def test_a_total_is_no_part_and_a_constant_no_mean(saved):
    rows = "name,rate,hours|a,1,8760|b,2,8760|c,4,8760|d,5,8760|,,|e,9,8760"
    for footer in ("", "|Total,21"):
        table = read_table(saved((rows + footer).replace("|", "\n")), ["name", "rate"])
        assert table.texts("name") == list("abcde")
