"""The fewest unknowns that can meet the target together, where none can alone."""

import bisect
import itertools
import math
from collections.abc import Mapping, Sequence

from .._reading import LOWER, UPPER, Reading
from .._screening import MANY
from .._threshold import Search
from .._what_if import USUAL_TOLERANCE, WhatIf
from .stretches import Stretch

_MOST_GROUPS_TRIED = 20
_PRECISION = 0.01
_TOLERANCE_FOR_MANY = 0.35


def smallest_group(
    what_if: WhatIf, names: Sequence[str], screened: Mapping[str, tuple[float, float]]
) -> dict[str, Stretch]:
    """Give a stretch for each of a few unknowns, within which together they meet the target.

    Each gives up the same fraction of its range. It is empty if not even all of them were seen to.
    ``screened`` may have each one's best value, the most useful first.
    """
    if screened:
        best, ranked = {name: at for name, (at, _) in screened.items()}, list(screened)
    else:
        tried = {name: _best_value(what_if, name) for name in names}
        best = {name: at for name, (at, _) in tried.items()}
        ranked = sorted(names, key=lambda name: tried[name][1])

    def meets(group: Sequence[str]) -> bool:
        reading = what_if.read(UPPER, {name: (best[name], best[name]) for name in group}, tolerance)
        return what_if.settles(reading, UPPER)

    # To prove that a large group is the very least would take long, and be of no use.
    tolerance = _TOLERANCE_FOR_MANY if len(names) > 2 * MANY else USUAL_TOLERANCE
    if not meets(ranked):
        tolerance = USUAL_TOLERANCE
    if not meets(ranked):
        # What is best for each alone need not be for all, as where two must match.
        best |= {name: at for name, (at, _) in what_if.witness(LOWER).items() if name in best}
        if not meets(ranked):
            return {}
    # Knowing a further one can only lower the upper end, so the number is found by bisection.
    size = bisect.bisect(range(len(names)), False, lo=2, key=lambda size: meets(ranked[:size]))
    # A third more than the least leaves each of a large group some room.
    group = ranked[: size + size // 3 if size > MANY else size]
    for name in group[-2::-1] if size <= MANY else ():  # a later one may have made it needless
        if len(group) > 2 and meets(rest := [other for other in group if other != name]):
            group = rest
    while 2 < len(group) <= MANY and math.comb(len(names), len(group) - 1) <= _MOST_GROUPS_TRIED:
        smaller = next(filter(meets, itertools.combinations(ranked, len(group) - 1)), None)
        if smaller is None:
            break
        group = list(smaller)
    return _stretches(what_if, {name: best[name] for name in group}, tolerance)


def _best_value(what_if: WhatIf, name: str) -> tuple[float, float]:
    """Give the value of an unknown that lowers the upper end most, and that end."""
    low, high = what_if.inputs.unknowns[name]
    least, most = (reading.at.get(name) for reading in what_if.whole)
    opposite = least is not None and {least, most} == {low, high}
    places = [least] if least is not None and opposite else [low, high, low / 2 + high / 2]
    held = what_if.witness(UPPER) if opposite else {}
    found = {at: what_if.glance(UPPER, {**held, name: (at, at)}).value for at in places}
    return min(found.items(), key=lambda item: item[1])


def _stretches(what_if: WhatIf, best: Mapping[str, float], finest: float) -> dict[str, Stretch]:
    def ranges(fraction: float) -> dict[str, tuple[float, float]]:
        ends = {name: what_if.inputs.unknowns[name] for name in best}
        if fraction == 1:
            return ends
        return {
            name: (at + fraction * (ends[name][0] - at), at + fraction * (ends[name][1] - at))
            for name, at in best.items()
        }

    def read(fraction: float, tolerance: float) -> Reading:
        return what_if.read(UPPER, ranges(fraction), max(tolerance, finest))

    found = Search(what_if, UPPER, read, (0.0, 1.0), _PRECISION).threshold(finely=False)
    return {name: Stretch(*ends, [found.reading]) for name, ends in ranges(found.value).items()}
