"""A cheap, smooth guide to how the reliability index moves with sizes and unknown constants.

The failure probability is at most p just where the p-quantile of the margin is not negative (the
performance measure approach: Tu, Choi and Park, A new study on reliability-based design
optimization, 1999). That quantile is estimated from one importance sample. It stays useful for any
design, as the sample surrounds the quantile wherever the limit itself lies.

It guides searches and ranks unknowns. It settles no verdict: what is claimed is read from an
outcome.
"""

import copy
import math
from collections.abc import Mapping, Sequence
from typing import Self, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import special

from relbound import Requirement
from relbound.api import Array, Inputs, Run
from relbound_plugins.toolkit.estimation import LimitState, Mixture, effective_size
from relbound_plugins.toolkit.offering import unknown_dependence

Values: TypeAlias = Mapping[str, float]
"""Values of constants, and places from 0 to 1 within the cuts of other imprecise inputs."""

_Weighted: TypeAlias = tuple[NDArray[np.intp], Array]  # some of the points, and their weights

_POINTS, _POINTS_PER_LIMIT, _MOST_POINTS = 2048, 768, 8192
_PILOT = 512
_HALF_WIDTH = 0.25  # of the band of indices over which the quantile is averaged
_FEWEST_IN_BAND, _ENOUGH_IN_BAND = 12, 80  # effective points
_MOST_FITS = 5
_MOST_VALUES = 2**18  # of inputs, in one batch of moves
_FEWEST_FOR_A_MOVE, _ENOUGH_FOR_A_MOVE = 16, 64
_FARTHEST_SCORE = 5.9  # within the tails of mass 1e-9, beyond which a model may be undefined
_HUGE = 1e100
_MOST_SWEEPS = 4
_NO_EFFECT = 1e-12


class NoTailError(Exception):
    """The margin gives a sample nothing to follow, as where it has only steps."""


class Tail:
    """Weighted points around a quantile of the least margin of some requirements.

    Its *slack* is the reliability index less that of ``level``, to first order. Where nothing is
    random there is one point, and the slack is the margin itself. Call `centre` first.

    Parameters
    ----------
    run
        The run whose model is called.
    requirements, level
        The event is that any of them fails; and the probability of the quantile.
    inputs
        The inputs, whose unknown constants are what can be varied.

    Attributes
    ----------
    ranges
        The ends of all that can be varied.
    """

    def __init__(
        self, run: Run, requirements: Sequence[Requirement], level: float, inputs: Inputs
    ) -> None:
        self._run, self._index = run, -float(special.ndtri(level))
        self._requirements, self._farthest = requirements, max(_FARTHEST_SCORE, self._index + 1.5)
        self._vary(inputs)
        if self._state.size and not math.isfinite(self._index):
            raise NoTailError
        self._mixture: Mixture | None = None
        self._scores, self._weights = np.empty((0, 1)), np.ones(1)
        self._scales, self._slope = np.ones((len(self._state.sides), 1)), 1.0

    def _vary(self, inputs: Inputs) -> None:
        run = self._run.derive(self._run.study.with_inputs(inputs))
        self._state = state = LimitState(run, self._requirements)
        self.ranges = {**inputs.unknowns, **dict.fromkeys(state.free, (0.0, 1.0))}
        self._last: tuple[bytes | None, Array] = None, np.empty(0)
        self._rows = {name: row for row, name in enumerate(self.ranges)}
        if inputs.unknowns.unbounded or unknown_dependence(inputs):
            raise NoTailError

    def over(self, inputs: Inputs) -> Self:
        """Give the same points for other inputs, which differ only in their constants."""
        twin = copy.copy(self)
        twin._vary(inputs)
        return twin

    def _coordinates(self, cases: Sequence[Values], base: Values) -> Array:
        """Give a column for each case. What neither it nor ``base`` names is in the middle."""
        columns = np.full((len(self.ranges), len(cases)), 0.5)
        settings: list[tuple[slice | int, Values]] = [(slice(None), base), *enumerate(cases)]
        for column, values in settings:
            for name, value in values.items():
                if name in self._rows:
                    low, high = self.ranges[name]
                    columns[self._rows[name], column] = (value - low) / (high - low)
        return columns.clip(0, 1)

    def _margins(self, scores: Array, coordinates: Array) -> Array:
        """Give a row of margins for each limit. A point without a value fails."""
        margins = self._state.raw_margins(scores, coordinates)
        return np.asarray(np.minimum(np.fmax(margins, -_HUGE), _HUGE) / self._scales)

    def _at(self, values: Values) -> Array:
        """Give the margins of all the points. Slack and slopes are asked for in turn."""
        coordinates = self._coordinates([{}], values)
        if self._last[0] != coordinates.tobytes():
            self._last = coordinates.tobytes(), self._margins(self._scores, coordinates)
        return self._last[1]

    def _band(self, margins: Array, least: float, most: float) -> _Weighted:
        """Give the points whose margins are the quantiles between two indices, with weights."""
        if not self._state.size:
            return np.zeros(1, dtype=int), np.ones(1)
        order = np.argsort(margins)
        levels, ends = np.cumsum(self._weights[order]), special.ndtr([-most, -least])
        first, last = levels.searchsorted(ends)
        if first == len(order):
            raise NoTailError
        widths = np.diff(special.ndtri(np.concatenate([ends[:1], levels[first:last], ends[1:]])))
        points = order[first : last + 1]
        return points, widths[: len(points)] / widths[: len(points)].sum()

    def _boundary(self, margins: Array) -> _Weighted:
        return self._band(margins, self._index - _HALF_WIDTH, self._index + _HALF_WIDTH)

    def centre(self, values: Values) -> None:
        """Draw the points anew, around the quantile at these values (the cross-entropy method)."""
        if not self._state.size:
            return
        rng, coordinates = self._run.rng("tail"), self._coordinates([{}], values)
        count = min(max(_POINTS, _POINTS_PER_LIMIT * len(self._state.sides)), _MOST_POINTS)
        mixture = self._mixture or self._first_mixture(rng, coordinates)
        for fits in range(_MOST_FITS):
            scores = mixture.draw(rng, count)
            self._weights = mixture.weights(scores) / count
            self._scores = scores.clip(-self._farthest, self._farthest)
            self._last = coordinates.tobytes(), self._margins(self._scores, coordinates)
            margins = self._last[1].min(axis=0)
            points, weights = self._boundary(margins)
            # Beside the points beyond the quantile, take the next ones if those are few.
            elite = margins <= max(margins[points].max(), np.quantile(margins, 0.05))
            mixture = self._refitted(mixture, scores[:, elite], self._weights[elite])
            if (fits or self._mixture) and effective_size(weights) >= _ENOUGH_IN_BAND:
                break
        self._mixture = mixture
        safer, worse = (
            self._band(margins, least, least + 2 * _HALF_WIDTH)
            for least in (self._index - 2 * _HALF_WIDTH, self._index)
        )
        rise = margins[safer[0]] @ safer[1] - margins[worse[0]] @ worse[1]
        self._slope = float(rise / (2 * _HALF_WIDTH))
        stepped = len(np.unique(margins[points])) < _FEWEST_IN_BAND
        if stepped or effective_size(weights) < _FEWEST_IN_BAND or not 0 < self._slope < _HUGE**0.5:
            raise NoTailError

    def _first_mixture(self, rng: np.random.Generator, coordinates: Array) -> Mixture:
        """Aim at each limit along the regression of its margin's ranks on the scores."""
        scores = rng.standard_normal((self._state.size, max(_PILOT, 8 * self._state.size)))
        margins = self._margins(scores, coordinates)
        spreads = np.subtract(*np.quantile(margins, [0.84, 0.16], axis=1))
        self._scales = self._scales * np.where(spreads > 0, spreads, 1.0)[:, None]
        ranks = margins.argsort(axis=1).argsort(axis=1) - (margins.shape[1] - 1) / 2
        directions = np.linalg.lstsq(scores.T, -ranks.T, rcond=None)[0]
        return Mixture.around(directions * max(self._index, 0) / np.linalg.norm(directions, axis=0))

    def _refitted(self, mixture: Mixture, elite: Array, weights: Array) -> Mixture:
        """Fit the mixture, and add a component at a point too heavy to belong to a known mode."""
        fitted = mixture.fitted(elite, weights)
        after = fitted.weights(elite)
        if after.max() > 0.1 * after.sum() and len(fitted.proportions) < len(self._state.sides) + 6:
            stray = Mixture.around(elite[:, [int(after.argmax())]])
            return Mixture.pooled([fitted, stray], [3, 1])
        return fitted

    def slack(self, values: Values) -> float:
        """Estimate by how much the reliability index exceeds that of the level."""
        margins = self._at(values).min(axis=0)
        points, weights = self._boundary(margins)
        return float(margins[points] @ weights) / self._slope

    def changes(self, values: Values, moves: Sequence[Values]) -> Array:
        """Estimate how each move would change the slack, from the points at the quantile alone."""
        points, weights = self._boundary(margins := self._at(values).min(axis=0))
        scores, before, nodes = (
            self._scores[:, points],
            margins[points],
            len(self._state.inputs.nodes),
        )
        most = max(_MOST_VALUES // (nodes * max(len(moves), 1)), _FEWEST_FOR_A_MOVE)
        if len(self._state.sides) == 1:  # several limits need more, to weigh each rightly
            most = min(most, _ENOUGH_FOR_A_MOVE)
        if len(points) > most:  # systematic resampling, which is then given the mean of them all
            kept = scores[:, np.searchsorted(np.cumsum(weights), (np.arange(most) + 0.5) / most)]
            scores = kept + (scores @ weights - kept.mean(axis=1))[:, None]
            scores, weights = scores.clip(-self._farthest, self._farthest), np.full(most, 1 / most)
            before = self._margins(scores, self._coordinates([{}], values)).min(axis=0)
        found, step = [np.empty(0)], max(8 * _MOST_VALUES // (nodes * len(weights)), 1)
        for start in range(0, len(moves), step):
            columns = self._coordinates(moves[start : start + step], values)
            repeated = np.tile(scores, columns.shape[1]), np.repeat(columns, len(weights), axis=1)
            moved = self._margins(*repeated).min(axis=0).reshape(-1, len(weights))
            found.append((moved - before) @ weights)
        return np.concatenate(found) / self._slope

    def contributions(self, values: Values) -> list[float]:
        """Give the fraction of the points at the quantile at which each requirement is worst."""
        margins = self._at(values)
        points, weights = self._boundary(margins.min(axis=0))
        sides = [1 if each.one_sided else 2 for each in self._requirements]
        owners = np.repeat(np.arange(len(sides)), sides)
        worst = np.take(owners, margins[:, points].argmin(axis=0))
        return list(map(float, np.bincount(worst, weights, len(self._requirements))))

    def extreme(self, start: Values, way: int, *, centring: bool = True) -> dict[str, float]:
        """Search the ends and middles of the ranges for the most slack (``way`` 1) or the least.

        What has no effect stays where it starts. If ``centring``, the points follow the search.
        """
        values = {name: start.get(name, sum(ends) / 2) for name, ends in self.ranges.items()}
        for _ in range(_MOST_SWEEPS if values else 0):
            moves = [
                {name: value}
                for name, (low, high) in self.ranges.items()
                for value in (low, (low + high) / 2, high)
                if value != values[name]
            ]
            gains = way * self.changes(values, moves)
            useful = [moves[at] for at in np.argsort(gains) if gains[at] > _NO_EFFECT]
            if not useful:
                break
            together = {name: value for move in useful for name, value in move.items()}
            now = way * self.slack(values)
            trials = (values | move for move in (together, useful[-1]))
            if (better := next((t for t in trials if way * self.slack(t) > now), None)) is None:
                break
            values = better
            if centring:
                self.centre(values)
        return values
