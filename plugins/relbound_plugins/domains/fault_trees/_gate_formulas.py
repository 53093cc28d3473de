"""Reads gates that are written in a study, such as ``(a and b) or atleast(2, c_1..c_3)``."""

import ast
import graphlib
import re
from collections.abc import Mapping
from typing import NoReturn

from relbound import InputError
from relbound.api import located, shown
from relbound_plugins.domains.structures import Gate, expanded

_WORD = re.compile(r"[^\s(),]+")
_NAME = re.compile(r"\w[\w.-]*")
_KEYWORDS = ("and", "or", "not", "atleast")
_SPELLING = "join names with and, or, not and atleast(k, ...)"


class _Formula:
    """One gate's text, parsed by Python's own grammar and never run."""

    def __init__(self, text: str) -> None:
        self.text, self.names = text, list[str]()
        try:
            self.tree = ast.parse(f"({_WORD.sub(self._numbered, text)})", mode="eval").body
        except (SyntaxError, RecursionError, MemoryError):
            self._refuse()

    def _refuse(self, remedy: str = _SPELLING) -> NoReturn:
        raise InputError(f"cannot read {shown(self.text)}; {remedy}") from None

    def _numbered(self, match: re.Match[str]) -> str:
        """Put numbered names in place of a word, since an event's need not be one of Python's."""
        word = match[0]
        if word.lower() in _KEYWORDS:
            return word.lower()
        if not _NAME.fullmatch(word):
            self._refuse()
        if word.isascii() and word.isdigit() and _follows_atleast(match):
            return str(int(word[:9]))
        start = len(self.names)
        self.names += expanded(word)
        return ", ".join(f"_{place}" for place in range(start, len(self.names)))

    def gate(self, known: Mapping[str, Gate]) -> Gate:
        """Give the gate, in which a name is one of these gates or else a basic event."""

        def read(node: ast.expr) -> Gate | str:
            match node:
                case ast.Name(id=numbered) if numbered != "atleast":
                    name = self.names[int(numbered[1:])]
                    return known.get(name, name)
                case ast.BoolOp(op=junction, values=operands):
                    join = Gate.all if isinstance(junction, ast.And) else Gate.any
                    return join([read(each) for each in operands])
                case ast.UnaryOp(operand=operand):
                    return Gate("not", [read(operand)])
                case ast.Call(ast.Name("atleast"), [ast.Constant(int(least)), *operands]):
                    if not 1 <= least <= len(operands):
                        self._refuse(f"atleast needs a number from 1 to its {len(operands)} events")
                    return Gate("atleast", [read(each) for each in operands], least)
            return self._refuse()

        try:
            found = read(self.tree)
        except RecursionError:
            self._refuse("it is nested too deep, so name some of its parts as gates")
        return (
            Gate.all([found])
            if isinstance(found, str) or isinstance(self.tree, ast.Name)
            else found
        )


def _follows_atleast(match: re.Match[str]) -> bool:
    before = match.string[max(match.start() - 100, 0) : match.start()]
    return bool(re.search(r"(?i)atleast\s*\(\s*$", before))


def read_gates(
    gates: Mapping[str, str], sequences: Mapping[str, str]
) -> tuple[dict[str, Gate], list[str]]:
    """Give every gate and sequence by its name, and the gates that no other reads."""
    for name in gates.keys() & sequences.keys():
        raise InputError("is a gate too; rename one", f"sequences.{name}")
    places = {name: f"gates.{name}" for name in gates}
    places |= {name: f"sequences.{name}" for name in sequences}
    formulas = {}
    for name, text in {**gates, **sequences}.items():
        with located(places[name]):
            formulas[name] = _Formula(text)
    reads = {name: [x for x in each.names if x in formulas] for name, each in formulas.items()}
    try:
        order = list(graphlib.TopologicalSorter(reads).static_order())
    except graphlib.CycleError as error:
        cycle = " -> ".join(error.args[1][::-1][:20])
        raise InputError(f"there is a cycle: {cycle}; break it", "gates") from None
    made: dict[str, Gate] = {}
    for name in order:
        with located(places[name]):
            made[name] = formulas[name].gate(made)
    read = {name for names in reads.values() for name in names}
    return made, [name for name in gates if name not in read]
