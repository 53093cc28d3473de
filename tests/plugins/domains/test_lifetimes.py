import csv
import math

import numpy as np
import pytest
from scipy import special, stats

from helpers import DATA, near, needs_data
from relbound import InputError
from relbound_plugins.domains.lifetimes import Fitted, Records, equivalent_rate

FAMILIES = {
    "weibull": lambda p: stats.weibull_min(p["shape"], scale=p["scale"]),
    "lognormal": lambda p: stats.lognorm(p["sigma"], scale=math.exp(p["mu"])),
    "normal": lambda p: stats.norm(p["mean"], p["std"]),
    "exponential": lambda p: stats.expon(scale=1 / p["rate"]),
}
MIXED = {
    "lower": [3, 5, 4, 9, 12, 0, 7],
    "upper": [3, 5, 8, 9, None, 2, None],
    "count": [1, 2, 3, 1, 4, 1, 2],
}


def log_likelihood(family, parameters):
    law, total = FAMILIES[family](parameters), 0
    for lower, upper, count in zip(*MIXED.values(), strict=True):
        total += count * math.log(
            law.pdf(lower) if lower == upper else law.sf(lower) - law.sf(upper or math.inf)
        )
    return total


@pytest.mark.parametrize(
    ("family", "data", "expected"),
    [
        ("weibull", {"lower": [1, 10, 100], "upper": [10, 100, 1000]}, [73.3931, 0.653056]),
        ("weibull", {"time": [1, 2, 3, 4, 5], "failed": [0, 1, 1, 1, 1]}, [3.90632, 3.58965]),
        ("lognormal", [0.1, 0.2, 0.4], [-1.609438, 0.565952]),
        ("normal", [1e9 + 1, 1e9 + 3], [1e9 + 2, 1]),
    ],
)
def test_data_that_trip_other_tools(family, data, expected):
    assert list(Fitted(family, data).fit.parameters.values()) == pytest.approx(expected, rel=2e-6)


@pytest.mark.parametrize("family", FAMILIES)
def test_a_fit_is_the_peak_of_scipys_likelihood_with_its_curvature(family):
    fit = Fitted(family, MIXED).fit
    best = np.array(list(fit.parameters.values()))

    def at(shift):
        return log_likelihood(family, dict(zip(fit.parameters, best + shift, strict=True)))

    steps = np.diag(1e-4 * best)
    assert fit.log_likelihood == near(at(0))
    assert [at(step) - at(-step) for step in steps] == pytest.approx([0] * len(best), abs=1e-9)
    curvature = [
        [(at(a + b) - at(a - b) - at(b - a) + at(-a - b)) / (4 * a.sum() * b.sum()) for a in steps]
        for b in steps
    ]
    assert fit.covariance == pytest.approx(np.linalg.inv(-np.array(curvature)), rel=1e-4)


@pytest.mark.parametrize("family", ["weibull", "lognormal", "normal"])
def test_the_box_just_holds_the_likelihood_ratio_region(family):
    law = Fitted(family, MIXED, 0.9)
    (first, a), (second, b) = (
        (name, each.extent()) for name, each in law.parameter_inputs().items()
    )
    falls = [
        law.fit.log_likelihood
        - max(log_likelihood(family, {first: end, second: x}) for x in np.linspace(*b, 240))
        for end in a
    ]
    assert falls[0] == near(falls[1], abs=5e-3)
    assert 1.05 < 2 * falls[0] / stats.chi2.ppf(0.9, 2) < 1.1  # Bartlett's factor for 8 failures


def test_a_small_sample_gives_wider_bounds_within_0_and_1():
    times = np.array([-1, 0, 1e-9, 5, 1e9])
    few, many = (
        np.array(Fitted("weibull", [3, 5, 8, 9] * repeats, 0.95).survival(times))
        for repeats in (1, 20)
    )
    assert (
        (few[0] >= 0).all()
        and (few[0] <= many[0]).all()
        and (many[1] <= few[1]).all()
        and (few[1] <= 1).all()
    )


def test_no_failure_gives_a_one_sided_limit_where_there_is_one():
    data = {"time": [100], "failed": [0], "count": [10]}
    assert Fitted("exponential", data, 0.95).survival(1000) == near(0.05, 1)
    for family, confidence in (("exponential", None), ("weibull", 0.9)):
        with pytest.raises(InputError, match="no failures"):
            Fitted(family, data, confidence)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ([5, 5, 5], "cannot fix both"),
        ({"lower": [1, 2], "upper": [5, 6]}, "cannot fix both"),
        ({"lower": [0, 9], "upper": [1, None]}, "no best"),
        ([0, 1, 2], "time 0"),
        ([3, -1], "row 2, column 'time' is -1"),
        ({"time": [1, 2], "outcome": [1, 0]}, "could change the answer"),
        ({"time": [1, 2], "failed": [1, 2]}, "row 2 has 2 under 'failed'"),
        ({"time": [1, 2], "count": [1, 0.5]}, "whole number"),
    ],
)
def test_a_fit_never_diverges_and_bad_rows_are_named(data, message):
    with pytest.raises(InputError, match=message):
        Fitted("weibull", data)


def test_the_report_has_kaplan_and_meiers_curve():
    chart = next(
        Fitted("weibull", {"time": [1, 2, 2, 3, 4], "failed": [1, 1, 0, 1, 0]}).exhibits("x")
    )
    assert chart.layers[1].y.tolist() == pytest.approx([1, 0.8, 0.6, 0.3, 0.3])


LOG = {
    "down": ["2020-01-11 00:00", "2020-01-01 00:00", "2020-01-21 00:00"],
    "up": ["2020-01-11 04:00", "2020-01-01 02:00", "2020-01-21 06:00"],
}


def test_an_outage_log_gives_both_rates():
    assert Records(LOG, "mttr").extent() == near(4, 4)
    assert Records(LOG, "mttf").extent() == near(237, 237)
    whole = Records(LOG, start="2019-12-31", end="2020-01-31")
    assert (whole.estimate.rate, whole.estimate.variance) == near(3 / 732, 3 / 732**2)
    assert Fitted("exponential", LOG, periods="down").fit.parameters == {"rate": near(0.25)}


def test_the_window_is_written_as_the_log_is():
    with pytest.raises(InputError, match=r"start.*must be a date"):
        Records(LOG, start=0)
    with pytest.raises(InputError, match=r"end.*must be in hours"):
        Records({"down": [1], "up": [2]}, end="2020-01-01")


def test_a_mistyped_component_does_not_lose_its_row():
    counts = {"component": ["dc+", "dc+.", "dc-"], "failures": [2, 1, 4], "outage_hours": [0] * 3}
    with pytest.raises(InputError, match=r"row 2.*left out"):
        Records(counts, component="dc+")
    assert Records(counts, component="dc-").estimate.rate == near(4 / 8760)


def test_yearly_counts_give_exact_limits():
    counts = {"component": ["a", "a", "b"], "failures": [2, 1, 0], "outage_hours": [10, 10, 0]}
    assert Records(counts, confidence=0.9, component="a").extent() == near(
        *stats.chi2.ppf([0.05, 0.95], [6, 8]) / 35_000
    )
    assert Records(counts, "mttf", 0.9, component="b").extent() == near(
        8760 / math.log(10), math.inf
    )
    with pytest.raises(InputError, match="component"):
        Records(counts)


@pytest.mark.parametrize(
    ("down", "up", "message"),
    [
        ([1, 5], [6, 7], "row 2.*overlaps the outage of row 1"),
        ([1, 5], [2, 4], "row 2.*ends before it starts"),
        ([-1, 5], [2, 6], "row 1.*negative"),
        ([1, 5], [None, 6], "overlaps"),
    ],
)
def test_an_impossible_log_names_its_row(down, up, message):
    with pytest.raises(InputError, match=message):
        Records({"down": down, "up": up})


@pytest.mark.parametrize(
    ("family", "parameters"),
    [
        ("weibull", {"shape": 1.7, "scale": 600}),
        ("lognormal", {"mu": 2, "sigma": 0.7}),
        ("normal", {"mean": 50, "std": 5}),
    ],
)
def test_a_published_fit_becomes_a_rate_with_its_mean_and_variance(family, parameters):
    best = np.array(list(parameters.values()))
    covariance = np.outer(best, best) * [[1e-6, 4e-7], [4e-7, 2e-6]]
    found = equivalent_rate(family, parameters, covariance)
    drawn = dict(
        zip(
            parameters,
            np.random.default_rng(0).multivariate_normal(best, covariance, 40_000).T,
            strict=True,
        )
    )
    means = {
        "weibull": lambda p: p["scale"] * special.gamma(1 + 1 / p["shape"]),
        "lognormal": lambda p: np.exp(p["mu"] + p["sigma"] ** 2 / 2),
        "normal": lambda p: p["mean"],
    }
    assert found.rate == near(1 / FAMILIES[family](parameters).mean())
    assert found.variance == near(np.var(1 / means[family](drawn)), rel=0.03)


@needs_data
def test_published_fits():
    with (DATA / "lifetimes/expected.csv").open() as file:
        for row in csv.DictReader(file):
            weibull, exponential = (
                Fitted(family, DATA / "lifetimes" / row["file"]).fit.parameters
                for family in ("weibull", "exponential")
            )
            expected = [
                float(row[key]) for key in ("weibull_scale", "weibull_shape", "exponential_mean")
            ]
            assert [*weibull.values(), 1 / exponential["rate"]] == pytest.approx(expected, rel=1e-8)
