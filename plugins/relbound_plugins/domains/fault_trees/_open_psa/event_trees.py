"""Walks an event tree, collecting formulas and expressions along each path."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any
from xml.etree.ElementTree import Element

import attrs

from relbound import InputError
from relbound.api import located, suggestion
from relbound_plugins.domains.structures import Gate

from .._expressions import Expression
from .._operations import WEIGHT
from .definitions import Definition
from .documents import check_depth, described, name_of, only_part, parts, unsupported
from .formulas import TESTS, Flavour, Reading

_MOST_STEPS = 200_000
_SETTERS = ("set-gate", "set-house-event", "set-basic-event", "set-parameter")


@attrs.frozen
class Path:
    """What has been collected and set on the way to some place in an event tree.

    Attributes
    ----------
    factors
        The expressions, each with the step at which it was collected.
    trees
        The event trees that it has passed, the present one last.
    """

    states: Mapping[str, str]
    trees: tuple[Definition, ...]
    settings: Mapping[Definition, Any] = attrs.field(factory=dict)
    formulas: tuple[Gate | str, ...] = ()
    factors: tuple[tuple[int, Expression], ...] = ()
    link: Definition | None = None


class Walk:
    """The paths from one initiating event.

    Attributes
    ----------
    conditions
        The expressions that chose between instructions, and so must be known.
    """

    def __init__(self, reading: Reading) -> None:
        self.reading, self.definitions = reading, reading.definitions
        self.conditions: list[Expression] = []
        self._flavours: dict[object, Flavour] = {}
        self._indices: dict[Definition, dict[tuple[str, str], Element]] = {}
        self._steps = 0
        # Only if a definition tests the states does each path need the trees read anew.
        self.tested = any(
            each.tag in TESTS
            for sort in ("parameter", "basic-event", "CCF-group")
            for definition in self.definitions.by_sort[sort]
            for each in definition.element.iter()
        )

    def paths(self, initiator: Definition) -> Iterator[tuple[str, Path]]:
        """Yield each sequence with each path to it; a link leads on into the other tree."""
        start = Path({"": initiator.name}, ())
        with located(str(initiator)):
            start = self._obeyed(parts(initiator.element), start, 0)
            waiting = [self._entered(self._tree_of(initiator), start)]
        while waiting:
            branch, path = waiting.pop()
            with located(str(path.trees[-1])):
                *instructions, end = parts(branch) or [branch]
                path = self._obeyed(instructions, path, 0)
                if path.link is not None:
                    raise InputError("links to another tree on a branch; do that in a sequence")
                if end.tag == "fork":
                    waiting += self._forked(end, path)[::-1]
                elif end.tag == "branch":
                    waiting.append((self._part(path, "branch", name_of(end)), path))
                elif end.tag != "sequence":
                    raise InputError(
                        f"{described(branch)} must end in a fork, a branch or a sequence"
                    )
                else:
                    path = self._obeyed(parts(self._part(path, "sequence", name_of(end))), path, 0)
                    if path.link is None:
                        yield name_of(end), path
                    else:
                        waiting.append(self._entered(path.link, path))

    def _tree_of(self, initiator: Definition) -> Definition:
        """Give the event tree of an initiating event, or of a group that holds it."""
        holders = [initiator]
        for holder in holders:
            if tree := name_of(holder.element, "event-tree"):
                return self.definitions.find("event-tree", tree)
            holders += [
                group
                for group in self.definitions.by_sort["initiating-event-group"]
                if group not in holders
                and any(
                    (each.tag, name_of(each)) == (holder.sort, holder.name)
                    for each in group.element
                )
            ]
        raise InputError("has no event tree; give it the attribute event-tree")

    def _entered(self, tree: Definition, path: Path) -> tuple[Element, Path]:
        if tree in path.trees:
            raise InputError(f"the {tree} links back to itself; break the cycle")
        path = attrs.evolve(path, trees=(*path.trees, tree), link=None)
        return self._part(path, "initial-state", ""), path

    def _part(self, path: Path, sort: str, name: str) -> Element:
        """Give a sequence, a branch or another part of the present tree."""
        if (tree := path.trees[-1]) not in self._indices:
            index = self._indices[tree] = {}
            for each in parts(tree.element):
                key = (each.tag.removeprefix("define-"), name_of(each))
                if key[0] not in ("functional-event", "sequence", "branch", "initial-state"):
                    raise unsupported(each)
                if index.setdefault(key, each) is not each:
                    raise InputError(f"{described(each)} is defined twice; rename one")
        if (found := self._indices[tree].get((sort, name))) is None:
            shared = (
                each
                for other in self.definitions.by_sort["event-tree"]
                for each in other.element.findall("define-sequence")
                if sort == "sequence" and name_of(each) == name
            )
            if (found := next(shared, None)) is None:
                known = [other for kind, other in self._indices[tree] if kind == sort]
                raise InputError(f"the {sort} {name!r} is not defined; {suggestion(name, known)}")
        return found

    def _forked(self, fork: Element, path: Path) -> list[tuple[Element, Path]]:
        event, ways = name_of(fork, "functional-event"), parts(fork)
        self._part(path, "functional-event", event)
        states = [name_of(way, "state") for way in ways if way.tag == "path"]
        if not ways or len(set(states)) != len(ways):
            raise InputError(f"the fork on {event!r} needs paths, each with a state of its own")
        return [
            (way, attrs.evolve(path, states={**path.states, event: state}))
            for way, state in zip(ways, states, strict=True)
        ]

    def _flavour(self, path: Path) -> Flavour:
        key = (frozenset(path.settings.items()), self.tested and frozenset(path.states.items()))
        if key not in self._flavours:
            self._flavours[key] = Flavour(self.reading, path.settings, path.states)
        self._flavours[key].states = path.states
        return self._flavours[key]

    def _obeyed(self, instructions: Sequence[Element], path: Path, depth: int) -> Path:
        self._steps += 1
        if self._steps > _MOST_STEPS:
            raise InputError(
                f"takes over {_MOST_STEPS:,} steps to walk; look for a branch that leads back to"
                " itself, or split the tree"
            )
        for instruction in instructions:
            check_depth(instruction, depth)
            path = self._obey(instruction, path, depth)
        return path

    def _obey(self, instruction: Element, path: Path, depth: int) -> Path:
        tag, flavour, numbers = instruction.tag, self._flavour(path), self.reading.numbers
        place = path.trees[-1].name if path.trees else path.states[""]
        if tag == "collect-formula":
            formula = flavour.formula(only_part(instruction), "")
            return attrs.evolve(path, formulas=(*path.formulas, formula))
        if tag == "collect-expression":
            factor = numbers.plain(flavour.quantity(only_part(instruction), "", place))
            collected = (self._steps, numbers.within(factor, WEIGHT, place))
            return attrs.evolve(path, factors=(*path.factors, collected))
        if tag in _SETTERS:
            return attrs.evolve(path, settings={**path.settings, **self._set(instruction, flavour)})
        if tag == "event-tree":
            return attrs.evolve(path, link=self.definitions.find(tag, name_of(instruction)))
        if tag == "rule":
            inner = parts(self.definitions.find(tag, name_of(instruction)).element)
        elif tag == "block":
            inner = parts(instruction)
        elif tag == "if" and len(parts(instruction)) in (2, 3):
            test, *choices = parts(instruction)
            self.conditions.append(condition := flavour.quantity(test, "", place).expression)
            if math.isnan(condition.value):
                raise InputError("the condition of an <if> has no value; check its expression")
            inner = choices[:1] if condition.value else choices[1:]
        else:
            raise unsupported(instruction)
        return self._obeyed(inner, path, depth + 1)

    def _set(self, instruction: Element, flavour: Flavour) -> dict[Definition, Any]:
        if name_of(instruction, "direction") not in ("", "forward"):
            raise unsupported(instruction, "set it forward, before the formulas that it is for")
        target = self.definitions.find(instruction.tag.removeprefix("set-"), name_of(instruction))
        body, numbers = only_part(instruction), self.reading.numbers
        if target.sort == "parameter":
            quantity = flavour.quantity(body, "", target.name)
            return {target: numbers.declared(quantity, name_of(target.element, "unit"))}
        if target in self.definitions.groups:
            raise unsupported(instruction, "set the parameters of its common-cause group instead")
        if target.sort == "basic-event":
            probability = numbers.plain(flavour.quantity(body, "", target.name))
            return {target: self.reading.variable(target.name, probability)}
        formula = flavour.formula(body, "")
        if isinstance(formula, Gate) and not formula.operands:  # so that equal settings are one
            formula = Gate.constant(not formula.least)
        return {target: formula}
