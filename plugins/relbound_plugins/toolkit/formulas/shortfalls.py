"""Recognises formulas of the form ``scale * max(0, sum)``, with one input in each term."""

import math
from collections.abc import Mapping

import numpy as np

from relbound.api import Array, Formulas, Shortfall, Term, in_order


def as_shortfall(formulas: Formulas, states: Mapping[str, Array]) -> Shortfall | None:
    """Write all the outputs as multiples of one sum's positive part, if that is what they are.

    Examples
    --------
    >>> from relbound.api import Formula
    >>> short = Formula.parse("24 * max(load - 50 * (1 - out), 0)")
    >>> states = {"load": np.array([30.0, 40.0]), "out": np.array([0.0, 1.0])}
    >>> found = as_shortfall(Formulas({"ens": short.term}), states)
    >>> found.scales, found.terms["out"].tolist()
    ({'ens': 24.0}, [-50.0, 0.0])
    """
    parts = _Parts(formulas, states)
    scales, sums = {}, set()
    for name, term in formulas.outputs.items():
        scale, inner = 1.0, term
        while len(operands := parts.weighted_operands(inner)) == 1:
            scale, inner = scale * operands[0][0], operands[0][1]
        others = [each for each in inner.operands if parts.constant(each) != 0]
        if inner.operation != "maximum" or len(inner.operands) != 2 or len(others) != 1:
            return None
        scales[name] = scale
        sums.add(others[0])
    if len(sums) != 1 or not all(0 < scale < math.inf for scale in scales.values()):
        return None
    written = parts.separated(sums.pop())
    return written and Shortfall(*written, scales, tight=True)


class _Parts:
    """The parts of some formulas, with the varying inputs that each of them reads."""

    def __init__(self, formulas: Formulas, states: Mapping[str, Array]) -> None:
        self._states = states
        self._reads: dict[Term, frozenset[str]] = {}
        for term in in_order(formulas.outputs.values()):
            varies = term.operation == "variable" and len(states[term.label]) > 1
            own = frozenset([term.label] if varies else [])
            self._reads[term] = own.union(*(self._reads[each] for each in term.operands))

    def _values(self, term: Term) -> Array:
        return np.ravel(Formulas({"": term}).evaluate(self._states)[""])

    def constant(self, term: Term) -> float | None:
        """Give a part's value, or None if it varies."""
        return None if self._reads[term] else float(self._values(term)[0])

    def weighted_operands(self, term: Term) -> list[tuple[float, Term]]:
        """Give the operands of which a part is a weighted sum, or none if it is not one."""
        signs = {"add": [1.0] * len(term.operands), "subtract": [1.0, -1.0], "negative": [-1.0]}
        if term.operation in signs:
            return list(zip(signs[term.operation], term.operands, strict=True))
        if term.operation in ("multiply", "divide") and len(term.operands) == 2:
            left, right = term.operands
            if factor := self.constant(right):
                return [(factor if term.operation == "multiply" else 1 / factor, left)]
            if term.operation == "multiply" and (factor := self.constant(left)):
                return [(factor, right)]
        return []

    def separated(self, whole: Term) -> tuple[float, dict[str, Array]] | None:
        """Write a part as a constant and a term for each input, if no two inputs interact."""
        constant, weights = 0.0, {whole: 1.0}
        terms: dict[str, Array] = {}
        for term in reversed(in_order([whole])):
            if (weight := weights.get(term)) is None:
                continue
            if not self._reads[term]:
                constant += weight * float(self._values(term)[0])
            elif len(self._reads[term]) == 1:
                (name,) = self._reads[term]
                terms[name] = terms.get(name, 0.0) + weight * self._values(term)
            elif operands := self.weighted_operands(term):
                for factor, operand in operands:
                    weights[operand] = weights.get(operand, 0.0) + weight * factor
            else:
                return None
        return constant, terms
