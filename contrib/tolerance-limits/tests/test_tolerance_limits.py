import tomllib
from importlib import resources

import pytest
from scipy import stats

from relbound import RefusalError, Study
from relbound.testing import check
from relbound_tolerance_limits.method import ToleranceLimit

REFERENCE = tomllib.loads(
    resources.files("relbound_tolerance_limits").joinpath("reference.toml").read_text()
)


def test_it_conforms():
    check(ToleranceLimit())


@pytest.mark.parametrize(("name", "expected"), REFERENCE["studies"].items())
def test_each_example_gives_its_reference_values(name, expected):
    study, seeds = Study.load(name), 400
    results = [study.run(seed=seed) for seed in range(seeds)]
    assert results[0].find("tolerance-rank").lower == expected["rank"]
    held = sum(result.find("tolerance-limit").upper >= REFERENCE["quantile"] for result in results)
    assert stats.binomtest(held, seeds, expected["confidence"]).pvalue > 0.001


def test_too_few_samples_are_refused_with_the_number_needed():
    with pytest.raises(RefusalError, match="at least 59 samples, not 58"):
        Study.load("wilks-59-runs", {"propagator.samples": 58}).run()
