"""Learning the bounds on a mean, a quantile or the range of one output."""

import attrs
import numpy as np

from relbound import Bounds, Guarantee
from relbound.api import Array, Run
from relbound_plugins.toolkit.estimation import Mixture, Statistic, WeightedSample
from relbound_plugins.toolkit.threads import one_thread

from .choice import most_informative
from .margin import DEVIATIONS
from .space import Space, minimised
from .surrogate import Surrogate

_SEARCH_SAMPLES, _SAMPLES, _FINAL_SAMPLES = 300, 2000, 20_000
_TOLERATED_MODE = 0.03  # no count of runs can limit what a rare mode does to a mean or a range


class SummaryGoal:
    """The bounds on a statistic that rises with one output, and the runs that they still need.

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
        statistic: Statistic,
        space: Space,
        tolerance: float,
        rng: np.random.Generator,
    ) -> None:
        self.outputs, self.settings = [output], [space.centre, space.centre]
        self._surrogate, self._output, self._statistic = surrogate, output, statistic
        self._space, self._tolerance, self._rng = space, tolerance, rng
        self._seed, self._confirmed = int(rng.integers(2**63)), False
        self._mixtures = [Mixture.plain(space.size)] * 2
        self.tolerated_mode = min(_TOLERATED_MODE, tolerance * statistic.rarity or 1.0)

    def sample(self, end: int, count: int = _FINAL_SAMPLES) -> WeightedSample:
        """Draw for an end (0 or 1), from the same random numbers every time."""
        count = min(count, _FINAL_SAMPLES // (1 + len(self._space.free)))
        return self._space.sample(self._mixtures[end], count, np.random.default_rng(self._seed))

    def values(self, end: int, setting: Array, scores: Array) -> tuple[Array, Array]:
        """Give the points that decide an end, and the output there in three rows.

        The rows are shifted inward by the surrogate's error, not at all, and outward.
        """
        process, outward = self._surrogate.process(self._output), 2.0 * end - 1

        def inwardness(points: Array) -> Array:
            mean, deviation = process.predict(points)
            return -outward * mean - DEVIATIONS * deviation

        points, unknown = self._space.lowest(inwardness, setting, scores)
        if (failed := self._surrogate.failed_neighbours(self._output, points)) is not None:
            unknown = unknown | (failed > 0)
        mean, deviation = process.predict(points)
        shifts = np.outer([-DEVIATIONS, 0, DEVIATIONS], outward * deviation)
        return points, np.where(unknown, outward * np.inf, process.scales.values(mean + shifts))

    def _aim(self, end: int) -> None:
        """Turn the sample toward the tail that a rare quantile lies in."""
        if self._space.size and self._statistic.is_rare:
            self._mixtures[end] = self._statistic.proposal(
                lambda scores: self.values(end, self.settings[end], scores)[1][1],
                self._space.size,
                self._rng,
                effort=0.2,
            )

    def _search(self, end: int, precision: float) -> None:
        sample = self.sample(end, _SEARCH_SAMPLES)

        def cost(setting: Array) -> float:
            values = self.values(end, setting, sample.scores)[1][2]
            return (1 - 2 * end) * self._statistic.of(sample, values, end)

        self.settings[end] = minimised(cost, self.settings[end], self._rng, precision)

    @one_thread()
    def survey(self, *, thorough: bool = False) -> None:
        """Estimate both ends on the surrogate as it is now; if ``thorough``, for the result."""
        self._seen, self._errors, ends, limits = [], [], [], []
        for end in (0, 1):
            self._aim(end)
            if self._space.constant_count:
                self._search(end, precision=1e-5 if thorough else 1e-2)
                if thorough:
                    self._aim(end)
            sample = self.sample(end, _FINAL_SAMPLES if thorough else _SAMPLES)
            points, values = self.values(end, self.settings[end], sample.scores)
            inward, guess, outward = (self._statistic.of(sample, row, end) for row in values)
            self._seen.append((points, values, guess, sample))
            finite = np.isfinite(guess)
            self._errors.append(max(abs(outward - guess), abs(inward - guess)) if finite else 0.0)
            ends.append(guess)
            sampled = self._space.size
            limits.append(
                self._statistic.confidence(sample, values[2])[end] if sampled else outward
            )
        self.bounds = Bounds(min(ends), max(ends), Guarantee.ESTIMATE, (limits[0], limits[1]))
        if self._space.constant_count:
            named = map(self._space.named, self.settings)
            reached = dict(zip(("lower", "upper"), named, strict=True))
            self.bounds = attrs.evolve(self.bounds, details={"reached": reached})

    def excess(self, *, sampled: bool) -> float:
        """Give the surrogate's error over what is allowed.

        That is a fraction of the output's deviation, and for a rare quantile of its value too.
        """
        guesses = np.concatenate([values[1] for _, values, _, _ in self._seen])
        masses = np.concatenate([sample.masses for *_, sample in self._seen])
        if not (known := np.isfinite(guesses)).any():
            return 0.0
        scale = float(np.sqrt(np.cov(guesses[known], aweights=masses[known], ddof=0)))
        if self._statistic.is_rare:
            scale = float(np.clip(min(abs(each[2]) for each in self._seen), scale / 100, scale))
        return max(self._errors) / (self._tolerance * scale) if scale else np.inf

    @one_thread()
    def next_points(self, count: int) -> Array:
        """Choose runs for the less settled end, most of all where its value may be reached."""
        points, (inward, guess, outward), value, _ = self._seen[int(np.argmax(self._errors))]
        known = np.isfinite(guess)
        points, widths = points[known], np.abs(outward[known] - inward[known])
        straddles = np.abs(guess[known] - value) <= widths
        stakes = widths * (straddles / max(straddles.mean(), 1e-9) + 0.5) if known.any() else widths
        process = self._surrogate.process(self._output)
        return most_informative(process, points, stakes, count, self._rng)

    def probed(self, scores: Array) -> tuple[Array, Array]:
        """Give the points of the upper end for some scores; all promise as much."""
        return self.values(1, self.settings[1], scores)[0], np.ones(scores.shape[1])

    def confirm(self, run: Run) -> None:
        """Run the model where each end is reached, if that is rare or beyond the runs."""
        if not self._confirmed:
            self._confirmed, chosen = True, []
            for points, (_, guesses, _), value, _ in self._seen:
                if np.isfinite(value):
                    chosen.append(points[np.abs(guesses - value).argmin()])
            if self._statistic.is_rare or not all(map(self._surrogate.spans, chosen)):
                self._surrogate.evaluate(run, np.array(chosen))
