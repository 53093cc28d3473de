"""Bounds over regions that are bent or far from an ellipse, against a grid of parameters."""

import numpy as np
import pytest
from scipy import stats

from relbound import InputError
from relbound_plugins.domains.lifetimes import Fitted
from relbound_plugins.domains.lifetimes._calibration import bartlett_factor

LATE = {"time": [3, 4, 5, 9, 7, 8], "failed": [1, 1, 1, 1, 0, 1], "entry": [2, 1, 2, 3, 2, 5]}
LAWS = {
    "gamma": lambda first, second: stats.gamma(second, scale=first),
    "beta": stats.beta,
}


def uncalibrated(family, data, confidence):
    """Give the fit whose region is that of the plain chi-square rule."""
    factor = bartlett_factor(
        Fitted(family, data)._data[0], normal=family not in ("weibull", "gumbel")
    )
    return Fitted(family, data, stats.chi2.cdf(stats.chi2.ppf(confidence, 2) / factor, 2))


def on_a_grid(family, data, confidence, at, firsts, seconds):
    """Give the least and the greatest probability below each value, in the region's grid points."""
    first, second = (each.reshape(-1, 1) for each in np.meshgrid(firsts, seconds))
    law, times, failed = LAWS[family](first, second), data["time"], np.array(data["failed"]) > 0
    terms = np.where(failed, law.logpdf(times), law.logsf(times))
    heights = terms @ np.array(data.get("count", [1] * len(times)))
    floor = Fitted(family, data).fit.log_likelihood - stats.chi2.ppf(confidence, 2) / 2
    inside = heights >= floor
    below = LAWS[family](first[inside], second[inside]).cdf(at)
    return below.min(axis=0), below.max(axis=0)


@pytest.mark.parametrize(
    ("family", "data", "at", "firsts", "seconds"),
    [
        (
            "gamma",
            {"time": [1, 3, 4, 6, 9], "failed": [1, 1, 0, 1, 0]},
            [3, 4, 5, 8],
            (0.3, 1e5),
            (0.1, 12),
        ),
        ("gamma", {"time": [1, 3, 6], "failed": [1, 1, 1]}, [1, 3, 6], (0.2, 200), (0.1, 15)),
        (
            "gamma",
            {"time": [100, 700, 1000], "failed": [1, 1, 0], "count": [1, 1, 50]},
            [500, 1000, 3000],
            (300, 1e16),
            (0.05, 5),
        ),
        ("beta", {"time": [0.1, 0.3, 0.6], "failed": [1, 1, 1]}, [0.1, 0.4], (0.1, 20), (0.1, 40)),
        (
            "beta",
            {"time": [0.1, 0.3, 0.4], "failed": [1, 1, 0]},
            [0.2, 0.5],
            (0.05, 20),
            (0.01, 50),
        ),
    ],
)
def test_a_bent_region_is_searched_along_both_sides(family, data, at, firsts, seconds):
    grids = (np.geomspace(*ends, 400) for ends in (firsts, seconds))
    least, most = on_a_grid(family, data, 0.9, at, *grids)
    law = uncalibrated(family, data, 0.9)
    lower, upper = law.cdf(at)
    assert (lower <= least + 1e-6).all() and (most <= upper + 1e-6).all()
    assert [*lower, *upper] == pytest.approx([*least, *most], abs=6e-3)
    assert law.cut(lower)[1] == pytest.approx(at, rel=2e-3)


def test_late_entry_is_followed_to_the_far_end_of_its_region():
    times, failed, entries = (np.array(column, dtype=float) for column in LATE.values())
    shapes = np.geomspace(0.01, 8, 1500)[:, None]
    exposure = (times**shapes - entries**shapes).sum(axis=1, keepdims=True)
    rates = np.geomspace(0.1, 4, 1500) * 5 / exposure  # the scale to the power of minus the shape
    heights = (
        5 * np.log(rates * shapes) + (shapes - 1) * (failed @ np.log(times)) - rates * exposure
    )
    inside = 2 * (heights.max() - heights) <= stats.chi2.ppf(0.9, 2)
    hazards = (rates * 0.5**shapes)[inside]
    least, most = -np.log(uncalibrated("weibull", LATE, 0.9).survival(0.5))[::-1]
    assert 0.97 * hazards.min() < least <= hazards.min()
    assert hazards.max() <= most < 1.03 * hazards.max()


@pytest.mark.parametrize(
    ("family", "confidence"),
    [("lognormal", 0.9), ("weibull", 0.95), ("gamma", 0.95), ("normal", 0.9), ("gumbel", 0.9)],
)
def test_a_region_without_an_end_is_refused(family, confidence):
    with pytest.raises(InputError, match=r"confidence.*do not bound.*watched from new"):
        Fitted(family, LATE, confidence)
