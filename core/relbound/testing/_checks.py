"""What a check is, and what checks are written with."""

import math
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import attrs
import numpy as np

from relbound._base.findings import Bounds, Guarantee
from relbound._studies.study import Study

T = TypeVar("T")
F = TypeVar("F", bound=Callable[..., None])


MOST_CALLS = 5_000_000
"""The limit on a problem that could keep a correct method working for ever."""


class NotCheckedError(Exception):
    """A check found nothing to judge. That is reported, so that it does not count as passed."""


@attrs.frozen
class Setting:
    """What the checks of one method share: its author's study, and the runs made so far."""

    study: Study | None
    _made: dict[Hashable, Any] = attrs.field(factory=dict, init=False)

    def once(self, key: Hashable, make: Callable[[], T]) -> T:
        """Give what is kept under a key, making it on first use."""
        if key not in self._made:
            self._made[key] = make()
        made: T = self._made[key]
        return made


@attrs.frozen
class Check:
    """A function of a method and a `Setting`, for the methods of one base with some ability."""

    base: type
    applies: Callable[[Any], object]
    function: Callable[..., None]


def collector(checks: list[Check]) -> Callable[..., Callable[[F], F]]:
    """Make the decorator that adds a check to a module's list."""

    def checking(base: type, applies: Callable[[Any], object] = lambda _: True) -> Callable[[F], F]:
        def add(function: F) -> F:
            checks.append(Check(base, applies, function))
            return function

        return add

    return checking


def expect(holds: Any, fault: str) -> None:
    """Fail a check. Unlike ``assert``, this is not switched off by ``python -O``."""
    if not np.all(holds):
        raise AssertionError(fault)


def at_most(first: Any, second: Any, scale: float = 1.0) -> Any:
    """Compare, allowing for rounding in numbers of this size."""
    return (first <= second) | np.isclose(first, second, rtol=1e-7, atol=1e-9 * scale)


def expect_guarantee(
    found: Bounds, true: tuple[float, float], what: str, scale: float = 1.0
) -> None:
    """Hold bounds to their guarantee; an estimate must be near, and cover with its confidence."""
    fault = f"{what} is {found}, and truly [{true[0]:.6g}, {true[1]:.6g}]"
    if found.guarantee.encloses:
        expect(at_most(found.lower, true[0], scale) and at_most(true[1], found.upper, scale), fault)
    if found.guarantee in (Guarantee.EXACT, Guarantee.INNER):
        expect(at_most(true[0], found.lower, scale) and at_most(found.upper, true[1], scale), fault)
    if found.guarantee is Guarantee.ESTIMATE:
        least, most = found.confidence or (found.lower, found.upper)
        slack = (0.015 if found.confidence else 0.05) * max(
            1, *filter(math.isfinite, map(abs, true))
        )
        errors = 2 * (found.lower - least) + slack, 2 * (most - found.upper) + slack
        expect(
            not abs(found.lower - true[0]) > errors[0]
            and not abs(found.upper - true[1]) > errors[1],
            fault,
        )
