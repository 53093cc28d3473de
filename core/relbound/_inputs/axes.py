"""A study's axes as they are written, and inputs over one."""

from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from typing import Any, Literal

import attrs
import numpy as np

from relbound import limits
from relbound._base.errors import InputError, located, suggestion
from relbound._base.formulas.vectors import Axis
from relbound._base.options import Finite, convert
from relbound._base.types import Array, Ends

from .parametric import Parameter
from .representation import Representation

OVER_KEYS = ("over", "correlation", "length")
_AXIS_KEYS = ("from", "to", "step", "points", "unit")


@attrs.frozen
class Over(Representation):
    """An input with one draw at each point of an axis, all with the same unknown parameters.

    In a study, the keys ``over``, ``correlation`` and ``length`` of an input mean the same.

    Parameters
    ----------
    source
        The distribution at each point.
    over
        The axis.
    correlation, length
        That of the normal scores at a distance d: exp(-d / length), or exp(-(d / length)²).
        Without them the draws are independent.

    Examples
    --------
    >>> from relbound import Study
    >>> from relbound_plugins.representations import Normal
    >>> Study({"Q": Over(Normal((1, 2), 1), "t")}, axes={"t": [1, 2]}).inputs.dimensions
    ('Q[1]', 'Q[2]')
    """

    source: Representation
    over: str
    correlation: Literal["exponential", "squared-exponential"] | None = None
    length: Parameter | None = None

    def validate(self) -> None:
        """Refuse a correlation without its length, and what cannot vary from point to point."""
        if (self.correlation is None) != (self.length is None):
            raise InputError("correlation and length go together; give both, or neither")
        if self.source.constant:
            raise InputError(
                "is for a distribution; a constant is the same at every point, and a formula is a "
                "vector if it names one",
                "over",
            )

    def cut(self, levels: Array) -> Ends:
        """Cut the distribution at one point."""
        return self.source.cut(levels)

    def warnings(self, name: str) -> Iterable[str]:
        """Yield those of the distribution."""
        return self.source.warnings(name)

    def exhibits(self, name: str) -> Iterable[Any]:
        """Show the distribution at one point."""
        return self.source.exhibits(name)


def read_axes(written: object) -> dict[str, Axis]:
    """Read the table ``[axes]``."""
    axes = {}
    with located("axes"):
        for name, value in convert(written, Mapping[str, Any]).items():
            with located(name):
                axes[name] = _axis(name, value if isinstance(value, Mapping) else {"points": value})
    return axes


def _axis(name: str, table: Mapping[str, Any]) -> Axis:
    for key in table.keys() - set(_AXIS_KEYS):
        raise InputError(f"is no key of an axis; {suggestion(key, _AXIS_KEYS)}", key)
    given = table.keys() - {"unit"}
    if given == {"points"}:
        points = list(convert(np.asarray(table["points"], dtype=object).tolist(), Sequence[Finite]))
    elif given == {"from", "to", "step"}:
        points = _stepped(table)
    else:
        raise InputError("give from, to and step, or a list of points")
    _check_count(len(points))
    axis = Axis(name, np.array(points, dtype=float), convert(table.get("unit", ""), str))
    if not points or (np.diff(axis.points) <= 0).any() or len(axis.names("")) < len(points):
        raise InputError("must have one or more points, each above the one before")
    return axis


def _stepped(table: Mapping[str, Any]) -> list[float]:
    """Count in decimals, so that the third step of 0.1 is 0.3."""
    numbers = []
    for key in ("from", "to", "step"):
        with located(key):
            numbers.append(Decimal(repr(float(convert(table[key], Finite)))))
    start, end, step = numbers
    if step <= 0 or end < start:
        raise InputError("needs a step above 0, and from at or below to")
    _check_count(steps := round((end - start) / step))
    if abs(start + steps * step - end) > step / 10**6:
        raise InputError(f"steps of {step} from {start} pass over {end}; change one", "step")
    return [*(float(start + count * step) for count in range(steps)), float(end)]


def _check_count(points: int) -> None:
    if points > limits.AXIS_POINTS:
        raise InputError(f"has over {limits.AXIS_POINTS:,} points; take longer steps")
