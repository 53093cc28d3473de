"""A power grid's data, as the DC model needs them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from relbound import InputError
from relbound.api import Array, located

from ._matpower import COLUMNS, read_case

_NAMES_ONLY = ("version", "gencost", "areas", "bus_name", "gen_name", "gentype", "genfuel")


@attrs.frozen(eq=False)
class Grid:
    """Buses, generators and branches, in MATPOWER's version 2 columns.

    Parameters
    ----------
    base_mva
        The base of the per-unit reactances.
    bus, gen, branch
        The matrices. Columns beyond those of the DC model are passed over.
    ignored
        The names of further content that the case had.

    Examples
    --------
    >>> bus = [[1, 3, 0, 0, 0], [2, 1, 80, 0, 0]]
    >>> gen, branch = [[1, 0, 0, 0, 0, 1, 100, 1, 100]], [[1, 2, 0, 0.1, 0, 50, 0, 0, 0, 0, 1]]
    >>> Grid(100, bus, gen, branch).rating.tolist()
    [50.0]
    """

    base_mva: float
    bus: Any = attrs.field(repr=False)
    gen: Any = attrs.field(repr=False)
    branch: Any = attrs.field(repr=False)
    ignored: Sequence[str] = ()

    @classmethod
    def from_dict(cls, case: Mapping[str, Any]) -> Grid:
        """Take a PYPOWER-style dictionary with ``baseMVA``, ``bus``, ``gen`` and ``branch``."""
        if str(case.get("version", 2)) not in ("2", "2.0"):
            raise InputError(f"is a version {case['version']} case; save it as version 2")
        needed = ("baseMVA", *COLUMNS)
        for key in (key for key in needed if key not in case):
            raise InputError(f"has no mpc.{key}; it must be a MATPOWER version 2 case")
        ignored = [
            key
            for key, value in case.items()
            if key not in (*needed, *_NAMES_ONLY) and value is not None
        ]
        return cls(case["baseMVA"], case["bus"], case["gen"], case["branch"], ignored)

    @classmethod
    def read(cls, path: Path | str) -> Grid:
        """Read a MATPOWER file, without running it."""
        with located(file=str(path)):
            return cls.from_dict(read_case(path))

    def __attrs_post_init__(self) -> None:
        if not 0 < self.base_mva < np.inf:
            raise InputError(f"baseMVA must be above 0, not {self.base_mva}")
        for name, columns in COLUMNS.items():
            matrix = _matrix(name, getattr(self, name), columns[-1] + 1)
            object.__setattr__(self, name, matrix)
            unlimited = [{"gen": 8, "branch": 5}.get(name, -1) == column for column in columns]
            values = matrix[:, columns]
            _require(
                name,
                (np.isfinite(values) | (unlimited & (values == np.inf))).all(axis=1),
                "has a value that is not finite",
            )
        if not len(self.bus):
            raise InputError("has no buses")
        numbers = self.bus[:, 0]
        _require(
            "bus",
            np.isin(np.arange(len(numbers)), np.unique(numbers, return_index=True)[1]),
            "repeats a bus number",
        )
        for name, column in (("gen", 0), ("branch", 0), ("branch", 1)):
            named = getattr(self, name)[:, column]
            _require(name, np.isin(named, numbers), "names bus {:g}, which the case lacks", named)
        _require(
            "branch",
            (self.branch[:, 3] != 0) | ~self.in_service,
            "has zero reactance; give it a small one, or merge its buses",
        )
        _require("gen", np.isfinite(self.dispatchable), "is a dispatchable load without a limit")
        _require(
            "branch", self.branch[:, 5] >= 0, "has the negative rating {:g}", self.branch[:, 5]
        )

    def position(self, numbers: ArrayLike) -> NDArray[np.intp]:
        """Give the row, from 0, of each bus number."""
        order = np.argsort(self.bus[:, 0])
        rows: NDArray[np.intp] = order[np.searchsorted(self.bus[order, 0], numbers)]
        return rows

    @cached_property
    def connected(self) -> NDArray[np.bool_]:
        """Which buses are not isolated (type 4)."""
        return np.asarray(self.bus[:, 1] != 4)

    @cached_property
    def in_service(self) -> NDArray[np.bool_]:
        """Which branches are on, between buses that are not isolated."""
        return np.asarray(
            (self.branch[:, 10] != 0)
            & self.connected[self.position(self.branch[:, :2])].all(axis=1)
        )

    @cached_property
    def _switched_on(self) -> NDArray[np.bool_]:
        return np.asarray((self.gen[:, 7] > 0) & self.connected[self.position(self.gen[:, 0])])

    @cached_property
    def capacity(self) -> Array:
        """Each generator's greatest output, in MW."""
        return np.where(self._switched_on, np.maximum(self.gen[:, 8], 0), 0.0)

    @cached_property
    def dispatchable(self) -> Array:
        """What each row of ``gen`` asks for if it is a load, in MW.

        MATPOWER writes a dispatchable load as a generator that can only consume, down to ``PMIN``.
        """
        least = self.gen[:, 8:10].min(axis=1)
        return np.where(self._switched_on & (self.gen[:, 8] <= 0), -least, 0.0)

    @cached_property
    def load(self) -> Array:
        """Each bus's load, with its dispatchable ones in full, in MW."""
        places = self.position(self.gen[:, 0])
        return np.asarray(self.bus[:, 2] + np.bincount(places, self.dispatchable, len(self.bus)))

    @cached_property
    def rating(self) -> Array:
        """Each branch's greatest flow, in MW."""
        return np.where(self.branch[:, 5] == 0, np.inf, self.branch[:, 5])

    @cached_property
    def susceptance(self) -> Array:
        """Each branch's flow for one radian, in MW; 0 for one that is off."""
        reactance = self.branch[:, 3] * np.where(self.branch[:, 8] == 0, 1, self.branch[:, 8])
        found: Array = np.divide(
            self.base_mva, reactance, out=np.zeros(len(reactance)), where=self.in_service
        )
        return found

    @cached_property
    def shift(self) -> Array:
        """Each branch's phase shift, in radians."""
        return np.asarray(np.radians(self.branch[:, 9], dtype=float))

    @cached_property
    def incidence(self) -> Any:
        """A row for each branch, with 1 at the bus that it leaves and -1 at the one it enters."""
        count = len(self.branch)
        places = np.repeat(np.arange(count), 2), self.position(self.branch[:, :2]).ravel()
        return sparse.csr_array((np.tile([1.0, -1.0], count), places), shape=(count, len(self.bus)))

    @cached_property
    def feeds(self) -> Any:
        """A row for each bus, with 1 for each of its generators."""
        count = len(self.gen)
        places = self.position(self.gen[:, 0]), np.arange(count)
        return sparse.csr_array((np.ones(count), places), shape=(len(self.bus), count))


@attrs.frozen(eq=False)
class States:
    """Many states of a grid, one in each row.

    Attributes
    ----------
    up
        Which branches carry power.
    capacity
        What each generator can give, in MW.
    demand, injection
        What each bus asks for, and what it offers and may spill, in MW.
    """

    up: NDArray[np.bool_]
    capacity: Array
    demand: Array
    injection: Array

    def __getitem__(self, rows: Any) -> States:
        return States(self.up[rows], self.capacity[rows], self.demand[rows], self.injection[rows])

    def shortage(self) -> Array:
        """Give the demand that could not be met even if the lines had no limits."""
        supply = self.capacity.sum(axis=1) + self.injection.sum(axis=1)
        return np.asarray(np.maximum(self.demand.sum(axis=1) - supply, 0.0))

    def in_proportion(self, curtailed: Array) -> Array:
        """Share each state's curtailment among the buses in proportion to their demand."""
        total = self.demand.sum(axis=1)
        return np.asarray(self.demand * (curtailed / np.where(total > 0, total, 1.0))[:, None])

    @classmethod
    def of(cls, grid: Grid, branches_out: Any, generators_out: Any, loads: Array) -> States:
        """Apply the conventions for negative loads, shunts and isolated buses."""
        both = np.array(np.broadcast_arrays(loads, grid.bus[:, 4])) * grid.connected
        return cls(
            grid.in_service & ~branches_out,
            available(grid.capacity, generators_out),
            np.maximum(both, 0).sum(axis=0),
            np.maximum(-both, 0).sum(axis=0),
        )


def available(capacity: ArrayLike, share_out: Array) -> Array:
    """Give what is left of a capacity, which may be infinite, with a share of it out."""
    left = np.where(share_out < 1, capacity, 0.0)
    return np.asarray(left * np.where(share_out < 1, 1 - share_out, 1.0))


def _matrix(name: str, rows: Any, width: int) -> Array:
    try:
        matrix = np.array(np.real(rows), dtype=float, ndmin=2)
    except (ValueError, TypeError):
        raise InputError(f"{name} must be a matrix of numbers") from None
    if matrix.size and (matrix.ndim != 2 or matrix.shape[1] < width):
        raise InputError(f"{name} has {matrix.shape[-1]} columns, and needs at least {width}")
    return matrix if matrix.size else np.zeros((0, width))


def _require(name: str, holds: Any, fault: str, values: Any = None) -> None:
    if not holds.all():
        row = int(holds.argmin())
        raise InputError(
            f"{name} row {row + 1} {fault.format(None if values is None else values[row])}"
        )
