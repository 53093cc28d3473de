"""The charts that a report draws from any result."""

import contextlib
import functools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from relbound import Finding, RelboundError, Requirement, Result
from relbound.api import Band, Bars, Chart, Exhibit, Line, Marker, Outcome, Run, cdf_layer
from relbound_plugins.metrics import classical_outcome

MOST_INPUTS = 12
_MOST_CHARTS = 8
_CLASSICAL_SAMPLES = 5000


def _spans_decades(values: Sequence[float], ratio: float = 100) -> bool:
    positive = [value for value in values if 0 < value < math.inf]
    return bool(positive) and max(positive) > ratio * min(positive)


def _small(rows: Sequence[Finding]) -> bool:
    """Tell whether these are probabilities that a linear axis would squeeze against zero."""
    ends = [end for row in rows for end in (row.lower, row.upper)]
    likely = "probability" in rows[0].quantity or rows[0].quantity in ("cdf", "unavailability")
    return (min(ends) > 0 and _spans_decades(ends)) or (
        likely
        and min(ends) >= 0
        and 0 < min(filter(None, ends), default=0) < 1e-3
        and _spans_decades([*ends, 1.0])
    )


def _bars(label: str, names: Sequence[str], rows: Sequence[Finding], floor: float) -> Bars:
    return Bars(
        label,
        names,
        [max(row.lower, floor) for row in rows],
        [max(row.upper, floor) for row in rows],
    )


def _floor(rows: Sequence[Finding]) -> float:
    """Give where a bar from zero starts on a logarithmic axis."""
    return (
        min(end for row in rows for end in (row.lower, row.upper) if end > 0) / 10
        if _small(rows)
        else -math.inf
    )


def failure_chart(result: Result) -> Iterator[Chart]:
    """Yield each requirement's bounds, beside its classical figure and the target."""
    rows = {
        row.of: row
        for row in result.findings
        if row.quantity == "failure-probability" and not row.given
    }
    usual = [
        row
        for row in result.findings
        if row.quantity == "classical-failure-probability" and not row.given
    ]
    if not any(row.lower < row.upper for row in rows.values()):
        return
    every = [*rows.values(), *usual]
    layers: list[Any] = [_bars("bounds", list(rows), list(rows.values()), _floor(every))]
    if [row.of for row in usual] == list(rows):
        layers.append(_bars("classical figure", list(rows), usual, _floor(every)))
    targets = {float(row.details["target"]) for row in result.findings if "target" in row.details}
    layers += [Marker("target", target) for target in targets if target > 0]
    caption = "A bar that starts at the left edge starts at 0." * (
        _small(every) and any(not row.lower for row in every)
    )
    yield Chart(
        "Failure probability", "probability", "", layers, log_x=_small(every), caption=caption
    )


def varied_charts(result: Result) -> Iterator[Chart]:
    """Yield each quantity across the propagators of a comparison, or the values of a sweep."""
    groups: dict[tuple[str, str], list[Finding]] = {}
    for row in result.findings:
        if len(row.given) == 1 and (
            (key := next(iter(row.given))) == "propagator" or "." in key or key == "seed"
        ):
            groups.setdefault((key, attrs.evolve(row, given={}).label), []).append(row)
    # A sweep that leaves a quantity as it is has nothing to show of it.
    varied = [
        ((key, label), rows)
        for (key, label), rows in groups.items()
        if key == "propagator" or len({(row.lower, row.upper) for row in rows}) > 1
    ]
    for (key, label), rows in varied[:_MOST_CHARTS]:
        values, floor = [row.given[key] for row in rows], _floor(rows)
        if not all(math.isfinite(row.upper - row.lower) for row in rows):
            continue
        if all(type(value) in (int, float) for value in values) and len(rows) > 1:
            rows = sorted(rows, key=lambda row: row.given[key])
            band = Band(
                "",
                sorted(values),
                [max(row.lower, floor) for row in rows],
                [max(row.upper, floor) for row in rows],
            )
            yield Chart(
                label,
                key,
                rows[0].quantity,
                [band],
                log_x=min(values) > 0 and _spans_decades(values),
                log_y=_small(rows),
            )
        else:
            names = [
                f"{value} ({row.guarantee})"[:60] for value, row in zip(values, rows, strict=True)
            ]
            yield Chart(
                label, rows[0].quantity, "", [_bars("", names, rows, floor)], log_x=_small(rows)
            )


def output_charts(result: Result, run: Run) -> Iterator[Chart]:
    """Yield each output's p-box, with the classical CDF and the thresholds."""
    study, classical = run.study, None
    if not (study.inputs.random or study.inputs.imprecise):
        return
    asked = {each.output for each in study.requirements.values()} | {
        row.of for row in result.findings
    }
    outputs = [name for name in run.outputs() if name in asked] or list(run.outputs())
    # A report must not spend a costly model's calls.
    if study.inputs.imprecise and not (study.model.costly or run.propagator.classical):
        try:
            classical = classical_outcome(run, _CLASSICAL_SAMPLES)
        except RelboundError:
            classical = None
    for output in outputs[:_MOST_CHARTS]:
        # A method for rare events has no whole distribution.
        with contextlib.suppress(RelboundError):
            yield _output_chart(output, result.outcome, classical, study.requirements)


def _output_chart(
    output: str, outcome: Outcome, classical: Outcome | None, limits: Mapping[str, Requirement]
) -> Chart:
    band = cdf_layer("bounds" if classical else "", functools.partial(outcome.quantiles, output))
    levels, ends = np.asarray(band.at), np.array([band.lower, band.upper])
    # An output that is nearly always the same, such as a loss of load, shows only in its tail.
    tail = bool(np.ptp(ends[:, levels < 0.8]) == 0 < np.ptp(ends))
    heights = 1 - levels if tail else levels
    layers: list[Any] = [attrs.evolve(band, at=heights)]
    if classical:
        usual = classical.quantiles(output, levels)[0]
        layers.append(Line("classical view", usual, heights, "dashed"))
    marks = [
        Marker(f"limit of {name}", end)
        for name, each in limits.items()
        for end in (each.lower, each.upper)
        if math.isfinite(end) and each.output == output
    ]
    log = min([ends.min(), *(each.at for each in marks)]) > 0
    return Chart(
        output,
        output,
        "probability of exceeding" if tail else "cumulative probability",
        layers + marks,
        log_x=bool(log) and _spans_decades(ends.ravel().tolist(), 300),
        log_y=tail,
    )


def input_exhibits(run: Run) -> Iterator[Exhibit]:
    """Yield a chart of each distinct input that is more than a constant."""
    inputs = run.study.inputs
    shown = {
        id(law): name
        for name, law in reversed(list(inputs.declared.items()))
        if name in inputs.nodes
    }
    names = [
        name
        for name in inputs.declared
        if name in shown.values() and not inputs.nodes[name].law.constant
    ]
    for name in names[:MOST_INPUTS]:
        law = inputs.declared[name]
        elements = inputs[name].focal_elements()
        if elements is None or set(elements.lower) | set(elements.upper) != {
            0,
            1,
        }:  # a switch needs no chart
            named = (
                any(isinstance(value, str) for value in law.parameters().values())
                if hasattr(law, "parameters")
                else False
            )
            yield from (inputs[name] if named else law).exhibits(name)
