"""Distributions by their characteristic values, and priors that counts update."""

import numpy as np
import pytest
from scipy import integrate, special, stats

from helpers import near
from relbound import InputError, Study
from relbound_plugins.representations import (
    Beta,
    Exponential,
    Gamma,
    Gumbel,
    Lognormal,
    Normal,
    Outage,
    Scipy,
    Uniform,
    Weibull,
)

SCORES = np.linspace(-8, 8, 401)
WEIGHTS = stats.norm.pdf(SCORES) / stats.norm.pdf(SCORES).sum()
LEVELS = np.array([1e-6, 0.02, 0.5, 0.9, 0.9999])


def logistic(level, **arguments):
    return Scipy("logistic", arguments, level=level)


@pytest.mark.parametrize(
    "family", [Normal, Lognormal, Gumbel, Gamma, Weibull, Uniform, Beta, logistic]
)
@pytest.mark.parametrize(("spread", "level"), [("cov", 0.05), ("std", 0.05), ("std", 0.98)])
def test_a_characteristic_value_is_the_quantile_at_its_level(family, spread, level):
    law = family(characteristic=0.3, level=level, **{spread: 0.04})
    values = law.cut_scores(SCORES)[0]
    std = np.sqrt(WEIGHTS @ (values - WEIGHTS @ values) ** 2)
    assert law.quantiles(level)[0] == near(0.3)
    assert std / (WEIGHTS @ values if spread == "cov" else 1) == near(0.04, rel=1e-6)
    assert law.characteristic_value() == (0.3, 0.3)


@pytest.mark.parametrize("family", [Gumbel, Lognormal, Weibull])
@pytest.mark.parametrize("spread", ["cov", "std"])
def test_pairs_beside_a_characteristic_value_bound_every_member(family, spread):
    law = family(characteristic=(0.6, 3), level=0.05, **{spread: (0.1, 0.7)})
    grid = np.meshgrid(np.geomspace(0.6, 3, 60), np.linspace(0.1, 0.7, 5))
    members = law.quantile(
        LEVELS[:, None], {"characteristic": grid[0].ravel(), spread: grid[1].ravel()}
    )
    assert law.quantiles(LEVELS)[0] == pytest.approx(members.min(axis=1), rel=1e-3)
    assert law.quantiles(LEVELS)[1] == pytest.approx(members.max(axis=1), rel=1e-3)


def test_a_level_alone_names_the_characteristic_value():
    assert Normal(10, 2, level=0.05).characteristic_value() == near(6.7102927, 6.7102927, rel=1e-7)
    assert Normal(10, 2).characteristic_value() is None
    assert Exponential(characteristic=3, level=0.1).cdf(3)[0] == near(0.1)


@pytest.mark.parametrize("counts", [(0, 1e6), (2, 1e4), (5000, 1e5)])
def test_quadrature_finds_the_conjugate_posterior(counts):
    given = dict(zip(("failures", "hours"), counts, strict=True))
    numeric, exact = Scipy("gamma", {"a": 0.7, "scale": 1e-3}, **given), Gamma(0.7, 1e-3, **given)
    assert numeric.cut_scores(SCORES)[0] == pytest.approx(exact.cut_scores(SCORES)[0], rel=2e-6)
    assert numeric.nominal_value() == near(exact.nominal_value(), rel=1e-6)


def test_trials_update_a_lognormal_that_reaches_past_one():
    prior = stats.lognorm(np.log(10) / special.ndtri(0.95), scale=0.1)

    def mass(end):
        return integrate.quad(lambda p: prior.pdf(p) * p**3 * (1 - p) ** 2, 0, end)[0]

    law = Lognormal(median=0.1, error_factor=10, failures=3, trials=5)
    assert law.cdf(0.2)[0] == near(mass(0.2) / mass(1), rel=1e-6)
    assert law.extent() == near(0, 1)


def test_an_imprecise_prior_is_bounded_over_all_its_posteriors():
    counts = {"failures": 1, "hours": 3e4}
    law = Lognormal(median=(1e-5, 3e-5), error_factor=(2, 30), **counts)
    medians, factors = map(
        np.ravel, np.meshgrid(np.linspace(1e-5, 3e-5, 9), np.geomspace(2, 30, 41))
    )
    members = law.quantile(LEVELS[:, None], {"median": medians, "error_factor": factors})
    one = Lognormal(median=medians[100], error_factor=factors[100], **counts)
    assert members[:, 100] == pytest.approx(one.quantiles(LEVELS)[0], rel=1e-4)
    lower, upper = law.quantiles(LEVELS)
    assert lower == pytest.approx(members.min(axis=1), rel=2e-3)
    assert upper == pytest.approx(members.max(axis=1), rel=2e-3)


def test_any_updated_prior_can_be_tested_further():
    inputs = {"rate": Exponential(mean=1e-3, failures=0, hours=1000)}
    study = Study(inputs, None, {"ok": "rate < 1e-3"})
    study = study.replace(sensitivity=[{"kind": "tests-needed", "target": 0.01}])
    assert study.run().find("tests-needed").upper == near(1000 * np.log(100) - 2000, rel=5e-3)


def test_an_outage_may_have_a_rate_and_a_repair_time():
    assert Outage(rate=0.01, mttr=25).nominal_value() == near(0.2)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Normal(characteristic=3, cov=0.1), "'level' is missing"),
        (lambda: Normal(3, 1, characteristic=3, level=0.5), "in place of the mean"),
        (lambda: Normal(characteristic=3, level=0.05, cov=0.7), "cov: is too large"),
        (lambda: Lognormal(0, 1, failures=2), "give both"),
        (lambda: Uniform(-2, -1, failures=2, hours=1), "no probability"),
        (lambda: Lognormal(median=1e-9, error_factor=1.1, failures=900, hours=1), "contradicts"),
        (lambda: Outage(rate=1, hours=1, failures=1), "update its probability or its rate"),
    ],
)
def test_options_that_do_not_go_together_are_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_a_parts_lists_other_columns_are_not_taken_for_these_options():
    offered = ["rate", "level", "failures", "hours"]
    assert not {"level", "failures", "hours"} & {*Exponential.option_names(offered)}
    assert {"level", "failures"} & {*Lognormal.option_names(offered)} == {"failures"}
    assert "hours" in Outage.option_names(offered)


def test_the_mean_of_an_imprecise_posterior_is_that_of_its_members():
    law = Lognormal(median=(1e-4, 3e-4), error_factor=3, failures=1, hours=1000)
    ends = [law.mean_given({"median": x, "error_factor": 3.0}) for x in (1e-4, 3e-4)]
    assert tuple(Study({"x": law}, metrics=["mean"]).run().find("mean")) == near(*ends, rel=1e-6)
