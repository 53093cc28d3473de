"""Brackets together the factors, or the terms, that never appear without each other.

In a beam's ``area * strength * (depth - area * strength / width)`` two inputs repeat, but only one
quantity does. Written as one, it is one side less to subdivide, or one thing less to condition on.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence

from relbound_plugins.toolkit.formulas import Term, in_order, number

_ONE = number(1)

IsRandom = Callable[[Term], bool]


def bracketed(roots: Sequence[Term], operation: str, is_random: IsRandom) -> list[Term]:
    """Rewrite some terms, with the companions in their sums or in their products made one."""
    order = in_order(roots)
    companions = _companions(roots, order, operation, is_random)
    if not companions:
        return list(roots)
    made: dict[Term, Term] = {}
    for term in order:
        operands = []
        for operand in term.operands:
            core = _core(operand, operation, is_random)
            if term.operation != operation or core not in companions:
                operands.append(made[operand])
            elif core is companions[core][0]:  # it stands for the others too
                together = Term(operation, (made[each] for each in companions[core]))
                around = (together if each is core else made[each] for each in operand.operands)
                operands.append(together if core is operand else Term(operand.operation, around))
        alone = term.operation == operation and len(operands) == 1
        made[term] = operands[0] if alone else Term(term.operation, operands, term.label)
    return [made[root] for root in roots]


def _companions(
    roots: Sequence[Term], order: Sequence[Term], operation: str, is_random: IsRandom
) -> dict[Term, list[Term]]:
    """Give, for each term that has companions, all of them and itself in one order."""
    uses = Counter([*roots, *(each for term in order for each in term.operands)])
    places: defaultdict[Term, Counter[object]] = defaultdict(Counter)
    forms: defaultdict[Term, Counter[Term]] = defaultdict(Counter)
    for term in (each for each in order if each.operation == operation):
        for operand in filter(is_random, term.operands):
            core = _core(operand, operation, is_random)
            beside = () if core is operand else [x for x in operand.operands if x is not core]
            places[core][term, *beside] += 1
            forms[core][operand] += 1
    groups = defaultdict(list)
    for core, counts in forms.items():
        wrapped = [form for form in counts if form is not core]
        only_here = uses[core] == counts[core] + len(wrapped)
        if counts.total() > 1 and only_here and all(uses[x] == counts[x] for x in wrapped):
            groups[frozenset(places[core].items())].append(core)
    return {core: group for group in groups.values() if len(group) > 1 for core in group}


def _core(operand: Term, operation: str, is_random: IsRandom) -> Term:
    """Look through a factor's reciprocal, or through a summand's constant weight."""
    if operation == "multiply":
        reciprocal = operand.operation == "divide" and operand.operands[0] is _ONE
        return operand.operands[1] if reciprocal else operand
    if (
        operand.operation == "multiply"
        and len(random := [*filter(is_random, operand.operands)]) == 1
    ):
        return random[0]
    return operand
