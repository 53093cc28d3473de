"""Whatever our own parsers are given, only a result or a clear error comes out."""

import contextlib

import pytest
from hypothesis import given, settings, strategies as st

from helpers import ROOT, formula
from relbound import Registry, RelboundError, Requirement, Study
from relbound.api import read_numbers, read_table
from relbound_plugins.domains.fault_trees import FaultTree
from relbound_plugins.domains.grids import Grid
from relbound_plugins.domains.structures import Structure

REGISTRY = Registry()
EXAMPLES = ROOT / "plugins" / "relbound_plugins"
thorough = settings(max_examples=5 * settings.default.max_examples)
only_clear_errors = contextlib.suppress(RelboundError)


def soup(*words):
    return st.lists(st.sampled_from(words) | st.text(max_size=2), max_size=14).map("".join)


@st.composite
def mutated(draw, text, words):
    data = text.encode()
    for _ in range(draw(st.integers(1, 4))):
        start = draw(st.integers(0, len(data)))
        patch = draw(st.sampled_from(words).map(str.encode) | st.binary(max_size=2))
        data = data[:start] + patch + data[start + draw(st.integers(0, 12)) :]
    return data


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz") / "file.txt"


@thorough
@given(
    soup(
        "x",
        "(",
        ")",
        "+",
        "-",
        "*",
        "**",
        "/",
        ",",
        "1",
        "0",
        "1e400",
        ".",
        "min",
        "sqrt",
        "pi",
        " ",
    )
)
def test_formulas(text):
    with only_clear_errors:
        assert (
            Study({"x": 2}, formula(text), registry=REGISTRY).run().find("range").guarantee
            == "exact"
        )


@thorough
@given(soup("y", "<", "<=", ">", ">=", "=", "1", "-2.5", "1e9", "inf", " "))
def test_requirements(text):
    with only_clear_errors:
        requirement = Requirement.parse(text)
        assert requirement.least <= requirement.most


@thorough
@given(soup("series(", "parallel(", "k_of(", ")", ",", "a", "b_1", "..", "b_3", "2", "0", " "))
def test_structures(text):
    with only_clear_errors:
        structure = Structure.blocks(text)
        assert structure.reliability(dict.fromkeys(structure.components, 1.0)) == 1


@thorough
@given(
    mutated(
        (EXAMPLES / "examples/grids/six_bus.m").read_text(),
        ["[", "]", ";", "'", "%", "%{\n", "...", "Inf", "NaN", "-", "mpc.", "=", "\n", "1e999"],
    )
)
def test_matpower(file, content):
    file.write_bytes(content)
    with only_clear_errors:
        grid = Grid.read(file)
        assert grid.incidence.shape == (len(grid.susceptance), len(grid.bus))


@thorough
@given(
    mutated(
        (EXAMPLES / "examples/fault_trees/cooling.xml").read_text(),
        ["<and>", "</or>", "<not/>", '"', "no_flow", "-1", "nan", "<gate/>"],
    )
)
def test_fault_trees(file, content):
    file.write_bytes(content)
    with only_clear_errors:
        model = FaultTree(file)
        model.select([])
        assert 0 <= model.evaluate({})["probability"] <= 1


@thorough
@given(
    mutated(
        "Title\ntime,failed,down\n1.5,1,2020-01-02\n20,0,03/14/2020 10:00\n",
        [",", ";", "\t", '"', "\n", "\r", "\0", "1e999", "sep=", "PK\x03\x04", "+25:00", "%"],
    )
)
def test_tables(file, content):
    file.write_bytes(content)
    for read in (
        lambda table: table.numbers("time"),
        lambda table: table.flags("time"),
        lambda table: table.hours("down")[0],
    ):
        with only_clear_errors:
            table = read_table(file, ["time", "down"])
            assert len(read(table)) == len(table)
    with only_clear_errors:
        assert len(read_numbers(file))


@pytest.mark.parametrize(
    "make",
    [
        lambda: Study({"x": 1}, formula("(" * 10**5 + "x" + ")" * 10**5)),
        lambda: Study({"x": 1}, formula("-" * 10**5 + "x")),
        lambda: Structure.blocks("series(" * 10**5 + "a" + ")" * 10**5),
        lambda: Structure.blocks("series(1..999999999)"),
        lambda: Study(
            {"x": {"kind": "normal", "mean": 0, "std": 1, "copies": 40}}, propagator="focal"
        ).run(),
        lambda: Study({"x": [0, 1]}, propagator={"kind": "monte-carlo", "samples": 1e15}),
    ],
)
def test_work_past_a_limit_is_refused(make):
    with pytest.raises(RelboundError, match=r"deep|limit|from 1 to"):
        make()
