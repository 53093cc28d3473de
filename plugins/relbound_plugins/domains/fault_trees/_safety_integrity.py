"""The safety integrity level of a function in low demand, and its saw-tooth over the mission."""

from collections.abc import Iterable, Iterator
from typing import ClassVar

import attrs
import numpy as np

from relbound import Bounds, Finding, Guarantee, InputError, RefusalError
from relbound.api import Band, BaseStudy, Chart, Inputs, Line, Marker, Metric, Outcome, Run
from relbound_plugins.toolkit.numbers import IntervalArray

from ._mission import Mission
from ._quantification import Quantification, typical_ends

_LIMITS = (1e-1, 1e-2, 1e-3, 1e-4)
"""The mean probability of failure on demand stays below these at the levels 1 to 4."""
_MARGIN = 1e-8
"""An average this close below a limit may be on it, for all that its quadrature can tell."""
_BELIEF = 0.05
_NOT_JUDGED = "The architecture was not judged, and may allow only a lower level."
_TIMES_DRAWN = 600


def _level(average: float) -> int:
    return sum(average < limit * (1 - _MARGIN) for limit in _LIMITS)


@attrs.frozen
class SafetyIntegrityLevel(Metric):
    """The safety integrity level that the ``average`` of a fault tree supports, in low demand.

    The lower end is the level of the greatest average, and so the one to claim; 0 is no level.
    Where inputs have distributions, the averages are the 5th and the 95th percentile, or
    the ends of the credible interval under ``double-loop``. The standard's demands on
    architecture and on systematic faults are not judged.

    Examples
    --------
    >>> from relbound import Study
    >>> print(Study.load("safety-function").run().find("safety-integrity-level"))
    safety-integrity-level of average: [2, 3] (exact)
    """

    kind: ClassVar[str] = "safety-integrity-level"

    def asks(self, study: BaseStudy) -> Iterable[str]:
        return ["quantile" if _is_random(study.inputs) else "range"]

    def check(self, study: BaseStudy) -> None:
        if "average" not in (study.model.output_names or ["average"]):
            raise InputError("needs the output average; set average = true in a fault-tree model")

    def measure(self, outcome: Outcome, run: Run) -> Iterator[Finding]:
        run.outputs("average")
        if _is_random(run.study.inputs):
            best, worst = (outcome.quantile("average", at) for at in (_BELIEF, 1 - _BELIEF))
            ends = "5th and 95th percentiles"
        else:
            best = worst = outcome.range("average")
            ends = ""
        if best.credible and worst.credible:  # the bounds themselves are means over the beliefs
            best, worst, ends = best.credible, worst.credible, "credible interval"
        least, most = (best.confidence or [best.lower])[0], (worst.confidence or [worst.upper])[-1]
        levels = Bounds(
            _level(worst.upper),
            _level(best.lower),
            best.guarantee & worst.guarantee,
            (_level(most), _level(least)) if best.confidence or worst.confidence else None,
            note=f"From the {ends} of the average." if ends else "",
        )
        headline = {"headline": f"{_sentence(levels, ends)} {_NOT_JUDGED}"}
        yield from attrs.evolve(levels, details=headline).findings(self.kind, "average")


def _is_random(inputs: Inputs) -> bool:
    """Tell whether any input is more than an interval."""
    elements = (inputs[name].focal_elements() for name in inputs.random)
    return any(each is None or len(each.masses) > 1 for each in elements)


def _sentence(levels: Bounds, ends: str) -> str:
    level = int((levels.confidence or [levels.lower])[0])
    band = f"SIL {level}" if level else "no safety integrity level"
    subject = "The mean probability of failure on demand"
    if ends:
        return f"Going by its {ends}, {subject.lower()} is at worst in the band of {band}."
    if levels.guarantee in (Guarantee.EXACT, Guarantee.OUTER):
        return f"The bounds on {subject.lower()} support {band}."
    return f"{subject} reached the band of {band} at worst, but a worse value is not ruled out."


def saw_tooth(model: Quantification, inputs: Inputs) -> Iterator[Chart]:
    """Draw the probability of the top event over the mission."""
    ends = typical_ends(inputs, _BELIEF)
    boxes = {
        name: np.array([low]) if low == high else IntervalArray([low], [high])
        for name, (low, high) in ends.items()
    }
    try:
        middles = {name: pair.mean(keepdims=True) for name, pair in ends.items()}
        edges = Mission.of(model.calculation, middles, model.plant.mission).edges[:, 0]
        shares = np.linspace(1e-9, 1 - 1e-9, max(2, _TIMES_DRAWN // len(edges)))
        times = (edges[:-1, None] + np.diff(edges)[:, None] * shares).ravel()
        lower, upper = model.band(boxes, times)
    except RefusalError:  # a schedule that is too uncertain to draw
        return
    curve = (
        Line("", times, upper)
        if np.allclose(lower, upper, 1e-9, 0)
        else Band("", times, lower, upper)
    )
    limits = [
        Marker(f"limit of SIL {level} for the mean", limit, "y")
        for level, limit in enumerate(_LIMITS, 1)
        if upper.max() / 30 < limit < 2 * upper.max()
    ]
    caption = "The band encloses the probability at each time."
    if _is_random(inputs):
        caption += " Each input with a distribution is taken from its 5th to its 95th percentile."
    yield Chart(
        "Probability of failure on demand over the mission",
        "time (hours)",
        "probability",
        [curve, *limits],
        caption=caption if isinstance(curve, Band) else "",
    )
