"""Records that refute a constant rate, and populations of plants."""

import numpy as np
import pytest
from scipy import optimize, stats

from helpers import near
from relbound import InputError, Study
from relbound_plugins.domains.lifetimes import Population, Records

AGES = 1e4 * ((np.arange(20) + 0.5) / 20) ** (1 / 3)
WEARING, WINDOW = {"down": AGES, "up": AGES + 2}, {"start": 0, "end": 1e4}
SHAPE = 20 / np.log(1e4 / AGES).sum()
PLANTS = {
    "plant": list("ABCDEF"),
    "failures": [2, 1, 3, 2, 14, 19],
    "hours": [9e4, 6e4, 8e4, 7e4, 9e3, 1e4],
}


def test_a_trend_widens_the_bounds_and_says_why():
    result = Study({"rate": Records(WEARING, **WINDOW)}, metrics=["range"]).run()
    assert tuple(result.find("range")) == near(20 / 9960, 20 * SHAPE / 9960)
    assert "ever faster" in result.warnings[0]
    assert Records(WEARING, trend=False, **WINDOW).extent() == near(20 / 9960, 20 / 9960)
    steady = {"down": np.arange(1, 21) * 480.0, "up": np.arange(1, 21) * 480.0 + 2}
    assert Records(steady, **WINDOW).precise and not [*Records(steady, **WINDOW).warnings("x")]


def test_the_power_law_has_crows_limits():
    present = 20 * SHAPE / 1e4
    assert Records(WEARING, "mttf", trend="power-law", **WINDOW).extent()[0] == near(1 / present)
    # A watch that stops at a failure: the intensity over its estimate is a product of two gammas.
    stopped = Records(WEARING, "rate", 0.9, trend="power-law", start=0)
    product = np.random.default_rng(0).gamma([[19], [20]], size=(2, 200_000)).prod(axis=0) / 400
    multiples = np.array(stopped.extent()) / stopped.nominal_value()
    assert multiples == pytest.approx(np.quantile(product, [0.05, 0.95]), rel=5e-3)


def test_the_limits_of_the_power_law_keep_their_confidence():
    rng, held = np.random.default_rng(1), 0
    for _ in range(100):
        ages = np.sort(rng.random(rng.poisson(12) + 2)) ** 0.5
        found = Records({"down": ages, "up": ages}, "rate", 0.8, trend="power-law", start=0, end=1)
        held += found.extent()[0] <= 14 * 2 <= found.extent()[1]
    assert 78 <= held <= 96


def test_yearly_counts_are_fitted_in_the_order_of_their_years():
    years = {
        "year": [2023, 2020, 2022, 2021],
        "failures": [70, 10, 50, 30],
        "outage_hours": [0] * 4,
    }
    found = Records(years, "rate", 0.9, trend="power-law")  # the counts so far are 10 t²
    assert found.nominal_value() == near(80 / 8760, rel=1e-6)
    deviation = 80 / 8760 * (1 / 160 + 0.085**2) ** 0.5  # of the count, and of the shape
    assert np.ptp(found.extent()) == near(2 * 1.645 * deviation, rel=0.1)
    assert Records(years).extent() == near(40 / 8760, 80 / 8760, rel=1e-6)
    assert Records(years, pooled=True).precise and Records(years, trend=False).precise


def test_scatter_widens_the_bounds_to_the_single_plants():
    assert Records(PLANTS).extent() == near(1 / 6e4, 19 / 1e4)
    assert Records(PLANTS, confidence=0.9).extent()[1] == near(stats.chi2.ppf(0.95, 40) / 2e4)
    assert Records(PLANTS, pooled=True).extent() == near(41 / 319e3, 41 / 319e3)
    assert "from plant to plant" in next(Records(PLANTS).warnings("rate"))


def test_one_failure_in_a_short_time_is_no_scatter():
    # Chi-square says 1e-6 of this, though it happens once in 26 times.
    assert Records({"plant": ["A", "B"], "failures": [3, 1], "hours": [99e3, 1e3]}).precise


def test_the_units_of_one_log_may_be_down_together():
    down = np.append(np.arange(1, 31) * 320.0, [640, 6400])
    log = {"unit": ["P1"] * 30 + ["P2"] * 2, "down": down, "up": down + 10}
    assert Records(log, **WINDOW).extent() == near(2 / 9980, 30 / 9700)
    assert Records(log, "mttr", **WINDOW).extent() == near(10, 10)


@pytest.mark.parametrize("column", ["hours", "trials"])
def test_a_population_is_the_peak_of_the_marginal_likelihood(column):
    failures, exposure = np.array(PLANTS["failures"]), np.array(PLANTS["hours"], int) // 100

    def loss(logarithms):
        a, b = np.exp(logarithms)
        if column == "trials":
            return -stats.betabinom.logpmf(failures, exposure, a, b).sum()
        return -stats.nbinom.logpmf(failures, a, b / (b + exposure)).sum()

    a, b = np.exp(optimize.minimize(loss, [0, 2], method="Nelder-Mead", tol=1e-10).x)
    own = Population({"failures": failures, column: exposure}, failures=1, **{column: 50})
    posterior = (
        stats.beta(a + 1, b + 49) if column == "trials" else stats.gamma(a + 1, 0, 1 / (b + 50))
    )
    assert own.quantiles(0.95)[0] == near(posterior.ppf(0.95), rel=1e-5)


def test_plants_that_do_not_differ_leave_the_doubt_of_their_pooled_counts():
    alike = Population({"failures": [4, 4, 4], "hours": [100] * 3})
    assert alike.quantiles(0.95)[0] == near(stats.gamma.ppf(0.95, 12) / 300)


def test_a_population_can_be_tested_further():
    advice = [{"kind": "tests-needed", "target": 0.01}]
    study = Study({"rate": Population(PLANTS)}, None, {"ok": "rate < 1e-3"}, sensitivity=advice)
    hours = study.run().find("tests-needed").upper
    assert Population(PLANTS, failures=0, hours=hours).survival(1e-3)[0] == near(0.01, rel=0.02)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Records(WEARING, "mttr", trend="power-law"), "trend: needs"),
        (lambda: Records(PLANTS, "mttr"), "nothing of repairs"),
        (lambda: Population({"failures": [3], "hours": [10]}), "two or more plants"),
        (lambda: Population(PLANTS, failures=1, trials=5), "give hours"),
    ],
)
def test_what_the_records_cannot_give_is_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_failures_in_the_last_year_alone_give_that_years_rate():
    years = {"year": [1, 2, 3, 4], "failures": [0, 0, 0, 12], "outage_hours": [0] * 4}
    assert Records(years).extent() == near(3 / 8760, 12 / 8760)
