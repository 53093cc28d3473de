"""A study's requirements as a function of normal scores and of its unknowns."""

import math
from collections.abc import Mapping, Sequence
from typing import ClassVar

import attrs
import numpy as np

from relbound import ModelError, Requirement
from relbound.api import Array, Boxes, Ends, Inputs, Node, Representation, Run, chunk_size

from ..box_search import placed
from .region import REACHES, Margins, Region

_COPULA_STEPS = 32


class OutOfCallsError(Exception):
    """The next batch of points would take more model calls than are allowed."""


class LimitState:
    """The margins of some requirements, with one row for each threshold.

    A point has a standard normal score for each random input, and a *share* from 0 to 1 for each
    unknown: first the unknown `constants`, then the place of each `free` input within its cut.

    Parameters
    ----------
    run
        The run whose model is called.
    requirements
        The event is that any of them fails.
    calls
        The model calls allowed.

    Attributes
    ----------
    size
        The number of scores.
    constants, free
        The names of the unknown constants, and of the inputs whose cuts are intervals.
    allowed, spent
        The calls that may be made, and those made. `OutOfCallsError` keeps one below the other.
    failed_runs
        Whether some point has had no value.
    farthest
        The greatest score at which the model is asked. It falls if the model raises out there.

    Examples
    --------
    >>> from relbound import Study
    >>> study = Study({"x": {"kind": "normal", "mean": [0, 2], "std": 1}}, None, {"ok": "x <= 5"})
    >>> state = LimitState(Run(study), study.events["ok"])
    >>> state.margins(np.array([[0.0, 4.0]]), shares=np.ones((1, 1))).tolist()
    [[3.0, -1.0]]
    """

    def __init__(self, run: Run, requirements: Sequence[Requirement], calls: float = math.inf):
        inputs = run.study.inputs
        self.run, self.size = run, len(inputs.dimensions)
        self.requirements = requirements
        self.sides = [side for each in requirements for side in _sides(each)]
        self.constants = list(inputs.unknowns)
        self.free = [name for name in inputs.imprecise if name not in inputs.unknowns]
        self.allowed, self.spent = calls, 0
        self.failed_runs = False
        self.farthest = math.inf
        self._ends = np.array(list(inputs.unknowns.values())).reshape(-1, 2).T[:, :, None]
        self._scales: Array | None = None
        open_links = [link for link in inputs.dependence if not link.known]
        awaited = inputs.behind(
            name
            for link in open_links
            for name in (*link.inputs, *map(link.node_name, link.unknowns()))
        )
        self._coupling = [row for row, name in enumerate(self.constants) if name in awaited]

    @property
    def left(self) -> float:
        """The calls that may still be made."""
        return self.allowed - self.spent

    @property
    def effort(self) -> float:
        """The share of a full search for the modes of failure that the calls left allow."""
        return min(1.0, self.left / (5000 + 40 * self.size))

    def at(self, shares: Array | None = None, *, cautious: bool = True) -> Margins:
        """Give the margins as a function of the scores alone, for one value of the unknowns."""
        column = None if shares is None else shares[:, None]
        return lambda scores: self.margins(scores, column, cautious=cautious)

    def margins(
        self, scores: Array, shares: Array | None = None, *, cautious: bool = True
    ) -> Array:
        """Evaluate points, given as columns; a single column of shares serves for all.

        A point without a value fails if ``cautious``, and otherwise holds.
        """
        count, step = scores.shape[1], chunk_size(len(self.run.study.inputs.nodes))
        if self.spent + count > self.allowed:
            raise OutOfCallsError
        shares = np.empty((0, 1)) if shares is None else shares
        margins = np.empty((len(self.sides), count))
        for start in range(0, count, step):
            part = slice(start, start + step)
            own = shares[:, part] if shares.shape[1] > 1 else shares
            outputs = self._outputs(scores[:, part], own)
            with np.errstate(invalid="ignore"):
                margins[:, part] = [side.margin(outputs) for side in self.sides]
        margins /= self._scale(margins)
        if (missing := np.isnan(margins)).any():
            self.failed_runs = True
            margins[missing] = -np.inf if cautious else np.inf
        return margins

    def _outputs(self, scores: Array, shares: Array) -> dict[str, Array]:
        while True:
            if self.farthest < math.inf:
                scores = Region(self.size, self.farthest).clip(scores)
            points = self.points(scores, shares) or {"": scores[0]}
            if self.spent + scores.shape[1] > self.allowed:
                raise OutOfCallsError
            self.spent += scores.shape[1]
            try:
                return self.run.evaluate(points, unknown=True)
            except ModelError:
                nearer = [reach for reach in REACHES if reach < np.abs(scores).max(initial=0)]
                if not nearer:
                    raise
                self.farthest = nearer[-1]

    def _scale(self, margins: Array) -> Array:
        """Make thresholds in unlike units comparable, by how widely their first margins spread."""
        if len(margins) == 1 or (self._scales is None and margins.shape[1] < 8):
            return np.ones(1)
        if self._scales is None:
            finite = (row[np.isfinite(row)] for row in margins)
            # At most 1, as dividing by more could round the least negative margin to zero.
            spreads = np.array([(row.std() if row.size else 0.0) or 1.0 for row in finite])
            self._scales = (spreads / spreads.max())[:, None]
        return self._scales

    def unexplored(self, region: Region) -> float:
        """Limit the probability of the points that the model was not asked about."""
        if region.reach <= self.farthest:
            return region.outside
        self.run.warn(
            f"The model raised an error more than {self.farthest:g} standard deviations out, so it "
            "was not asked there; the confidence allows for that."
        )
        return Region(self.size, self.farthest).outside

    def points(self, scores: Array, shares: Array) -> dict[str, Array]:
        """Give the value of every input and parameter at some scores and shares."""
        inputs = self.run.study.inputs
        if not self._coupling:
            return self._cuts(inputs, scores, shares)
        # A copula takes one value of its parameters at a time.
        shares = np.broadcast_to(self._snapped(shares), (len(shares), scores.shape[1]))
        _, firsts, groups = np.unique(
            shares[self._coupling], axis=1, return_index=True, return_inverse=True
        )
        points = {name: np.empty(scores.shape[1]) for name in inputs.nodes}
        for group, first in enumerate(firsts):
            chosen, values = groups.ravel() == group, self.constants_at(shares[:, first])
            fixed = {self.constants[row]: values[self.constants[row]] for row in self._coupling}
            found = self._cuts(inputs.fixed(fixed), scores[:, chosen], shares[:, chosen])
            for name, column in points.items():
                column[chosen] = found.get(name, values.get(name, np.nan))
        return points

    def _cuts(self, inputs: Inputs, scores: Array, shares: Array) -> dict[str, Array]:
        if len(shares):
            changed: dict[str, Node] = {
                name: Node(_Given(values), epistemic=True)
                for name, values in zip(self.constants, self._values(shares), strict=True)
            }
            for name, row in zip(self.free, shares[len(self.constants) :], strict=True):
                fields = attrs.asdict(inputs.nodes[name], recurse=False)
                changed[name] = _Placed(**fields, shares=row)
            inputs = attrs.evolve(inputs, nodes={**inputs.nodes, **changed})
        return {name: ends[0] for name, ends in inputs.cuts_at_scores(scores).items()}

    def _snapped(self, shares: Array) -> Array:
        """Move the parameters of copulas to a grid, so that a batch has few values of them."""
        if not self._coupling:
            return shares
        snapped = shares.copy()
        snapped[self._coupling] = np.round(shares[self._coupling] * _COPULA_STEPS) / _COPULA_STEPS
        return snapped

    def _values(self, shares: Array) -> Array:
        return placed(self._snapped(shares)[: len(self.constants)], *self._ends, limits=True)

    def constants_at(self, shares: Array) -> Mapping[str, float]:
        """Give the value of each unknown constant at one set of shares."""
        return dict(zip(self.constants, self._values(shares[:, None])[:, 0].tolist(), strict=True))


def _sides(requirement: Requirement) -> list[Requirement]:
    if requirement.one_sided:
        return [requirement]
    return [
        attrs.evolve(requirement, upper=math.inf, strict_upper=False),
        attrs.evolve(requirement, lower=-math.inf, strict_lower=False),
    ]


@attrs.frozen(eq=False)
class _Given(Representation):
    """A constant whose value is given for each point of a batch."""

    precise: ClassVar[bool] = True
    constant: ClassVar[bool] = True

    values: Array

    def __attrs_post_init__(self) -> None:
        """Check nothing: this is made anew for every batch."""

    def cut(self, levels: Array) -> Ends:
        values = np.broadcast_to(self.values, np.shape(levels))
        return values, values


@attrs.frozen(eq=False)
class _Placed(Node):
    """An imprecise input that takes the value at a given share of each cut."""

    shares: Array = attrs.field(kw_only=True)

    def cut_scores(self, scores: Array, boxes: Boxes) -> Ends:
        values = placed(self.shares, *Node.cut_scores(self, scores, boxes), limits=True)
        return values, values
