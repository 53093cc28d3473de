"""The sizes of the values that inputs take, from which ties get their slack."""

import numpy as np

from relbound._base.errors import RefusalError
from relbound._base.formulas.terms import Term, variable
from relbound._base.formulas.ties import Magnitude, Magnitudes

from .inputs import Inputs
from .parametric import Parametric
from .representation import Representation


def magnitudes_of(inputs: Inputs) -> Magnitudes:
    """Give the magnitudes of terms in these inputs. Of any other name nothing is known."""
    alike: dict[int, tuple[Representation, Magnitude]] = {}  # copies of an input are one object

    def of_input(name: str) -> Magnitude:
        if (node := inputs.nodes.get(name)) is None:
            return Magnitude()
        if node.formula is not None:
            parents = {parent: variable(parent) for parent in node.parents.values()}
            try:
                return magnitudes.of(Term.of(node.formula(parents)))
            except RefusalError:  # it reads a process
                return Magnitude(continuous=True)
        if id(marginal := inputs[name]) not in alike:
            alike[id(marginal)] = marginal, _magnitude(marginal, precise=node.precise)
        return alike[id(marginal)][1]

    magnitudes = Magnitudes(of_input)
    return magnitudes


def _magnitude(marginal: Representation, *, precise: bool) -> Magnitude:
    if marginal.constant:
        lower, upper = np.reshape(marginal.extent(), (2, 1))
    elif (elements := marginal.focal_elements()) is None:
        return Magnitude(continuous=precise)
    else:
        lower, upper = elements.lower, elements.upper
    # A family takes only its states, but an interval that reaches zero has values of every size.
    has_states = isinstance(marginal, Parametric) and precise
    if not has_states and ((lower <= 0) & (upper >= 0) & (lower < upper)).any():
        return Magnitude(most=float(np.abs([lower, upper]).max()))
    return Magnitude.among(np.unique([lower, upper]).tolist())
