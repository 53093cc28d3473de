"""Tells whether the points that are extreme in their cells make up one admissible choice.

A bounder picks a point in each cell without regard to the others. The study allows less: an
unknown constant has one value in all cells, and an input that is independent of the rest cannot
look at them before it picks a value within its own cut.
"""

import itertools
from collections.abc import Mapping, Sequence
from functools import cached_property

import attrs
import numpy as np
from numpy.typing import NDArray

from relbound.api import Array, Boxes, Inputs


@attrs.frozen(eq=False)
class Admissible:
    """What a study's inputs allow in the cells that were cut from them."""

    inputs: Inputs
    boxes: Boxes

    def allows(self, places: Mapping[str, Array], cells: NDArray[np.intp]) -> bool:
        """Tell whether one choice of constants and distributions takes these places in some cells.

        False means only that this could not be shown.
        """
        if self._loses_unknowns:
            return False
        return len(cells) < 2 or all(
            name in places and self._consistent(name, places[name][cells], cells)
            for name in self._constrained
        )

    def common_corners(self, most_points: int) -> list[dict[str, Array]]:
        """Give the choices that put each input at the same end in all cells, if they are few."""
        wide = [name for name in self.inputs if not np.array_equal(*self.boxes[name])]
        lowest = {name: self.boxes[name][0] for name in self.inputs}
        cells = np.arange(len(lowest[wide[0]]) if wide else 0)
        if not 0 < len(cells) << len(wide) <= most_points:
            return []
        corners = itertools.product(*(self.boxes[name] for name in wide))
        choices = (lowest | dict(zip(wide, corner, strict=True)) for corner in corners)
        return [places for places in choices if self.allows(places, cells)]

    @cached_property
    def _loses_unknowns(self) -> bool:
        """Whether some unknown acts through other inputs' cuts, so that no place tells of it."""
        inputs = self.inputs
        parents = (each for name in inputs.random for each in inputs.nodes[name].parents.values())
        return any(inputs.draws_on(name, inputs.imprecise) for name in (*inputs.shared, *parents))

    @cached_property
    def _aleatory(self) -> bool:
        return any(not self.inputs.nodes[name].epistemic for name in self.inputs.random)

    @cached_property
    def _in_copula(self) -> set[str]:
        links = self.inputs.dependence
        return {name for link in links if link.joins_quantiles for name in link.inputs}

    @cached_property
    def _cut_together(self) -> dict[str, Sequence[str]]:
        """For the inputs that share a possibility level, all that share it."""
        links = (link for link in self.inputs.dependence if not link.joins_quantiles)
        return {name: link.inputs for link in links for name in link.inputs}

    def _is_constant(self, name: str) -> bool:
        inputs = self.inputs
        return name not in inputs.random or (self._aleatory and inputs.nodes[name].epistemic)

    @cached_property
    def _constrained(self) -> list[str]:
        """The imprecise inputs whose place in one cell limits their place in another."""
        inputs = self.inputs

        def settles_the_cell(name: str) -> bool:
            own = self._cut_together.get(name, [name])
            return len(own) >= len(inputs.random) and inputs.random <= set(own)

        return [
            name
            for name in inputs
            if inputs.draws_on(name, inputs.imprecise)
            and (self._is_constant(name) or not settles_the_cell(name))
        ]

    def _consistent(self, name: str, values: Array, cells: NDArray[np.intp]) -> bool:
        if self._is_constant(name):
            return bool((values == values[0]).all())
        if any((values == end[cells]).all() for end in self.boxes[name]):
            return True
        if name in self._in_copula:  # other values need not rise with the level, as it demands
            return False
        # Cells with the same cut of this input must give it the same value.
        together = (each for each in self._cut_together.get(name, [name]) if each in self.boxes)
        cuts = np.array([end[cells] for each in together for end in self.boxes[each]])
        order = np.lexsort(cuts)
        cuts, values = cuts[:, order], values[order]
        same_cut = (cuts[:, 1:] == cuts[:, :-1]).all(axis=0)
        return bool((values[1:] == values[:-1])[same_cut].all())
