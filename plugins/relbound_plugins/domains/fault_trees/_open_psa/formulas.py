"""Reads the Boolean formulas and the expressions of a model, as far as they are needed."""

import functools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any
from xml.etree.ElementTree import Element

import attrs

from relbound import InputError
from relbound.api import located
from relbound_plugins.domains.structures import Gate, cause_name

from .._deviates import DEVIATES
from .._expressions import Expression
from .._operations import OPERATIONS, PROBABILITY
from .common_causes import cause_probabilities
from .connectives import CONNECTIVES, connected
from .definitions import EVENTS, REFERENCES, Definition, Definitions
from .documents import check_depth, name_of, only_part, parts, truth, unsupported
from .numbers import Numbers, Quantity
from .units import UNITS

TESTS = ("test-initiating-event", "test-functional-event")


@attrs.define
class Reading:
    """What all the flavours of one model share.

    Attributes
    ----------
    events
        The probability of each variable of the gates.
    variants
        For each variable, the basic event that it is: one has several where it is set anew.
    reached
        The definitions that were needed.
    """

    definitions: Definitions
    numbers: Numbers
    events: dict[str, Expression] = attrs.field(factory=dict)
    variants: dict[str, str] = attrs.field(factory=dict)
    reached: set[Definition] = attrs.field(factory=set)
    deviates: dict[Element, str] = attrs.field(factory=dict)
    gate_names: dict[Gate, str] = attrs.field(factory=dict)

    def variable(self, name: str, probability: Expression) -> str:
        """Give the variable for a basic event with some probability."""
        checked = self.numbers.within(probability, PROBABILITY, name)
        variable, count = name, 1
        while self.events.setdefault(variable, checked) is not checked:
            variable = f"{name} ({(count := count + 1)})"
        self.variants[variable] = name
        return variable


class Flavour:
    """The model with some definitions set anew, as at one place in an event tree.

    Parameters
    ----------
    settings
        The values that were set.
    states
        The state of each functional event so far, and under ``""`` the initiating event.
    """

    def __init__(
        self, reading: Reading, settings: Mapping[Definition, Any], states: Mapping[str, str]
    ) -> None:
        self.reading, self.states = reading, states
        self.definitions, self.numbers = reading.definitions, reading.numbers
        self._values = dict(settings)

    def value(self, wanted: Definition) -> Any:
        """Give a parameter's quantity, or an event's gate or variable."""
        if wanted in self._values:
            return self._values[wanted]
        # Not recursive, since a chain of gates may be thousands long.
        path = {wanted: self._needs(wanted)}
        while path:
            current = next(reversed(path))
            needed = next((each for each in path[current] if each not in self._values), None)
            if needed is None:
                with located(str(current)):
                    self._values[current] = self._read(current)
                self.reading.reached.add(current)
                if isinstance(gate := self._values[current], Gate):
                    self.reading.gate_names.setdefault(gate, current.name)
                del path[current]
            elif needed in path:
                names = [each.name for each in path]
                cycle = " -> ".join([*names[names.index(needed.name) :][:20], needed.name])
                raise InputError(f"there is a cycle: {cycle}; break it")
            else:
                path[needed] = self._needs(needed)
        return self._values[wanted]

    def _needs(self, definition: Definition) -> Iterator[Definition]:
        bodies = [each for each in parts(definition.element) if each.tag != "members"]
        references = (each for body in bodies for each in body.iter() if each.tag in REFERENCES)
        with located(str(definition)):
            needs = [self.definitions.resolve(each, definition.scope) for each in references]
        return iter([*self.definitions.groups.get(definition, ()), *needs])

    def _read(self, definition: Definition) -> Any:
        sort, name, scope, element = attrs.astuple(definition, recurse=False)
        if sort == "CCF-group":
            members = [each.name for each in self.definitions.members[definition]]
            read = functools.partial(self._named, scope=scope)
            return cause_probabilities(definition, members, read, self.numbers)
        if definition in self.definitions.groups:
            return self._member(definition)
        if sort == "basic-event":
            if not parts(element):
                return self.reading.variable(name, self.numbers.input(name))
            return self.reading.variable(name, self._named(only_part(element), name, scope))
        if sort == "parameter":
            if self.definitions.candidates("basic-event", name, ""):  # which has the name first
                name = f"parameter.{name}"
            body = self.quantity(only_part(element), scope, name, whole=True)
            body = self.numbers.declared(body, name_of(element, "unit"))
            if body.unit is not None and not body.factors:
                self.numbers.parameter_units[name] = body.unit
            return attrs.evolve(body, expression=self._renamed(body.expression, name))
        if sort == "house-event" and not parts(element):
            return Gate.any([])
        return self.formula(only_part(element), scope)

    def _named(self, element: Element, name: str, scope: str) -> Expression:
        body = self.quantity(element, scope, name, whole=True)
        return self._renamed(self.numbers.plain(body), name)

    def _renamed(self, body: Expression, name: str) -> Expression:
        is_own_deviate = body.operation in DEVIATES and body.name == name
        return body if is_own_deviate else self.numbers.make("named", [body], name)

    def _member(self, member: Definition) -> Gate:
        """Give the gate that is true when any of a group's causes has failed a member."""
        group, *others = self.definitions.groups[member]
        if others:
            raise InputError(f"is in the groups {group.name!r} and {others[0].name!r}; keep one")
        whole, causes = self._values[group]
        if parts(member.element):
            own = self.numbers.plain(self.quantity(only_part(member.element), member.scope, ""))
            if not math.isclose(own.value, whole.value):
                raise InputError(
                    f"has the probability {own.value:g}, but its group {group.name!r} gives it"
                    f" {whole.value:g}; remove its own"
                )
        return Gate.any(
            [
                self.reading.variable(cause_name(failed), probability)
                for failed, probability in reversed(causes.items())
                if member.name in failed
            ]
        )

    def formula(self, element: Element, scope: str, depth: int = 0) -> Gate | str:
        """Read a Boolean formula."""
        check_depth(element, depth)
        if element.tag in (*EVENTS, "event"):
            definition = self.definitions.resolve(element, scope)
            if definition.sort not in EVENTS:
                raise InputError(f"the {definition} is not an event")
            found: Gate | str = self.value(definition)
            return found
        if element.tag in ("constant", "bool"):
            return Gate.all([]) if truth(element) else Gate.any([])
        if element.tag not in CONNECTIVES:
            raise unsupported(element)
        return connected(element, [self.formula(each, scope, depth + 1) for each in parts(element)])

    def quantity(
        self, element: Element, scope: str, owner: str, depth: int = 0, *, whole: bool = False
    ) -> Quantity:
        """Read an expression. A deviate that is the ``whole`` of its owner takes its name."""
        check_depth(element, depth)
        tag, numbers = element.tag, self.numbers
        if tag == "parameter":
            found = self.value(self.definitions.find(tag, name_of(element), scope))
            return numbers.declared(found, name_of(element, "unit"))
        if tag == "system-mission-time":
            return numbers.declared(
                Quantity(numbers.time, UNITS["hours"]), name_of(element, "unit")
            )
        if tag in ("float", "int", "bool", "constant", *TESTS):
            return Quantity(numbers.number(self._constant(element)))
        read = functools.partial(self.quantity, scope=scope, owner=owner, depth=depth + 1)
        if tag == "switch":
            return self._switch(parts(element), read)
        children = _histogram(element) if tag == "histogram" else parts(element)
        operation = _operation(element, len(children))
        operands = [read(child) for child in children]
        if operation in _READINGS:
            numbers.notes[_READINGS[operation]] = None
        if operation in DEVIATES:
            names = self.reading.deviates
            if element not in names:
                count = (
                    0
                    if whole
                    else sum(one.startswith(f"{owner}.deviate_") for one in names.values())
                )
                names[element] = owner if whole else f"{owner}.deviate_{count + 1}"
            owner = names[element]
        return numbers.apply(operation, operands, owner)

    def _constant(self, element: Element) -> float:
        if element.tag in TESTS:
            initiating = element.tag == TESTS[0]
            state = self.states.get("" if initiating else name_of(element))
            return float(state == name_of(element, "name" if initiating else "state"))
        if element.tag in ("bool", "constant"):
            return float(truth(element))
        try:
            return float(name_of(element, "value"))
        except ValueError:
            raise InputError(
                f"<{element.tag}> must have a value such as 1.5e-3, not {element.get('value')!r}"
            ) from None

    def _switch(self, children: Sequence[Element], read: Callable[[Element], Quantity]) -> Quantity:
        cases = [parts(each) for each in children[:-1] if each.tag == "case"]
        if len(cases) != len(children) - 1 or any(len(case) != 2 for case in cases):
            raise InputError("<switch> needs cases of a condition and a value, and then a value")
        chosen = read(children[-1])
        for case in reversed(cases):
            chosen = self.numbers.apply("ite", [*map(read, case), chosen], "")
        return chosen


_READINGS = {
    "periodic-test of 11": "In a periodic-test of 11 arguments, a bad restart (omega) can follow"
    " every test that the part passes, as well as every repair. The format can also be read as"
    " after repairs only, which gives a lower probability.",
    "histogram": "A histogram's bin is a value with a probability in proportion to the bin's width,"
    " as the format says; some programs read it as a weight instead.",
    "lognormal-deviate of 2": "A lognormal deviate of two numbers has them as the mean and the"
    " standard deviation of its logarithm.",
}


def _histogram(element: Element) -> list[Element]:
    bins = parts(element)[1:]
    if not bins or any(each.tag != "bin" or len(parts(each)) != 2 for each in bins):
        raise InputError("<histogram> needs a first bound, and then bins of a bound and a value")
    return [parts(element)[0], *(part for each in bins for part in parts(each))]


def _operation(element: Element, count: int) -> str:
    """Name the form of an operation that has so many operands."""
    tag = element.tag
    if (form := f"{tag} of {count}") in OPERATIONS or form in DEVIATES:
        return form
    if tag in DEVIATES:
        return tag
    if tag not in OPERATIONS:
        raise unsupported(element)
    if not (count if OPERATIONS[tag].variadic else count == len(OPERATIONS[tag].signs)):
        raise InputError(f"<{tag}> cannot have {count} operands")
    return tag
