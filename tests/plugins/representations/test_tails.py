"""Far tails and extreme shapes, against mpmath and closed forms."""

import math

import mpmath
import numpy as np
import pytest
from scipy import special, stats

from helpers import near
from relbound import Study
from relbound_plugins.representations import Beta, Gamma, Gumbel, Normal, Scipy, Weibull

SCORES = np.array([-30.0, -5.0, 5.0, 30.0])


def tail_by_quadrature(log_density, at, step):
    with mpmath.workdps(30):
        at = mpmath.mpf(at)
        places = [at + step * each for each in (0, 0.3, 2, 7)]
        relative = mpmath.quad(lambda x: mpmath.exp(log_density(x) - log_density(at)), places)
        return float(abs(relative) * mpmath.exp(log_density(at)))


def gamma_density(a):
    return lambda x: (a - 1) * mpmath.log(x) - x - mpmath.loggamma(a)


def beta_density(a, b):
    constant = mpmath.loggamma(a + b) - mpmath.loggamma(a) - mpmath.loggamma(b)
    return lambda x: (a - 1) * mpmath.log(x) + (b - 1) * mpmath.log1p(-x) + constant


@pytest.mark.parametrize(
    ("law", "density", "deviation", "tolerance"),
    [
        (Gamma(1e8, 1), lambda: gamma_density(10**8), 1e4, 1e-8),
        (Scipy("gamma", {"a": 1e7}), lambda: gamma_density(10**7), 3e3, 1e-6),
        (Beta(1000, 1e9), lambda: beta_density(1000, 10**9), 3e-8, 1e-8),
    ],
)
def test_shapes_that_scipy_gets_wrong(law, density, deviation, tolerance):
    with mpmath.workdps(30):
        log_density = density()
    for score, value in zip(SCORES, law.cut_scores(SCORES)[0], strict=True):
        true = tail_by_quadrature(log_density, value, math.copysign(deviation, score))
        assert true == near(special.ndtr(-abs(score)), rel=tolerance)
        assert (law.survival if score > 0 else law.cdf)(value)[0] == near(true, rel=tolerance)


@pytest.mark.parametrize(
    ("frozen", "at", "true"),
    [
        (stats.fisk(3), 1e8, 1 / (1 + 1e24)),
        (stats.mielke(2, 4), 1e6, 0.5e-24),
        (stats.rice(0), 12, math.exp(-72)),
        (stats.triang(0.5), 1 - 2.0**-28, 2.0**-55),
        (stats.zipf(3), 1e9, 0.5e-18 / special.zeta(3)),
        (stats.betabinom(200, 1, 60), 199, math.exp(special.betaln(201, 60)) * 60),
        (stats.poisson(1e8), 1e8 + 5e4, 2.8717226e-7),
    ],
)
def test_a_survival_is_not_one_less_the_cdf(frozen, at, true):
    law = Scipy(frozen)
    assert law.survival(at)[0] == near(true, rel=1e-6)
    assert law.cut_scores(-special.ndtri(np.array([true * 1.00001])))[0] == near(at, rel=1e-5)


def test_a_truncation_may_lie_where_the_mass_underflows():
    far = Normal(100, 2, truncate=(16, 20))
    found = Study({"x": far}, metrics=["mean"]).run().find("mean")
    assert found.lower == near(19.9500623, rel=1e-8)
    assert far.cdf(19.9)[0] == near(stats.truncnorm(-42, -40, 100, 2).cdf(19.9))
    assert Gumbel(0, 1, truncate=(900, 1000)).quantiles(0.5)[0] == near(900 + math.log(2))
    assert Weibull(200, 1, truncate=(0, 0.01)).quantiles(0.5)[0] == near(0.01 * 0.5**0.005)
    assert Gamma(1, 1, truncate=(900, math.inf)).survival(901)[0] == near(math.exp(-1))


def test_a_state_stays_possible_where_its_mass_underflows():
    assert Scipy("binom", {"n": 2000, "p": (0.4, 0.5)}).extent() == (0, 2000)


@pytest.mark.parametrize("law", [Weibull((1, 4), 1), Scipy("weibull_min", {"c": (1, 4)})])
def test_the_least_mean_may_lie_between_the_corners(law):
    least, most = law.mean_bounds()
    assert 0.8856031944 - 1e-6 < least <= 0.8856031944 and most == 1


def test_many_far_quantiles_are_as_right_as_few():
    scores = np.linspace(3, 37, 1000)
    true = (0.5 / special.ndtr(-scores)) ** 0.25  # its survival tends to k / (s x^s)
    found = Scipy("mielke", {"k": 2, "s": 4}).cut_scores(scores)[0]
    assert found[scores > 7] == pytest.approx(true[scores > 7], rel=1e-9)
