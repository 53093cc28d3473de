"""The answers to one question at many values."""

from collections.abc import Iterator, Sequence
from typing import Any, Protocol, overload

import attrs
import numpy as np
from numpy.typing import NDArray

from relbound._base.findings import Bounds, Guarantee
from relbound._base.types import Array


@attrs.frozen(eq=False, repr=False)
class BoundsArray:
    """`Bounds` at each of an array of values. Index it for one, or read all the ends as arrays.

    Examples
    --------
    >>> from relbound import Study
    >>> found = Study({"x": [1, 3]}).run().outcome.cdf("x", [0, 2, 4])
    >>> found.lower, found.upper
    (array([0., 0., 1.]), array([0., 1., 1.]))
    >>> print(found[1])
    [0, 1] (exact)
    """

    _each: NDArray[Any]  # of Bounds

    def __len__(self) -> int:
        return len(self._each)

    def __getitem__(self, index: int | slice | tuple[int | slice, ...]) -> "Bounds | BoundsArray":
        chosen = self._each[index]
        return BoundsArray(chosen) if isinstance(chosen, np.ndarray) else chosen

    def __iter__(self) -> Iterator["Bounds | BoundsArray"]:
        return (self[index] for index in range(len(self)))

    def __repr__(self) -> str:
        return np.array2string(self._each, separator=", ", formatter={"all": str})

    @property
    def lower(self) -> Array:
        """The lower ends, in the shape of the values."""
        return np.reshape([each.lower for each in self._each.flat], self._each.shape)

    @property
    def upper(self) -> Array:
        """The upper ends, in the shape of the values."""
        return np.reshape([each.upper for each in self._each.flat], self._each.shape)

    @property
    def guarantee(self) -> Guarantee:
        """The guarantee that holds for all of them."""
        guarantee = Guarantee.EXACT
        for each in self._each.flat:
            guarantee &= each.guarantee
        return guarantee


class AtValues(Protocol):
    """The type of a question that takes a value of an output, or many."""

    @overload
    def __call__(self, output: str, value: float) -> Bounds: ...
    @overload
    def __call__(self, output: str, value: Sequence[float] | NDArray[Any]) -> BoundsArray: ...


class AtLevels(Protocol):
    """The type of a question that takes a level, or many."""

    @overload
    def __call__(self, output: str, level: float) -> Bounds: ...
    @overload
    def __call__(self, output: str, level: Sequence[float] | NDArray[Any]) -> BoundsArray: ...
