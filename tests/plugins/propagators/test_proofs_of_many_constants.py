"""Proofs with many unknown means and deviations, against convolution on a plain grid."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from scipy import integrate, signal, stats

from helpers import formula
from relbound import Study
from relbound_plugins.propagators import Convolution

STEP = 0.004
EDGES = np.arange(-15, 35, STEP)


def gumbel(mean, std):
    scale = std * math.sqrt(6) / math.pi
    return stats.gumbel_r(mean - np.euler_gamma * scale, scale)


def lognormal(mean, std):
    variance = math.log1p((std / mean) ** 2)
    return stats.lognorm(variance**0.5, scale=mean * math.exp(-variance / 2))


def sum_exceeds(limit, tails):
    """Give the probability that a sum is above a limit, from each term's survival function."""
    masses = np.ones(1)
    for tail in tails:
        masses = signal.fftconvolve(masses, -np.diff(tail(EDGES)))
    upper_edges = len(tails) * (EDGES[0] + STEP / 2) + STEP * (np.arange(len(masses)) + 0.5)
    return np.interp(limit, upper_edges[:-1], np.cumsum(masses[::-1])[::-1][1:])


def failure(inputs, text, requirement, propagator="auto"):
    study = Study(inputs, formula(text), {"ok": requirement}, propagator=propagator)
    return study.run().find("failure-probability")


def test_twenty_unlike_imprecise_inputs_are_proven_at_1e_7():
    inputs, tails = {}, []
    for at in range(10):
        resistance, load = 10 + at / 10, 6.3 + at / 10
        inputs[f"r{at}"] = {"kind": "lognormal", "mean": [resistance, resistance + 0.3]}
        inputs[f"s{at}"] = {"kind": "gumbel", "mean": [load - 0.3, load], "std": [0.9, 1.1]}
        inputs[f"r{at}"]["std"] = [0.9, 1]
        tails += [gumbel(load, 1.1).sf, lambda x, mean=resistance: lognormal(mean, 1).cdf(15 - x)]
    found = failure(inputs, " + ".join(f"r{at} - s{at}" for at in range(10)), "y > 9")
    worst = sum_exceeds(10 * 15 - 9, tails)
    assert 1e-7 < worst <= found.upper <= 1.1 * worst
    assert found.guarantee == "outer"
    assert found.details["within-tolerance"]


SHARES = st.lists(st.sampled_from([0, 0.3, 1]), min_size=4, max_size=4)


@settings(max_examples=max(settings.default.max_examples // 10, 2))
@given(st.floats(-5, 12), st.booleans(), st.lists(SHARES, min_size=3, max_size=3))
def test_deviations_taken_term_by_term_hold_every_member(limit, product, members):
    inputs = {"x": {"kind": "gumbel", "mean": 0, "std": [0.8, 1.3], "copies": 4}}
    text = "log(prod(exp(x_1..x_4)))" if product else "sum(x_1..x_4)"
    found = failure(inputs, text, f"y < {limit:.3f}", Convolution(work=3e7))
    for shares in members:
        tails = [gumbel(0, 0.8 + share / 2).sf for share in shares]
        member = sum_exceeds(round(limit, 3), tails)
        assert found.lower <= member * (1 + 1e-4)
        assert member * (1 - 1e-4) <= found.upper


def test_a_product_of_two_inputs_with_unknown_means_and_deviations():
    def probability(first, second, std):
        a, b = stats.norm(first, std), stats.norm(second, std)

        def density(size):
            return (a.pdf(size) + a.pdf(-size)) * (b.sf(12.5 / size) + b.cdf(-12.5 / size))

        return integrate.quad(density, 0.5, 12, epsabs=0)[0]

    each = {"kind": "normal", "mean": [-0.1, 0.1], "std": [0.95, 1.05]}
    found = failure({"a": each, "b": each}, "abs(a * b)", "y < 12.5")
    least, most = probability(0, 0, 0.95), probability(0.1, 0.1, 1.05)
    assert found.guarantee == "outer"
    assert 0.9 * least <= found.lower <= least
    assert most <= found.upper <= 1.1 * most


def test_four_unknown_parameters_under_a_wavy_limit():
    def probability(mean, std, other_mean, other_std):
        def density(a):
            limit = 1 + 20 * (math.sin(2.5 * a) + 2) / (a**2 + 4)
            return stats.norm.pdf(a, mean, std) * stats.norm.sf(limit, other_mean, other_std)

        return integrate.quad(density, -8, 11, limit=200)[0]

    ranges = [1.3, 1.7], [0.9, 1.1], [2.3, 2.7], [0.9, 1.1]
    inputs = {
        "a": {"kind": "normal", "mean": ranges[0], "std": ranges[1]},
        "b": {"kind": "normal", "mean": ranges[2], "std": ranges[3]},
    }
    found = failure(inputs, "sin(2.5 * a) + 2 - (a^2 + 4) * (b - 1) / 20", "y > 0")
    corners = [probability(*corner) for corner in itertools.product(*ranges)]
    assert found.guarantee.encloses
    assert found.within_tolerance
    assert found.lower <= min(corners) < max(corners) <= found.upper
    assert found.upper == pytest.approx(max(corners), rel=0.1)


def test_discrete_terms_that_constants_move_both_ways():
    inputs = {"x": {"kind": "empirical", "data": [-1, 1], "copies": 3}, "k": [1, 2], "m": [1, 2]}
    found = failure(inputs, "k * x_1 + m * x_2 + x_3", "y < 2.5", "convolution")
    assert (found.lower, found.upper) == pytest.approx((1 / 8, 2 / 8), rel=0.1)
