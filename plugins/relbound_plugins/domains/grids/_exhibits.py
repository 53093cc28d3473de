"""What a report shows of a grid's adequacy."""

from collections.abc import Iterator, Mapping

import numpy as np

from relbound import Bounds, RefusalError, Requirement
from relbound.api import Band, Bars, Chart, Exhibit, Marker, Run
from relbound_plugins.propagators import Controlled, ControlVariate

from ._dc_grid import DcGrid
from ._frequency import load_series
from ._names import is_load

LOSS = Requirement("curtailed", upper=1e-5)
"""Load counts as lost beyond ten watts, which is above any solver's noise."""

_INDICES = {
    "lole": ("Loss-of-load expectation", "hours"),
    "lole-days": ("Days whose peak load is not met", "days"),
    "eens": ("Expected energy not supplied", "MWh"),
    "lolf": ("Loss-of-load frequency", "spells"),
}
_MOST_BARS = 15
_PERIODS = 52
_MOST_LISTED = 20_000


def exhibits(
    run: Run,
    model: DcGrid,
    system: Mapping[str, Bounds],
    buses: Mapping[str, Bounds],
    target: float | None,
) -> Iterator[Exhibit]:
    """Yield the indices, the buses, the risk over the period, and the components that matter."""
    for quantity, (title, unit) in _INDICES.items():
        marks = [Marker("target", target)] if target and quantity == "lole" else []
        # Of the other indices, one number on its own needs no chart.
        if (found := system.get(quantity)) and (quantity == "lole" or found.lower < found.upper):
            layers: list[Bars | Marker] = [*_from_zero({quantity.upper(): found}), *marks]
            yield Chart(title, f"{unit} in {model.hours:,g} h", "", layers)
    if buses:
        worst = sorted(buses, key=lambda name: -buses[name].upper)[:_MOST_BARS]
        bars = _from_zero({name: buses[name] for name in worst})
        yield Chart("Energy not supplied, by bus", f"MWh in {model.hours:,g} h", "", bars)
    if (outcome := _solved(run)) is not None:
        yield from _over_time(outcome, model.hours)
        yield from _components(outcome, model)


def _solved(run: Run) -> Controlled | None:
    """Give the outcome to draw from, if the states that it needs are solved already."""
    propagator = ControlVariate.used_in(run)
    if (outcome := propagator.at_hand(run)) is not None or propagator.obstacle(run.study):
        return outcome
    # Enumeration has been through every state, and the model's answers are remembered.
    if run.propagator.kind == "enumeration" and propagator.calls(run.study) <= _MOST_LISTED:
        return propagator.propagate(run)
    return None


def _from_zero(rows: Mapping[str, Bounds]) -> list[Bars]:
    """Give bars up to the lower ends, and on from there to the upper ends."""
    lower, upper = np.transpose([(each.lower, each.upper) for each in rows.values()])
    if (lower == upper).all():
        return [Bars("", list(rows), 0 * lower, lower)]
    return [
        Bars("at least", list(rows), 0 * lower, lower),
        Bars("at most", list(rows), lower, upper),
    ]


def _over_time(outcome: Controlled, hours: float) -> Iterator[Chart]:
    try:
        series = load_series(outcome.discrete.inputs)
    except RefusalError:
        return
    if series is None:
        return
    (name, values), discrete, loss = series, outcome.discrete, outcome.probability([LOSS])
    states = discrete.spans[name].start + np.searchsorted(discrete.states[name], values)
    if len(discrete.states[name]) < 2:
        return
    edges = np.linspace(0, len(values), min(_PERIODS, len(values)) + 1).astype(int)
    step = hours / len(values)
    # The derivative by a load's mass is the probability of loss at that load.
    ends = [
        np.add.reduceat(loss.at(masses)[1][states], edges[:-1]) * step
        for masses in discrete.envelope
    ]
    lower, upper = np.repeat(np.sort(ends, axis=0), 2, axis=1)
    yield Chart(
        "When load is lost",
        "hours from the start",
        "expected hours lost",
        [Band("", np.repeat(edges * step, 2)[1:-1], lower, upper)],
        caption=f"In each {hours / (len(edges) - 1):,.4g} h"
        + ", with every outage probability at its least and at its greatest" * bool(discrete.moved)
        + ".",
    )


def _components(outcome: Controlled, model: DcGrid) -> Iterator[Chart]:
    discrete = outcome.discrete
    whole, given = outcome.average("ens").at(discrete.middle)
    saved = {
        name: given[span] @ discrete.middle[span] - given[span][0]
        for name, span in discrete.spans.items()
        if not is_load(name) and discrete.states[name][0] == 0
    }
    for matrix, title in (("gen", "generators"), ("branch", "lines")):
        names = [
            name for name in saved if model.place(name)[0] == matrix and saved[name] > 1e-4 * whole
        ]
        if names := sorted(names, key=lambda name: -saved[name])[:_MOST_BARS]:
            shares = [100 * saved[name] / whole for name in names]
            bars = Bars("", [_placed(name, model) for name in names], np.zeros(len(names)), shares)
            yield Chart(
                f"The {title} that matter",
                "fall in EENS if it were never out (%)",
                "",
                [bars],
                caption="With every unknown at its midpoint. " * bool(discrete.moved)
                + "Small bars may be sampling error." * (outcome.sample is not None),
            )


def _placed(name: str, model: DcGrid) -> str:
    matrix, row = model.place(name)
    if matrix == "gen":
        return f"{name} ({model.grid.capacity[row]:g} MW)"
    start, end = model.grid.branch[row, :2]
    return f"{name} (bus {start:.0f} to {end:.0f})"
