"""Proven bounds, from running the model on intervals."""

from collections.abc import Sequence

import attrs
import numpy as np

from relbound.api import BaseStudy, Bounder, Boxes, Count, Extremes, Level, Run, Target

from ._branch_and_bound import Proof
from ._points import Sides
from ._tracing import over_hull, seek_undefined

_TRACE_CALLS = 100  # to record the model's operations, and to check the record


@attrs.frozen
class Enclosure(Bounder):
    """Proven bounds, by interval arithmetic with outward rounding and branch and bound.

    It runs an ``expression`` model, or an ordinary NumPy function unchanged. Interval slopes
    find where the model is monotone and give the mean-value form, so that an input that appears
    twice does not leave the bounds wide. Findings are the outer bounds, with the ``inner`` ones
    that were reached beside them.

    Parameters
    ----------
    tolerance
        The relative gap between the proven and the reached end at which to stop.
    budget
        The most boxes to examine for one quantity; by default 200,000 and 50 for each cell.

    References
    ----------
    Moore, Kearfott and Cloud, Introduction to Interval Analysis, 2009.

    Examples
    --------
    >>> from relbound import Study
    >>> study = Study({"a": [0.1, 0.2], "b": [0.15, 0.35]}, lambda a, b: a + b - a * b)
    >>> print(study.run(propagator={"kind": "focal", "bounder": Enclosure()}).find("range"))
    range of y: [0.235, 0.48] (exact)
    """

    tolerance: Level = 1e-6
    budget: Count | None = None

    @property
    def selective(self) -> bool:
        """True: for a failure probability only the cells still undecided are split."""
        return True

    def _budget(self, boxes: int) -> int:
        return self.budget or 200_000 + 50 * boxes

    def prove(self, sides: Sides, target: Target) -> tuple[Extremes, float]:
        """Bound one target, and give the share of its ends that did not close."""
        if not sides.names:
            values = sides.values([target], sides.lower)[0]
            ends = np.fmax(values, -np.inf), np.fmin(values, np.inf)
            return Extremes(ends, ends), 0.0
        if any(np.any(jet.value.doubtful) for jet in over_hull(sides).values()):
            seek_undefined(sides)
        return Proof(sides, target, self.tolerance).run(self._budget(sides.count))

    def bound(self, run: Run, boxes: Boxes, targets: Sequence[Target]) -> list[Extremes]:
        """Prove each target's extremes."""
        sides, found = Sides.of(run, boxes), []
        for target in targets:
            extremes, unclosed = self.prove(sides, target)
            if unclosed:
                run.warn(
                    f"The enclosure of {', '.join(target.outputs)} did not close within its budget,"
                    " so its bounds hold but are loose."
                )
            found.append(extremes)
        return found

    def calls(self, study: BaseStudy, boxes: int, sides: int) -> int:
        """Count three calls for each box of each quantity's budget."""
        asked = sum(
            question in ("cdf", "quantile", "alpha_cut")
            for metric in study.metrics
            for question in metric.asks(study)
        )
        outputs = len(study.model.output_names or [""])
        quantities = len(study.requirements) + 1 + outputs * (1 + asked)
        return _TRACE_CALLS + quantities * (3 * max(self._budget(boxes), 2 * boxes) + 3 * boxes)
