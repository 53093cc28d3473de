"""The bounds on one output's distribution in several cases, on one pair of axes."""

import contextlib
import functools
from collections.abc import Callable, Iterator, Mapping

import numpy as np

from relbound import RelboundError
from relbound.api import Band, BaseStudy, Chart, Marker, Outcome, cdf_layer

from .units import with_unit


def limit_markers(study: BaseStudy, output: str) -> list[Marker]:
    """Mark each threshold that a requirement sets for an output."""
    return [
        Marker(f"{'' if requirement.one_sided else side}limit of {name}", end)
        for name, requirement in study.requirements.items()
        for side, end in (("lower ", requirement.lower), ("upper ", requirement.upper))
        if np.isfinite(end) and requirement.output == output
    ]


def spans_decades(values: object, ratio: float = 100) -> bool:
    """Tell whether the finite values above zero lie so far apart that they need a log scale."""
    numbers = np.asarray(values, dtype=float)
    positive = numbers[np.isfinite(numbers) & (numbers > 0)]
    return bool(positive.size and positive.max() > ratio * positive.min())


def overlaid(
    title: str, study: BaseStudy, output: str, cases: Mapping[str, Callable[[], Outcome]]
) -> Iterator[Chart]:
    """Yield the chart, unless the cases look alike or it would spend a costly model's calls."""
    if study.model.costly or not study.inputs.random:
        return
    bands: list[Band] = []
    for label, outcome in cases.items():
        with contextlib.suppress(RelboundError):  # a method for rare events has no distribution
            bands.append(cdf_layer(label, functools.partial(outcome().quantiles, output)))
    ends = np.array([[band.lower, band.upper] for band in bands], dtype=float)
    if len(bands) > 1 and (ends != ends[0]).any():
        marks = limit_markers(study, output)
        positive = ends.min() > 0 and all(mark.at > 0 for mark in marks)
        yield Chart(
            title,
            with_unit(output, study.unit(output)),
            "cumulative probability",
            [*bands, *marks],
            log_x=bool(positive) and spans_decades(ends, 300),
        )
