"""Modules, truncation and cut sets, against brute force; and trees at the limit of memory."""

import itertools
import math
import subprocess
import sys

import numpy as np
import pytest

from helpers import ends, holds, near
from open_psa import define, events, study, tag, top
from relbound import limits
from relbound_plugins.domains.structures import Gate, Structure
from relbound_plugins.domains.structures._building import build
from relbound_plugins.domains.structures._modular import ModularDiagram
from relbound_plugins.domains.structures._truncation import _Truncation

NAMES = list("abcdefghij")
STATES = np.array(list(itertools.product((False, True), repeat=len(NAMES))))


def random_logic(rng, *, negations):
    """Give a gate whose parts share much, and its truth in every state."""
    made = list(zip(NAMES, STATES.T, strict=True))
    for _ in range(12):
        picked = [*rng.choice(len(made), rng.integers(1, 4)), len(made) - 1 - rng.integers(2)]
        operands, truths = zip(*(made[at] for at in picked), strict=True)
        least, count = int(rng.integers(1, len(picked) + 1)), np.sum(truths, axis=0)
        kinds = [(Gate("atleast", operands, least), count >= least)] * 4
        kinds += [
            (Gate("xor", operands), count % 2 == 1),
            (Gate("not", operands[-1:]), ~truths[-1]),
        ]
        made.append(kinds[rng.integers(6 if negations else 4)])
    return made[-1]


@pytest.mark.parametrize("seed", range(30))
def test_modules_truncation_and_cut_sets_agree_with_brute_force(seed):
    rng = np.random.default_rng(seed)
    gate, truth = random_logic(rng, negations=seed % 2)
    chances = rng.random(len(NAMES))
    named = dict(zip(NAMES, chances.tolist(), strict=True))
    expected = np.where(STATES, chances, 1 - chances).prod(axis=1)[truth].sum()
    assert ModularDiagram.of(gate).probability(named) == near(expected, abs=1e-15)

    # Whatever chances chose the nodes, the two diagrams enclose the gate in every state.
    columns = list(STATES.T.astype(float)), list(1.0 - STATES.T)
    surely, possibly = _Truncation(NAMES, rng.random(len(NAMES)).tolist(), 1).of(gate)
    assert (surely.probability(*columns, of=True) <= truth).all()
    assert (possibly.probability(*columns, of=True) >= truth).all()

    failing = sorted((frozenset(itertools.compress(NAMES, row)) for row in STATES[truth]), key=len)
    minimal = []
    for each in failing:
        minimal += [each] * (not any(smaller <= each for smaller in minimal))
    sets = Structure.fault_tree(gate).smallest_failures()
    assert sets.by_order() == {size: len([*same]) for size, same in itertools.groupby(minimal, len)}
    ranked = sorted(minimal, key=lambda each: -math.prod(named[name] for name in each))
    assert [frozenset(each) for each in sets.likeliest(named)] == ranked


def tangle(size, chance=0.05):
    """Give a tree of cut sets that overlap at random, which no order makes small."""
    rng = np.random.default_rng(0)
    triples = [[f"E{at}" for at in rng.choice(size, 3, replace=False)] for _ in range(2 * size)]
    formula = tag("or", *(tag("and", *each) for each in triples))
    return top(formula), events(**{f"E{at}": chance for at in range(size)})


def test_a_tree_past_the_limit_is_still_bounded(tmp_path, monkeypatch):
    inputs = {"E0": [0.01, 0.1]}
    exact = study(tmp_path, *tangle(22), inputs=inputs).run().find("range")
    monkeypatch.setattr(limits, "DIAGRAM_NODES", 2500)
    result = study(tmp_path, *tangle(22), inputs=inputs).run()
    found = result.find("range")
    assert (exact.guarantee, found.guarantee) == ("exact", "outer")
    assert holds(found, *ends(exact)) and found.lower > 0 and found.upper < 1
    assert any("truncated" in each for each in result.assumptions)


def test_results_that_no_gate_needs_are_freed(monkeypatch):
    # Each step rebuilds the whole chain so far: 20,000 nodes in all, of which 200 stay.
    names, gate = [f"e{at}" for at in range(200)], Gate.any([])
    for name in names:
        gate = Gate.any([gate, name])
    monkeypatch.setattr(limits, "DIAGRAM_NODES", 1000)
    assert len(build(gate, names)) == 202


def test_a_billion_billion_cut_sets_are_counted_and_ranked(tmp_path):
    names = [[f"E{row}_{column}" for column in range(10)] for row in range(18)]
    chances = {name: 0.1 / (1 + column) for row in names for column, name in enumerate(row)}
    model = top(tag("and", *(tag("or", *row) for row in names))), events(**chances)
    result = study(tmp_path, *model, sensitivity=[{"kind": "cut-sets", "listed": 2}]).run()
    assert result.find("cut-set-count", at=18).lower == 1e18
    ranked = [each.lower for each in result.findings if each.quantity == "cut-set"]
    assert ranked == pytest.approx([1e-18, 0.5e-18], rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("chances", "inputs", "guarantee"),
    [
        ({"A": "p", "B": 0.2}, {"p": [0.1, 0.3]}, "exact"),
        ({"A": "p", "B": "p"}, {"p": [0.1, 0.3]}, "outer"),
        ({"A": "p", "B": 0.2}, {"p": {"kind": "uniform", "lower": 0.1, "upper": 0.3}}, "outer"),
        ({"A": tag("beta-deviate", 1, 9), "B": "p"}, {}, "estimate"),
    ],
)
def test_importance_is_exact_only_for_separate_intervals(tmp_path, chances, inputs, guarantee):
    model = top(tag("or", "A", "B")), events(**chances), define("parameter", "p", 0.2)
    result = study(tmp_path, *model, inputs=inputs, sensitivity=["importance"]).run()
    found = result.find("birnbaum", "B")
    assert (ends(found), found.guarantee) == (near(0.7 if inputs else 0.9, 0.9), guarantee)


@pytest.mark.skipif(sys.platform != "linux", reason="limits the address space as Linux does")
def test_a_diagram_is_built_in_a_gigabyte_of_address_space():
    code = """
import os, resource
os.environ["OPENBLAS_NUM_THREADS"] = "1"
os.environ.pop("OXIDD_STACK_SIZE", None)
resource.setrlimit(resource.RLIMIT_AS, (1000000 * 1024,) * 2)
from relbound_plugins.domains.structures import Structure
print(Structure.blocks("k_of(3, c_1..c_20)").minimal_paths().count)
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout.split() == ["1140"]
