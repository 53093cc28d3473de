"""Logic made of gates."""

from __future__ import annotations

import collections
import functools
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, Literal

import attrs
import numpy as np

from ._building import build
from ._diagram import Diagram


@attrs.frozen(eq=False)
class Gate:
    """A function of variables, which are names, and of other gates.

    Parameters
    ----------
    kind
        ``atleast`` covers "and", "or" and the two constants; ``xor`` is true for an odd number.
    operands
        What it reads.
    least
        For ``atleast``, how many must be true.

    Examples
    --------
    >>> Gate.all(["a", Gate.any(["b", "a"])]).variables
    ['a', 'b']
    """

    kind: Literal["atleast", "not", "xor"]
    operands: Sequence[Gate | str] = attrs.field(repr=False)
    least: int = 0

    @classmethod
    def all(cls, operands: Sequence[Gate | str]) -> Gate:
        """Make an "and" gate."""
        return cls("atleast", operands, len(operands))

    @classmethod
    def any(cls, operands: Sequence[Gate | str]) -> Gate:
        """Make an "or" gate."""
        return cls("atleast", operands, 1)

    @staticmethod
    @functools.cache
    def constant(value: bool, /) -> Gate:
        """Give the one gate that is always true, or the one that is always false."""
        return Gate.all([]) if value else Gate.any([])

    @cached_property
    def _walk(self) -> list[Gate | str]:
        """Everything that it reads, depth first, each once and after its own operands."""
        done: dict[Gate | str, None] = {}
        stack = [(self, iter(self.operands))]
        while stack:
            for operand in stack[-1][1]:
                if operand in done:
                    continue
                if isinstance(operand, Gate):
                    stack.append((operand, iter(operand.operands)))
                    break
                done[operand] = None
            else:
                done[stack.pop()[0]] = None
        return list(done)

    @property
    def variables(self) -> list[str]:
        """The names that it reads."""
        return [each for each in self._walk if isinstance(each, str)]

    @property
    def coherent(self) -> bool:
        """Whether it has no negation."""
        return all(each.kind == "atleast" for each in self._walk if isinstance(each, Gate))

    def lasts(self, times: Mapping[str, Any]) -> Any:
        """Give how long a coherent gate stays true, from how long each variable does."""
        values: dict[Gate | str, Any] = {}
        for each in self._walk:
            if isinstance(each, str):
                values[each] = times[each]
                continue
            parts = [values[operand] for operand in each.operands]
            if each.least in (1, len(parts)):
                values[each] = functools.reduce(
                    np.maximum if each.least == 1 else np.minimum, parts
                )
            else:
                values[each] = np.sort(parts, axis=0)[-each.least]
        return values[self]

    def _readers(self) -> collections.Counter[Gate | str]:
        """Count how often each variable and each gate is an operand."""
        gates = (each for each in self._walk if isinstance(each, Gate))
        return collections.Counter(operand for gate in gates for operand in gate.operands)

    def directions(self) -> dict[str, int]:
        """Say of each variable whether it can only raise the gate (1) or only lower it (-1).

        One that is read both with and without a negation is left out.
        """
        signs: dict[Gate | str, set[int]] = {self: {1}}
        for gate in reversed(self._walk):
            if isinstance(gate, Gate):
                own = signs[gate]
                passed = {"atleast": own, "not": {-sign for sign in own}, "xor": {1, -1}}[gate.kind]
                for operand in gate.operands:
                    signs.setdefault(operand, set()).update(passed)
        return {name: min(signs[name]) for name in self.variables if len(signs[name]) == 1}

    def substituted(self, replacements: Mapping[str, Gate | str]) -> Gate:
        """Give the same logic with gates, or other names, in place of some variables."""
        copies: dict[Gate | str, Any] = {}
        for each in self._walk:
            if isinstance(each, str):
                copies[each] = replacements.get(each, each)
            else:
                operands = [copies[operand] for operand in each.operands]
                copies[each] = Gate(each.kind, operands, each.least)
        top: Gate = copies[self]
        return top

    def compile(self) -> Diagram:
        """Build the diagram."""
        return build(self)
