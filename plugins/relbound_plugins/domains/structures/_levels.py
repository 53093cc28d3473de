"""The levels of output of a structure whose components each carry a part of it.

Blocks in series give the least of their outputs, and blocks in parallel the sum, up to 1. This is
the universal generating function (Ushakov, 1986) on gates, so a component may appear twice.
"""

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import TypeAlias

from relbound import InputError

from ._gates import Gate

Levels: TypeAlias = Mapping[Fraction, Gate | str]
"""For each level above 0, rising, what is true while the output is at least that."""

MOST_LEVELS = 250
_FULL = Fraction(1)
_GREATEST_DENOMINATOR = 10**6


def as_level(capacity: float) -> Fraction:
    """Give a capacity as the fraction that it stands for, so that ten tenths are the whole."""
    return min(Fraction(capacity).limit_denominator(_GREATEST_DENOMINATOR), _FULL)


def level_names(levels: Sequence[float]) -> dict[str, float]:
    """Name the output that is the time at each level: in per cent, unless a level is above 1."""
    scale = 100 if max(levels) <= 1 else 1
    for digits in range(1, 18):
        written = (f"{scale * level:.{digits}f}".rstrip("0").rstrip(".") for level in levels)
        names = dict(zip((f"time_at_{x.replace('.', '_')}" for x in written), levels, strict=True))
        if len(names) == len(levels):
            break
    return names


def levels_of(top: Gate, components: Mapping[str, Levels]) -> Levels:
    """Give the levels of a coherent gate of working. A "k of n" adds up while k blocks work."""
    found: dict[Gate | str, Levels] = dict(components.items())
    for gate in top._walk:
        if isinstance(gate, str):
            continue
        parts = [found[operand] for operand in gate.operands]
        if gate.least == len(parts):
            found[gate] = _in_series(parts)
        elif gate.least == 1:
            found[gate] = _in_parallel(parts)
        else:
            enough = Gate(
                "atleast", [next(iter(each.values())) for each in parts if each], gate.least
            )
            found[gate] = {at: Gate.all([enough, x]) for at, x in _in_parallel(parts).items()}
    return found[top]


def _at_least(part: Levels, level: Fraction) -> Gate | str:
    return next(gate for own, gate in part.items() if own >= level)


def _in_series(parts: Sequence[Levels]) -> Levels:
    most = min((max(part, default=Fraction(0)) for part in parts), default=_FULL)
    levels = _counted({level for part in parts for level in part if level <= most})
    return {level: Gate.all([_at_least(part, level) for part in parts]) for level in levels}


def _in_parallel(parts: Sequence[Levels]) -> Levels:
    total: Levels = {}
    for part in parts:
        ways: dict[Fraction, list[Gate | str]] = {level: [gate] for level, gate in total.items()}
        for level, gate in part.items():
            ways.setdefault(level, []).append(gate)
            for before, other in total.items():
                ways.setdefault(min(before + level, _FULL), []).append(Gate.all([other, gate]))
        above: list[Gate | str] = []
        for level in reversed(_counted(ways)):
            above.append(Gate.any([*ways[level], *above[-1:]]))
        total = dict(zip(sorted(ways), reversed(above), strict=True))
    return total


def _counted(levels: Iterable[Fraction]) -> list[Fraction]:
    if len(ordered := sorted(levels)) > MOST_LEVELS:
        raise InputError(
            f"gives over {MOST_LEVELS} levels of output; round the capacities to whole per cent",
            "capacity",
        )
    return ordered
