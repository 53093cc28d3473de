"""A Markov chain as it was written."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

import attrs
import numpy as np

from relbound import InputError
from relbound.api import Formula, Term, listing, located, suggestion

from ._graph import Graph

MOST_STATES, MOST_TRANSITIONS = 100_000, 1_000_000


@attrs.frozen(eq=False)
class Chain:
    """The states and transitions of a Markov chain.

    Attributes
    ----------
    states
        The states that can be reached, of which the first is the start.
    transitions
        For each, the state that it leaves, the state that it enters, and its rate.
    down
        The states in which the system is down.
    left_out
        The states that were named, but cannot be reached.
    capacity
        The output in each state, if states have capacities.

    Examples
    --------
    >>> chain = Chain.of([("up", "down", "rate"), ("down", "up", "1 / mttr")], ["down"])
    >>> chain.states, chain.transitions[1][2].text
    (('up', 'down'), '1 / mttr')
    """

    states: tuple[str, ...]
    transitions: tuple[tuple[str, str, Formula], ...]
    down: frozenset[str]
    left_out: tuple[str, ...] = ()
    capacity: Mapping[str, Term] = attrs.field(factory=dict)

    @classmethod
    def of(
        cls,
        transitions: Sequence[tuple[str, str, str]],
        down: Iterable[str],
        start: str | None = None,
        capacity: Mapping[str, Term] | None = None,
    ) -> Chain:
        """Read rows of two states and a formula; by default the first state named is the start.

        With capacities, no state need be down.
        """
        named = dict.fromkeys(state for row in transitions for state in row[:2])
        if not named:
            raise InputError('is empty; give rows such as ["up", "down", "rate"]', "transitions")
        check_size(len(named), len(transitions))
        down, start = list(down), next(iter(named)) if start is None else start
        capacity = capacity or {}
        mentions = [("start", start), *(("capacity", each) for each in capacity)]
        for key, state in [*mentions, *(("down", each) for each in down)]:
            if state not in named:
                raise InputError(
                    f"no transition has the state {state!r}; {suggestion(state, named)}", key
                )
        if capacity and (lacking := [state for state in named if state not in capacity]):
            raise InputError(f"lacks the state {listing(lacking)}; add it", "capacity")
        states = tuple({start: None, **named})
        whole = cls(states, _parsed(transitions), frozenset(down))
        reached = dict.fromkeys(np.array(states, dtype=object)[numbered(whole).reached()])
        if whole.down.isdisjoint(reached) and not capacity:
            raise InputError(
                f"must name a state that can be reached from {start!r}, not"
                f" {listing(down) or 'none'}",
                "down",
            )
        if whole.down.issuperset(reached):
            raise InputError(f"names every state that can be reached from {start!r}", "down")
        return cls(
            tuple(reached),
            tuple(row for row in whole.transitions if row[0] in reached),
            whole.down.intersection(reached),
            tuple(state for state in states if state not in reached),
            {state: capacity[state] for state in reached} if capacity else {},
        )


def check_size(
    states: int, transitions: int, remedy: str = "count like units in one state"
) -> None:
    """Refuse a chain that is too large, before it is made."""
    for count, most, what in (
        (states, MOST_STATES, "states"),
        (transitions, MOST_TRANSITIONS, "transitions"),
    ):
        if count > most:
            raise InputError(
                f"the chain has {count:,} {what}, over the limit of {most:,}; {remedy}"
            )


def _parsed(transitions: Sequence[tuple[str, str, str]]) -> tuple[tuple[str, str, Formula], ...]:
    formulas: dict[str, Formula] = {}
    for position, (source, target, text) in enumerate(transitions):
        if source == target:
            raise InputError(
                f"leads from {source!r} to itself, which changes nothing; remove it",
                f"transitions.{position}",
            )
        if text not in formulas:
            with located(f"transitions.{position}"):
                formulas[text] = formula = Formula.parse(text)
                if not formula.needs(set()) and not 0 <= formula({}) < np.inf:
                    raise InputError(f"a rate must be finite and 0 or more, not {text}")
    return tuple((source, target, formulas[text]) for source, target, text in transitions)


def numbered(chain: Chain) -> Graph:
    """Give a chain's states and transitions as numbers."""
    place = {state: number for number, state in enumerate(chain.states)}
    source, target = np.array([(place[row[0]], place[row[1]]) for row in chain.transitions]).T
    return Graph(len(place), source, target, np.arange(len(source)))
