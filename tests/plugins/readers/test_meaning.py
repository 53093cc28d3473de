"""A file is read as what it means, or else the error offers the readings that are left."""

import json
import math
import re
import tomllib
import zipfile

import attrs
import openpyxl
import pytest
from hypothesis import given, strategies as st

from relbound import DataFile, InputError, Registry, Study
from relbound.api import Reader, Sheet, read_numbers, read_table, read_text
from relbound_plugins.domains.belief._scorecards import read_scorecard


@pytest.fixture
def saved(tmp_path):
    def save(text, name="table.csv"):
        (tmp_path / name).write_text(text.replace("|", "\n"), encoding="utf-8")
        return str(tmp_path / name)

    return save


def value(data, kind="fitted", **options):
    options = {"family": "exponential", **options} if kind == "fitted" else options
    return Study({"x": {"kind": kind, "data": data, **options}}).inputs["x"].nominal_value()


def by_each_offer(file, **options):
    """Paste each option that the error offers, and give the values that come out."""
    with pytest.raises(InputError, match=r"table\.csv: line \d") as refused:
        value(file, **options)
    offers = re.findall(r"\n  (\w+ = .*?)  if ", str(refused.value))
    return [value({"file": file, **tomllib.loads(offer)}, **options) for offer in offers]


@pytest.mark.parametrize(
    "text",
    [
        "Hours,Suspended|10,|20,|30,x",
        "cycles,note|10,fracture|20,fracture|30,run-out",
        "cycles,status|10,|20,|30,run-out",
        "time,failed|10,x|20,x|30,",
        "time,failures|10,1|20,1|30,0",
        "time,failed|[h],|10,yes|20,yes|30,no",
        "Life;Failed|1000 h;-|0,01;1|0,02;1|0,03;0",
        "time failed|10 1|20 1|30 0",
        '"time" "status"|"1" 10 1|"2" 20 1|"3" 30 0',
        "  time   failed|  ----   ------|  10.0   1|  20.0   1|  30.0   0",
        "site,time,failed|a\0,10,1|b,20,1|c,30,0",
        "Pump hours,failed,cost|10,1,x|20,1,y|30,0,z",
        "distance,mode|10,crack|20,wear|30,censored",
        "time,failed,censored|10,2,0|20,0,2",
        "time,failed,center,attempt,account|10,1,3,1,3|20,1,4,2,4|30,0,4,1,4",
        "system,time,failed|A,5,1|A,10,0|A,15,1|B,30,0",
        "total hours,failures|20,0|40,2",
        "Time,Number failed|10,1|20,2|50,2",
        "installed,removed,failed|100,110,1|5,25,1|0,30,0",
        "Install date,Removal date,failed|2020-01-01,2020-01-02,1|2020-01-05,2020-01-05 12:00,1"
        "|2020-01-01,2020-01-02,0",
        "time,failed,installed,removed|60,1,2020-01-01,2021-01-01|0,1,2020-01-01,2020-01-01",
    ],
)
def test_lifetimes_as_they_are_kept(saved, text):
    assert value(saved(text)) == pytest.approx(30)


def test_units_still_installed_run_until_the_end(saved):
    file = saved("installed,failure date|2020-01-01,2020-01-03|2020-01-02,")
    with pytest.raises(InputError, match=r"line 3.*end = "):
        value(file)
    assert value(file, end="2020-01-05", unit="days") == pytest.approx(5)


@pytest.mark.parametrize(
    ("text", "means"),
    [
        ("operating hours,failures|48000,4", [48000, 12000]),
        ("age,failed,run.time|9,1,800|6,1,1300|12,0,1500", [13.5, 1800]),
        ("Time,System,Retirement|12,1,1|30,1,0|9,2,1", [25.5, 51, 17]),
        ("time,failed,pieces|10,1,1|40,0,2", [90, 50]),
        ("time,failed,prior hours|10,1,5|40,0,20", [25, 50]),
        ("time,failed,check|10,1,ok|20,1,invalid|40,0,ok", [50, 35]),
        ("time,failed,Excluded|10,1,|20,1,x|40,0,", [50, 35]),
        ("age,start,stop,event|60,5,15,1|70,0,30,0", [130, 40, None, 40]),
    ],
)
def test_each_reading_that_is_left_is_offered(saved, text, means):
    file = saved(text)
    if None not in means:
        assert by_each_offer(file) == pytest.approx(means)
        return
    with pytest.raises(InputError, match='entry = "start", time = "stop"'):
        value(file)
    assert value({"file": file, "columns": {"entry": "start", "time": "stop"}}) == 40


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("system,time|1,10|1,30|1,70|2,20|2,50", "fail again and again"),
        ("time,time2,event|10,20,1|30,40,1", "a later time"),
        ("time,failed,temp|10,1,80|20,1,80|5,1,120", "is a stress"),
        ("time,at risk,failures|10,100,2|20,98,1|30,97,3", "counts the units on test"),
        ("date,failed|2020-01-01,1|2020-03-01,1", "holds the only numbers"),
        ("time,mode|10,crack|20,", "line 3, column 'mode' is empty"),
        ("start,stop,event|44000,44100,1|44010,44300,0", '"serial"'),
        ("time,failed|10,1|20,0|see the report", "only a note"),
    ],
)
def test_lifetimes_that_may_be_something_else_are_refused(saved, text, message):
    with pytest.raises(InputError, match=message):
        value(saved(text))


def test_a_total_time_fits_no_shape(saved):
    with pytest.raises(InputError, match="only the exponential"):
        value(saved("exposure,failures|100,2|300,4"), family="weibull")


def test_units_that_failed_before_are_no_survivors(saved):
    file = saved("time,left censored|100,1|100,1|150,0|420,0|610,0")
    assert value(file) == pytest.approx(254.694593)  # by a separate maximum likelihood
    with pytest.raises(InputError, match='failed_before = "left censored"'):
        value({"file": file, "columns": {"censored": "left censored"}})


@pytest.mark.parametrize(
    ("text", "mttf", "mttr"),
    [
        ("Machine,down,up|P-1,0,10|P-2,100,110|P-1,1000,1010|P-2,1100,1110", 990, 10),
        ("Type,down,up|Corrective,100,116|PM,500,504|Corrective,1400,1424", 1280, 20),
        ("planned,down,up|no,100,116|yes,500,504|no,1400,1424", 1280, 20),
        ("Date,Downtime (min)|2024-01-01 08:00,120|2024-01-02 10:00,240", 24, 3),
        ("Date,Duration|2024-01-01,1:30|2024-01-01,2:30|2024-01-03,2:00", 22, 2),
        ("Start,End|13/01/2024 08:00,13/01/2024 10:00|14/01/2024 10:00,14/01/2024 14:00", 24, 3),
    ],
)
def test_logs_as_they_are_kept(saved, text, mttf, mttr):
    found = [value(saved(text), "records", quantity=each) for each in ("mttf", "mttr")]
    assert found == pytest.approx([mttf, mttr])


def test_a_machines_name_under_any_heading_is_asked_about(saved):
    file = saved("which,down,up|P-1,0,10|P-2,100,110|P-1,1000,1010|P-2,1100,1110")
    assert by_each_offer(file, kind="records", quantity="mttf") == pytest.approx([990, 1070 / 3])
    assert value({"file": file, "rows": {"which": "P-2"}}, "records", quantity="mttf") == 990


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("down,up,cause|1,2,seal|5,9,planned", "tells planned work"),
        ("down,up,order type|1,2,Z1|5,9,Z2", "tells planned work"),
        ("Date,Downtime|2024-01-01,4", "it has no unit"),
        ("year,failures,hours|2020,3,30|2021,1,12", 'outage_hours = "hours"'),
        ("month,failures,outage_hours|Jan,3,30|Feb,1,10", "not years"),
        ("down,up,where|0,1,north|5,6,south|9,10,north|12,13,south", 'equipment = "where"'),
        ("equipment,down,up|motor,0,1|gear,5,6|motor,9,10", "parts of one machine"),
        ("down,up|1700000000,1700003600", "Unix time"),
    ],
)
def test_records_that_may_be_something_else_are_refused(saved, text, message):
    with pytest.raises(InputError, match=message):
        value(saved(text), "records")


def test_samples_of_unlike_length_stand_side_by_side(saved):
    file = saved("a,b|11,5|12,7|13,")
    assert read_numbers(DataFile(file, "b")).tolist() == [5, 7]
    assert value({"file": file, "column": "b"}) == 6
    with pytest.raises(InputError, match="line 2, column 'b' is empty"):
        read_numbers(DataFile(saved("a,b|1,|2,7|3,8"), "b"))


@pytest.mark.parametrize("header", ["specimen strength|", "strength|", ""])
def test_a_space_joins_no_two_columns(saved, header):
    with pytest.raises(InputError, match=r"'1 312'.*delimiter"):
        read_numbers(saved(f"{header}1 312|2 298|3 325"))


def test_a_space_may_part_thousands(saved):
    assert read_numbers(saved("load (kN)|1 312|1 298|980")).tolist() == [1312, 1298, 980]


def test_a_sample_is_not_its_tally(saved):
    file = saved("load,frequency|10,3|50,1")
    with pytest.raises(InputError, match='count = "frequency"'):
        read_numbers(DataFile(file, "load"))
    assert read_numbers(DataFile(file, "load", columns={"count": "frequency"})).mean() == 20


@pytest.mark.parametrize(
    "cell", ["10-12", "10-6", "3 to 5", "2*10-6", "2024-03-01", "n/a", "(20)", "=3/100"]
)
def test_a_cell_is_not_taken_for_another_formula(saved, cell):
    with pytest.raises(
        InputError, match=rf"table\.csv: line 2, column 'mean' is '{re.escape(cell)}"
    ):
        Study(tables=[saved(f"name,kind,mean,std|load,normal,{cell},1")])


def test_a_missing_option_offers_the_columns_that_are_left(saved):
    with pytest.raises(InputError, match=r"'alpha', 'beta'.*columns = "):
        Study(tables=[saved("name,kind,alpha,beta|x,weibull,2,9000")])


def test_an_outage_rate_may_be_a_probability_or_a_frequency(saved):
    model = {"kind": "dc-grid", "network": False, "generators": saved("MW,Outage rate|100,0.5")}
    with pytest.raises(InputError, match=r"(?s)probability of being out.*outages in a year"):
        Study({"load_total": 50}, model)


def test_a_scorecards_scale_and_weights_are_not_left_out(saved):
    rows = "|test,a,2,4|test,b,3,4"
    assert read_scorecard(saved(f"activity,element,score,Max score{rows}"))["test"] == (0.625,) * 2
    with pytest.raises(InputError, match="weighs the scores"):
        read_scorecard(saved(f"activity,element,score,weight{rows}"))


def test_a_formulas_placeholder_is_no_number(tmp_path):
    book = openpyxl.Workbook()
    for cell in ("p", "=3/100"):
        book.active.append([cell])
    book.save(tmp_path / "a.xlsx")
    with (
        zipfile.ZipFile(tmp_path / "a.xlsx") as old,
        zipfile.ZipFile(tmp_path / "b.xlsx", "w") as new,
    ):
        for name in old.namelist():
            new.writestr(name, re.sub(rb"<v ?/>|<v></v>", b"<v>0</v>", old.read(name)))
    with pytest.raises(InputError, match="never calculated"):
        read_table(tmp_path / "b.xlsx", ["p"]).numbers("p")


def test_a_format_in_the_studys_own_registry_is_used(saved):
    @attrs.frozen
    class Rows(Reader):
        suffixes = (".json",)

        def sheets(self, content, file):
            return [Sheet(json.loads(content))]

    registry = Registry()
    registry.register(Rows)
    lives = saved('[["Life (days)", "Failed"], [1, true], [2, false]]', "lives.json")
    parts = saved('[["name", "kind", "mean"], ["y", "exponential", 5]]', "parts.txt")
    inputs = {"x": {"kind": "fitted", "family": "exponential", "data": lives, "unit": "h"}}
    study = Study(inputs, tables=[{"file": parts, "format": "rows"}], registry=registry)
    assert study.inputs.nominal() == pytest.approx({"x": 72, "y": 5})
    assert attrs.evolve(study.inputs.declared["x"], unit="days").nominal_value() == pytest.approx(3)


def test_a_study_pasted_from_a_page_opens(tmp_path):
    (tmp_path / "a.toml").write_text('title = "a\xa0b"\n[inputs]\nx =\xa05', encoding="utf-8")
    study = Study.load(tmp_path / "a.toml")
    assert (study.title, study.inputs.nominal()) == ("a\xa0b", {"x": 5})


@given(
    text=st.text("az,;1 éüλ°µ€блик\n", min_size=1),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32"]),
)
def test_unicode_is_never_taken_for_a_code_page(tmp_path_factory, text, encoding):
    file = tmp_path_factory.getbasetemp() / "text.txt"
    file.write_bytes(text.encode(encoding))
    assert read_text(file) == text


NAMES = (
    "time,failed,censored,status,n,entry,lower,upper,start,stop,installed,removed,failures,"
    "survivors,exposure,mode,system,age,down,up,duration,equipment,hours,unit,life (days),"
)
HEADINGS = st.sampled_from(NAMES.split(","))
CELLS = st.sampled_from(["1", "0", "2", "30", "1,5", "", "F", "S", "2020-01-13", "h", "-", "Total"])


@given(
    header=st.lists(HEADINGS, min_size=1, max_size=4),
    cells=st.lists(CELLS, max_size=12),
    kind=st.sampled_from(["fitted", "records", "empirical"]),
)
def test_any_table_gives_a_number_or_a_clear_error(tmp_path_factory, header, cells, kind):
    rows = [header, *(cells[at : at + len(header)] for at in range(0, len(cells), len(header)))]
    file = tmp_path_factory.getbasetemp() / "soup.csv"
    file.write_text("\n".join(map(";".join, rows)))
    try:
        assert math.isfinite(value(file, kind))
    except InputError as error:
        assert not isinstance(error.__cause__, ValueError | TypeError)
