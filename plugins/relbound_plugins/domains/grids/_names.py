"""What the names of a study's inputs stand for in a grid."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

import attrs
import numpy as np

from relbound import InputError
from relbound.api import listing

from ._grid import Grid, States

SCALES = ("load_scale", "load_total")
NUMBERED = re.compile(r"(branch|gen|load)_([0-9]{1,15})")


def is_load(name: str) -> bool:
    """Tell whether an input is a bus's load, or a factor on all of them."""
    return name in SCALES or (name.startswith("load") and bool(NUMBERED.fullmatch(name)))


@attrs.frozen(eq=False)
class Names:
    """Reads ``branch_ROW``, ``gen_ROW``, ``load_BUS``, ``load_scale`` and ``load_total``.

    ``given`` has the numbered name of each component that a table gives a name of its own.
    """

    grid: Grid
    given: Mapping[str, str] = attrs.field(factory=dict)
    _places: dict[str, tuple[str, int]] = attrs.field(factory=dict, init=False)

    def place(self, name: str) -> tuple[str, int]:
        """Give the matrix that a numbered input is about, and its row there from 0."""
        if name not in self._places:
            self._places[name] = self._find(self.given.get(name, name))
        return self._places[name]

    def _find(self, name: str) -> tuple[str, int]:
        if (match := NUMBERED.fullmatch(name)) is None:
            raise InputError(
                "is not one of branch_ROW, gen_ROW, load_BUS, load_scale and load_total",
                f"inputs.{name}",
            )
        matrix, number = match[1], int(match[2])
        if matrix == "load":
            if number not in self.grid.bus[:, 0]:
                buses = listing(f"{each:.0f}" for each in self.grid.bus[:, 0])
                raise InputError(
                    f"the case has no bus {number}; its buses are {buses}", f"inputs.{name}"
                )
            return matrix, int(self.grid.position(number))
        rows = len(getattr(self.grid, matrix))
        if not 1 <= number <= rows:
            raise InputError(
                f"the case has no {matrix} row {number}; its rows are 1 to {rows}", f"inputs.{name}"
            )
        return matrix, number - 1

    def rows(self, names: Iterable[str], matrix: str) -> dict[str, int]:
        """Pick the inputs that are about one matrix, with their rows there."""
        places = {name: self.place(name) for name in names if name not in SCALES}
        return {name: row for name, (about, row) in places.items() if about == matrix}

    @property
    def case_load(self) -> float:
        """The total of the case's own loads, in MW."""
        return float(self.grid.load[self.grid.connected].sum())

    def scale(self, values: Mapping[str, Any]) -> Any:
        """Give the factor on every bus's load."""
        scale = values.get("load_scale", 1.0)
        return scale * values["load_total"] / self.case_load if "load_total" in values else scale

    def states(self, values: Mapping[str, Any]) -> States:
        """Give the states of the grid that the inputs' values describe."""
        grid, count = self.grid, max(map(np.size, values.values()), default=1)
        tables = {key: np.zeros((count, len(getattr(grid, key)))) for key in ("branch", "gen")}
        tables["load"] = np.tile(grid.load, (count, 1))
        for name in values.keys() - SCALES:
            matrix, row = self.place(name)
            tables[matrix][:, row] = values[name]
        loads = tables["load"] * np.reshape(self.scale(values), (-1, 1))
        # A search of a cell that holds both states of a branch lands between them too.
        return States.of(grid, tables["branch"] >= 0.5, tables["gen"], loads)
