"""Outward rounding that leaves exact results as they are, so that 1 + 2 is still 3."""

import itertools
from typing import Any

import numpy as np

from relbound.api import Array, Ends
from relbound_plugins.toolkit.numbers import IntervalArray, image, is_moderate, with_error

_RATIONAL = ("add", "subtract", "multiply", "divide")


def outward_image(name: str, *operands: Ends) -> Ends:
    """Give the range of a basic operation over intervals, rounded outward where it is not exact.

    Examples
    --------
    >>> tenth, one = (np.array([0.1]),) * 2, (np.array([1.0]),) * 2
    >>> [float(end[0]) for end in outward_image("add", tenth, one) + outward_image("add", one, one)]
    [1.0999999999999999, 1.1, 2.0, 2.0]
    """
    lower, upper = image(name, *operands)
    wide = IntervalArray.apply(name, [IntervalArray(*ends) for ends in operands])
    if name == "power" and _are_small_whole_powers(operands, lower, upper):
        return lower, upper
    if name not in _RATIONAL:
        return wide.ends
    lower_holds: Any = True
    upper_holds: Any = True
    with np.errstate(all="ignore"):
        for a, b in itertools.product(*operands):
            result, error = with_error(name, a, b)
            lower_holds &= (result > lower) | (error >= 0)
            upper_holds &= (result < upper) | (error <= 0)
    return (
        np.where(lower_holds, lower, np.maximum(np.nextafter(lower, -np.inf), wide.lower)),
        np.where(upper_holds, upper, np.minimum(np.nextafter(upper, np.inf), wide.upper)),
    )


def _are_small_whole_powers(operands: tuple[Ends, ...], lower: Array, upper: Array) -> bool:
    whole = all((end == np.floor(end)).all() for ends in operands for end in ends)
    small = max(np.abs(lower).max(), np.abs(upper).max()) < 2**40
    return bool(whole and small and (operands[1][0] >= 0).all())


def outward_of_table(name: str, a: Ends, b: Ends, picked: Ends) -> Ends:
    """Round outward the values picked from a table of every ``a`` with every ``b``.

    Rounding keeps their order, so the table itself can be rounded to nearest, which is faster.
    """
    if name in ("minimum", "maximum"):
        return picked
    first, second = np.concatenate(a), np.concatenate(b)
    first, second = first[np.isfinite(first)], second[np.isfinite(second)]
    if _is_exact_for_all(name, first, second):
        return picked
    lower, upper = picked
    for _ in range(3 if name == "divide" else 1):  # a quotient is a product with a reciprocal
        lower, upper = np.nextafter(lower, -np.inf), np.nextafter(upper, np.inf)
    if name in ("add", "subtract") or (is_moderate(first).all() and is_moderate(second).all()):
        return np.where(picked[0] == 0, 0.0, lower), np.where(picked[1] == 0, 0.0, upper)
    return lower, upper


def _is_exact_for_all(name: str, first: Array, second: Array) -> bool:
    if name in ("add", "subtract"):
        largest = np.abs(first).max(initial=0) + np.abs(second).max(initial=0)
        multiples = np.concatenate([first, second]) / np.spacing(largest)
        nonzero = np.count_nonzero(first) + np.count_nonzero(second)
        return bool(
            (multiples == np.floor(multiples)).all() and np.count_nonzero(multiples) == nonzero
        )
    if not (is_moderate(first).all() and is_moderate(second).all()):
        return False
    if name == "divide":
        return _fit_in_bits(second, 1)
    return _fit_in_bits(first, 26) and _fit_in_bits(second, 26)


def _fit_in_bits(values: Array, bits: int) -> bool:
    digits = np.frexp(values)[0] * 2.0**bits
    return bool((digits == np.floor(digits)).all())
