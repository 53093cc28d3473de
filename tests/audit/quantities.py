"""Random inputs for the audit: each as a study writes it, and as the oracle understands it.

Nothing here uses relbound. Whatever is unknown of an input is a named *choice* between two ends,
and once the choices are made the input is an ordinary function of a standard normal score.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from scipy import special, stats


@dataclass
class Quantity:
    written: object
    choices: dict = field(default_factory=dict)
    # One of these: (scores, known) -> values, or known -> (points, masses).
    smooth: Callable | None = None
    atoms: Callable | None = None
    random: bool = True
    bounded: bool = True
    free: bool = False  # whether it allows many distributions that no parameter tells apart
    exhaustive: bool = True  # whether the choices span the extremes of any model
    nested: bool = False  # whether its level is a possibility


def tidy(rng, low, high, size=None):
    """Draw multiples of a quarter, so that sums are exact and thresholds are met exactly."""
    return (rng.integers(round(4 * low), round(4 * high) + 1, size) / 4).tolist()


def levels(count):
    """Give levels from one tail to the other."""
    return special.ndtr(np.linspace(-3, 3, count))


def pair(rng, low=-2, high=3):
    start = tidy(rng, low, high - 0.25)
    return [start, tidy(rng, start + 0.25, high)]


def between(ends, share):
    return ends[0] + share * (ends[1] - ends[0])


def interval(rng, name, ends=None):
    ends = ends or pair(rng)
    written = (
        ends if rng.random() < 0.7 else {"kind": "interval", "lower": ends[0], "upper": ends[1]}
    )
    return Quantity(written, {name: ends}, lambda _, known: known[name], random=False)


def parametric(written, name, *, smooth=None, atoms=None, bounded=False):
    """Make an input whose parameters are numbers, pairs, or the names of other inputs."""
    parameters = {k: v for k, v in written.items() if k not in ("kind", "distribution", "truncate")}
    choices = {f"{name}.{k}": v for k, v in parameters.items() if isinstance(v, list)}

    def given(known):
        return {
            k: known[v] if isinstance(v, str) else known.get(f"{name}.{k}", v)
            for k, v in parameters.items()
        }

    if atoms:
        return Quantity(written, choices, atoms=lambda known: atoms(**given(known)))
    return Quantity(written, choices, lambda z, known: smooth(z, **given(known)), bounded=bounded)


def hazard(z):
    return -special.log_ndtr(-z)


def gamma_at(z, shape):
    tail = special.ndtr(-np.abs(z))
    return np.where(z > 0, special.gammainccinv(shape, tail), special.gammaincinv(shape, tail))


def gumbel(z, mean, std):
    return mean - std * np.sqrt(6) / np.pi * (np.euler_gamma + np.log(hazard(-z)))


def beta(z, mean, std):
    size = mean * (1 - mean) / std**2 - 1
    return special.betaincinv(mean * size, (1 - mean) * size, special.ndtr(z))


def triangular(z, lower, mode, upper):
    width = upper - lower
    rising = lower + np.sqrt(special.ndtr(z) * width * (mode - lower))
    return np.where(
        rising < mode, rising, upper - np.sqrt(special.ndtr(-z) * width * (upper - mode))
    )


def truncated(z, mean, std):
    levels = [special.ndtr((end - mean) / std) for end in (-0.5, 2)]
    return mean + std * special.ndtri(between(levels, special.ndtr(z)))


def continuous(rng, name, vague, location=None):
    """Draw a distribution. ``location`` names an input that its first parameter must be."""

    def value(low, high):
        return pair(rng, low, high) if rng.random() < vague else tidy(rng, low, high)

    place = location or value(-1, 1)
    located = [
        (
            {"kind": "normal", "mean": place, "std": value(0.25, 1.5)},
            lambda z, mean, std: mean + std * z,
        ),
        (
            {"kind": "lognormal", "mu": place, "sigma": value(0.25, 0.5)},
            lambda z, mu, sigma: np.exp(mu + sigma * z),
        ),
        (
            {"kind": "scipy", "distribution": "logistic", "loc": place, "scale": 0.5},
            lambda z, loc, scale: loc + scale * (hazard(z) - hazard(-z)),
        ),
    ]
    others = [
        (
            {"kind": "uniform", "lower": place, "upper": value(1.25, 3)},
            lambda z, lower, upper: between((lower, upper), special.ndtr(z)),
        ),
        ({"kind": "exponential", "rate": value(0.5, 2)}, lambda z, rate: hazard(z) / rate),
        (
            {"kind": "weibull", "shape": value(1, 3), "scale": value(0.5, 2)},
            lambda z, shape, scale: scale * hazard(z) ** (1 / shape),
        ),
        (
            {"kind": "scipy", "distribution": "chi2", "df": value(1, 3)},
            lambda z, df: 2 * gamma_at(z, df / 2),
        ),
    ]
    others += [
        ({"kind": "gumbel", "mean": place, "std": value(0.25, 1)}, gumbel),
        (
            {"kind": "gamma", "mean": value(1, 2), "std": value(0.5, 1)},
            lambda z, mean, std: std**2 / mean * gamma_at(z, (mean / std) ** 2),
        ),
        (
            {"kind": "beta", "mean": 0.25 + tidy(rng, 0, 0.5), "std": [0.1, 0.2] if vague else 0.2},
            beta,
        ),
        (
            {"kind": "triangular", "lower": -1, "mode": value(-0.5, 1), "upper": value(1.5, 3)},
            triangular,
        ),
        (
            {"kind": "normal", "mean": place, "std": value(0.5, 1.5), "truncate": [-0.5, 2]},
            truncated,
        ),
    ]
    written, smooth = pick(rng, located if location else [*located[:2], *located, *others])
    bounded = written["kind"] in ("uniform", "beta", "triangular") or "truncate" in written
    return parametric(written, name, smooth=smooth, bounded=bounded)


def nearly_known(rng, name, location=None):
    """Draw a function of a normal score, whose place and spread may lie in narrow ranges."""

    def value(low, high, widths):
        start, width = tidy(rng, low, high), pick(rng, widths)
        return [start, start + width] if width else start

    place, spread = location or value(-1, 1, [0, 0.125, 0.5]), value(0.5, 1, [0, 0, 0.125])
    written, smooth = pick(
        rng,
        [
            *[
                (
                    {"kind": "normal", "mean": place, "std": spread},
                    lambda z, mean, std: mean + std * z,
                )
            ]
            * 2,
            (
                {"kind": "lognormal", "mu": place, "sigma": spread},
                lambda z, mu, sigma: np.exp(mu + sigma * z),
            ),
            ({"kind": "lognormal", "mean": value(1, 2, [0, 0.25]), "std": spread}, lognormal),
        ],
    )
    return parametric(written, name, smooth=smooth)


def lognormal(z, mean, std):
    variance = np.log1p((std / mean) ** 2)
    return mean * np.exp(np.sqrt(variance) * z - variance / 2)


def two_states(rng, name):
    if rng.random() < 0.3:
        data = pair(rng)
        return Quantity(
            {"kind": "empirical", "data": data}, atoms=lambda _: (np.array(data), np.full(2, 0.5))
        )
    written = {"kind": "bernoulli", "p": pick(rng, [0.1, 0.5, 0.7, 0.999, [0.25, 0.5]])}
    return parametric(written, name, atoms=lambda p: (np.array([0.0, 1.0]), np.array([1 - p, p])))


def discrete(rng, name, vague, chance=None):
    """Draw a discrete distribution. ``chance`` names an input that its probability must be."""
    known, unknown = [0.1, 0.5, 0.3, 1e-3, 1e-6], [[0.1, 0.6], [0, 1], [1e-5, 1e-3], [0.25, 0.5]]
    p, n = chance or pick(rng, unknown if rng.random() < vague else known), int(rng.integers(2, 7))

    def binary(p):
        return np.array([0.0, 1.0]), np.array([1 - p, p])

    def binomial(n, p):
        counts = np.arange(n + 1.0)
        return counts, special.comb(n, counts) * p**counts * (1 - p) ** (n - counts)

    written, atoms = pick(
        rng,
        [
            ({"kind": "bernoulli", "p": p}, binary),
            ({"kind": "scipy", "distribution": "binom", "n": n, "p": p}, binomial),
            (
                {"kind": "outage", "rate": p, "hours": 2},
                lambda rate, hours: binary(-np.expm1(-rate * hours)),
            ),
        ],
    )
    return parametric(written, name, atoms=atoms)


def empirical(rng, name):
    data = tidy(rng, -2, 3, int(rng.integers(2, 10)))
    masses = np.full(len(data), 1 / len(data))
    return Quantity({"kind": "empirical", "data": data}, atoms=lambda _: (np.array(data), masses))


def kde(rng, name):
    data, grid = tidy(rng, -1, 2, 4), np.linspace(-6, 7, 20_001)
    below, above = (
        special.ndtr(sign * (grid[:, None] - data) / 0.5).mean(axis=1) for sign in (1, -1)
    )
    scores = np.where(below < 0.5, special.ndtri(below), -special.ndtri(above))
    written = {"kind": "kde", "data": data, "bandwidth": 0.5}
    return Quantity(written, smooth=lambda z, _: np.interp(z, scores, grid), bounded=False)


def focal(written, name, intervals, masses, **flags):
    """Put each mass at one chosen point: every figure audited is extreme at such a choice."""
    kept = [(ends, mass) for ends, mass in zip(intervals, masses, strict=True) if mass > 1e-12]
    choices = {f"{name}.{number}": ends for number, (ends, _) in enumerate(kept)}
    masses = np.array([mass for _, mass in kept])
    return Quantity(
        written,
        choices,
        atoms=lambda known: (np.array([known[key] for key in choices]), masses),
        free=True,
        **flags,
    )


def evidence(rng, name):
    intervals = [pair(rng) for _ in range(rng.integers(1, 4))]
    masses = (
        rng.multinomial(10 - len(intervals), np.ones(len(intervals)) / len(intervals)) + 1
    ) / 10
    written = {"kind": "evidence", "intervals": intervals, "masses": masses.tolist()}
    return focal(written, name, intervals, masses)


def steps(rng, name):
    lower, upper = np.sort([pair(rng) for _ in range(3)], axis=0).T.tolist()
    intervals = [list(ends) for ends in zip(lower, upper, strict=True)]
    as_data = {"kind": "interval-data", "data": intervals}
    written = pick(rng, [{"kind": "p-box", "lower": lower, "upper": upper}, as_data])
    return focal(written, name, intervals, [1 / 3] * 3)


def percentiles(rng, name):
    low, high = pair(rng, -1, 2)
    written = {
        "kind": "percentiles",
        "levels": [0.1, 0.7],
        "values": [low, high],
        "support": [-2, 3],
    }
    return focal(written, name, [[-2, low], [low, high], [high, 3]], [0.1, 0.6, 0.3])


def ks_band(rng, name):
    data, distance = sorted(tidy(rng, -1, 2, 3)), stats.kstwo.ppf(0.5, 3)
    reached = np.arange(4) / 3
    highest, lowest = (
        np.minimum(reached + distance, 1),
        np.append(np.maximum(reached[1:] - distance, 0), 1),
    )
    edges = np.unique([0, *highest, *lowest])
    intervals = [
        [[-2, *data][np.searchsorted(highest, level)], [*data, 3][np.searchsorted(lowest, level)]]
        for level in (edges[:-1] + edges[1:]) / 2
    ]
    written = {"kind": "ks-band", "data": data, "alpha": 0.5, "support": [-2, 3]}
    return focal(written, name, intervals, np.diff(edges))


def moments(rng, name):
    """Only two-point distributions are tried, which need not be the extreme ones."""
    mean = tidy(rng, -0.5, 1.5)

    def atoms(known):
        low, high = known[f"{name}.low"], known[f"{name}.high"]
        share = (mean - low) / (high - low) if high > low else 0.0
        return np.array([low, high]), np.array([1 - share, share])

    choices = {f"{name}.low": [-1, mean], f"{name}.high": [mean, 2]}
    written = {"kind": "moments", "min": -1, "max": 2, "mean": mean}
    return Quantity(written, choices, atoms=atoms, free=True, exhaustive=False)


def within_cuts(written, name, cut, **flags):
    """Take one share of the way through every cut, which spans a monotone model's extremes."""
    return Quantity(
        written,
        {name: [0, 1]},
        lambda z, known: between(cut(special.ndtr(z)), known[name]),
        free=True,
        exhaustive=False,
        **flags,
    )


def confidence_box(rng, name):
    k, n = int(rng.integers(1, 4)), 6

    def cut(levels):
        return special.betaincinv(k, n - k + 1, levels), special.betaincinv(k + 1, n - k, levels)

    return within_cuts({"kind": "confidence-box", "failures": k, "trials": n}, name, cut)


def possibility(rng, name):
    core = pair(rng, -1, 2) if rng.random() < 0.5 else [tidy(rng, -1, 2)] * 2
    support = [core[0] - tidy(rng, 0.25, 1), core[1] + tidy(rng, 0.25, 1)]

    def cut(levels):
        return [between((support[end], core[end]), levels) for end in (0, 1)]

    return within_cuts(
        {"kind": "possibility", "support": support, "core": core}, name, cut, nested=True
    )


def nested_intervals(rng, name):
    core = pair(rng, -1, 2)
    intervals = [core, [core[0] - 0.5, core[1] + 0.25], [-2, 3]]
    written = {"kind": "nested-intervals", "intervals": intervals, "confidences": [0.6, 0.9, 1]}
    return focal(written, name, intervals[::-1], [0.1, 0.3, 0.6], nested=True)


def discrete_possibility(rng, name):
    values, degrees = [-1, tidy(rng, -0.5, 1), 2], rng.permutation([0.2, 0.7, 1]).tolist()
    cuts = [
        [v for v, degree in zip(values, degrees, strict=True) if degree >= level]
        for level in (0.2, 0.7, 1)
    ]
    choices = {f"{name}.{number}": [0, len(cut) - 1] for number, cut in enumerate(cuts)}

    def atoms(known):
        points = [cut[round(known[key])] for cut, key in zip(cuts, choices, strict=True)]
        return np.array(points, dtype=float), np.array([0.2, 0.5, 0.3])

    written = {"kind": "discrete-possibility", "values": values, "degrees": degrees}
    return Quantity(written, choices, atoms=atoms, free=True, nested=True)


def pick(rng, options):
    return options[rng.integers(len(options))]


FINITE = [empirical, evidence, evidence, steps, percentiles, ks_band, moments]
POSSIBILISTIC = [possibility, possibility, nested_intervals, discrete_possibility]
