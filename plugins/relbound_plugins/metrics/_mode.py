"""The likeliest value of an output."""

import functools
import math
from collections.abc import Iterator
from typing import ClassVar

import attrs
import numpy as np

from relbound import Bounds, Finding, Guarantee
from relbound.api import Array, BaseStudy, Outcome, Run

from ._members import by_member, is_distribution_free
from ._outputs import OfOutputs

_LEVELS = (np.arange(20_000) + 0.5) / 20_000
_LEAST_ATOM = 0.002


@attrs.frozen
class Mode(OfOutputs):
    """An estimate of an output's mode: its likeliest value, or where its density is greatest.

    A value that has a probability of its own comes before any density. Of several modes one is
    given. Unknown constants are searched, and under distribution-free inputs the mode may be
    anywhere in the output's range.

    References
    ----------
    The dissertation on repairable systems, section 3.1.

    Examples
    --------
    >>> from relbound import Study
    >>> inputs = {"x": {"kind": "triangular", "lower": 0, "mode": 1, "upper": 4}}
    >>> round(Study(inputs, metrics=[Mode()]).run().find("mode").lower, 3)
    1.0
    """

    question: ClassVar[str] = "quantile"

    def calls(self, study: BaseStudy, propagation: int) -> int | None:
        return None

    def measure(self, outcome: Outcome, run: Run) -> Iterator[Finding]:
        members = (
            None if is_distribution_free(run.study) else by_member(outcome, run, self.question)
        )
        for output in run.subjects(self.of):
            if members is None:
                note = "Under distribution-free inputs the mode may lie anywhere in this range."
                found = attrs.evolve(outcome.range(output).after(Guarantee.OUTER), note=note)
            else:
                found = members.across(functools.partial(_mode_of, output))
            yield from found.in_units(run.study.unit(output)).findings(self.kind, output)


def _mode_of(output: str, member: Outcome) -> Bounds:
    sampled = member.quantile(output, 0.5).confidence is not None
    modes = [_densest(end, sampled=sampled) for end in member.quantiles(output, _LEVELS)]
    if not sampled:
        return Bounds(min(modes), max(modes), Guarantee.ESTIMATE)
    note = "Where the samples are densest; no sample can rule out a narrow peak elsewhere."
    return Bounds(min(modes), max(modes), Guarantee.ESTIMATE, (-math.inf, math.inf), note=note)


def _densest(quantiles: Array, *, sampled: bool) -> float:
    """Give the value about which quantiles at even levels lie closest together."""
    values, counts = np.unique(quantiles, return_counts=True)
    if counts.max() >= _LEAST_ATOM * len(quantiles):
        return float(values[counts.argmax()])
    # The shortest stretch of a given mass; among samples, then the shorter half of it, and so on.
    size = len(quantiles) // 4 if sampled else 2
    while size >= 2:
        start = int((quantiles[size:] - quantiles[:-size]).argmin())
        quantiles = quantiles[start : start + size + 1]
        size = size // 2 if size > len(_LEVELS) // 16 else 0
    return float(np.median(quantiles))
