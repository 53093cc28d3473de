"""Distributions by mean, deviation, coefficient of variation or error factor, against SciPy."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from scipy import optimize, special, stats

from relbound import Registry
from relbound.api import Representation

LEVELS = np.array([1e-6, 0.01, 0.2, 0.5, 0.62, 0.8, 0.95, 0.9999])
REGISTRY = Registry()


def lognormal(mean=None, std=None, median=None, cov=None, error_factor=None):
    if error_factor:
        sigma = math.log(error_factor) / stats.norm.ppf(0.95)
    else:
        sigma = math.sqrt(math.log1p((cov or std / mean) ** 2))
    return stats.lognorm(sigma, scale=median or mean * math.exp(-(sigma**2) / 2))


def weibull(mean, std):
    def excess(shape):
        return (
            special.gamma(1 + 2 / shape) / special.gamma(1 + 1 / shape) ** 2 - (std / mean) ** 2 - 1
        )

    shape = optimize.brentq(excess, 0.1, 200, xtol=1e-13)
    return stats.weibull_min(shape, scale=mean / special.gamma(1 + 1 / shape))


def gumbel(mean, std):
    scale = std * math.sqrt(6) / math.pi
    return stats.gumbel_r(mean - np.euler_gamma * scale, scale)


def beta(mean, std):
    size = mean * (1 - mean) / std**2 - 1
    return stats.beta(mean * size, (1 - mean) * size)


BY_MOMENTS = {
    "normal": stats.norm,
    "lognormal": lognormal,
    "weibull": weibull,
    "gumbel": gumbel,
    "gamma": lambda mean, std: stats.gamma((mean / std) ** 2, scale=std**2 / mean),
    "beta": beta,
}
RANGES = {
    "mean": (0.3, 0.55),
    "median": (0.3, 0.55),
    "std": (0.05, 0.35),
    "cov": (0.1, 0.8),
    "error_factor": (1.2, 10),
}
FORMS = [(kind, ("mean", spread)) for kind in BY_MOMENTS for spread in ("std", "cov")]
FORMS += [("lognormal", ("median", spread)) for spread in ("cov", "error_factor")]
FORMS += [("lognormal", ("mean", "error_factor"))]


def quantiles_of_member(kind, values, truncate):
    if "cov" in values and kind != "lognormal":
        values = {"mean": values["mean"], "std": values["cov"] * values["mean"]}
    member = lognormal(**values) if kind == "lognormal" else BY_MOMENTS[kind](*values.values())
    least, most = member.cdf(truncate) if truncate else (0, 1)
    return member.ppf(least + (most - least) * LEVELS)


@pytest.mark.parametrize("truncate", [None, [0.2, 0.9]])
@pytest.mark.parametrize(("kind", "names"), FORMS)
@settings(max_examples=2)
@given(shares=st.lists(st.integers(0, 4), min_size=2, max_size=2))
def test_the_envelope_holds_every_member(kind, names, truncate, shares):
    pairs = {
        name: [float(np.interp(share + step, [0, 10], RANGES[name])) for step in (0, 6)]
        for name, share in zip(names, shares, strict=True)
    }
    made = REGISTRY.build(Representation, {"kind": kind, **pairs, "truncate": truncate})
    grid = itertools.product(*(np.linspace(*ends, 9) for ends in pairs.values()))
    members = [
        quantiles_of_member(kind, dict(zip(names, at, strict=True)), truncate) for at in grid
    ]
    (lower, upper), least, most = made.cut(LEVELS), np.min(members, 0), np.max(members, 0)
    assert (lower <= least + 1e-8 * np.abs(least)).all()
    assert (upper >= most - 1e-8 * np.abs(most)).all()
    if (
        made.guarantee == "exact"
    ):  # then it is no wider, but for what lies between the grid's points
        assert np.array([lower, upper]) == pytest.approx(np.array([least, most]), rel=0.01)
