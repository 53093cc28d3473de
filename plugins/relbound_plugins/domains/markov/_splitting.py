"""Closes a proven bound on a quantity that is never negative, by splitting boxes."""

from collections.abc import Callable, Sequence

import attrs
import numpy as np

from relbound.api import Array, Boxes, ProvenRange
from relbound_plugins.toolkit.box_search import placed

from ._graph import NEGLIGIBLE

_MOST_ROUNDS = 150
_FEWEST_AT_ONCE = 256


@attrs.frozen(eq=False)
class Relaxed:
    """What one look at each of some boxes says of a quantity's greatest, or least, value.

    Attributes
    ----------
    bound
        What the quantity surely does not pass in the box.
    point, value
        A promising point, with a row for each input, and the quantity there.
    slack
        Roughly how much of the gap between the two is due to the width of each input.
    """

    bound: Array
    point: Array
    value: Array
    slack: Array


Relaxation = Callable[[Boxes, int], Relaxed]
"""Looks at boxes, for the greatest value (1) or for the least (-1)."""


def middle(lower: Array, upper: Array) -> Array:
    """Give the middle of each side: for rates and times, on a logarithmic scale."""
    with np.errstate(invalid="ignore"):
        geometric = np.clip(np.sqrt(lower) * np.sqrt(upper), lower, upper)
    ratios = (lower > 0) & np.isfinite(upper)
    return np.where(ratios, geometric, placed(np.asarray(0.5), lower, upper))


def range_by_splitting(
    relax: Relaxation, boxes: Boxes, budget: int, tolerance: float = 1e-6
) -> ProvenRange:
    """Bound a quantity in each box, looking at so many further boxes for each end at most."""
    names = list(boxes)
    lower, upper = (np.array([boxes[name][end] for name in names], dtype=float) for end in (0, 1))
    (least, lowest_at), (most, highest_at) = (
        _extreme(relax, names, lower, upper, sign, budget, tolerance) for sign in (-1, 1)
    )
    return ProvenRange(
        (least, most),
        dict(zip(names, lowest_at, strict=True)),
        dict(zip(names, highest_at, strict=True)),
    )


def _extreme(
    relax: Relaxation,
    names: Sequence[str],
    lower: Array,
    upper: Array,
    sign: int,
    budget: int,
    tolerance: float,
) -> tuple[Array, Array]:
    """Give one proven end in each box, and the best point seen. Values are held times ``sign``."""
    count = lower.shape[1]
    best, places, widths = np.full(count, -np.inf), middle(lower, upper), upper - lower
    proven = np.full(count, -np.inf)  # over the parts that are split no further
    owners, bounds = np.arange(count), np.full(count, np.inf if sign > 0 else 0.0)
    for turn in range(_MOST_ROUNDS + 1):
        found = relax(dict(zip(names, zip(lower, upper, strict=True), strict=True)), sign)
        bounds, values = np.fmin(bounds, sign * found.bound), np.fmax(sign * found.value, -np.inf)
        np.maximum.at(best, owners, values)
        winners = (values == best[owners]) & ~np.isnan(found.value)
        places[:, owners[winners]] = found.point[:, winners]

        centre = middle(lower, upper)
        divisible = (lower < centre) & (centre < upper)
        with np.errstate(all="ignore"):
            gaps = (bounds - best[owners]) / (np.abs(best[owners]) + NEGLIGIBLE / tolerance)
            gaps = np.where(bounds <= best[owners], 0.0, np.nan_to_num(gaps, nan=np.inf))
            # Where the inputs' slack does not account for the gap, the widest side is cut.
            explained = (found.slack * divisible).sum(axis=0) > (bounds - values) / 16
            shares = np.nan_to_num((upper - lower) / widths[:, owners], nan=0.5**turn)
        side = np.where(divisible, np.where(explained, found.slack, shares), -1.0).argmax(axis=0)

        open_ = np.flatnonzero((gaps > tolerance) & divisible.any(axis=0))
        room = 0 if turn == _MOST_ROUNDS else min(budget // 2, max(budget // 16, _FEWEST_AT_ONCE))
        if len(open_) > room:  # as much as the parts left whole is lost anyway
            open_ = open_[np.argsort(-gaps[open_], kind="stable")[:room]]
        whole = np.ones(len(owners), dtype=bool)
        whole[open_] = False
        np.maximum.at(proven, owners[whole], bounds[whole])
        if not open_.size:
            break
        budget -= 2 * len(open_)
        halves, cuts = np.arange(len(open_)), centre[side[open_], open_]
        lower, upper = np.tile(lower[:, open_], 2), np.tile(upper[:, open_], 2)
        upper[side[open_], halves], lower[side[open_], halves + len(halves)] = cuts, cuts
        owners, bounds = np.tile(owners[open_], 2), np.tile(bounds[open_], 2)
    return np.abs(np.maximum(proven, best)), places
