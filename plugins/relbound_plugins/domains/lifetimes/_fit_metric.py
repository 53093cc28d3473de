"""The figures by which an engineer defends a fit."""

import functools
import math
from collections.abc import Iterator, Sequence

import attrs

from relbound import Bounds, Finding, Guarantee, InputError
from relbound.api import (
    BaseStudy,
    Exhibit,
    Level,
    Metric,
    Outcome,
    Run,
    printed,
    rounded,
    suggestion,
)
from relbound_plugins.toolkit.wording import stated

from ._fitted import Fitted
from ._stresses import COEFFICIENTS


@attrs.frozen
class FitReport(Metric):
    """Each fit's parameters, the AIC of every family, and B-lives with their usual limits.

    It gives ``fitted-parameter`` of ``life.shape`` and so on, ``aic`` of ``life.weibull`` and each
    other family that takes the data, and ``b-life`` of ``life``. It adds a probability plot.

    Parameters
    ----------
    at
        The fractions failed: 0.1 for the B10 life. Each has two-sided limits at the input's
        ``confidence``, so the lower one alone holds with half the risk.
    of
        One input; by default every fitted one.

    References
    ----------
    Meeker and Escobar, Statistical Methods for Reliability Data, 1998, section 8.3.

    Examples
    --------
    >>> from relbound import Study
    >>> life = Fitted("weibull", [410, 560, 690, 830, 1020, 1190], confidence=0.9)
    >>> b10 = Study({"life": life}, metrics=[FitReport()]).run().find("b-life")
    >>> round(b10.lower), round(b10.upper)
    (219, 638)
    """

    kind = "fit"

    at: Sequence[Level] = (0.1,)
    of: str | None = None

    def _fits(self, study: BaseStudy) -> dict[str, Fitted]:
        """Give the fitted inputs. Copies go by the name of the first."""
        named = {name: x for name, x in study.inputs.declared.items() if isinstance(x, Fitted)}
        if not named:
            raise InputError('no input is fitted to data; give one kind = "fitted"')
        if self.of is not None and self.of not in named:
            raise InputError(f"no fitted input {self.of!r}; {suggestion(self.of, named)}", "of")
        first = {id(fitted): name for name, fitted in reversed(named.items())}
        wanted = first.values() if self.of is None else [self.of]
        return {name: fitted for name, fitted in named.items() if name in wanted}

    def check(self, study: BaseStudy) -> None:
        self._fits(study)

    def measure(self, outcome: Outcome, run: Run) -> Iterator[Finding]:
        for name, fitted in self._fits(run.study).items():
            waits = _waits(fitted)
            lower, upper = (run.study.inputs[name].quantiles if waits else fitted.b_life)(self.at)
            for level, least, most in zip(self.at, lower, upper, strict=True):
                yield from _b_life(name, fitted, level, least, most).findings("b-life", name, level)
            yield from _parameters(name, fitted)
            yield from _criteria(name, fitted)
            if not waits:
                run.show(functools.partial(_plots, name, fitted))


def _b_life(name: str, fitted: Fitted, level: float, least: float, most: float) -> Bounds:
    """Word the limits, and say where the input's own band is wider than they are."""
    limits, note = Bounds(least, most, Guarantee.ESTIMATE), ""
    headline = f"The B{100 * level:g} life of {name} {stated(limits)}"
    if (confidence := fitted.confidence) is not None and most == math.inf:
        at_least = rounded(least, 3, "down")
        headline = f"With {100 * confidence:g}% confidence the B{100 * level:g} life of {name}"
        headline += f" is at least {float(at_least):g}"
    elif confidence is not None:
        headline += (
            f", with {100 * confidence:g}% confidence ({50 + 50 * confidence:g}% for each end)"
        )
        band = (least, most) if _waits(fitted) else tuple(map(float, fitted.quantiles(level)))
        if band[0] < least - 1e-6 * abs(least):
            note = (
                "These limits hold for this level alone. The input's band, on which the other"
                f" findings rest, holds at all levels at once, and is"
                f" {printed(band[0], band[1], 3)} here."
            )
    details = {"headline": f"{headline}.", "unit": fitted.unit, "confidence-level": confidence}
    return attrs.evolve(limits, note=note, details={k: x for k, x in details.items() if x})


def _waits(fitted: Fitted) -> bool:
    """Tell whether a parameter names another input, and so is known only to the study."""
    return any(isinstance(each, str) for each in fitted.parameters().values())


def _plots(name: str, fitted: Fitted) -> list[Exhibit]:
    return [fitted.probability_plot(name)]


def _parameters(name: str, fitted: Fitted) -> Iterator[Finding]:
    """Yield the estimates. A name that a better family has taken gets its family's before it."""
    taken: set[str] = set()
    for fit in fitted.fits:
        for key, value in {**fit.parameters, **fit.effects}.items():
            law = (fitted.stress or {}).get(key) if key in fit.effects else None
            found = _point(value, f"The {COEFFICIENTS[law]} of its {law} law." if law else "")
            own = f"{fit.family}.{key}" if key in taken else key
            yield from found.findings("fitted-parameter", f"{name}.{own}")
            taken.add(key)


def _criteria(name: str, fitted: Fitted) -> Iterator[Finding]:
    """Yield each family's AIC. Only the differences matter, and a table's rounding hides them."""
    rivals = fitted.rivals()
    for fit in rivals:
        note = ""
        if fit is rivals[0] and rivals[1:]:
            gaps = ", ".join(f"{each.family} {each.aic - fit.aic:.1f}" for each in rivals[1:])
            note = f"It is the least. Above it lie {gaps}."
        yield from _point(fit.aic, note).findings("aic", f"{name}.{fit.family}")


def _point(value: float, note: str = "") -> Bounds:
    return Bounds(value, value, Guarantee.ESTIMATE, note=note)
