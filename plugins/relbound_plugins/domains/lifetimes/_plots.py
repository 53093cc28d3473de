"""The charts and tables by which a fit is judged."""

from typing import TYPE_CHECKING

import attrs
import numpy as np
from scipy import special

from relbound.api import Array, Band, Chart, Line, Listing, printed

from ._candidate import Candidate
from ._data import Lifetimes
from ._likelihood import distribution_of
from ._location_scale import is_logarithmic
from ._standard_forms import STANDARD_FORMS, LargestExtreme, SmallestExtreme

if TYPE_CHECKING:
    from ._fitted import Fitted

_MOST_POINTS = 300


def _in_service(candidate: Candidate) -> Lifetimes:
    """Give the lifetimes as they would have been at the stresses in service, by the best fit."""
    data = candidate.data[0]
    if not candidate.stresses:
        return data
    shifts = candidate.estimator.effects() @ data.stresses
    lower, upper, entry = (
        ages * np.exp(-shifts) if is_logarithmic(candidate.family) else ages - shifts
        for ages in (data.lower, data.upper, data.entry)
    )
    return attrs.evolve(data, lower=lower, upper=upper, entry=entry)


def _axis(name: str, fitted: "Fitted") -> str:
    return (f"{name} ({fitted.unit})" if fitted.unit else name) + ", in service" * bool(
        fitted.stress
    )


def survival_plot(name: str, fitted: "Fitted", best: Candidate) -> Chart:
    """Draw the fit's survival against Kaplan and Meier's curve."""
    times, survival = _in_service(best).kaplan_meier()
    grid = np.linspace(times[0], times[-1] + 0.2 * np.ptp(times), 200)
    layers: list[Band | Line] = [
        Band("fit", grid, *fitted.survival(grid)),
        Line("Kaplan-Meier", times, survival, "steps"),
    ]
    return Chart(name, _axis(name, fitted), "probability of survival", layers)


def probability_plot(name: str, fitted: "Fitted", best: Candidate) -> Chart:
    """Draw each failure at the middle of its step in Kaplan and Meier's curve."""
    form = STANDARD_FORMS.get(best.family)

    def height(levels: Array) -> Array:
        if form is SmallestExtreme:
            return -np.log1p(-levels)
        return -np.log(-np.log(levels)) if form is LargestExtreme else special.ndtri(levels)

    times, survival = _in_service(best).kaplan_meier()
    steps = np.flatnonzero(np.diff(survival) < 0)
    if len(steps) > _MOST_POINTS:  # the tails are kept, as they say most
        ranks = special.expit(np.linspace(-1, 1, _MOST_POINTS) * np.log(len(steps))) * len(steps)
        steps = steps[np.unique(ranks.astype(int))]
    failed = 1 - (survival[steps] + survival[steps + 1]) / 2
    ends = special.logit([failed.min(initial=0.02) / 2, (1 + failed.max(initial=0.8)) / 2])
    levels: Array = special.expit(np.linspace(ends[0], ends[1], 80))
    heights, layers = height(levels), list[Band | Line]()
    if not fitted.precise:
        label = f"{fitted.confidence:.0%} band" if fitted.confidence else "band"
        layers.append(Band(label, heights, *fitted.quantiles(levels), sideways=True))
    if best.has_best_fit:
        line = distribution_of(best.family, best.fit.parameters).quantiles(levels)[0]
        layers.append(Line(f"best {best.family} fit", line, heights))
    caption = "Where the family is right, the points lie along its line."
    if fitted.confidence and not best.given and len(best.fit.parameters) > 1:
        lower, upper = fitted.b_life(levels.tolist())
        x, y = (
            np.concatenate([lower, [np.nan], upper]),
            np.concatenate([heights, [np.nan], heights]),
        )
        layers.append(Line("limits at one level", x, y, "dashed"))
        caption += " The band holds at all levels at once, and the dashed limits at any one."
    layers.append(Line("failures", times[steps + 1], height(failed), "points"))
    scales = {SmallestExtreme: "cumulative hazard", LargestExtreme: "reduced variate"}
    return Chart(
        f"Probability plot of {name}",
        _axis(name, fitted),
        scales.get(form, "normal score of the fraction failed"),  # type: ignore[arg-type]
        layers,
        log_x=is_logarithmic(best.family) or best.family == "gamma",
        log_y=form is SmallestExtreme,
        caption=caption,
    )


def estimates(name: str, candidate: Candidate) -> Listing:
    """List the parameters, with their standard errors and the ranges that are used."""
    fit, used = candidate.fit, candidate.distribution.parameter_inputs()
    rows = [
        [
            key,
            f"{value:.6g}",
            "given"
            if key in fit.given
            else f"{fit.variances[key] ** 0.5:.3g}".replace("nan", "none"),
            printed(*used[key].extent(), 4) if key in used else "",
        ]
        for key, value in fit.parameters.items()
    ]
    rows += [[key, f"{value:.6g}", "", ""] for key, value in fit.effects.items()]
    columns = ["parameter", "estimate", "standard error", "used"]
    return Listing(f"Fit of {name}, {fit.family}", columns, rows)
