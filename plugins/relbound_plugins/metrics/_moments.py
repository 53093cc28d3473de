"""An output's spread and shape, with their sampling error."""

import math
from collections.abc import Mapping

import attrs
import numpy as np

from relbound import Bounds, Guarantee
from relbound.api import Array, End, Outcome

_LEAST = {"std": 0.0, "semi-std": 0.0, "skewness": -math.inf, "excess-kurtosis": -2.0}
MOMENTS = tuple(_LEAST)

_FEWEST_CARRIERS = {"std": 5, "semi-std": 5, "skewness": 30, "excess-kurtosis": 30}
"""How many samples must share in a moment's variance before that variance is believed."""
MISSED_TAIL = "The samples behind this figure lack rare values that the mean shows to matter."
_HEAVY_TAIL = "A few samples carry this figure, so rarer values may move it far."


def moments_of(output: str, outcome: Outcome) -> Mapping[str, Bounds]:
    """Bound each of `MOMENTS`. Of an imprecise output's shape nothing is claimed."""
    spread = outcome.spread(output)
    elements, masses = spread.elements, np.ascontiguousarray(spread.elements.masses)
    loose = spread.guarantee & Guarantee.OUTER
    found = {
        name: Bounds(least, math.inf, loose, note="Not determined by what is known.")
        for name, least in _LEAST.items()
    }
    if not np.isfinite([elements.lower.min(), elements.upper.max()]).all():
        return found
    middles = elements.lower if elements.precise else elements.lower / 2 + elements.upper / 2
    # Either deviation changes by no more than the root mean square of the changes in the values.
    reach = 0.0 if elements.precise else math.sqrt(masses @ (elements.widths() / 2) ** 2)
    for name, (value, influences) in _statistics(middles, masses).items():
        if reach and "std" not in name:
            continue
        lower, upper = max(value - reach, _LEAST[name]), value + reach
        if spread.draws is None:
            found[name] = Bounds(lower, upper, loose if reach else spread.guarantee)
            continue
        below, carriers = _sampling_error(influences, masses, spread.draws)
        above = below
        if carriers < _FEWEST_CARRIERS[name]:  # what was not drawn lies further out in that tail
            below, above = (
                (math.inf, above) if name == "skewness" and value < 0 else (below, math.inf)
            )
        confidence = max(lower - below, _LEAST[name]), upper + above
        note = _HEAVY_TAIL if math.isinf(below + above) and value else ""
        found[name] = Bounds(lower, upper, Guarantee.ESTIMATE, confidence, note=note)
    return found


def missed_by_samples(mean: Bounds, seen: Bounds) -> tuple[float, float]:
    """Give how far each end of a mean lies outside that of plain samples, if beyond all error."""
    if seen.confidence is None:
        return 0.0, 0.0
    least, most = seen.confidence
    slack = 2 * max(most - seen.upper, seen.lower - least)
    lower, upper = (end.likely[0] for end in End.both(mean))  # the inward limits
    return (
        seen.lower - lower if lower < least - slack else 0.0,
        upper - seen.upper if upper > most + slack else 0.0,
    )


def held_to_mean(moments: Mapping[str, Bounds], mean: Bounds, seen: Bounds) -> Mapping[str, Bounds]:
    """Withdraw the confidence of sampled moments if their samples lack a tail that matters.

    ``mean`` was proven or sought in the tails too, and ``seen`` is that of the plain samples.
    """
    std = moments["std"]
    if std.confidence is None:
        return moments
    wider = mean.details.get("std", 0.0) > 1.2 * std.confidence[1]
    if not (wider or any(missed_by_samples(mean, seen))):
        return moments
    return {
        name: attrs.evolve(each, confidence=(_LEAST[name], math.inf), note=MISSED_TAIL)
        for name, each in moments.items()
    }


def _statistics(values: Array, masses: Array) -> dict[str, tuple[float, Array]]:
    """Give each moment, and its influence function: how much each value pulls on it."""
    deviations = values - values[0]
    deviations -= masses @ deviations
    variance = masses @ (deviations * deviations)
    if variance <= 1e-28 * (masses @ values) ** 2:  # a constant, up to rounding, has no shape
        return dict.fromkeys(("std", "semi-std"), (0.0, np.zeros(len(values))))
    std = math.sqrt(variance)
    scores = deviations / std
    squares, below = scores * scores, np.minimum(scores, 0)
    skewness, kurtosis = masses @ (squares * scores), masses @ (squares * squares)
    semi = math.sqrt(masses @ (below * below))
    semi_variance_pull = below * below - semi**2 - 2 * (masses @ below) * scores
    return {
        "std": (std, std * (squares - 1) / 2),
        "semi-std": (std * semi, std * semi_variance_pull / (2 * semi)),
        "skewness": (skewness, (squares - 3) * scores - skewness * (3 * squares - 1) / 2),
        "excess-kurtosis": (
            kurtosis - 3,
            squares * (squares - 2 * kurtosis) - 4 * skewness * scores + kurtosis,
        ),
    }


def _sampling_error(influences: Array, masses: Array, draws: int) -> tuple[float, float]:
    """Give the half width of a 95% interval by the delta method, and the samples that carry it.

    The standard error is itself an estimate, worth only as many samples as share in it.
    """
    from scipy.special import stdtrit

    squares = influences * influences
    variance = float(masses @ squares)
    if variance == 0:
        return 0.0, 0.0
    carriers = max(draws / float(masses @ (squares / variance) ** 2), 1.0)
    return float(stdtrit(carriers, 0.975)) * math.sqrt(variance / draws), carriers
