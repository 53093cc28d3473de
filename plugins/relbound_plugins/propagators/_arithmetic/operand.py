"""A p-box that remembers which of a study's inputs it came from."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from relbound import RefusalError
from relbound.api import Constant
from relbound_plugins.representations import PBox, combine
from relbound_plugins.toolkit.numbers import LOGICAL, SymbolicArray

_RISING = frozenset({
    "sqrt", "cbrt", "exp", "expm1", "log", "log2", "log10", "log1p", "arcsin", "arctan", "sinh",
    "tanh", "arcsinh", "arccosh", "arctanh",
})  # fmt: skip


class Operand(SymbolicArray):
    """A p-box, its random sources, and the one level that it rises or falls with, if it does."""

    __slots__ = ("box", "follows", "sources")

    def __init__(
        self,
        box: PBox,
        sources: frozenset[str] = frozenset(),
        follows: tuple[str, int] | None = None,
    ) -> None:
        self.box, self.sources, self.follows = box, sources, follows

    @classmethod
    def of(cls, value: Any) -> "Operand":
        """Take a number as a constant."""
        return value if isinstance(value, Operand) else cls(PBox([float(value)], [float(value)]))

    @property
    def shape(self) -> tuple[int, ...]:
        """That of a single value."""
        return ()

    @classmethod
    def apply(cls, name: str, operands: Sequence[Any]) -> "Operand":
        """Carry out a basic operation, under the dependence that the sources allow."""
        first, *others = map(cls.of, operands)
        # An operation that may be undefined is refused, so there is no NaN to pass over.
        name = {"fmin": "minimum", "fmax": "maximum"}.get(name, name)
        if not others:
            sign = 1 if name in _RISING else -1 if name == "negative" else 0
            follows = first.follows and sign and (first.follows[0], sign * first.follows[1])
            return cls(PBox.apply(name, [first.box]).detached(), first.sources, follows or None)
        if name in LOGICAL:
            raise RefusalError("p-boxes cannot be compared")
        (second,) = others
        dependence: Any = "unknown" if first.sources & second.sources else "independent"
        if first.follows and second.follows and first.follows[0] == second.follows[0]:
            dependence = "perfect" if first.follows == second.follows else "opposite"
        box = combine(getattr(np, name), _constant(first), _constant(second), dependence=dependence)
        return cls(box.detached(), first.sources | second.sources, _followed(name, first, second))


def _constant(operand: Operand) -> Any:
    # A p-box's own record of its sources knows nothing of the study's.
    return operand.box.detached() if operand.sources else Constant(*operand.box.extent())


def _followed(name: str, first: Operand, second: Operand) -> tuple[str, int] | None:
    """Tell whether the result still only rises, or only falls, with one level."""

    def sign(operand: Operand) -> int:
        lower, upper = operand.box.extent()
        return 1 if lower >= 0 else -1 if upper <= 0 else 0

    slopes = {
        "subtract": (1, -1),
        "multiply": (sign(second), sign(first)),
        "divide": (sign(second), -sign(first) * abs(sign(second))),
        "power": (sign(second) * (sign(first) > 0), 0),
    }.get(name, (1, 1))
    ways = {
        operand.follows and slope and (operand.follows[0], slope * operand.follows[1])
        for operand, slope in zip((first, second), slopes, strict=True)
        if operand.sources
    }
    return (ways.pop() or None) if len(ways) == 1 else None
