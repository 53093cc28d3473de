"""Draws the probability of a top event over the mission."""

from collections.abc import Iterator

import numpy as np

from relbound import RefusalError
from relbound.api import Band, Chart, Inputs, Line, Marker
from relbound_plugins.toolkit.numbers import IntervalArray

from ._mission import Mission
from ._quantification import Quantification, typical_ends
from ._safety.levels import LIMITS, is_random

_TIMES_DRAWN = 600


def saw_tooth(model: Quantification, inputs: Inputs) -> Iterator[Chart]:
    """Draw the probability of the top event over the mission."""
    ends = typical_ends(inputs)
    boxes = {
        name: np.array([low]) if low == high else IntervalArray([low], [high])
        for name, (low, high) in ends.items()
    }
    try:
        middles = {name: pair.mean(keepdims=True) for name, pair in ends.items()}
        edges = Mission.of(model.calculation, middles, model.plant.mission).edges[:, 0]
        fractions = np.linspace(1e-9, 1 - 1e-9, max(2, _TIMES_DRAWN // len(edges)))
        times = (edges[:-1, None] + np.diff(edges)[:, None] * fractions).ravel()
        lower, upper = model.band(boxes, times)
    except RefusalError:  # a schedule that is too uncertain to draw
        return
    curve = (
        Line("", times, upper)
        if np.allclose(lower, upper, 1e-9, 0)
        else Band("", times, lower, upper)
    )
    limits = [
        Marker(f"limit of SIL {level} for the mean", limit, "y")
        for level, limit in enumerate(LIMITS["average"], 1)
        if upper.max() / 30 < limit < 2 * upper.max()
    ]
    caption = "The band encloses the probability at each time."
    if is_random(inputs):
        caption += " Each input with a distribution is taken from its 5th to its 95th percentile."
    yield Chart(
        "Probability of failure on demand over the mission",
        "time (hours)",
        "probability",
        [curve, *limits],
        caption=caption if isinstance(curve, Band) else "",
    )
