"""Covers all normal scores that may fail with boxes, whose masses are known exactly.

This is set inversion by interval analysis (Jaulin and Walter, 1993), with the heaviest box first.
It need not come close to the failure set, since sampling does the rest.
"""

import math
from collections.abc import Iterator

import attrs
import numpy as np
from numpy.typing import NDArray
from scipy import special

from relbound.api import Array

from .margin import Indices, Margin
from .transformation import CELLS, GRID, Box

BATCH = 2**13
"""So many points or boxes are evaluated at once, which keeps them in the processor's cache."""

_LEVELS = np.concatenate([[0.0], special.ndtr(GRID[1:-1]), [1.0]])
_DENSITIES = np.exp(-(GRID**2) / 2) / math.sqrt(2 * math.pi)
_CELL = GRID[1] - GRID[0]

_MOST_SIDES = 4e6  # of all boxes together
_FEW_BOXES = 200  # which cost no more to cut than one
_DRAWS_WORTH_A_CUT = 12
_FIRST_REVIEW = 4e6  # the work after which cutting must be seen to pay
_OFFSET = 0.7  # of a cut from the centre of mass, in standard deviations within the side

Places = NDArray[np.int16]


@attrs.frozen(eq=False)
class _Boxes:
    """Boxes as columns, with their edges as places on the `GRID`.

    ``slopes`` tell how the margin's lower bound rises as the lower, or the upper, edge of each side
    moves inward. They were measured ``ages`` cuts ago.
    """

    edges: Places
    masses: Array
    slopes: NDArray[np.float32]
    ages: NDArray[np.int8]

    def __getitem__(self, chosen: Indices) -> "_Boxes":
        return _Boxes(*(each.take(chosen, -1) for each in attrs.astuple(self, recurse=False)))


def _joined(groups: list[_Boxes]) -> _Boxes:
    fields = zip(*(attrs.astuple(each, recurse=False) for each in groups), strict=True)
    return _Boxes(*(np.concatenate(field, axis=-1) for field in fields))


class Paving:
    """Boxes outside which the margin is proven not to fail, for any constants in a box."""

    def __init__(self, margin: Margin, box: Box, threshold: float) -> None:
        self._margin, self.box, self._threshold = margin, box, threshold
        size = margin.size
        self._oldest = 2 + size.bit_length()
        whole = np.zeros((2, size, 1), dtype=np.int16)
        whole[1] = CELLS
        slopes, age = np.zeros(whole.shape, np.float32), np.full(1, self._oldest, np.int8)
        self._boxes = self._undecided(_Boxes(whole, np.ones(1), slopes, age))
        self._spent = 0.0

    @property
    def mass(self) -> float:
        """The probability of the boxes."""
        return float(self._boxes.masses.sum())

    @property
    def cost(self) -> float:
        """About the work of drawing and judging a process of intensity 1."""
        return self.mass * self._margin.cost(self.box)

    def refine(self, intensity: float, budget: float) -> None:
        """Cut for as long as that is cheaper than drawing ``intensity`` points for a mass of 1."""
        work, size = self._margin.work, self._margin.size
        reviewed = self._spent, self.mass
        while (count := len(self._boxes.masses)) and count * size < _MOST_SIDES:
            masses, sampling = self._boxes.masses, intensity * self.cost
            # Where cuts have discarded next to nothing, they get a short trial only.
            if self._spent > min(sampling, budget) * (0.7 if self.mass < 0.8 else 0.1):
                return
            if self._spent > max(1.5 * reviewed[0], _FIRST_REVIEW):
                saved = sampling * (reviewed[1] / self.mass - 1)
                if self.mass < 0.3 and saved < (self._spent - reviewed[0]) / 2:
                    return
                reviewed = self._spent, self.mass
            least = (
                0.0 if count < _FEW_BOXES else max(masses.mean(), _DRAWS_WORTH_A_CUT / intensity)
            )
            heavy = (masses >= least) & (np.diff(self._boxes.edges, axis=0)[0].max(axis=0) > 1)
            if masses[heavy].sum() < 0.1 * self.mass:
                return
            before, chosen = work.done, np.flatnonzero(heavy)
            groups = [self._boxes[np.flatnonzero(~heavy)]]
            for start in range(0, len(chosen), BATCH // 2):
                groups.append(self._cut(self._boxes[chosen[start : start + BATCH // 2]]))
            self._boxes = _joined(groups)
            work.add(size * (count + 8 * len(chosen)) + 5e4)
            self._spent += work.done - before

    def _least(self, edges: Places) -> Array:
        batches = (edges[..., at : at + BATCH] for at in range(0, edges.shape[-1], BATCH))
        return np.concatenate(
            [self._margin.least(GRID[low], GRID[high], self.box) for low, high in batches]
        )

    def _undecided(self, boxes: _Boxes) -> _Boxes:
        return boxes[np.flatnonzero(~(self._least(boxes.edges) >= self._threshold))]

    def _cut(self, boxes: _Boxes) -> _Boxes:
        """Cut each box where that promises most, and keep the parts that may fail."""
        lower, upper = boxes.edges
        centres = _centres(lower, upper)
        reaches = np.array([centres - lower, upper - centres], dtype=np.float32)
        if (stale := np.flatnonzero(boxes.ages >= self._oldest)).size:
            group = max(8 * BATCH // (2 * len(lower) + 1), 1)
            for some in np.split(stale, range(group, len(stale), group)):
                gains = self._gains(boxes.edges[..., some], centres[:, some])
                boxes.slopes[..., some] = gains / np.maximum(reaches[..., some], 1)
            boxes.ages[stale] = 0
        promise = np.where(upper - lower > 1, boxes.slopes * reaches, -1).reshape(
            -1, lower.shape[1]
        )
        edge, side = np.divmod(promise.argmax(axis=0), len(lower))
        columns = np.arange(lower.shape[1])
        low, high, centre = lower[side, columns], upper[side, columns], centres[side, columns]
        # Cutting a little towards the harmful edge leaves most of the mass in the safer part.
        spread = np.minimum(np.minimum(centre - low, high - centre) * 0.6, 1 / _CELL)
        cuts = np.clip(np.rint(centre + (2 * edge - 1) * _OFFSET * spread), low + 1, high - 1)
        parts = boxes[np.tile(columns, 2)]
        parts.edges[1, side, columns] = parts.edges[0, side, columns + len(columns)] = cuts
        cuts = cuts.astype(np.int16)
        fractions = np.array([_between(low, cuts), _between(cuts, high)]) / _between(low, high)
        parts = attrs.evolve(parts, masses=parts.masses * fractions.ravel(), ages=parts.ages + 1)
        return self._undecided(parts)

    def _gains(self, edges: Places, centres: Places) -> Array:
        """Measure how the lower bound rises when each edge in turn moves to the centre of mass."""
        _, size, count = edges.shape
        trials, sides = np.repeat(edges[:, :, None], 2 * size + 1, axis=2), np.arange(size)
        trials[0, sides, sides] = np.minimum(centres, edges[1] - 1)
        trials[1, sides, sides + size] = np.maximum(centres, edges[0] + 1)
        least = self._least(trials.reshape(2, size, -1)).reshape(-1, count)
        with np.errstate(invalid="ignore", over="ignore"):
            gains = np.nan_to_num(least[:-1] - least[-1], nan=0.0, posinf=1e300).clip(0)
        # No side is left uncut for ever: its gain may show only once another has been cut.
        gains = gains / np.maximum(gains.max(axis=0), 1e-300)
        widths = np.concatenate([centres - edges[0], edges[1] - centres]) / CELLS
        return np.asarray(gains + 0.02 * widths).reshape(2, size, count)

    def draw(self, rng: np.random.Generator, intensity: float) -> Iterator[Array]:
        """Yield, in batches, a Poisson process with so many points for each unit of probability."""
        ends = np.cumsum(rng.poisson(intensity * self._boxes.masses))
        total, edges = int(ends[-1]) if ends.size else 0, self._boxes.edges
        is_cut = (edges[1] - edges[0] < CELLS).any(axis=1)
        for start in range(0, total, BATCH):
            owners = np.searchsorted(ends, np.arange(start, min(start + BATCH, total)), "right")
            scores = np.empty((len(is_cut), len(owners)))
            scores[~is_cut] = rng.standard_normal(((~is_cut).sum(), len(owners)))
            signs, first, last = _lower_tail(*edges[:, is_cut, owners[0] : owners[-1] + 1])
            counts = np.bincount(owners - owners[0])
            levels = rng.random((len(signs), len(owners)))
            levels *= np.repeat(first - last, counts, axis=1)
            levels += np.repeat(last, counts, axis=1)
            scores[is_cut] = special.ndtri(levels).clip(-38, 8) * np.repeat(signs, counts, axis=1)
            yield scores


def _lower_tail(lower: Places, upper: Places) -> tuple[Array, Array, Array]:
    """Give the sign that mirrors each side to where levels keep their digits, and its levels."""
    mirrored = lower + upper > CELLS
    first = _LEVELS[np.where(mirrored, CELLS - upper, lower)]
    return np.where(mirrored, -1.0, 1.0), first, _LEVELS[np.where(mirrored, CELLS - lower, upper)]


def _between(lower: Places, upper: Places) -> Array:
    _, first, last = _lower_tail(lower, upper)
    return last - first


def _centres(lower: Places, upper: Places) -> Places:
    """Give the place nearest to the centre of mass of each side."""
    means = (_DENSITIES[lower] - _DENSITIES[upper]) / _between(lower, upper)
    return np.asarray(np.clip(np.rint(means / _CELL + CELLS / 2), lower, upper), dtype=np.int16)
