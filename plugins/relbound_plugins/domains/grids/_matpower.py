"""Reads the data in a MATPOWER case file. The file is never run, but its arithmetic is read."""

import contextlib
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from relbound import InputError
from relbound.api import Array, read_text, shown

from ._matlab import NotArithmeticError, assign, value_of

COLUMNS = {"bus": (0, 1, 2, 4), "gen": (0, 7, 8), "branch": (0, 1, 3, 5, 8, 9, 10)}
"""The columns of each matrix that the DC model reads."""

_NUMBER = re.compile(r"[+-]?((\d+(\.\d*)?|\.\d+)([ed][+-]?\d+)?|inf|nan)", re.IGNORECASE | re.ASCII)
_PIECE = re.compile(
    r"""(?P<comment>[%\#][^\n]*)
      | (?P<continued>\.\.\.[^\n]*\n?)
      | (?P<text>(?<![\w\])}.'])'(?:[^'\n]|'')*+'|"[^"\n]*+")
      | (?P<open>[\[{(]) | (?P<close>[\]})]) | (?P<end>[;,\n])
      | (?:[^%\#.'"\[\]{}();,\n]|\.(?!\.\.))++ | .""",
    re.VERBOSE,
)
_ASSIGNMENT = re.compile(r"(?P<target>[^=]*+)=(?!=)\s*(?P<value>.*)", re.DOTALL)
_KEYWORDS = re.compile(r"\b(if|for|while|switch|try|eval|evalc|evalin|assignin|feval|load|run)\b")


def _numbered(names: str, first: int = 1) -> dict[str, int]:
    return {name: number for number, name in enumerate(names.split(), first)}


# The names of the columns, in the order in which each of MATPOWER's functions returns them.
_INDICES = {
    "idx_bus": _numbered("PQ PV REF NONE")
    | _numbered("BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN"),
    "idx_gen": _numbered("GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN"),
    "idx_brch": _numbered("F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS")
    | _numbered("PF QF PT QT MU_SF MU_ST", 14)
    | _numbered("ANGMIN ANGMAX", 12),
}
Known = dict[str, Array | None]


def _without_block_comments(text: str) -> str:
    lines, depth = text.split("\n"), 0
    for at, line in enumerate(lines):
        depth += line.strip() in ("%{", "#{")
        if depth:
            depth -= line.strip() in ("%}", "#}")
            lines[at] = ""
    return "\n".join(lines)


def _statements(text: str) -> Iterator[tuple[int, str]]:
    """Yield each statement with its first line, without comments."""
    pieces: list[str] = []
    line = start = 1
    depth = 0
    for piece in _PIECE.finditer(_without_block_comments(text) + "\n"):
        sort, word = piece.lastgroup, piece[0]
        depth += (sort == "open") - (sort == "close")
        if sort == "end" and depth <= 0:
            if pieces:
                yield start, "".join(pieces).strip()
            pieces, depth = [], 0
        elif sort != "comment" and (pieces or word.strip()):
            start = start if pieces else line
            pieces.append("\v" if sort == "continued" else word)  # a space that counts as a line
        line += word.endswith("\n")
    if pieces:
        raise InputError(f"line {start}: a bracket is never closed; the file may be cut short")


def _matrix(name: str, value: str, line: int, known: Known) -> Array:
    rows: list[list[float]] = []
    for text in value[1:-1].split("\n"):
        for cells in filter(None, (row.replace(",", " ").split() for row in text.split(";"))):
            where = f"line {line}: row {len(rows) + 1} of {name}"
            if rows and len(cells) != len(rows[0]):
                raise InputError(
                    f"{where} has {len(cells)} values, and the first has {len(rows[0])}"
                )
            rows.append([_cell(cell, where, known) for cell in cells])
        line += 1 + text.count("\v")
    return np.array(rows)


def _cell(text: str, where: str, known: Known) -> float:
    if _NUMBER.fullmatch(text):
        return float(text.lower().replace("d", "e"))
    with contextlib.suppress(NotArithmeticError):
        if (value := value_of(text, known)).size == 1:
            return float(value.item())
    raise InputError(f"{where} has {shown(text)}; write it as a number")


def read_case(path: Path | str) -> dict[str, Any]:
    """Give a case's fields as PYPOWER holds them. An idle field that is empty is ``None``."""
    reader = _CaseReader()
    for line, statement in _statements(read_text(path)):
        if statement == "return":
            break
        try:
            reader.read(statement, line)
        except NotArithmeticError:
            raise InputError(
                f"line {line}: {shown(' '.join(statement.split()))} is code, which may change the"
                " case and is never run; write its result into the matrices, with MATPOWER's"
                " savecase"
            ) from None
    return reader.case


class _CaseReader:
    """The case so far, and the value of each name that its arithmetic may use."""

    def __init__(self) -> None:
        self.case: dict[str, Any] = {}
        self.known: Known = {}
        self.variable = "mpc"

    def read(self, statement: str, line: int) -> None:
        """Take in the next statement."""
        if header := re.match(r"function\b\s*(?:\[?\s*(\w+)\s*\]?\s*=)?", statement):
            if header[1] is None or self.case:
                raise InputError(
                    f"line {line}: only one function that returns a version 2 case can be read;"
                    " save it with savecase"
                )
            self.variable = header[1]
        elif statement == "define_constants":
            for indices in _INDICES.values():
                self._name_columns(indices, indices.values())
        elif assignment := _ASSIGNMENT.fullmatch(statement):
            target, value = assignment["target"].strip(), assignment["value"]
            if field := re.match(rf"{self.variable}\s*\.\s*(\w+)(.*)", target, re.DOTALL):
                self._set_field(field[1], field[2], value, line)
            elif re.search(rf"\b{self.variable}\b", target) or _KEYWORDS.search(statement):
                raise NotArithmeticError
            else:
                self._set_variables(target, value)
        elif statement not in ("end", "endfunction"):
            raise NotArithmeticError

    def _name_columns(self, names: Iterable[str], numbers: Iterable[int]) -> None:
        for name, number in zip(names, numbers, strict=False):
            self.known[name] = np.array([[float(number)]])

    def _set_variables(self, target: str, value: str) -> None:
        """Follow a variable if it is arithmetic. Any other is harmless until the case uses it."""
        names = re.findall(r"\w+|~", target)
        found = None
        if target.isidentifier():
            with contextlib.suppress(NotArithmeticError):
                found = value_of(value, self.known)
        self.known |= dict.fromkeys(names if target.startswith("[") else names[:1], found)
        if (indices := _INDICES.get(value.removesuffix("()"))) and "(" not in target:
            self._name_columns(names, indices.values())

    def _set_field(self, field: str, subscripts: str, value: str, line: int) -> None:
        name = f"{self.variable}.{field}"
        if field not in (*COLUMNS, "baseMVA", "version"):
            self.case[field] = True if value.strip("[]{} \t\n\v;") else None
        elif subscripts and field in COLUMNS and field in self.case:
            assign(self.case[field], subscripts, value_of(value, self.known), self.known)
        elif subscripts or field in self.case:
            raise NotArithmeticError
        elif field in COLUMNS:
            if not (value.startswith("[") and value.endswith("]")):
                raise NotArithmeticError
            self.case[field] = _matrix(name, value, line, self.known)
            self.known[name] = np.atleast_2d(self.case[field])
        else:
            number = value_of(value.strip("'\"[] "), self.known)
            if number.size != 1:
                raise NotArithmeticError
            self.case[field], self.known[name] = float(number.item()), number
