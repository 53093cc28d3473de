"""The causes of a group as lifetimes: each has its share of the members' hazard."""

import functools
from collections.abc import Mapping, Sequence

import numpy as np

from relbound.api import Array, Ends, Inputs, Representation
from relbound_plugins.domains.structures import CommonCause
from relbound_plugins.toolkit.numbers import IntervalArray, grid_cells

_CUTS = 6  # into 64 cells


def share_cells(groups: Sequence[CommonCause], inputs: Inputs) -> dict[str, Ends]:
    """Bound each cause's share in each of some cells that cover the factors.

    A factor raises some shares and lowers others, so the whole box at once would be too wide.
    """
    hull = {name: inputs[name].extent() for group in groups for name in group.factor_inputs}
    hull = {name: (max(lower, 0.0), min(upper, 1.0)) for name, (lower, upper) in hull.items()}
    cells = grid_cells(hull, _CUTS)
    vague = any(lower < upper for lower, upper in hull.values())
    factors = {name: IntervalArray(*ends) if vague else ends[0] for name, ends in cells.items()}
    shares = {name: each for group in groups for name, each in group.shares(factors).items()}
    ends = {name: IntervalArray.of(each).ends for name, each in shares.items()}
    return {name: (lower.clip(0, 1), upper.clip(0, 1)) for name, (lower, upper) in ends.items()}


def cause_hazards(
    members: Mapping[str, Sequence[str]], shares: Mapping[str, Ends], inputs: Inputs, times: Array
) -> dict[str, Ends]:
    """Bound the cumulative hazard of each cause, in each cell (rows) at each time (columns)."""
    hazard = functools.cache(lambda name: _hazard(inputs[name], times))
    found = {}
    for name, failed in members.items():
        mean = np.mean([hazard(each) for each in failed], axis=0)[:, None]
        share = np.array(shares.get(name, [[1.0], [1.0]]))[:, :, None]
        with np.errstate(invalid="ignore"):  # a cause with no share never comes
            lower, upper = np.where(share > 0, share * mean, 0.0)
        found[name] = lower, upper
    return found


def _hazard(lifetime: Representation, times: Array) -> Array:
    dead, alive = np.array(lifetime.cdf(times)), np.array(lifetime.survival(times))[::-1]
    with np.errstate(divide="ignore"):
        return np.where(dead < 0.5, -np.log1p(-dead), -np.log(alive))
