"""The cells of one α, for the propagators that can give α-cuts."""

from collections.abc import Callable

import numpy as np

from relbound.api import Bounder, Inputs, Outcome, Run
from relbound_plugins.toolkit.cells import Cells


def possibilities(inputs: Inputs) -> list[str]:
    """List the nodes that are possibility distributions."""
    return [name for name in inputs.random if inputs.nodes[name].law.nested]


def share_alpha(inputs: Inputs) -> bool:
    """Tell whether the study itself cuts all its possibility distributions at one α."""
    names = set(possibilities(inputs))
    return len(names) < 2 or any(names <= set(link.inputs) for link in inputs.dependence)


def at_level(run: Run, bounder: Bounder) -> Callable[[float], Outcome] | None:
    """Give the way to the one cell of each α, if the inputs have one α and nothing random."""
    inputs = run.study.inputs
    if len(possibilities(inputs)) < len(inputs.random) or not share_alpha(inputs):
        return None

    def cell(level: float) -> Outcome:
        return Cells(
            run, inputs.cuts(np.full((len(inputs.dimensions), 1), level)), np.ones(1), bounder
        )

    return cell
