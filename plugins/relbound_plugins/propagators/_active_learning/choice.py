"""Which points to run next."""

import numpy as np
from scipy.spatial.distance import cdist

from relbound.api import Array

from .process import Process

_CANDIDATES = 300


def most_informative(
    process: Process, points: Array, stakes: Array, count: int, rng: np.random.Generator
) -> Array:
    """Choose the points whose runs would settle the most of what is at stake at all of them.

    A run settles the fraction of another point's variance that is the square of their correlation.
    Each choice allows for the runs chosen before it, so that a batch does not crowd together.
    """
    if not stakes.sum() > 0:
        return points[:0]
    drawn = rng.choice(len(points), _CANDIDATES, p=stakes / stakes.sum())
    points, copies = np.unique(points[drawn], axis=0, return_counts=True)
    covariance = process.covariance(points)
    first = np.maximum(np.diag(covariance), 1e-12)
    chosen: list[int] = []
    for _ in range(min(count, len(points))):
        variances = np.maximum(np.diag(covariance), 1e-12)
        gains = covariance**2 @ (copies / first) / variances
        gains[chosen] = -1
        chosen.append(best := int(gains.argmax()))
        covariance = covariance - np.outer(covariance[best], covariance[best]) / variances[best]
    return points[chosen]


def least_explored(features: Array, runs: Array, appeal: Array, count: int) -> list[int]:
    """Choose rows that are far from the runs and from each other, weighted by their appeal."""
    gaps, chosen = cdist(features, runs).min(axis=1), []
    for _ in range(count):
        chosen.append(best := int((gaps * appeal).argmax()))
        gaps = np.minimum(gaps, np.linalg.norm(features - features[best], axis=1))
    return chosen
