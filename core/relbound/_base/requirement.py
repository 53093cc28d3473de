"""What must hold of an output. Failure is its negation."""

import math
import re
from collections.abc import Mapping
from typing import Any, Self

import attrs
import numpy as np

from .errors import InputError, shown

_OPERATOR = re.compile(r"(<=|>=|<|>)")
_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_NAME = re.compile(r"[^\W\d][\w.-]*(\[[-+.\de]+\])?")


@attrs.frozen
class Requirement:
    """An output must lie between two thresholds, of which one may be infinite.

    Parameters
    ----------
    output
        The output's name.
    lower, upper
        The thresholds.
    strict_lower, strict_upper
        Whether a value equal to that threshold fails.
    slack
        For each threshold, the distance within which a value is equal to it. A run sets it, so
        that ``0.7 + 0.1`` is judged as 0.8; see `BaseStudy.judged`.

    Examples
    --------
    >>> band = Requirement.parse("4.5 <= y < 5.5")
    >>> band.holds(4.5), band.holds(5.5)
    (True, False)
    """

    output: str
    lower: float = -math.inf
    upper: float = math.inf
    strict_lower: bool = False
    strict_upper: bool = False
    slack: tuple[float, float] | None = attrs.field(default=None, kw_only=True, repr=False)

    @classmethod
    def parse(cls, text: str) -> Self:
        """Read ``OUTPUT op NUMBER`` or ``NUMBER op OUTPUT op NUMBER``."""
        parts = [part.strip() for part in _OPERATOR.split(text)] if isinstance(text, str) else []
        if parts[1::2] and all(">" in operator for operator in parts[1::2]):
            parts = [part.replace(">", "<") for part in reversed(parts)]
        shape = "".join(
            "n" if _NUMBER.fullmatch(part) else "o" if _NAME.fullmatch(part) else "?"
            for part in parts[::2]
        )
        if shape not in ("on", "no", "non") or ">" in "".join(parts):
            raise InputError(
                f'cannot read {shown(text)}; write it like "stress < 235" or "1 <= y <= 2", and '
                "make any formula an output of the model"
            )
        if not all(math.isfinite(float(part)) for part in parts if _NUMBER.fullmatch(part)):
            raise InputError(f"a threshold in {shown(text)} is too large to be a number")
        parts = ["-inf", "<=", *parts] if shape == "on" else [*parts, "<=", "inf"][:5]
        made = cls(parts[2], float(parts[0]), float(parts[4]), parts[1] == "<", parts[3] == "<")
        if made.least > made.most:
            raise InputError(f"no value can meet {shown(text)}; put the smaller threshold first")
        return made

    @property
    def least(self) -> float:
        """The smallest float that meets the requirement."""
        slack = self.slack[0] if self.slack else 0.0
        return (
            math.nextafter(self.lower + slack, math.inf)
            if self.strict_lower
            else self.lower - slack
        )

    @property
    def most(self) -> float:
        """The largest float that meets the requirement."""
        slack = self.slack[1] if self.slack else 0.0
        return (
            math.nextafter(self.upper - slack, -math.inf)
            if self.strict_upper
            else self.upper + slack
        )

    @property
    def one_sided(self) -> bool:
        """Whether there is a single threshold."""
        return math.isinf(self.lower) or math.isinf(self.upper)

    def holds(self, values: Any) -> Any:
        """Tell which values meet the requirement. NaN does not."""
        if self.lower == -math.inf:
            return values <= self.most
        if self.upper == math.inf:
            return values >= self.least
        return (values >= self.least) & (values <= self.most)

    def margin(self, outputs: Mapping[str, Any]) -> Any:
        """Give the distance to the nearer threshold, which is negative just where it fails."""
        values = outputs[self.output]
        if self.lower == -math.inf:
            return self.most - values
        if self.upper == math.inf:
            return values - self.least
        return np.minimum(values - self.least, self.most - values)

    def __str__(self) -> str:
        above, below = ("" if strict else "=" for strict in (self.strict_lower, self.strict_upper))
        if self.upper == math.inf:
            return f"{self.output} >{above} {self.lower:.15g}"
        start = "" if self.lower == -math.inf else f"{self.lower:.15g} <{above} "
        return f"{start}{self.output} <{below} {self.upper:.15g}"
