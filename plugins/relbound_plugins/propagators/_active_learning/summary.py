"""Learning the bounds on a mean, a quantile or the range of one output."""

from collections.abc import Callable

import attrs
import numpy as np

from relbound import Bounds, Guarantee
from relbound.api import Array, Outcome, Samples
from relbound_plugins.toolkit.threads import one_thread

from .choice import most_informative
from .margin import DEVIATIONS
from .settings import improved
from .space import Space
from .surrogate import Surrogate

_SEARCH_SAMPLES, _SAMPLES, _FINAL_SAMPLES = 300, 2000, 20_000


class SummaryGoal:
    """The bounds on a measure that rises with one output, and the runs that they still need.

    Attributes
    ----------
    settings
        Those of the constants at the lower end and at the upper end.
    bounds
        The answer of the last survey.
    """

    bounds: Bounds

    def __init__(
        self,
        surrogate: Surrogate,
        output: str,
        measure: Callable[[Outcome], Bounds],
        space: Space,
        tolerance: float,
        rng: np.random.Generator,
    ) -> None:
        self.outputs, self.settings = [output], [space.centre, space.centre]
        self._surrogate, self._output, self._measure = surrogate, output, measure
        self._space, self._tolerance, self._rng = space, tolerance, rng
        count = _FINAL_SAMPLES // (1 + len(space.free)) if space.dimensions else 1
        self._scores = rng.standard_normal((count, space.dimensions))

    def values(self, end: int, setting: Array, count: int = _FINAL_SAMPLES) -> tuple[Array, Array]:
        """Give the points that decide an end (0 or 1), and the output there in three rows.

        The rows are shifted inward by the surrogate's error, not at all, and outward.
        """
        process, outward = self._surrogate.process(self._output), 2.0 * end - 1

        def inwardness(points: Array) -> Array:
            mean, deviation = process.predict(points)
            return -outward * mean - DEVIATIONS * deviation

        points, unknown = self._space.lowest(inwardness, setting, self._scores[:count])
        if (failed := self._surrogate.failed_neighbours(self._output, points)) is not None:
            unknown = unknown | (failed > 0)
        mean, deviation = process.predict(points)
        shifts = np.outer([-DEVIATIONS, 0, DEVIATIONS], outward * deviation)
        return points, np.where(unknown, outward * np.inf, process.scales.values(mean + shifts))

    def _measured(self, values: Array) -> Bounds:
        masses = None if self._space.dimensions else np.ones(1)
        return self._measure(Samples({self._output: (values, values)}, masses, Guarantee.ESTIMATE))

    def _search(self, end: int, precision: float) -> None:
        def cost(setting: Array) -> float:
            found = self._measured(self.values(end, setting, _SEARCH_SAMPLES)[1][2])
            return -found.upper if end else found.lower

        self.settings[end] = improved(cost, self.settings[end], self._rng, precision)

    @one_thread()
    def survey(self, *, thorough: bool = False) -> None:
        """Estimate both ends on the surrogate as it is now; if ``thorough``, for the result."""
        self._seen, self._errors, ends, limits = [], [], [], []
        for end in (0, 1):
            if self._space.constants:
                self._search(end, precision=1e-5 if thorough else 1e-2)
            count = _FINAL_SAMPLES if thorough else _SAMPLES
            points, values = self.values(end, self.settings[end], count)
            found = [self._measured(row) for row in values]
            inward, guess, outward = ((each.lower, each.upper)[end] for each in found)
            self._seen.append((points, values, guess))
            finite = np.isfinite(guess)
            self._errors.append(max(abs(outward - guess), abs(inward - guess)) if finite else 0.0)
            ends.append(guess)
            limits.append((found[2].confidence or (outward, outward))[end])
        self.bounds = Bounds(min(ends), max(ends), Guarantee.ESTIMATE, (limits[0], limits[1]))
        if self._space.constants:
            named = map(self._space.named, self.settings)
            reached = dict(zip(("lower", "upper"), named, strict=True))
            self.bounds = attrs.evolve(self.bounds, details={"reached": reached})

    def excess(self, *, sampled: bool) -> float:
        """Give the surrogate's error over what is allowed: a share of the output's deviation."""
        guesses = np.concatenate([values[1] for _, values, _ in self._seen])
        guesses = guesses[np.isfinite(guesses)]
        allowed = self._tolerance * guesses.std() if guesses.size else np.inf
        return float(max(self._errors) / allowed) if allowed else np.inf

    @one_thread()
    def next_points(self, count: int) -> Array:
        """Choose runs for the less settled end, most of all where its value may be reached."""
        points, (inward, guess, outward), value = self._seen[int(np.argmax(self._errors))]
        known = np.isfinite(guess)
        points, widths = points[known], np.abs(outward[known] - inward[known])
        straddles = np.abs(guess[known] - value) <= widths
        stakes = widths * (straddles / max(straddles.mean(), 1e-9) + 0.5) if known.any() else widths
        process = self._surrogate.process(self._output)
        return most_informative(process, points, stakes, count, self._rng)

    def checks(self, workers: int) -> Array:
        """Choose no further runs: no rare region can change a summary much."""
        return self._surrogate.points[:0]
