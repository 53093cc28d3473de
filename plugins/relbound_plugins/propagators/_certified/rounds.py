"""Closes in on one end of a probability, in rounds of growing size.

Each round is designed from the earlier ones and then draws afresh, so its limits hold at their own
risks. Those risks add up to less than the whole, however many rounds there are.
"""

import functools
import itertools
import math
from collections.abc import Callable, Iterator

import attrs
import numpy as np

from relbound.api import Array, End

from .constants import adverse_at, greatest_sum
from .margin import DRAWING, Draws, Margin, Mask
from .paving import Paving
from .pilot import FEWEST_TO_FIT, Pilot, explored
from .sample import Design, Sample, designed, drawn
from .transformation import Box, as_box

_MOST_ROUNDS = 12
_FIRST_WORK, _GROWTH = 3e7, 6  # of a round: small ones find what the pilot missed, at little cost
_QUICK_BRANCHING = 6e7
_LEAP = 25  # a round that would do may take so many times the work that is due
_REHEARSAL = 0.6  # the first round's width, as a fraction of the probability
_UNSEEN_STEP = 30  # by how much a round lowers the limit on a probability of which nothing is seen
_WORK_FOR_LOWER_END = 4e7  # to certify what the lower end attains, which no bound rests on
_WORK_FOR_A_MIXTURE = 4e8
_MOST_STORED = 1e8  # scores


def risk_series(total: float) -> Iterator[float]:
    """Yield risks without end, which add up to a total."""
    return (2 * total / (count * (count + 1)) for count in itertools.count(2))


@attrs.frozen
class _Aim:
    """The bracket's width that a round is to reach, and which of its limits are wanted."""

    width: float
    above: bool = True
    below: bool = True
    inner_is_optional: bool = False
    """Whether an estimate may stand in for the limit on what is attained, where that is dear."""
    by_paving: bool = False
    """Whether a lower end's limit may count on the paving of the pilot's failures."""


class EndSearch:
    """The least (``side`` 0) or the greatest (1) probability of being below a threshold.

    Parameters
    ----------
    margin, box, threshold
        The event, and the constants to search.
    pilot
        A guess of the constants at that end, and of where it fails there.
    risk
        The probability with which `bracket` may ever be false.
    brief
        Whether to give up as soon as a goal is seen to be out of reach.

    Attributes
    ----------
    bracket
        The two values between which the end lies.
    """

    def __init__(
        self,
        margin: Margin,
        box: Box,
        threshold: float,
        side: int,
        pilot: Pilot,
        rng: np.random.Generator,
        *,
        risk: float,
        brief: bool,
    ) -> None:
        self.margin, self._box, self._threshold, self._rng = margin, box, threshold, rng
        self.side, self._way, self._brief, self._risk = side, 2 * side - 1, brief, risk
        self.bracket = (0.0, 1.0)
        self.pilot = pilot
        self._risks = risk_series(risk / 2)  # a round has two limits
        self._paving: Paving | None = None
        self._work, self._rehearsed = _FIRST_WORK, False
        self._relaxation = 0.0  # how far the bound over the constants lay beyond the best of them
        self._stubborn = False  # whether branch and bound has failed to remove that
        self._likely = (0.0, 1.0)  # what the pilot's constants give, with 95% confidence

    @property
    def end(self) -> End:
        """What is certified of the end."""
        attained, limit = self.bracket if self.side else self.bracket[::-1]
        positions = self.margin.transformation.positions
        at = {name: value for name, value in self.pilot.point.items() if name not in positions}
        return End(self.side, limit, limit, attained, self._risk, at=at)

    def is_within(self, tolerance: float, negligible: float = 0.0, *, likely: bool = False) -> bool:
        """Tell whether the limit is that close to the end: certainly, or else ``likely``."""
        least, most = self.bracket
        if self.side:
            return most <= (1 + tolerance) * max(least, self._likely[0] if likely else 0.0)
        most = min(most, self._likely[1]) if likely else most
        return most - least <= max(tolerance * most, negligible)

    def narrow(self, tolerance: float, negligible: float, status: Callable[[], None]) -> None:
        """Work until the end is known to a tolerance, or to within a negligible difference."""
        for _ in range(_MOST_ROUNDS):
            if self.is_within(tolerance, negligible, likely=bool(self.margin.box)):
                return
            status()
            probability = self._estimate
            width = max(tolerance / (1 + tolerance / 2) * probability, negligible)
            aim = _Aim(width, inner_is_optional=bool(self.margin.box))
            if width > 2 * probability and not self.side:  # the limit 0 will do
                aim = attrs.evolve(aim, width=width - probability, below=False)
            if not self._round(aim):
                return

    def decide(self, target: float, closest: float) -> None:
        """Work until the end is on one side of a target, or known to a tolerance of ``closest``."""
        for turn in range(_MOST_ROUNDS):
            least, most = self.bracket
            if not least <= target < most or most - least <= closest * least:
                return
            distance, finest = abs(target - self._estimate), 0.8 * closest * target
            aim = _Aim(0.6 * distance, self._estimate < target, self._estimate >= target)
            if aim.width < finest / 2 or turn > 2:  # the estimate may be on the wrong side
                aim = _Aim(max(min(1.2 * distance, (most - least) / 2), finest))
            if not self._round(aim):
                return

    @property
    def _estimate(self) -> float:
        return min(self.pilot.probability, self.bracket[1])

    def _round(self, aim: _Aim) -> bool:
        """Design and draw a sample, and narrow the bracket. Tell whether another could help."""
        work = self.margin.work
        if work.left <= 0 or self.bracket[1] < 10 * self.margin.transformation.tail:
            return False
        risk, allowed = next(self._risks), min(self._work, work.left)
        if (sampling := self._for_sampling(aim, risk)) is None:
            return False
        design = self._design(sampling, risk, allowed)
        if self._rehearsed and allowed < self._cost(design) < _LEAP * allowed:
            design = self._design(sampling, risk, allowed := work.left)
        needed = self._cost(design)
        hopeless = self._work > _GROWTH * _FIRST_WORK and needed > 4 * work.left
        if self._brief and (hopeless or (needed > 1.3 * work.left and allowed >= work.left)):
            return False
        if allowed < needed:  # a step on the way needs less, and the last may take a little more
            allowed *= 0.5 if allowed < work.left else 1.3
        while self._cost(design) > max(allowed, _FIRST_WORK / 2) and sampling.width < 1:
            sampling = attrs.evolve(sampling, width=1.5 * sampling.width)
            design = self._design(sampling, risk, 0)
        room = aim.width if sampling.above == aim.above == sampling.below else 0.85 * aim.width
        slack = max(room / 1.05 - sampling.width, 0.25 * sampling.width)
        is_final = sampling.width < aim.width
        spare = 0.2 * sampling.width if aim.inner_is_optional and room == aim.width else 0.0
        self._learn(self._draw(design), risk, sampling, slack, is_final * (slack + spare))
        self._stubborn = is_final and self._relaxation > slack + spare
        self._work, self._rehearsed = self._work * _GROWTH, True
        return work.left > 0

    def _for_sampling(self, aim: _Aim, risk: float) -> _Aim | None:
        """Give the part of an aim that is the sample's, or None if it leaves the sample none."""
        probability, width = self._estimate, aim.width
        relaxation = self._relaxation * (aim.above if self.side else aim.below)
        if len(self.pilot.masses) < FEWEST_TO_FIT and self.side:
            width = max(width, min(self.bracket[1], 1e-3) / _UNSEEN_STEP, 0.3 * probability)
        if not self._rehearsed and width < _REHEARSAL * probability / 2:
            return attrs.evolve(aim, width=_REHEARSAL * probability, by_paving=True)
        outer_only = attrs.evolve(aim, above=bool(self.side), below=not self.side)
        if self._stubborn:
            width = 0.85 * width - relaxation if aim.inner_is_optional else width - relaxation
            sampling = attrs.evolve(outer_only if aim.inner_is_optional else aim, width=width)
            return sampling if width > 0.12 * aim.width else None
        sampling = attrs.evolve(aim, width=0.9 * (width - min(relaxation, 0.4 * width)))
        if self.side or not aim.inner_is_optional:
            return sampling
        if self._cost(self._design(sampling, risk, _WORK_FOR_LOWER_END)) <= _WORK_FOR_LOWER_END:
            return sampling
        if not aim.below:
            self._likely = 0.0, 2 * probability
            return None
        by_mixture = attrs.evolve(outer_only, width=0.7 * sampling.width)
        if self._cost(self._design(by_mixture, risk, 0)) <= _WORK_FOR_A_MIXTURE:
            return by_mixture
        return attrs.evolve(sampling, by_paving=True)  # as for a thin sheet

    @property
    def _dense_cost(self) -> float:
        """The work for each draw from the mixture, of which many are looked at again and again."""
        return self.margin.cost(self._box) * (4 if self._box else 1.5)

    def _cost(self, design: Design) -> float:
        if design.dense * self.margin.size > _MOST_STORED:
            return math.inf
        paving = self._paving if design.thin else None
        return design.dense * self._dense_cost + (design.thin * paving.cost if paving else 0)

    def _design(self, aim: _Aim, risk: float, budget: float) -> Design:
        """Pave as finely as a design warrants, and design for that paving."""
        design = functools.partial(
            designed,
            self.pilot,
            width=aim.width,
            risk=risk,
            above=aim.above,
            below=aim.below,
            covers=aim.by_paving or bool(self.side),
        )
        if not aim.above:
            return design(0.0)
        box = self._box if self.side else as_box(self.pilot.point)
        if self._paving is None or self._paving.box != box:
            self._paving = Paving(self.margin, box, self._threshold)
        paving = self._paving
        while True:  # a smaller paving is worth a higher intensity
            found, mass = design(paving.cost / self._dense_cost), paving.mass
            paving.refine(found.thin, budget)
            if paving.mass >= mass / 2:
                return found

    def _draw(self, design: Design) -> Sample:
        def may_fail(box: Box) -> Callable[[Array], Mask]:
            return lambda scores: self.margin.may_fail(scores, box, self._threshold)

        paving = self._paving if design.thin else None
        draws = design.thin * (paving.mass if paving else 0) + 2 * design.dense
        self.margin.work.add(DRAWING * self.margin.size * draws)
        covered = may_fail(paving.box) if paving and not self.side else None
        return drawn(design, paving, self.pilot.mixture, self._rng, may_fail(self._box), covered)

    def _learn(
        self, sample: Sample, risk: float, aim: _Aim, slack: float, tolerable: float
    ) -> None:
        """Take the sample's limits, and make the next pilot from it.

        The bound over the constants is to come within ``slack`` of the best of them, or if that is
        dear within ``tolerable``.
        """
        margin, way, point = self.margin, self._way, self.pilot.point
        draws, every = Draws(margin, sample.scores, self._threshold), np.arange(len(sample))
        least, most = self.bracket

        def above(total: float) -> float:
            assert self._paving is not None
            limit = min(sample.upper_limit(total, risk), self._paving.mass * (1 + 1e-9))
            return min(most, limit + margin.transformation.tail)

        adverse = adverse_at(draws, point, way, every)
        failing = fitting = adverse if self.side else ~adverse
        if self.side:
            least = max(least, sample.lower_limit(sample.lower_terms[failing].sum(), risk))
        elif sample.design.thin:
            most = above(sample.upper_terms[failing].sum())
        masses = 1 / sample.intensities
        error = 2 * math.sqrt(masses[failing] @ masses[failing])
        if failing.sum() >= FEWEST_TO_FIT:
            self._likely = (estimate := float(masses[failing].sum())) - error, estimate + error
        if aim.above if self.side else aim.below:
            terms = sample.upper_terms if self.side else sample.lower_terms
            budget = min(_QUICK_BRANCHING if tolerable else _FIRST_WORK / 3, margin.work.left)
            efforts = [(slack, budget)]
            if tolerable:
                efforts.append((tolerable, 0.8 * margin.work.left))
            found = greatest_sum(draws, terms, self._box, way, point, efforts)
            self._relaxation = found.bound - found.value
            if self.side:
                most, fitting = above(found.bound), found.rivals
            else:
                least = max(least, sample.lower_limit(terms.sum() - found.bound, risk))
            if found.value - terms[adverse].sum() > slack / 4:
                changes = masses * (adverse_at(draws, found.point, way, every) * 1 - adverse)
                if changes.sum() > 2 * math.sqrt(changes @ changes):
                    point, failing = found.point, (changes * way + masses * failing) > 0
        self.bracket = float(min(least, most)), float(most)
        if not self.side and point is not self.pilot.point:  # the sample may not cover it
            other = explored(margin, as_box(point), way, self._rng, threshold=self._threshold)
            self.pilot = min(self.pilot, other, key=lambda each: each.probability)
        elif failing.sum() >= FEWEST_TO_FIT or masses[failing].sum() > 3 * self.pilot.probability:
            pilot = Pilot.of(point, sample.scores[:, fitting], masses[fitting], self._rng)
            pilot = attrs.evolve(pilot, probability=float(masses[failing].sum()))
            self.pilot = pilot.pooled(self.pilot)
