"""Simplifies logic, and takes it apart into modules: gates that share nothing with the rest."""

import collections
from collections.abc import Mapping

from ._gates import Gate

TRUE, FALSE = Gate.constant(True), Gate.constant(False)


def simplified(top: Gate, constants: Mapping[str, bool]) -> Gate:
    """Give the same logic without constants, repeated operands and gates that are written twice."""
    made: dict[object, Gate] = {}
    simple: dict[Gate | str, Gate | str] = {}
    for each in top._walk:
        if isinstance(each, str):
            simple[each] = (TRUE if constants[each] else FALSE) if each in constants else each
            continue
        found = _reduced(each, [simple[operand] for operand in each.operands])
        if isinstance(found, Gate) and found.operands:
            operands = frozenset(collections.Counter(found.operands).items())
            found = made.setdefault((found.kind, found.least, operands), found)
        simple[each] = found
    found = simple[top]
    return Gate.all([found]) if isinstance(found, str) else _merged(found)


def _reduced(gate: Gate, operands: list[Gate | str]) -> Gate | str:
    unknown = [each for each in operands if each is not TRUE and each is not FALSE]
    true = operands.count(TRUE)
    if gate.kind == "not":
        return _negated(operands[0])
    if gate.kind == "xor":
        parity = Gate("xor", unknown) if len(unknown) > 1 else next(iter(unknown), FALSE)
        return _negated(parity) if true % 2 else parity
    least = gate.least - true
    if not 0 < least <= len(unknown):
        return TRUE if least <= 0 else FALSE
    if least not in (1, len(unknown)):
        return Gate("atleast", unknown, least)
    distinct = list(dict.fromkeys(unknown))
    if len(distinct) == 1:
        return distinct[0]
    return Gate.any(distinct) if least == 1 else Gate.all(distinct)


def _negated(part: Gate | str) -> Gate | str:
    if part is TRUE or part is FALSE:
        return FALSE if part is TRUE else TRUE
    is_negation = isinstance(part, Gate) and part.kind == "not"
    return part.operands[0] if isinstance(part, Gate) and is_negation else Gate("not", [part])


def _junction(part: Gate | str) -> str | None:
    """Tell an "and" and an "or" from all else."""
    if isinstance(part, str) or part.kind != "atleast" or len(part.operands) < 2:
        return None
    return {1: "or", len(part.operands): "and"}.get(part.least)


def _like(gate: Gate, operands: list[Gate | str]) -> Gate:
    """Give a gate of the same kind with other operands, of which an "and" needs all."""
    return Gate.all(operands) if _junction(gate) == "and" else Gate(gate.kind, operands, gate.least)


def _merged(top: Gate) -> Gate:
    """Merge an "or" into the "or" that alone reads it, and an "and" likewise."""
    readers = top._readers()
    merged: dict[Gate | str, Gate | str] = {}
    result = top
    for gate in top._walk:
        if isinstance(gate, str):
            merged[gate] = gate
            continue
        operands: list[Gate | str] = []
        junction = _junction(gate)
        for operand in gate.operands:
            part = merged[operand]
            absorbed = junction and readers[operand] == 1 and _junction(part) == junction
            operands += part.operands if absorbed and isinstance(part, Gate) else [part]
        merged[gate] = result = _like(gate, list(dict.fromkeys(operands)) if junction else operands)
    return result


def modules(top: Gate) -> dict[str, Gate]:
    """Give every module by a name of its own, each after those that it reads, the top last.

    A module reads other modules as variables, which are independent of all its other variables.

    References
    ----------
    Dutuit and Rauzy, A linear-time algorithm to find modules of fault trees, 1996.
    """
    independent, readers = _independent(top), top._readers()
    found: dict[str, Gate] = {}

    def named(gate: Gate) -> str:
        found[name := f"\0module {len(found)}"] = gate  # no user's name holds this character
        return name

    stand_in: dict[Gate | str, Gate | str] = {name: name for name in top.variables}
    for gate in top._walk:
        if isinstance(gate, str):
            continue
        operands = [stand_in[operand] for operand in gate.operands]
        # The operands that only this "or" reads act as one, and likewise those of an "and".
        own = dict.fromkeys(
            stand_in[operand]
            for operand in gate.operands
            if readers[operand] == 1 and isinstance(stand_in[operand], str)
        )
        if _junction(gate) and 1 < len(own) < len(operands):
            first, together = next(iter(own)), named(_like(gate, list(own)))
            operands = [
                together if each == first else each
                for each in operands
                if each == first or each not in own
            ]
        copy = _like(gate, operands)
        stand_in[gate] = named(copy) if gate in independent else copy
    return found


def _independent(top: Gate) -> set[Gate]:
    """Find the gates all of whose descendants are visited only while they themselves are."""
    entered: dict[Gate | str, int] = {top: 0}
    left: dict[Gate | str, int] = {}
    last_seen: dict[Gate | str, int] = {}
    stack, clock = [(top, iter(top.operands))], 0
    while stack:
        clock += 1
        operand = next(stack[-1][1], None)
        if operand is None:
            left[stack.pop()[0]] = clock
            continue
        last_seen[operand] = clock
        if entered.setdefault(operand, clock) == clock and isinstance(operand, Gate):
            stack.append((operand, iter(operand.operands)))
    earliest, latest, independent = dict(entered), dict(last_seen), {top}
    for gate in top._walk[:-1]:
        if isinstance(gate, Gate) and gate.operands:
            first = min(earliest[operand] for operand in gate.operands)
            last = max(latest[operand] for operand in gate.operands)
            if entered[gate] < first and last < left[gate]:
                independent.add(gate)
            earliest[gate], latest[gate] = min(first, entered[gate]), max(last, last_seen[gate])
    return independent
