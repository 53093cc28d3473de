"""The imprecision that is left in each case: of a failure probability, or of an output."""

import functools
import math
from collections.abc import Callable, Mapping, Sequence

import attrs

from relbound import Bounds, Guarantee
from relbound.api import Outcome, Run

from .._figures import Figure, Reported
from .._reading import LOWER, UPPER, Reading
from .._what_if import USUAL_TOLERANCE, WhatIf, propagated
from .knowing import Case

_LEAST_RESOLVED = 1e-25
_ROUGHLY, _FINEST = 9.0, 0.02  # the middle of a bracket is far nearer than its ends


@attrs.frozen
class Width:
    """An imprecision, and for a probability its ends and the decades between them, if known."""

    size: Bounds
    decades: float | None = None
    ends: tuple[float, float] | None = None


class Widths:
    """Works out the imprecision of every subject in each case, once."""

    def __init__(
        self, outcome: Outcome, run: Run, figures: Sequence[Figure], outputs: Sequence[str]
    ) -> None:
        self._run, self._outputs = run, outputs
        self.what_ifs = {
            each.of: WhatIf(outcome, run, each, activity="pinching", by_excess=False)
            for each in figures
        }
        self._known: dict[object, Mapping[str, Width]] = {}
        self.whole = self._widths(Case(run.study.inputs, {}, {}, ()), lambda: outcome)

    def __call__(self, case: Case) -> Mapping[str, Width]:
        """Give each subject's imprecision in a case."""
        if case.key not in self._known:
            run = self._run
            again = functools.cache(
                lambda: propagated(run, run.study.with_inputs(case.inputs), run.propagator)
            )
            self._known[case.key] = self._widths(case, again)
        return self._known[case.key]

    def _widths(self, case: Case, outcome: Callable[[], Outcome]) -> dict[str, Width]:
        found = {name: Width(outcome().area(name)) for name in self._outputs}
        for name, what_if in self.what_ifs.items():
            if what_if.reuses:
                found[name] = _by_ends(what_if, case)
                continue
            if isinstance(figure := what_if.figure, Reported):
                run = self._run.derive(self._run.study.with_inputs(case.inputs))
                bounds: Bounds = figure.finding(outcome(), run)
            else:
                bounds = outcome().failure(figure.requirements)
            lower, upper = (Reading.of_bounds(bounds, end) for end in (LOWER, UPPER))
            found[name] = Width(bounds.width(), _decades(lower, upper), (lower.value, upper.value))
        return found


def _by_ends(what_if: WhatIf, case: Case) -> Width:
    """Ask for each end apart, and only as closely as matters beside the study's own width."""

    def read(end: int, tolerance: float) -> Reading:
        if case.others:
            return what_if.read_for(end, case.inputs, case.key, tolerance, against_target=False)
        return what_if.read(end, case.ranges, tolerance, against_target=False)

    def closely(end: int) -> Reading:
        rough = read(end, _ROUGHLY)
        if abs(rough.outward - rough.inward) <= allowed:
            return rough
        return read(end, max(allowed / rough.value, _FINEST))

    if case.inputs.precise:
        return Width(Bounds(0, 0, Guarantee.EXACT), 0.0)
    allowed = USUAL_TOLERANCE * (what_if.whole[UPPER].value - what_if.whole[LOWER].value)
    upper, lower = closely(UPPER), closely(LOWER)
    size = max(upper.value - lower.value, 0.0)
    exact = upper.exact and lower.inward - lower.outward <= 1e-8 * upper.value
    guarantee = Guarantee.EXACT if exact else Guarantee.ESTIMATE
    return Width(Bounds(size, size, guarantee), _decades(lower, upper), (lower.value, upper.value))


def _decades(lower: Reading, upper: Reading) -> float | None:
    """Give the decades between two ends, if the lower is known to within one."""
    resolved = lower.inward <= 100 * lower.outward and lower.error < lower.value
    if not (resolved and lower.value > _LEAST_RESOLVED):
        return None
    return max(math.log10(upper.value / lower.value), 0.0)
