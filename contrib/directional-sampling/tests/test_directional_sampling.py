import numpy as np
import pytest
from scipy.stats import chi, norm

from relbound import RefusalError, Registry, Study
from relbound.testing import parametrize
from relbound_directional_sampling.method import DirectionalSampling

NORMAL = {"kind": "normal", "mean": 0, "std": 1}
PAIR = {"a": NORMAL, "b": NORMAL}
REGISTRY = Registry()


def failure(inputs, requirement, model=None, seed=0, **options):
    study = Study(inputs, model, {"ok": requirement}, seed=seed, registry=REGISTRY)
    propagator = {"kind": "directional-sampling", **options}
    return study.run(propagator=propagator).find("failure-probability")


@parametrize(DirectionalSampling(samples=200))
def test_conformance(check):
    check()


def test_a_sphere_needs_few_directions():
    found = failure(PAIR | {"c": NORMAL}, "a**2 + b**2 + c**2 < 36", samples=100)
    assert found.upper == pytest.approx(chi.sf(6, 3), rel=2e-3)


def test_a_distant_plane():
    low, high = failure(PAIR, "3 * a + 4 * b < 25", samples=20_000).confidence
    assert low <= norm.sf(5) <= high < 1.15 * low


def test_every_crossing_counts_and_so_does_a_failed_origin():
    found = failure(PAIR, "y > 0", lambda a, b: -np.cos(np.pi * np.hypot(a, b)))
    edges = np.array([0, *np.arange(0.5, 9)])
    truth = np.sum(chi.sf(edges[::2], 2) - chi.sf(edges[1::2], 2))
    assert found.upper == pytest.approx(truth, rel=1e-3)


@pytest.mark.parametrize(("sign", "truth"), [(">", 0), ("<", 1)])
def test_a_stretch_narrower_than_the_step_is_not_undercounted(sign, truth):
    found = failure(PAIR, f"abs(sqrt(a**2 + b**2) - 2) {sign} 0.05", samples=4000)
    ring = chi.sf(1.95, 2) - chi.sf(2.05, 2)
    assert abs(found.upper - truth) == pytest.approx(ring, rel=0.1)


def test_the_confidence_holds_the_truth_95_times_in_100():
    found = [failure(PAIR, "a + b < 4", seed=seed, samples=300) for seed in range(60)]
    low, high = np.transpose([each.confidence for each in found])
    truth = norm.sf(4 / np.sqrt(2))
    assert np.all(high < 2 * low)
    covered = np.sum((low <= truth) & (truth <= high))
    assert covered >= 53  # a true 95% falls short of this once in a hundred


def test_bounds_over_unknown_constants():
    inputs = {"a": {"kind": "normal", "mean": [0, 1], "std": 1}, "b": NORMAL, "limit": [5, 6]}
    found = failure(inputs, "a + b < limit", samples=4000)
    truth = norm.sf(np.array([6, 4]) / np.sqrt(2))
    assert (found.lower, found.upper) == pytest.approx(truth, rel=0.15)
    assert found.confidence[0] <= truth[0] < truth[1] <= found.confidence[1]


def test_failure_beyond_the_rays_stays_within_the_confidence():
    found = failure(PAIR, "a**2 + b**2 < 36", samples=10_000, tail=1e-3)
    assert found.upper == 0
    assert found.confidence[1] == pytest.approx(1e-3 + 1 - 0.025 ** (1 / 10_000))


def test_where_the_model_is_undefined_it_may_fail():
    found = failure({"a": NORMAL}, "y < 6.1", lambda a: np.where(a < -6.1, np.nan, a))
    assert (found.lower, found.upper) == pytest.approx((norm.sf(6.1), 2 * norm.sf(6.1)), rel=0.1)


def test_a_study_with_nothing_random_is_refused():
    with pytest.raises(RefusalError, match="no input is random"):
        failure({"a": [0, 1]}, "a < 2")


def test_it_joins_auto():
    inputs = {"x": {"kind": "normal", "mean": 0, "std": 1, "copies": 2}}
    registry = Registry(disable=["propagators:reweighting"])
    study = Study(
        inputs, lambda x_1, x_2: np.asarray(x_1, float) + x_2, {"ok": "y < 6"}, registry=registry
    )
    found = study.run().find("failure-probability")
    assert found.details["method"] == "directional-sampling"
    assert found.confidence[0] < norm.sf(6 / 2**0.5) < found.confidence[1]
