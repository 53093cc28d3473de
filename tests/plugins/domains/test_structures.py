import itertools
import json
import math
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from hypothesis import assume, given, strategies as st

from helpers import DATA, near, needs_data
from relbound import InputError, RefusalError, Study, limits
from relbound_plugins.domains.structures import Gate, Structure

NAMES = list("abcdef")


def check_against(structure, works):
    """Hold everything that a structure gives to brute force over its states."""
    names = structure.components
    states = [
        frozenset(itertools.compress(names, bits))
        for bits in itertools.product((0, 1), repeat=len(names))
    ]
    good = {state for state in states if works(state)}
    chances = dict(zip(names, np.linspace(0.15, 0.9, len(names)), strict=True))
    reliability = sum(
        math.prod(chances[name] if name in state else 1 - chances[name] for name in names)
        for state in good
    )
    assert structure.reliability(chances) == near(reliability)
    assert structure.unreliability({name: 1 - chance for name, chance in chances.items()}) == near(
        1 - reliability
    )
    assert structure.lifetime(
        {name: np.array([name in state for state in states]) for name in names}
    ).tolist() == [state in good for state in states]
    paths = {state for state in good if not any(state - {name} in good for name in state)}
    cuts = {
        frozenset(names) - state
        for state in states
        if state not in good and all(state | {name} in good for name in set(names) - state)
    }
    assert (set(structure.minimal_paths()), structure.minimal_paths().count) == (paths, len(paths))
    assert (set(structure.minimal_cuts()), structure.minimal_cuts().count) == (cuts, len(cuts))
    types = {"x": names[::2], "y": names[1::2]}
    for working, value in structure.signature(types):
        alike = [
            state in good
            for state in states
            if tuple(len(state & set(members)) for members in types.values()) == working
        ]
        assert value == Fraction(sum(alike), len(alike))
    return paths, cuts


blocks = st.recursive(
    st.sampled_from(NAMES).map(lambda name: (name, lambda state: name in state)),
    lambda inner: st.lists(inner, min_size=2, max_size=4).flatmap(
        lambda parts: st.integers(1, len(parts)).map(
            lambda k: (
                f"k_of({k}, {', '.join(text for text, _ in parts)})",
                lambda state: sum(works(state) for _, works in parts) >= k,
            )
        )
    ),
    max_leaves=9,
)


@pytest.fixture(params=[(8, 300), (0, 300), (0, 2)], ids=["tabulated", "walked", "exported"])
def every_builder(request, monkeypatch):
    """Send small structures down the ways that larger ones take."""
    names = ("_building._TABULATED_VARIABLES", "_oxidd._WALKED_NODES")
    for name, size in zip(names, request.param, strict=True):
        monkeypatch.setattr(f"relbound_plugins.domains.structures.{name}", size)


logic = st.recursive(
    st.sampled_from(NAMES),
    lambda inner: st.one_of(
        inner.map(lambda part: Gate("not", [part])),
        st.lists(inner, min_size=2, max_size=3).map(lambda parts: Gate("xor", parts)),
        st.builds(Gate, st.just("atleast"), st.lists(inner, max_size=4), st.integers(0, 4)),
    ),
    max_leaves=10,
)


def holds(gate, state):
    if isinstance(gate, str):
        return state[gate]
    count = sum(holds(operand, state) for operand in gate.operands)
    return {"not": count == 0, "xor": count % 2 == 1, "atleast": count >= gate.least}[gate.kind]


@pytest.mark.usefixtures("every_builder")
@given(logic)
def test_gates_with_negations_and_constants_agree_with_brute_force(gate):
    chances = dict(zip(NAMES, np.linspace(0.15, 0.9, len(NAMES)), strict=True))
    states = (dict(zip(NAMES, bits, strict=True)) for bits in itertools.product((0, 1), repeat=6))
    expected = sum(
        math.prod(chances[name] if state[name] else 1 - chances[name] for name in NAMES)
        for state in states
        if holds(gate, state)
    )
    assert Structure.fault_tree(Gate.all([gate])).unreliability(chances) == near(expected)


@pytest.mark.usefixtures("every_builder")
@given(blocks)
def test_blocks_paths_and_cuts_agree_with_brute_force(block):
    paths, cuts = check_against(Structure.blocks(block[0]), block[1])
    check_against(Structure.paths(paths), block[1])
    check_against(Structure.cuts(cuts), block[1])


@given(
    st.lists(st.tuples(*[st.sampled_from(["s", "t", *NAMES])] * 2), min_size=6, max_size=20),
    st.sampled_from([nx.Graph, nx.DiGraph]),
)
def test_networks_agree_with_brute_force(edges, sort):
    graph = sort([("s", "a"), ("f", "t"), *(edge for edge in edges if set(edge) != {"s", "t"})])
    assume(nx.has_path(graph, "s", "t"))
    check_against(
        Structure.network(graph),
        lambda state: nx.has_path(graph.subgraph({"s", "t", *state}), "s", "t"),
    )


def test_counts_beyond_64_bits_are_exact():
    signature = Structure.blocks("series(x, k_of(70, 1..140))").signature()
    assert signature.counts[71] == math.comb(140, 70)
    assert signature[100] == Fraction(100, 141)


def test_ranges_count_the_trailing_number():
    assert Structure.blocks("parallel(d_1..d_2, 9..10, v08..v09)").components == (
        "d_1",
        "d_2",
        "9",
        "10",
        "v08",
        "v09",
    )


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Structure.blocks("serie(a, b)"), "did you mean 'series'"),
        (lambda: Structure.blocks("k_of(3, a, b)"), "from 1 to its 2"),
        (lambda: Structure.blocks("series(a, b"), "the end"),
        (lambda: Structure.blocks("series(a_3..a_1)"), "not a range"),
        (lambda: Structure.paths([[]]), "one or more"),
        (lambda: Structure.network([("s", "a"), ("b", "t")]), "no path"),
        (lambda: Structure.network([("a", "s"), ("a", "t")], directed=True), "no path"),
    ],
)
def test_a_faulty_structure_gets_a_clear_error(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_a_diagram_past_the_limit_is_refused_and_sampling_still_works(monkeypatch):
    monkeypatch.setattr(limits, "DIAGRAM_NODES", 400)
    edges = [
        (f"n_{5 * a + b + 1}", f"n_{5 * c + d + 1}")
        for (a, b), (c, d) in nx.grid_2d_graph(5, 5).edges
    ] + [("s", "n_1"), ("n_25", "t")]
    study = Study(
        {"n": {"kind": "exponential", "rate": 1, "copies": 25}},
        {"kind": "system", "edges": edges},
        {"ok": "lifetime > 0.2"},
    )
    with pytest.raises(RefusalError, match=r"outgrows.*monte-carlo"):
        study.run(propagator="survival-signature")
    sampled = study.run()
    monkeypatch.undo()
    exact = study.replace(model={"kind": "system", "edges": edges}).run()
    assert sampled.propagator != exact.propagator == "survival-signature"
    assert sampled.findings[0].lower == near(exact.findings[0].lower, abs=5e-3)


@needs_data
def test_published_signatures():
    files = list((DATA / "signatures").glob("*.json"))
    assert len(files) == 8
    for case in (json.loads(file.read_text()) for file in files):
        signature = Structure.network(case["edges"], directed=case["directed"]).signature(
            case["types"]
        )
        assert [float(signature[row["l"]]) for row in case["table"]] == pytest.approx(
            [row["phi_float"] for row in case["table"]], rel=1e-12
        )
