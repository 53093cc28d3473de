"""What a report shows of a chain."""

from collections.abc import Iterator

import numpy as np

from relbound import RefusalError
from relbound.api import Array, Chart, Exhibit, Inputs, Line, Listing, Schematic, Symbol
from relbound_plugins.toolkit.graph_layout import laid_out
from relbound_plugins.toolkit.units import with_unit

from ._chain import Chain
from ._solution import Solution

_MOST_ROWS = 40


def exhibits(
    solution: Solution, inputs: Inputs, time: float | None, *, few: bool
) -> Iterator[Exhibit]:
    """Yield the chain, the likeliest states and the transient, at ``few`` times if asked."""
    chain = solution.chain
    yield _diagram(chain)
    rows = [(source, target, rate.text) for source, target, rate in chain.transitions[:_MOST_ROWS]]
    cut = len(chain.transitions) > _MOST_ROWS
    caption = f"The first {_MOST_ROWS} of {len(chain.transitions):,}." if cut else ""
    yield Listing("The chain's transitions", ["from", "to", "rate"], rows, caption=caption)
    try:
        cases = _cases(solution, inputs)
    except RefusalError:  # an unbounded input has no nominal value
        return
    with np.errstate(all="ignore"):
        probabilities = solution.graph.long_run(np.hstack(list(cases.values())))
    likeliest = np.sort(np.argsort(-probabilities[:, 0], kind="stable")[:_MOST_ROWS])
    yield Listing(
        "The long-run probability of each state",
        ["state", "system", *cases],
        [
            [
                chain.states[at],
                "down" if solution.down[at] else "up",
                *(f"{x:.3g}" for x in probabilities[at]),
            ]
            for at in likeliest
        ],
        caption=f"The {_MOST_ROWS} likeliest states." * (len(chain.states) > _MOST_ROWS),
    )
    if time:
        times = time * np.linspace(0, 1, 7 if few else 101) ** 2
        yield from _transient_charts(solution, cases, times, with_unit("time", inputs.time_unit))


def _diagram(chain: Chain) -> Schematic:
    def state(name: str, at: tuple[float, float]) -> Symbol:
        return Symbol(name, at, "round", failed=name in chain.down)

    edges = [(source, target, rate.text) for source, target, rate in chain.transitions]
    symbols, wires, hidden = laid_out(edges, state, chain.states[0], directed=True)
    caption = "It starts on the left. In the red states, with a heavy outline, the system is down."
    caption += f" Of {len(chain.states):,} states, those nearest the start are drawn." * bool(
        hidden
    )
    return Schematic("Markov chain", symbols, wires, caption=caption)


def _cases(solution: Solution, inputs: Inputs) -> dict[str, Array]:
    """Give the rates at the nominal inputs, and at the best and the worst unknown constants."""
    names = solution.rates.names
    nominal = {name: np.array([inputs[name].nominal_value()]) for name in names}
    cases = {"nominal": nominal}
    boxes = {name: (value, value) for name, value in nominal.items()}
    boxes |= {
        name: (np.array([ends[0]]), np.array([ends[1]]))
        for name, ends in inputs.unknowns.items()
        if name in nominal and name not in inputs.shared
    }
    if solution.down.any() and any(lower != upper for lower, upper in boxes.values()):
        output = "first_failure" if solution.starts_up and not solution.cycles else "availability"
        for found in solution.proven_ranges(boxes, [output]).values():
            cases[f"greatest {output}"] = dict(found.highest_at)
            cases[f"least {output}"] = dict(found.lowest_at)
    return {label: solution.rates.at(values) for label, values in cases.items()}


def _transient_charts(
    solution: Solution, cases: dict[str, Array], times: Array, axis: str
) -> Iterator[Chart]:
    caption = "Each curve is for one set of inputs, so they are not bounds at every time."
    caption *= len(cases) > 1
    lines = [
        Line(label, times, solution.unavailability_until(rates, times)[0])
        for label, rates in cases.items()
    ]
    yield Chart(
        "Unavailability over time", axis, "probability of being down", lines, caption=caption
    )
    if solution.starts_up:
        lines = [
            Line(label, times, solution.reliability(rates, times)) for label, rates in cases.items()
        ]
        yield Chart(
            "Reliability over time", axis, "probability of no failure", lines, caption=caption
        )
