"""The fewest unknowns that can meet the target together, where none can alone."""

import itertools
import math
from collections.abc import Mapping, Sequence

from relbound import Bounds, Guarantee

from .._reading import LOWER, UPPER, Reading
from .._threshold import Search
from .._what_if import WhatIf

_MOST_GROUPS_TRIED = 20
_PRECISION = 0.01


def smallest_group(what_if: WhatIf, names: Sequence[str]) -> dict[str, Bounds]:
    """Give a stretch for each of a few unknowns, within which together they meet the target.

    Each gives up the same share of its range. It is empty if not even all of them were seen to.
    """
    best, worth = {}, {}
    for name in names:
        best[name], worth[name] = _best_value(what_if, name)
    ranked = sorted(names, key=worth.__getitem__)

    def meets(group: Sequence[str]) -> bool:
        reading = what_if.read(UPPER, {name: (best[name], best[name]) for name in group})
        return what_if.settles(reading, UPPER)

    if not meets(ranked):
        # What is best for each alone need not be for all, as where two must match.
        best |= {name: at for name, (at, _) in what_if.witness(LOWER).items() if name in best}
        if not meets(ranked):
            return {}
    group = next(ranked[:size] for size in range(2, len(names) + 1) if meets(ranked[:size]))
    for name in group[-2::-1]:  # a later one may have made an earlier one needless
        if len(group) > 2 and meets(rest := [other for other in group if other != name]):
            group = rest
    while len(group) > 2 and math.comb(len(names), len(group) - 1) <= _MOST_GROUPS_TRIED:
        smaller = next(filter(meets, itertools.combinations(ranked, len(group) - 1)), None)
        if smaller is None:
            break
        group = list(smaller)
    return _stretches(what_if, {name: best[name] for name in group})


def _best_value(what_if: WhatIf, name: str) -> tuple[float, float]:
    """Give the value of an unknown that lowers the upper end most, and that end."""
    low, high = what_if.inputs.unknowns[name]
    least, most = (reading.at.get(name) for reading in what_if.whole)
    opposite = least is not None and {least, most} == {low, high}
    places = [least] if least is not None and opposite else [low, high, low / 2 + high / 2]
    held = what_if.witness(UPPER) if opposite else {}
    found = {at: what_if.glance(UPPER, {**held, name: (at, at)}).value for at in places}
    return min(found.items(), key=lambda item: item[1])


def _stretches(what_if: WhatIf, best: Mapping[str, float]) -> dict[str, Bounds]:
    def ranges(share: float) -> dict[str, tuple[float, float]]:
        ends = {name: what_if.inputs.unknowns[name] for name in best}
        if share == 1:
            return ends
        return {
            name: (at + share * (ends[name][0] - at), at + share * (ends[name][1] - at))
            for name, at in best.items()
        }

    def read(share: float, tolerance: float) -> Reading:
        return what_if.read(UPPER, ranges(share), tolerance)

    found = Search(what_if, UPPER, read, (0.0, 1.0), _PRECISION).threshold(finely=False)
    guarantee = Guarantee.INNER if found.reading.risk == 0 else Guarantee.ESTIMATE
    return {name: Bounds(*ends, guarantee) for name, ends in ranges(found.value).items()}
