"""The sizes of the values that inputs take, from which ties get their slack."""

from collections.abc import Sequence

import numpy as np

from relbound._base.errors import RefusalError
from relbound._base.formulas.formula import Formula
from relbound._base.formulas.terms import Term, substituted, variable
from relbound._base.formulas.ties import Magnitude, Magnitudes

from .inputs import Inputs
from .parametric import Parametric
from .representation import Representation


class FormulaTies:
    """Tells formulas the magnitudes of what they name, so that their comparisons judge ties."""

    def __init__(self, inputs: Inputs) -> None:
        self._nodes, self._magnitudes = inputs.nodes, magnitudes_of(inputs)
        self._graphs: dict[Formula, Term] = {}  # of each output, in the inputs

    def given(self, formula: Formula, outputs: Sequence[tuple[str, Formula]] = ()) -> Formula:
        """Give a formula that knows its inputs, and the formulas of any earlier outputs."""
        graphs: dict[Term, Term] = {}
        for name, each in outputs:
            if each not in self._graphs:
                earlier = {x: graphs[x] for x in map(variable, each.names) if x in graphs}
                (self._graphs[each],) = substituted([each.term], earlier)
            graphs[variable(name)] = self._graphs[each]
        sizes = {
            term.label: self._magnitudes.of(graphs.get(term, term))
            for term in map(variable, formula.names)
            if term in graphs or term.label in self._nodes
        }
        return formula.rewritten(formula.written, sizes)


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
