"""Works on the two ends of a functional in turn, until a goal is met or the work is spent."""

import math
from collections.abc import Callable
from functools import cached_property

import attrs

from relbound.api import End, EndSought

from .constants import Bounding, EndProof
from .effort import Forecast, Resolution
from .functionals import Functional
from .guessing import likely_extremes

Goal = Callable[[End, End], tuple[float, float]]
"""Gives the gap that each end may keep."""

_FIRST = Resolution(512, 1e-13)
_FIRST_IF_DISCRETE = Resolution(4096, 1e-20)
_FAR_TAILS, _NEGLIGIBLE = 1e-30, 1e-27  # for a lower end that is asked for by itself
_FIRST_REVIEW = 1.5e7


class Closing:
    """Closes in on both ends of a functional.

    If it is ``brief``, it gives up as soon as the goal is seen to be out of reach. Its first try
    is no closer than a loose ``tolerance`` needs.
    """

    def __init__(self, functional: Functional, *, brief: bool, tolerance: float) -> None:
        self.functional, self._brief, self._bounding = functional, brief, Bounding(functional)
        first = _FIRST_IF_DISCRETE if functional.discrete else _FIRST
        self._first = attrs.evolve(first, accuracy=max(first.accuracy, 0.75 * tolerance))
        self._starts, self._spent = list(likely_extremes(functional)), [0.0, 0.0]

    @cached_property
    def _proofs(self) -> list[EndProof]:
        return [
            EndProof(self._bounding, self.functional.box, side, start, self._first, self._brief)
            for side, start in enumerate(self._starts)
        ]

    @property
    def ends(self) -> tuple[End, End]:
        """What is proven so far."""
        return self._proofs[0].end, self._proofs[1].end

    def pursue(self, goal: Goal, until: float, status: Callable[[End, End], None]) -> bool:
        """Work until a goal is met, or until so much work is done in all. Tell whether it is."""
        work, has_constants, stuck = self.functional.work, bool(self.functional.box), set[int]()
        work.limit, forecast = until, Forecast(work.done, until, _FIRST_REVIEW)
        while True:
            ends = self.ends
            allowed = goal(*ends)
            short = [side for side in (1, 0) if not ends[side].gap <= allowed[side]]
            movable = [side for side in short if side not in stuck]
            given_up = self._brief and len(movable) < len(short)
            # Finer cells show their gain only once the box has been bounded with them too.
            current = all(self._proofs[side].is_current for side in short)
            if self._brief and has_constants and short and current:
                excess = max(ends[side].gap / max(allowed[side], 1e-300) for side in short)
                given_up |= forecast.is_hopeless(work.done, excess)
            if not movable or given_up or (work.left <= 0 and has_constants):
                return not short
            status(*ends)
            # The upper end matters more, and sets the scale for the lower.
            side = min(movable, key=lambda side: self._spent[side] * (1 if side else 2))
            before, proof = work.done, self._proofs[side]
            if not proof.advance(allowed[side], self._proofs[1 - side]):
                stuck.add(side)
            self._spent[side] += work.done - before
            self._starts[side] = proof.point

    def one_end(self, sought: EndSought) -> End:
        """Bracket one end within narrower ranges, until it is as sought or the work is spent.

        Parts of the formula that the narrowed constants do not reach are already bounded, so this
        costs a small fraction of the first question.
        """
        box = {name: sought.ranges.get(name, ends) for name, ends in self.functional.box.items()}
        best, first, target = self._starts[sought.end], self._first, sought.target
        start = {name: min(max(best[name], low), high) for name, (low, high) in box.items()}
        if target is None and sought.end == 0:
            first = Resolution(first.cells, _FAR_TAILS)
        proof = EndProof(self._bounding, box, sought.end, start, first, self._brief)
        while self.functional.work.left > 0:
            least, most = sorted(proof.end.likely)
            allowed = max(most - most / (1 + sought.tolerance), _NEGLIGIBLE)
            if most - least <= allowed or (target is not None and not least <= target < most):
                break
            if target is not None:  # the end is likely to be near the middle
                distance = abs(target - math.sqrt(least * most)) if least else most / 4
                allowed = max(allowed, min(1.5 * distance, 0.6 * (most - least)))
            if not proof.advance(allowed):
                break
        return proof.end
