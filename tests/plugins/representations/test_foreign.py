"""Distributions of other libraries as inputs."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import special, stats

from helpers import near
from relbound import InputError, Study
from relbound_plugins.representations import Scipy


class LikeOpenTurns:
    """A stand-in for its Normal(10, 2), whose quantiles stop at the ends of a numerical range."""

    law, ends = stats.norm(10, 2), (10 - 2 * 7.65, 10 + 2 * 7.65)

    __hash__ = None

    def __init__(self, dimension=1):
        self.getDimension, self.isContinuous = lambda: dimension, lambda: True
        self.getMean, self.computeLogPDF = lambda: [10.0], self.law.logpdf
        self.computeCDF, self.computeComplementaryCDF = self.law.cdf, self.law.sf
        self.computeQuantile = lambda p, upper: np.clip(
            (self.law.isf if upper else self.law.ppf)(p), *self.ends
        )
        self.getRange = lambda: SimpleNamespace(
            getLowerBound=lambda: self.ends[:1],
            getUpperBound=lambda: self.ends[1:],
            getFiniteLowerBound=lambda: [False],
            getFiniteUpperBound=lambda: [False],
        )


def test_a_distribution_of_openturns_reaches_beyond_its_numerical_range():
    study = Study({"R": LikeOpenTurns(), "S": stats.norm(2, 1)}, None, {"ok": "R > S"})
    assert study.inputs["R"].extent() == (-np.inf, np.inf)
    assert study.inputs["R"].cut_scores(np.array([-12.0, 1, 9]))[0].tolist() == near(-14, 12, 28)
    found = study.run().find("failure-probability")
    assert found.lower <= special.ndtr(-8 / 5**0.5) <= found.upper < 1.2 * found.lower
    with pytest.raises(InputError, match="each marginal"):
        Study({"x": LikeOpenTurns(2)})


@pytest.mark.parametrize("written", [stats.gamma(2, scale=3), Scipy(stats.gamma(2, scale=3))])
def test_a_parameter_of_a_frozen_distribution_can_be_set(written):
    study = Study({"x": written})
    assert study.set("inputs.x.a", 5).inputs["x"].nominal_value() == near(15)
    assert study.set("inputs.x.scale", [1, 2]).inputs.unknowns == {"x.scale": (1, 2)}
    with pytest.raises(InputError, match="mean"):
        study.set("inputs.x.mean", 1)


def test_a_frozen_pair_of_distributions_is_no_interval():
    with pytest.raises(InputError, match="no single"):
        Scipy(stats.norm([0, 1], 1))
