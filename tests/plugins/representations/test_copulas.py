import numpy as np
import pytest
from scipy import stats

from helpers import STANDARD, formula
from relbound import InputError, Study
from relbound.testing import check
from relbound_plugins.representations import ClaytonCopula, FrankCopula, GumbelCopula, StudentCopula

NAMES = ["a", "b", "c", "d"]
CDFS = {
    ClaytonCopula: lambda u, t: (np.sum(u**-t) - len(u) + 1) ** (-1 / t),
    GumbelCopula: lambda u, t: np.exp(-(np.sum((-np.log(u)) ** t) ** (1 / t))),
    FrankCopula: lambda u, t: (
        -np.log1p(np.prod(np.expm1(-t * u)) / np.expm1(-t) ** (len(u) - 1)) / t
    ),
}


def draws(link, size=2**13):
    return link.couple(stats.qmc.Sobol(len(link.inputs), rng=1).random(size).T)


@pytest.mark.parametrize("count", [2, 4])
@pytest.mark.parametrize("copula", CDFS)
def test_draws_have_the_textbook_distribution(copula, count):
    levels = draws(copula(NAMES[:count], 3))
    for corner in ([0.2, 0.5, 0.7, 0.3], [0.9, 0.8, 0.95, 0.85], [1, 0.6, 1, 0.4]):
        corner = np.array(corner[:count], float)
        seen = (corner >= levels.T).all(axis=1).mean()
        assert seen == pytest.approx(CDFS[copula](corner, 3), abs=2e-3)


@pytest.mark.parametrize(
    "link",
    [
        *(copula(["a", "b"], kendall=tau) for copula in CDFS for tau in (0, 0.4, 0.9)),
        FrankCopula(["a", "b"], kendall=-0.6),
        StudentCopula(["a", "b"], kendall=0.4, degrees=3),
    ],
    ids=repr,
)
def test_the_rank_correlation_is_the_one_asked_for(link):
    assert stats.kendalltau(*draws(link))[0] == pytest.approx(link.kendall, abs=4e-3)
    check(link)


def test_the_t_copula_is_that_of_the_multivariate_t():
    values = stats.t(4).ppf(draws(StudentCopula(NAMES[:3], 0.5, degrees=4)))
    matrix = np.full((3, 3), 0.5) + np.eye(3) / 2
    expected = stats.multivariate_t(shape=matrix, df=4).cdf([-1, 0.5, -1.5], random_state=0)
    assert (values.T <= [-1, 0.5, -1.5]).all(axis=1).mean() == pytest.approx(expected, abs=2e-3)


def joined(a=STANDARD, b=STANDARD, **options):
    link = {"kind": "gaussian", "inputs": ["a", "b"], **options}
    return Study({"a": a, "b": b}, formula("a + b"), {"ok": "y < 2"}, dependence=[link])


def test_an_unknown_correlation_is_one_unknown_constant():
    study = joined(correlation=[0.2, 0.6])
    assert study.inputs.unknowns == {"a~b.correlation": (0.2, 0.6)}
    assert study.inputs.fixed({"a~b.correlation": 0.3}).precise
    assert study.inputs.classical().dependence[0].matrix[0, 1] == pytest.approx(0.4)
    found = study.run(propagator="double-loop").find("failure-probability")
    truth = stats.norm.sf(2 / np.sqrt([2.4, 3.2]))
    assert [found.lower, found.upper] == pytest.approx(truth, rel=0.08)


def test_pearsons_correlation_follows_the_closed_form_for_lognormals():
    a, b = ({"kind": "lognormal", "mean": 1, "cov": cov} for cov in (0.5, [1, 2]))
    inputs = joined(a, b, pearson=0.6).inputs
    assert not inputs.dependence[0].known
    expected = np.log1p(0.6 * 0.5 * 2) / np.sqrt(np.log1p(0.25) * np.log1p(4))
    assert inputs.fixed({"b.cov": 2}).dependence[0].matrix[0, 1] == pytest.approx(expected, 1e-9)
    with pytest.raises(InputError, match=r"dependence\.0\.pearson: a and b can only"):
        joined(a, a, pearson=-0.95)


def test_an_unknown_location_leaves_pearsons_correlation_known():
    uniform = {"kind": "uniform", "lower": [0, 1], "upper": 2}
    for options in ({"pearson": 0.5}, {"spearman": 0.5}):
        (link,) = joined(uniform, uniform, **options).inputs.dependence
        assert link.matrix[0, 1] == pytest.approx(2 * np.sin(np.pi / 12))


def test_a_copula_may_share_its_name_with_a_distribution():
    gumbel = {"kind": "gumbel", "mean": 1, "std": 1}
    assert isinstance(joined(gumbel, kind="gumbel", theta=2).inputs.dependence[0], GumbelCopula)
    with pytest.raises(InputError, match="choose from: clayton, frank, gaussian, gumbel, "):
        joined(kind="vine")
