"""Sees a formula as members in series and in parallel, such as many bars under one load.

Given that load, the members fail independently, and each depends on one
quantity of its own. So their probabilities combine in closed form, for all slices at once.
"""

from collections import Counter
from collections.abc import Mapping, Sequence

import attrs
import numpy as np
from numpy.typing import NDArray

from relbound.api import Array, Ends
from relbound_plugins.toolkit.formulas import Formulas, Term, in_order, substituted, variable

from .algebra import direction
from .axes import Axis, Runs
from .brackets import Intervals
from .effort import STEP, Work
from .parts import Part
from .problem import Box

_OWN = variable("own")
_FIRST_DEPTH, _HALVINGS_AT_ONCE = 4, 3
_FIRST_HALVINGS, _SLICES_AT_ONCE = 8, 1024
_EVERY_RUN_DEPTH = 7  # below this, only the ends of an undecided stretch are cut


@attrs.frozen
class Member:
    """Fails where a formula of the load and of one source, ``own``, is negative."""

    formula: Term
    source: int


@attrs.frozen
class Group:
    """Fails if any of its members does, or if all do."""

    in_series: bool
    members: tuple["Group | Member", ...]


def common_load(whole: Part) -> tuple[int, Group | Member] | None:
    """Find the place of a source given which a formula falls into members, and those members."""
    uses = Counter(each for term in in_order([whole.template]) for each in term.operands)
    places = {variable(f"#{at}"): at for at in range(len(whole.sources))}
    load = max(places, key=uses.__getitem__)
    group = _grouped(whole.template, {each: at for each, at in places.items() if each is not load})
    return None if group is None else (places[load], group)


def _grouped(margin: Term, own: Mapping[Term, int]) -> Group | Member | None:
    sources: dict[Term, frozenset[Term]] = {}
    for term in in_order([margin]):
        sources[term] = frozenset([term] if term in own else []).union(
            *(sources[each] for each in term.operands)
        )
    if len(sources[margin]) <= 1:
        source = next(iter(sources[margin] or own))
        return Member(substituted([margin], {source: _OWN})[0], own[source])
    fork, rising = margin, True
    while len(places := [at for at, each in enumerate(fork.operands) if sources[each]]) == 1:
        if (way := direction(fork, places[0])) is None:
            return None
        fork, rising = fork.operands[places[0]], rising == way
    apart = sum(len(sources[each]) for each in fork.operands) == len(sources[fork])
    if fork.operation not in ("minimum", "maximum") or not apart:
        return None
    members = [_grouped(substituted([margin], {fork: each})[0], own) for each in fork.operands]
    if None in members:
        return None
    return Group(rising == (fork.operation == "minimum"), tuple(filter(None, members)))


@attrs.define
class Members:
    """The probability that a group fails, given the source at the place ``load``."""

    group: Group | Member
    whole: Part
    load: int
    axes: Sequence[Axis]
    box: Box
    work: Work

    def within(self, given: Ends) -> Ends:
        """Bound the probability in each slice of the load."""
        known: dict[tuple[Term, Axis], Array] = {}

        def failing(part: Group | Member) -> Array:
            """Give rows of the mass that surely fails, possibly fails, and may be undefined."""
            if isinstance(part, Member):
                if (key := (part.formula, self.axes[part.source])) not in known:
                    known[key] = self._member(*key, given)
                return known[key]
            each = np.array([failing(member) for member in part.members])
            with np.errstate(divide="ignore"):
                any_fails = -np.expm1(np.log1p(-each[:, :2]).sum(axis=0))
            fails = any_fails if part.in_series else each[:, :2].prod(axis=0)
            return np.vstack([fails, each[:, 2].sum(axis=0)])

        surely, possibly, unknown = failing(self.group)
        return np.maximum(surely - unknown, 0), np.minimum(possibly + unknown, 1)

    def mass(self, accuracy: float, allowed: float) -> tuple[float, float]:
        """Sum over slices of the load, to a relative accuracy if so much work allows.

        Each slice adds its mass times the bounds that hold within it (the law of total
        probability), so the error falls with the slices' size.
        """
        axis, stop = self.axes[self.load], self.work.done + allowed

        def judged(runs: NDArray[np.intp]) -> Array:
            slices = Runs(*axis.describe(runs))
            return np.asarray(slices.mass * np.array(self.within((slices.lower, slices.upper))))

        runs = _parts(np.ones(1, dtype=np.intp), axis, _FIRST_HALVINGS)
        masses, lasting, looked_at = judged(runs), 0.0, 0
        while True:
            surely, possibly = masses.sum(axis=1)
            gaps = np.where(runs < axis.first_whole, masses[1] - masses[0], 0.0)
            widest = np.argsort(-gaps)[:_SLICES_AT_ONCE]
            if len(gaps) > 3 * looked_at and gaps.any():  # what stays open at a single point
                centre = Runs(*axis.describe(runs[widest[:1]])).centre
                (least,), (most,) = self.within((centre, centre))
                lasting, looked_at = (most - least) / most if most else 0.0, len(gaps)
            # Over a box of constants most of the gap lasts. Then only the upper bound is worked on.
            allowed_gap = (0.6 * accuracy * (1 - lasting) + 1.1 * min(lasting, 0.85)) * possibly
            if gaps.sum() <= max(allowed_gap, axis.slack) or self.work.done > stop:
                return float(surely) - axis.slack, float(possibly) + axis.slack
            widest = widest[gaps[widest] >= 0.99 * gaps.mean()]
            parts = _parts(
                runs[widest], axis, 2
            )  # quarters waste less on slices that are cut again
            runs = np.append(np.delete(runs, widest), parts)
            masses = np.hstack([np.delete(masses, widest, axis=1), judged(parts)])

    def _member(self, margin: Term, axis: Axis, given: Ends) -> Array:
        """Cut the member's own quantity, in all slices at once, wherever its sign is open."""
        formulas, count = Formulas({"": margin}), len(given[0])
        named = {
            f"${at}": Intervals(*self.box[name]) for at, name in enumerate(self.whole.constants)
        }
        deepest = axis.size.bit_length() - 1
        depth = min(_FIRST_DEPTH, deepest)
        rows, runs = np.divmod(np.arange(count << depth), 1 << depth)
        runs += 1 << depth
        found = np.zeros((3, count))
        found[2] = axis.slack
        while len(runs):
            self.work.add((len(formulas) + 6) * (10 * STEP + 3 * len(runs)))
            own = Runs(*axis.describe(runs))
            named[f"#{self.load}"] = Intervals(given[0][rows], given[1][rows])
            named[_OWN.label] = Intervals(own.lower, own.upper)
            value = formulas.evaluate(named, Intervals)[""]
            doubtful = np.broadcast_to(value.doubtful, runs.shape)
            fails, holds = (~doubtful & each for each in (value.upper < 0, value.lower >= 0))
            cut = ~(fails | holds) & (depth < deepest)
            if depth >= _EVERY_RUN_DEPTH:
                beside = cut[1:] & cut[:-1] & (np.diff(runs) == 1) & (np.diff(rows) == 0)
                cut[1:-1] &= ~(beside[1:] & beside[:-1])
            for sums, chosen in zip(found, (fails, ~holds, doubtful), strict=True):
                sums += np.bincount(rows, own.mass * (chosen & ~cut), count)
            halvings = min(_HALVINGS_AT_ONCE, deepest - depth)
            rows, depth = np.repeat(rows[cut], 2**halvings), depth + halvings
            runs = (2**halvings * runs[cut, None] + np.arange(2**halvings)).ravel()
        return np.minimum(found, 1.0)


def _parts(runs: NDArray[np.intp], axis: Axis, halvings: int) -> NDArray[np.intp]:
    """Halve runs so many times, except for those that are one cell."""
    for _ in range(halvings):
        cut = runs[runs < axis.first_whole]
        runs = np.concatenate([runs[runs >= axis.first_whole], 2 * cut, 2 * cut + 1])
    return runs
