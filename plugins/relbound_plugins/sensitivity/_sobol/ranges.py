"""The least and the greatest of every index over the unknowns, by one search for them all.

One sample gives all the indices at a setting of the unknowns. So a few settings are spread over
their box, a quadratic in each unknown is fitted to each index, and its extremes are tried too.
"""

from collections.abc import Callable, Mapping

import numpy as np

from relbound.api import Array
from relbound_plugins.toolkit.estimation import Transformation

from .variance import Indices

_PLACES = np.linspace(0, 1, 9)  # to which an extreme is rounded, so that indices share settings


def over_unknowns(
    indices_at: Callable[[Array], Mapping[str, Indices]],
    space: Transformation,
    most: int,
    rng: np.random.Generator,
) -> dict[str, list[Indices]]:
    """Give each subject's indices at up to ``most`` settings, among them its extremes."""
    size, tried = space.unknowns, dict[tuple[float, ...], Mapping[str, Indices]]()

    def attempt(settings: Array) -> None:
        for setting in settings:
            if len(tried) < most and tuple(setting) not in tried:
                tried[tuple(setting)] = indices_at(setting)

    spread = space.design(min(4 * size + 3, most // 2), rng).T
    spread[::2] = np.round(spread[::2])  # every other one goes to its corner
    attempt(np.vstack([np.zeros(size), np.ones(size), spread]))
    subjects = list(dict.fromkeys(name for each in tried.values() for name in each))
    promising = [pair for name in subjects for pair in _extremes(tried, name)]
    attempt(np.array([setting for _, setting in sorted(promising, key=lambda pair: -pair[0])]))
    return {name: [each[name] for each in tried.values() if name in each] for name in subjects}


def _extremes(
    tried: Mapping[tuple[float, ...], Mapping[str, Indices]], subject: str
) -> list[tuple[float, Array]]:
    """Give the settings at which the fits are extreme, with how far each may widen a range."""
    settings = np.array([at for at, each in tried.items() if subject in each]) - 0.5
    values = np.array([each[subject].values.ravel() for each in tried.values() if subject in each])
    terms = np.hstack([np.ones((len(settings), 1)), settings, settings**2])
    fit = np.linalg.lstsq(terms, values - values.mean(axis=0), rcond=None)[0]
    slopes, bends = np.split(fit[1:], 2)
    profiles = slopes[..., None] * (_PLACES - 0.5) + bends[..., None] * (_PLACES - 0.5) ** 2
    found: list[tuple[float, Array]] = []
    for way in (-1, 1):
        best = way * (values.mean(axis=0) + fit[0]) + (way * profiles).max(axis=-1).sum(axis=0)
        gains = best - (way * values).max(axis=0)
        found += zip(gains.tolist(), _PLACES[(way * profiles).argmax(axis=-1)].T, strict=True)
    return found
