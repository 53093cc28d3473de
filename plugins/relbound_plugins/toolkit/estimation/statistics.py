"""Means and quantiles by importance sampling, aimed at the tails that carry them."""

import abc
import math
from collections.abc import Callable
from typing import TypeAlias

import attrs
import numpy as np

from relbound.api import Array

from .mixture import Exploring, Mixture
from .sampler import Sampler
from .weighted import WeightedSample, effective_size

Response: TypeAlias = Callable[[Array], Array]
"""From points as columns of normal scores to one output's values."""

_NORMAL_QUANTILE = 2.17  # of 97% and not 95%, as sampling stops when the interval looks narrow
_FEWEST_CARRIERS = 8
_PILOT, _EXPLORING = 1000, 16_000
_RARE = 0.01
_MOST_LEVELS = 8
_OUTLYING = 10.0  # in deviations; each further threshold of a tail is this many times as far


class Statistic(abc.ABC):
    """A figure of an output's distribution that rises with the output."""

    @property
    def rarity(self) -> float:
        """The probability of the tail that decides it, or 0 if no one tail does."""
        return 0.0

    @property
    def is_rare(self) -> bool:
        """Whether that tail is so far out that plain samples would not do."""
        return 0 < self.rarity < _RARE

    @abc.abstractmethod
    def of(self, sample: WeightedSample, values: Array, end: int = 0) -> float:
        """Estimate it from the values at a sample, for a lower (0) or an upper (1) end."""

    @abc.abstractmethod
    def confidence(self, sample: WeightedSample, values: Array) -> tuple[float, float]:
        """Give a 95% interval for the error of sampling."""

    def proposal(
        self, response: Response, size: int, rng: np.random.Generator, effort: float = 1.0
    ) -> Mixture:
        """Find the distribution of so many scores to draw from, with fewer calls at less effort."""
        return Mixture.plain(size)


@attrs.frozen
class Extremes(Statistic):
    """The least or the greatest value in a sample."""

    def of(self, sample: WeightedSample, values: Array, end: int = 0) -> float:
        """Give the extreme of the end."""
        return float(values.max() if end else values.min())

    def confidence(self, sample: WeightedSample, values: Array) -> tuple[float, float]:
        """Claim nothing: no sample can limit a range."""
        return -math.inf, math.inf


@attrs.frozen
class Mean(Statistic):
    """The mean, by self-normalised importance sampling.

    A rare loss can carry a mean, and plain draws would never meet it. So exploring draws look for
    outlying values, and each decade of them that matters gets components of its own.

    References
    ----------
    Owen, Monte Carlo theory, methods and examples, 2013, sections 9.2 and 9.11.
    """

    def of(self, sample: WeightedSample, values: Array, end: int = 0) -> float:
        """Give the weighted mean; where infinities of both signs meet, that of the end."""
        if (infinite := np.isinf(values)).any():
            return float(values[infinite].max() if end else values[infinite].min())
        return float(values[0] + sample.masses @ (values - values[0]) / sample.masses.sum())

    def confidence(self, sample: WeightedSample, values: Array) -> tuple[float, float]:
        """Give the normal interval, open on the side of a tail that a few draws carry."""
        if not np.isfinite(values).all() or not np.ptp(values):
            return -math.inf, math.inf
        mean = self.of(sample, values)
        terms = sample.masses * (values - mean) / sample.masses.sum()
        error = _NORMAL_QUANTILE * float(np.linalg.norm(terms))
        least, most = mean - error, mean + error
        if effective_size(terms**2) < _FEWEST_CARRIERS:
            return (least, math.inf) if terms.max() > -terms.min() else (-math.inf, most)
        return least, most

    def proposal(
        self, response: Response, size: int, rng: np.random.Generator, effort: float = 1.0
    ) -> Mixture:
        """Give half the draws to the tails, by how much their outlying values add to the mean."""
        plain = Mixture.plain(size)
        sample = WeightedSample.drawn(Exploring(size), max(4, int(_EXPLORING * effort)), rng)
        values = response(sample.scores)
        if not (usual := values[::2][np.isfinite(values[::2])]).size:
            return plain
        low, centre, high = np.quantile(usual, [0.16, 0.5, 0.84])
        spread, tails, stakes = (high - low) / 2, [], []
        for sign in (1, -1):
            deviations = np.where(np.isfinite(values), sign * (values - centre), 0.0)
            for threshold in _thresholds(deviations, spread):
                beyond = sample[deviations > threshold]
                tail = Sampler(
                    lambda u, s=sign, t=threshold: t - s * (response(u)[None] - centre),  # type: ignore[misc]
                    size,
                    rng,
                    effort,
                )
                tail.locate(witnesses=beyond[np.argsort(-beyond.masses)[:100]])
                tail.refine(0.2, 20_000 * effort)  # which adapts it further where that is slow
                stake = tail.tally.estimate * threshold
                if tail.mixture.proportions.size and stake:
                    tails.append(tail.mixture)
                    stakes.append(stake)
        if not tails:
            return plain
        proportions = np.array(stakes) / sum(stakes) + 0.3 / len(stakes)
        about_origin = Mixture.around(np.zeros((size, 1)))
        return Mixture.pooled([about_origin, *tails], [1.0, *proportions])


def _thresholds(deviations: Array, spread: float) -> list[float]:
    """Part the outlying values into a few bands, each at least a decade wide."""
    outlying = np.unique(deviations[deviations > _OUTLYING * spread])
    if not outlying.size:
        return []
    decades = np.log10(outlying) - np.log10(outlying[0])
    bands = decades // max(1.0, decades[-1] / _MOST_LEVELS)
    return [float(each) * 0.99 for each in outlying[np.unique(bands, return_index=True)[1]]]


@attrs.frozen
class Quantile(Statistic):
    """The quantile at a level, from the masses of the nearer tail.

    References
    ----------
    Glynn, Importance sampling for Monte Carlo estimation of quantiles, 1996. The interval is
    Woodruff's (1952): that of the probability, mapped through the same sample's quantiles.
    """

    level: float

    @property
    def rarity(self) -> float:
        """The probability of the nearer tail."""
        return min(self.level, 1 - self.level)

    @property
    def _sign(self) -> int:
        """The factor that makes the nearer tail the lower one."""
        return 1 if self.level <= 0.5 else -1

    def of(self, sample: WeightedSample, values: Array, end: int = 0) -> float:
        """Give the value that leaves the tail's probability beyond it."""
        return self._sign * float(sample.quantile(self._sign * values, self.rarity))

    def confidence(self, sample: WeightedSample, values: Array) -> tuple[float, float]:
        """Give Woodruff's interval, open where the sample ends before it does."""
        turned = self._sign * values
        order = np.argsort(turned)
        masses = sample.masses[order]
        below, squares = np.cumsum(masses), np.cumsum(masses**2)
        at = min(int(below.searchsorted(self.rarity)), len(below) - 1)
        variance = max(squares[at] - below[at] ** 2 / len(masses), 0.0)
        error = _NORMAL_QUANTILE * math.sqrt(variance) + masses[: at + 1].max()
        least, most = sample.quantile(turned, self.rarity + np.array([-error, error])).tolist()
        least = least if self.rarity > error else -math.inf
        most = most if self.rarity + error < below[-1] else math.inf
        return (least, most) if self._sign > 0 else (-most, -least)

    def proposal(
        self, response: Response, size: int, rng: np.random.Generator, effort: float = 1.0
    ) -> Mixture:
        """Aim at the values beyond a guess of the quantile, until the guess stands."""
        mixture = Mixture.plain(size)
        if not self.is_rare:
            return mixture
        explored = WeightedSample.drawn(Exploring(size), max(4, int(_EXPLORING * effort)), rng)
        sample, values = explored, self._sign * response(explored.scores)
        for _ in range(_MOST_LEVELS):
            threshold = float(sample.quantile(values, self.rarity))
            if not math.isfinite(threshold):
                break
            beyond = sample[values <= threshold]
            limit = np.nextafter(threshold, math.inf)
            tail = Sampler(
                lambda u, t=limit: self._sign * response(u)[None] - t,  # type: ignore[misc]
                size,
                rng,
                effort,
            )
            tail.locate(witnesses=beyond[np.argsort(-beyond.masses)[:100]])
            mixture = tail.mixture
            sample = WeightedSample.drawn(mixture, max(4, int(_PILOT * effort)), rng)
            values = self._sign * response(sample.scores)
            stands = float(sample.quantile(values, self.rarity)) == threshold  # on a step
            if stands or 0.3 < tail.tally.estimate / self.rarity < 5:
                break
        return mixture
