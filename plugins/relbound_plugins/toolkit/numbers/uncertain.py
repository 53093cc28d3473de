"""Gives representations their operators."""

import numbers
from collections.abc import Sequence
from typing import Any, ClassVar

from relbound import InputError, RefusalError
from relbound.api import Constant, Representation, printed, shown

from .rules import LOGICAL
from .symbolic import Symbolic


class Uncertain(Symbolic):
    """A representation that takes part in arithmetic.

    Where kinds are mixed, the most general one does the work: an interval is a special
    possibility distribution and a special body of evidence, and anything has a p-box around it.

    Attributes
    ----------
    generality
        The operand with the highest one gets its `combine` called.
    """

    __slots__ = ()
    generality: ClassVar[int]

    # Comparing two descriptions is not an operation on the quantities.
    __eq__, __ne__, __hash__ = object.__eq__, object.__ne__, object.__hash__

    @classmethod
    def apply(cls, name: str, operands: Sequence[Any]) -> Any:
        """Hand a basic operation to the most general operand."""
        if name in LOGICAL:
            raise RefusalError(
                "uncertain numbers have no order and no truth; use cdf on their difference"
            )
        classes = [type(operand) for operand in operands if isinstance(operand, Uncertain)]
        representations = [as_representation(operand) for operand in operands]
        return max(classes, key=lambda each: each.generality).combine(name, representations)

    @classmethod
    def combine(cls, name: str, operands: Sequence[Representation]) -> Any:
        """Carry out a basic operation on operands that are no more general than this kind."""
        raise NotImplementedError

    def _repr_html_(self) -> str:
        from html import escape

        assert isinstance(self, Representation)
        levels = (0.0, 0.05, 0.5, 0.95, 1.0)
        head = "".join(f"<th>{level:.0%}</th>" for level in levels)
        cells = "".join(
            f"<td>{printed(*ends, 4)}</td>" for ends in zip(*self.quantiles(levels), strict=True)
        )
        return (
            f"<table><caption>{escape(shown(self))}</caption><tr><th>level</th>{head}</tr>"
            f"<tr><th>quantile</th>{cells}</tr></table>"
        )


def as_representation(value: Any) -> Representation:
    """Take a number as a known constant, and leave a representation as it is."""
    if isinstance(value, Representation):
        return value
    if isinstance(value, numbers.Real):
        return Constant.at(float(value))
    raise InputError(f"{shown(value)} is not a number or an uncertain number")


def sources(representation: Representation) -> frozenset[object]:
    """Give the random quantities that an operand was worked out from: by default, itself.

    Two operands with a source in common are not independent.
    """
    return (
        frozenset()
        if representation.constant
        else getattr(representation, "origins", None) or frozenset([_Same(representation)])
    )


class _Same:
    """Compares by identity, and keeps its object alive so that the identity is not reused."""

    def __init__(self, representation: Representation) -> None:
        self.representation = representation

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Same) and other.representation is self.representation

    def __hash__(self) -> int:
        return id(self.representation)
