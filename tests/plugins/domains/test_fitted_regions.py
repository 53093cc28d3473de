import math

import numpy as np
import pytest
from scipy import optimize, stats

from relbound import InputError, Study
from relbound_plugins.domains.lifetimes import Fitted
from relbound_plugins.domains.lifetimes._calibration import bartlett_factor

FAMILIES = {
    "weibull": lambda scale, shape: (stats.weibull_min, (shape, 0, scale)),
    "lognormal": lambda mu, sigma: (stats.lognorm, (sigma, 0, np.exp(mu))),
    "normal": lambda mean, std: (stats.norm, (mean, std)),
    "gumbel": lambda location, scale: (stats.gumbel_r, (location, scale)),
    "gamma": lambda scale, shape: (stats.gamma, (shape, 0, scale)),
    "beta": lambda alpha, beta: (stats.beta, (alpha, beta)),
}
VALUES = np.random.default_rng(0).beta(3, 5, 25)
TABLE = {"time": np.minimum(VALUES, 0.55).tolist(), "failed": (VALUES < 0.55).tolist()}


def log_likelihood(family, parameters, entry=None):
    distribution, arguments = FAMILIES[family](*(np.asarray(x)[..., None] for x in parameters))
    time, failed = np.array(TABLE["time"]), np.array(TABLE["failed"])
    found = distribution.logpdf(time[failed], *arguments).sum(axis=-1)
    found += (~failed).sum() * distribution.logsf(time.max(), *arguments)[..., 0]
    return found - (0 if entry is None else distribution.logsf(entry, *arguments).sum(axis=-1))


@pytest.mark.parametrize("family", FAMILIES)
def test_bounds_are_the_extremes_over_the_likelihood_region(family):
    fitted = Fitted(family, TABLE, 0.95)
    box = fitted.parameter_inputs()
    grid = np.meshgrid(*(np.linspace(*box[name].extent(), 150) for name in fitted.fit.parameters))
    factor = bartlett_factor(fitted._data[0], normal=family not in ("weibull", "gumbel"))
    inside = log_likelihood(family, grid) >= fitted.fit.log_likelihood + factor * math.log(0.05)
    distribution, arguments = FAMILIES[family](*(side[inside] for side in grid))
    for found, members in (
        (fitted.cdf(0.2), distribution.cdf(0.2, *arguments)),
        (fitted.survival(0.7), distribution.sf(0.7, *arguments)),
        (fitted.quantiles(0.1), distribution.ppf(0.1, *arguments)),
    ):
        assert found[0] <= members.min() * (1 + 1e-6) and members.max() <= found[1] * (1 + 1e-6)
        assert found == pytest.approx((members.min(), members.max()), rel=0.08)


@pytest.mark.parametrize("family", ["weibull", "normal"])
def test_the_envelope_of_any_box_is_that_of_its_members(family):
    fitted, rng = Fitted(family, TABLE, 0.95), np.random.default_rng(1)
    for _ in range(40):
        box = {
            k: np.sort(rng.uniform(*x.extent(), 2)) for k, x in fitted.parameter_inputs().items()
        }
        grid = np.meshgrid(*(np.linspace(*ends, 80) for ends in box.values()))
        level = np.array(rng.random())
        members = fitted.quantile(level, dict(zip(box, grid, strict=True)))
        lower, upper = fitted.envelope(level, {k: tuple(ends) for k, ends in box.items()})
        assert lower <= members.min() + 1e-12 and members.max() <= upper + 1e-12
        assert (lower, upper) == pytest.approx((members.min(), members.max()), abs=2e-3)


def test_the_region_goes_wherever_the_input_does():
    life = Fitted("weibull", TABLE, 0.95)
    study = Study({"life": life}, lambda life: 2 * life, {"lasts": "y > 0.3"})
    lower, upper = life.cdf(0.15)
    for propagator in ("auto", "focal", "double-loop"):
        found = study.run(propagator=propagator).find("failure-probability")
        assert (found.lower, found.upper) == pytest.approx((lower, upper), abs=0.025), propagator


@pytest.mark.parametrize("family", ["weibull", "uniform"])
def test_the_region_holds_the_truth_about_as_often_as_it_says(family):
    rng, held = np.random.default_rng(2), 0
    truth = {"scale": 1.0, "shape": 2.0} if family == "weibull" else {"lower": 0.0, "upper": 1.0}
    for _ in range(120):
        values = rng.weibull(2, 3) if family == "weibull" else rng.random(4)
        held += Fitted(family, values.tolist(), 0.7)._distribution.region.nearest(truth) == truth
    assert stats.binomtest(held, 120, 0.7).pvalue > 0.01


@pytest.mark.parametrize("family", FAMILIES)
def test_late_entry_is_fitted_as_left_truncation(family):
    entry = np.array(TABLE["time"]) * np.linspace(0.1, 0.8, len(VALUES))
    fit = Fitted(family, {**TABLE, "entry": entry.tolist()}).fit
    best = list(fit.parameters.values())
    assert fit.log_likelihood == pytest.approx(log_likelihood(family, best, entry))
    better = optimize.minimize(lambda x: -log_likelihood(family, x, entry), best)
    assert better.x == pytest.approx(best, rel=1e-4)


def test_kaplan_and_meiers_curve_counts_a_unit_only_after_its_entry():
    chart = next(Fitted("exponential", {"time": [2, 3, 5], "entry": [0, 0, 2.5]}).exhibits("x"))
    assert chart.layers[1].y.tolist() == pytest.approx([1, 0.5, 0.25, 0])


def test_measurements_may_be_negative_and_in_any_unit():
    fit = Fitted("normal", {"offset (mm)": [-3, -1]}).fit
    assert fit.parameters == pytest.approx({"mean": -2, "std": 1})


def test_a_triangle_is_at_least_as_likely_as_scipys():
    fit = Fitted("triangular", VALUES.tolist()).fit
    lower, mode, upper = fit.parameters.values()
    ours = stats.triang.logpdf(VALUES, (mode - lower) / (upper - lower), lower, upper - lower).sum()
    assert fit.log_likelihood == pytest.approx(ours)
    assert ours >= stats.triang.logpdf(VALUES, *stats.triang.fit(VALUES)).sum() - 1e-6
    with pytest.raises(InputError, match="ks-band"):
        Fitted("triangular", VALUES.tolist(), 0.9)
