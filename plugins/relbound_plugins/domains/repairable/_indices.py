"""The reliability indices of a simulated history."""

import functools
import math
from collections.abc import Iterator, Mapping

import attrs
import numpy as np

from relbound import Bounds, Finding, Guarantee, InputError, RefusalError
from relbound.api import Array, BaseStudy, Level, Metric, Outcome, Run, mean_interval
from relbound_plugins.toolkit.units import cycle_units
from relbound_plugins.toolkit.wording import headlined

from ._renewal import History

_INDICES = ("availability", "unavailability", "frequency", "mttf", "mttr")
_BATCHES = 30


@attrs.frozen
class Indices(Metric):
    """A ``repairable`` system's mean indices, and how widely single cycles spread around them.

    Of ``system`` it gives ``availability``, ``unavailability``, ``frequency``, ``mttf`` and
    ``mttr``, and each one's min-max boundary as ``NAME-band``.

    Parameters
    ----------
    confidence
        The share of the periods up, and of those down, that the boundary is made from.

    References
    ----------
    The dissertation on repairable systems, section 5.3.2.

    Examples
    --------
    >>> from relbound import Study
    >>> model = {"kind": "repairable", "structure": "series(a)"}
    >>> study = Study({"up_a": 9, "down_a": 1}, model, metrics=[Indices()])
    >>> print(study.run().find("availability"))
    availability of system: 0.9 (estimate)
    """

    confidence: Level = 0.8

    def check(self, study: BaseStudy) -> None:
        if study.model.pointwise:
            raise InputError(
                "needs a repairable model; an availability model has its indices as outputs"
            )

    def measure(self, outcome: Outcome, run: Run) -> Iterator[Finding]:
        computed = functools.lru_cache(4096)(self._all)
        units = cycle_units(run.study.inputs)

        def one(name: str, inner: Outcome) -> Bounds:
            return computed(inner)[name]

        for name in (*_INDICES, *(f"{index}-band" for index in _INDICES)):
            index = outcome.across(functools.partial(one, name))
            if name == "unavailability":
                index = headlined(index, "The unavailability of system")
            unit = units.get(name.removesuffix("-band"), "")
            yield from index.in_units(unit).findings(name, "system")

    def _all(self, history: Outcome) -> Mapping[str, Bounds]:
        if not isinstance(history, History):
            raise RefusalError("needs the propagator renewal, alone or inside double-loop")
        if history.periods is None:
            return _limits(history)
        return _means(history) | _bands(history, (1 - self.confidence) / 2)


def _means(history: History) -> dict[str, Bounds]:
    # Neighbouring cycles are not independent, so the error comes from long batches of them.
    periods = [history.spread(name).elements.lower for name in ("up", "down")]
    starts = np.linspace(0, len(periods[0]), min(_BATCHES, len(periods[0])) + 1).astype(int)
    up, down = (np.add.reduceat(each, starts[:-1]) for each in periods)
    cycle, count = up + down, np.diff(starts)
    ratios = zip(
        _INDICES, (up, down, count, up, down), (cycle, cycle, cycle, count, count), strict=True
    )
    found = {}
    for name, part, whole in ratios:
        value = part.sum() / whole.sum()
        error = np.ptp(mean_interval(part - value * whole)) / 2 / whole.mean()
        most = min(value + error, 1.0) if "availability" in name else value + error
        found[name] = Bounds(value, value, Guarantee.ESTIMATE, (max(value - error, 0.0), most))
    return found


def _bands(history: History, tail: float) -> dict[str, Bounds]:
    def ends(name: str) -> tuple[Array, Array]:
        """Give the two quantiles, each with the lower and the upper end of its interval."""
        pair = [history.quantile(name, level) for level in (tail, 1 - tail)]
        low, high = (np.clip([each.lower, *(each.confidence or ())], 0, 1e300) for each in pair)
        return low, high

    (up_min, up_max), (down_min, down_max) = ends("up"), ends("down")
    against = [0, 2, 1]  # the error of a term that acts the other way

    def band(first: Array, second: Array) -> Bounds:
        values = np.nan_to_num([first, second])
        return Bounds(
            values[:, 0].min(), values[:, 0].max(), Guarantee.ESTIMATE, (values.min(), values.max())
        )

    with np.errstate(all="ignore"):
        worst, best = up_min + down_max[against], up_max + down_min[against]
        return {
            "availability-band": band(up_min / worst, up_max / best),
            "unavailability-band": band(down_min[against] / best, down_max[against] / worst),
            "frequency-band": band(1 / (up_max + down_min), 1 / (up_min + down_max)),
            "mttf-band": band(up_min, up_max),
            "mttr-band": band(down_min, down_max),
        }


def _limits(history: History) -> dict[str, Bounds]:
    """Give what a history with next to no failures can support."""
    from scipy.special import gammainccinv

    often = float(gammainccinv(history.failures + 1, 0.025)) / history.time
    down = min(1.0, max(often * history.longest_repair, history.time_down / history.time))
    note = (
        f"Only {history.failures} failures in a time of {history.time:.3g}: a limit with 97.5%"
        " confidence."
    )
    ends = {
        "availability": (1 - down, 1.0),
        "unavailability": (0.0, down),
        "frequency": (0.0, often),
    }
    ends |= {"mttf": ((1 - down) / often, math.inf), "mttr": (0.0, math.inf)}
    ends |= {
        f"{name}-band": (0.0, 1.0 if "availability" in name else math.inf) for name in _INDICES
    }
    return {name: Bounds(*pair, Guarantee.ESTIMATE, pair, note=note) for name, pair in ends.items()}
