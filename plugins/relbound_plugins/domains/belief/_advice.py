"""What it would take to reach a target, and the charts that show it."""

import math
from collections.abc import Iterator, Mapping

import attrs
import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from relbound import Bounds, Guarantee
from relbound.api import Band, Bars, Chart, Marker, crossing
from relbound_plugins.toolkit.units import with_unit

from ._formula import Attitude, belief, over

Gains = Mapping[float | None, Mapping[str, Bounds]]
"""By time and activity, what making that activity perfect would add."""


def needs(
    target: float, design: float, index: Bounds, knowledge: Bounds, attitude: Attitude
) -> dict[str, Bounds]:
    """Give the knowledge that would reach a target, and the design margin that would."""
    wanted = float(special.ndtri(target))

    def least_knowledge(score: float) -> float:
        def enough(known: ArrayLike) -> bool:
            return belief(score, attitude.factor(float(np.asarray(known)))) >= target

        if enough(0.0) or not enough(1.0):
            return 0.0 if enough(0.0) else math.inf
        return float(crossing(enough, 0, 1, steps=53)[1])

    def least_margin(score: float, known: float) -> float:
        # The aleatory factor stays, while the epistemic one grows with the margin.
        room = 1 - (attitude.factor(known) * wanted) ** 2 if wanted else 1.0
        if room <= 0 or not score:
            return math.copysign(math.inf, wanted) if wanted else 0.0
        return abs(design / score) * wanted / math.sqrt(room)

    found = {
        "knowledge-needed": over(least_knowledge, index),
        "margin-needed": over(least_margin, index, knowledge),
    }
    if index.lower < 0 < index.upper:  # the aleatory factor is not monotone across a score of 0
        found["margin-needed"] = found["margin-needed"].after(Guarantee.ESTIMATE)
    for name, bounds in found.items():
        if bounds.upper == math.inf:
            found[name] = attrs.evolve(
                bounds, note=f"No {name.partition('-')[0]} alone is sure to reach {target:g}."
            )
    return found


def _best_time(gains: Gains) -> float | None:
    """Give the time of the greatest gain, which the advice and its chart are both about."""
    return max(gains, key=lambda time: max(gain.upper for gain in gains[time].values()))


def next_activity(name: str, gains: Gains) -> str:
    """Say which activity to improve, from what each would add if it were perfect."""
    time = _best_time(gains)
    activity, gain = max(gains[time].items(), key=lambda item: item[1].upper)
    if gain.confidence and gain.confidence[0] < 0 < gain.upper:
        return f"The samples are too few to tell what would help with {name}; take more."
    if gain.upper <= 1e-9:
        return f"No single activity would help with {name}."
    return (
        f"Improve {activity} next: it could add {gain.upper:.2g} to the belief reliability of"
        f" {name}{_when(time)}."
    )


def charts(
    name: str,
    indices: Mapping[float | None, Bounds],
    knowledge: Bounds,
    attitude: Attitude,
    gains: Gains,
    target: float | None,
    time_unit: str,
) -> Iterator[Chart]:
    """Yield the belief reliability against knowledge and over time, and each activity's gain."""

    def band(label: str, at: list[float], cases: list[tuple[Bounds, Bounds]]) -> Band:
        found = [over(lambda score, y: belief(score, attitude.factor(y)), *case) for case in cases]
        return Band(label, at, [each.lower for each in found], [each.upper for each in found])

    grid = np.linspace(0, 1, 101).tolist()
    shown = list(indices.items())[:: math.ceil(len(indices) / 4)]
    curves = [
        band(
            "" if time is None else f"at {time:g}",
            grid,
            [(index, Bounds(y, y, Guarantee.EXACT)) for y in grid],
        )
        for time, index in shown
    ]
    marks = [
        Marker("knowledge now", knowledge.lower),
        *([Marker("target", target, "y")] if target else []),
    ]
    yield Chart(
        f"Belief reliability of {name} against knowledge",
        "knowledge y",
        "belief reliability",
        [*curves, *marks],
    )
    times = sorted(time for time in indices if time is not None)
    if len(times) > 1:
        chances = special.ndtr([[indices[time].lower, indices[time].upper] for time in times]).T
        layers = [
            Band("probabilistic", times, *chances),
            band("belief", times, [(indices[time], knowledge) for time in times]),
        ]
        yield Chart(
            f"Reliability of {name} over time",
            with_unit("time", time_unit),
            "reliability",
            layers,
            log_x=0 < 100 * times[0] < times[-1],
        )
    time = _best_time(gains)
    rises = [gain.upper for gain in gains[time].values()]
    yield Chart(
        f"Which activity to improve, for {name}{_when(time)}",
        "change in belief reliability if it were perfect",
        "",
        [Bars("", list(gains[time]), np.minimum(rises, 0), np.maximum(rises, 0))],
    )


def _when(time: float | None) -> str:
    return "" if time is None else f", at {time:g}"


def margin_chart(
    name: str,
    time: float | None,
    design: float,
    index: Bounds,
    knowledge: Bounds,
    attitude: Attitude,
    target: float | None,
) -> Iterator[Chart]:
    """Yield the belief reliability against the design margin, for several states of knowledge.

    The aleatory factor stays as it is, so the reliability index grows with the margin. There is
    no such chart where that index is unbounded, or may have another sign than the margin.
    """
    scores = np.array([index.lower, index.upper])
    if not (np.isfinite(scores) & (scores * design > 0)).all():
        return
    margins = np.linspace(min(2 * design, 0), 2 * abs(design), 101)
    states = {f"y = {y:g}": Bounds(y, y, Guarantee.EXACT) for y in (0.25, 0.5, 0.75, 1.0)}
    layers: list[Band | Marker] = []
    for label, known in {**states, "knowledge now": knowledge}.items():
        found = [
            over(
                lambda score, y, ratio=margin / design: belief(score * ratio, attitude.factor(y)),
                index,
                known,
            )
            for margin in margins.tolist()
        ]
        layers.append(Band(label, margins, [x.lower for x in found], [x.upper for x in found]))
    layers += [Marker("margin now", design), *([Marker("target", target, "y")] if target else [])]
    yield Chart(
        f"Belief reliability of {name} against margin and knowledge{_when(time)}",
        "design margin",
        "belief reliability",
        layers,
    )
