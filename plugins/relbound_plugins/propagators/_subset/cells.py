"""The margin of sampled cells, by a bounder or, where that is dear, at one corner of each."""

from collections.abc import Sequence

import attrs
import numpy as np

from relbound import Requirement
from relbound.api import Array, Bounder, Run
from relbound_plugins.toolkit.box_search import climb, placed
from relbound_plugins.toolkit.cells import Cells

_CLIMBED_ON = 24  # cells


@attrs.frozen(eq=False)
class CellMargins:
    """The least and the greatest margin of the cells at some normal scores.

    Requirements in different units are compared by their ``scales``.
    """

    run: Run
    bounder: Bounder
    requirements: Sequence[Requirement]
    scales: Sequence[float] = ()

    def __call__(self, scores: Array, corner: Array | None = None) -> Array:
        """Give a row of least and a row of greatest margins; at a corner of each cell if given."""
        inputs = self.run.study.inputs
        boxes = inputs.cuts_at_scores(scores)
        if corner is not None:
            shares = np.broadcast_to(corner, (len(inputs), scores.shape[1]))
            for name, share in zip(inputs, shares, strict=True):
                point = placed(share, *boxes[name], limits=True)
                boxes[name] = point, point
        cells = Cells(self.run, boxes, np.broadcast_to(1.0, scores.shape[1]), self.bounder)
        return np.fmax(cells.margins(self.requirements, self.scales).ends, -np.inf)

    def scaled(self, scores: Array) -> "CellMargins":
        """Scale each requirement by how widely its margin spreads at some scores."""
        if len(self.requirements) == 1:
            return self
        rows = (attrs.evolve(self, requirements=[each])(scores)[0] for each in self.requirements)
        finite = [row[np.isfinite(row)] for row in rows]
        return attrs.evolve(
            self, scales=[float(row.std() or 1) if row.size else 1 for row in finite]
        )

    def corner(self, scores: Array, end: int) -> Array:
        """Find the corner that would give an end of every cell, if the model were monotone."""
        scores, sign = scores[:, :_CLIMBED_ON], 1 if end else -1

        def total(corners: Array) -> Array:
            tiled = np.tile(scores, corners.shape[1])
            found = self(tiled, np.repeat(corners, scores.shape[1], axis=1))[end]
            return np.asarray(
                sign * np.clip(found, -1e100, 1e100).reshape(-1, scores.shape[1]).sum(axis=1)
            )

        return climb(total, np.full(len(self.run.study.inputs), 0.5), 0.0)[0].round()[:, None]

    def agrees(self, scores: Array, end: int, corner: Array) -> bool:
        """Tell whether the bounder finds no more than a corner does, in the cells at scores."""
        return bool(np.allclose(self(scores, corner)[end], self(scores)[end], rtol=1e-6, atol=0))
