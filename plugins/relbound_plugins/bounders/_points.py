"""Evaluates the model at points of boxes, for the bounders that look for values it reaches."""

from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from relbound import Guarantee
from relbound.api import Array, Boxes, Extremes, Run, Target


@attrs.frozen(eq=False)
class Sides:
    """Boxes as two matrices, with a row for each side that is not a point, and the other sides."""

    run: Run
    names: Sequence[str]
    lower: Array
    upper: Array
    fixed: Mapping[str, Array]

    @classmethod
    def of(cls, run: Run, boxes: Boxes) -> "Sides":
        """Stack boxes."""
        count = len(next(iter(boxes.values()))[0])
        names = [name for name, (a, b) in boxes.items() if a is not b and not np.array_equal(a, b)]
        lower, upper = (
            np.reshape([boxes[name][end] for name in names], (-1, count)) for end in (0, 1)
        )
        varying = set(names)
        fixed = {name: ends[0] for name, ends in boxes.items() if name not in varying}
        return cls(run, names, lower, upper, fixed)

    @property
    def count(self) -> int:
        """The number of boxes."""
        return int(self.lower.shape[1])

    def named(
        self, points: Array, owners: NDArray[np.intp] | slice = slice(None)
    ) -> dict[str, Array]:
        """Give points of some boxes by name, with the fixed sides."""
        fixed = {name: values[owners] for name, values in self.fixed.items()}
        return dict(zip(self.names, points, strict=True)) | fixed

    def values(
        self,
        targets: Sequence[Target],
        points: Array,
        owners: NDArray[np.intp] | slice = slice(None),
    ) -> Array:
        """Give a row of values for each target; NaN marks a failed run or a missing limit."""
        named = self.named(points, owners)
        size = points.shape[1]
        asked: Any = slice(None)
        if self.run.study.model.costly:  # a simulator is not asked about infinity
            asked = np.isfinite(list(named.values())).all(axis=0)
        outputs = self.run.evaluate({name: x[asked] for name, x in named.items()}, unknown=True)
        values = np.full((len(targets), size), np.nan)
        with np.errstate(invalid="ignore"):
            for row, target in zip(values, targets, strict=True):
                row[asked] = target(outputs)
        return values

    def reached(
        self, lowest: Array, highest: Array, at: tuple[Array, Array], gaps: NDArray[np.bool_]
    ) -> Extremes:
        """Give extremes that were seen, opened up in boxes where a value is not known.

        A cheap model's only ``gaps`` are limits that do not exist, which hide no value.
        """
        model = self.run.study.model
        unknown = ~(lowest <= highest) | (gaps & (model.costly or model.marks_unknown))
        step = Guarantee.EXACT
        if unknown.any():
            lowest, highest = np.where(unknown, -np.inf, lowest), np.where(unknown, np.inf, highest)
            step = Guarantee.OUTER
        return Extremes((lowest, highest), None, self.named(at[0]), self.named(at[1]), step)
