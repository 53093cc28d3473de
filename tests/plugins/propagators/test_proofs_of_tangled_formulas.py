"""Formulas in which many inputs repeat, but few quantities do."""

import math
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy import special, stats

from helpers import formula
from relbound import Study
from relbound.api import Formula
from relbound_plugins.propagators._proofs.boxes import _Plane
from relbound_plugins.propagators._proofs.companions import bracketed
from relbound_plugins.toolkit.formulas import Formulas, Term, in_order, number, variable


def test_a_reinforced_beam_with_eight_inputs_is_enclosed():
    moments = {
        "steel": ("lognormal", 450, 30),
        "area": ("normal", 1475, 30),
        "depth": ("normal", 495, 8),
        "concrete": ("lognormal", 32, 4),
        "width": ("normal", 300, 5),
        "bias": ("lognormal", 1.05, 0.06),
        "dead": ("normal", 100e6, 8e6),
        "live": ("gumbel", 65e6, 15e6),
    }
    inputs = {
        name: dict(zip(("kind", "mean", "std"), each, strict=True))
        for name, each in moments.items()
    }
    left = "bias * area * steel * (depth - 0.59 * area * steel / (concrete * width)) - dead"
    found = Study(inputs, formula(f"{left} - live"), {"ok": "y > 0"}).run().findings[0]

    scores = special.ndtri(stats.qmc.Sobol(7, seed=0).random(2**17)).T
    points = {}
    for (name, (kind, mean, std)), row in zip(list(moments.items())[:7], scores, strict=True):
        sigma = math.sqrt(math.log1p((std / mean) ** 2))
        lognormal = mean * np.exp(sigma * row - sigma**2 / 2)
        points[name] = mean + std * row if kind == "normal" else lognormal
    scale = 15e6 * math.sqrt(6) / math.pi
    live = stats.gumbel_r(65e6 - np.euler_gamma * scale, scale)
    truth = live.sf(Formula.parse(left)(points)).mean()
    assert found.guarantee.encloses
    assert 0.9 * truth < found.lower < truth < found.upper < 1.1 * truth


VARIABLES = [variable(name) for name in "abcde"]
ROWS = st.lists(st.sampled_from([0, 1, 1, -1, 2]), min_size=3, max_size=3)


@given(st.sampled_from(["add", "multiply"]), st.lists(ROWS, min_size=2, max_size=3), st.booleans())
def test_bracketing_companions_keeps_every_value(operation, rows, used_elsewhere):
    def operands(each, weight):
        if operation == "add":
            return [each if weight == 1 else Term("multiply", [number(weight), each])]
        return [Term("divide", [number(1), each])] if weight < 0 else [each] * weight

    roots = [Term("sin", VARIABLES[:1])] if used_elsewhere else []
    for first, second, third in rows:
        weights = zip(VARIABLES, (first, second, first, third, first), strict=True)
        listed = [operand for pair in weights for operand in operands(*pair)]
        roots.append(Term(operation, [*listed, number(3), number(0.5)]))
    rewritten = bracketed(roots, operation, lambda term: set(in_order([term])) & {*VARIABLES})
    points = dict(zip("abcde", np.random.default_rng(0).normal(size=(5, 20)), strict=True))
    for before, after in zip(roots, rewritten, strict=True):
        values = Formulas({"before": before, "after": after}).evaluate(points)
        assert values["after"] == pytest.approx(values["before"], rel=1e-9)


@given(st.lists(st.sampled_from([1, 0.7, 0.1, 0.0101]), min_size=1, max_size=7), st.floats(-1, 1))
def test_the_mass_below_a_plane_is_held_whatever_cancels(spans, share):
    limit = share * sum(spans) / 2
    exact = [Fraction(each) for each in spans]
    volume = sum(
        (-1) ** sum(corner)
        * max(Fraction(limit) + sum(exact) / 2 - np.dot(corner, exact), 0) ** len(spans)
        for corner in product((0, 1), repeat=len(spans))
    )
    truth = volume / (math.factorial(len(spans)) * math.prod(exact))
    least, most = _Plane(np.array([spans]).T).below(np.full((2, 1), limit), np.array([-1.0, 1.0]))
    assert least.item() <= truth <= most.item() < least.item() + 1e-4
