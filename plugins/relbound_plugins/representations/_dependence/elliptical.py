"""What the Gaussian and the t copula share: a correlation, which may be unknown."""

import functools
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar, TypeAlias

import attrs
import numpy as np

from relbound import InputError, RefusalError
from relbound.api import Array, Dependence, Ends, Finite, Pair, Representation, listing, located
from relbound_plugins.toolkit.numbers import IntervalArray

Correlation: TypeAlias = Finite | Pair | Sequence[Sequence[Finite]]
"""One number for every two inputs, a pair if that number is unknown, or a matrix."""


@attrs.frozen
class Elliptical(Dependence):
    """A copula with a correlation matrix.

    Attributes
    ----------
    measures
        The options by which the correlation can be given, of which just one must be.
    """

    measures: ClassVar[tuple[str, ...]]

    @cached_property
    def _measure(self) -> str:
        given = [name for name in self.measures if getattr(self, name) is not None]
        if len(given) != 1:
            raise InputError(f"give one of {listing(self.measures)}; not {listing(given)}")
        return given[0]

    def unknowns(self) -> Mapping[str, tuple[float, float]]:
        written = getattr(self, self._measure)
        is_pair = isinstance(written, Sequence) and written and isinstance(written[0], float)
        return {self._measure: tuple(written)} if is_pair and written[0] < written[1] else {}

    @property
    def known(self) -> bool:  # type: ignore[override]
        """Whether the correlation is."""
        return not self.unknowns()

    def _written_matrices(self) -> list[Array]:
        """Give the matrix as it was written or, for a pair, the one at each end."""
        written, size = getattr(self, self._measure), len(self.inputs)
        if isinstance(written, float) or (written and isinstance(written[0], float)):
            return [np.where(np.eye(size, dtype=bool), 1.0, end) for end in np.ravel(written)]
        if {len(written), *map(len, written)} != {size}:
            raise InputError(f"must be {size} by {size}, as there are {size} inputs")
        return [np.array(written)]

    def _converted(self, written: Array) -> Array:
        """Give the copula's own correlations from rank correlations."""
        if self._measure == "spearman":
            return np.where(np.abs(written) == 1, written, 2 * np.sin(np.pi / 6 * written))
        return np.sin(np.pi / 2 * written) if self._measure == "kendall" else written

    def validate(self) -> None:
        """Refuse a matrix that is not a correlation matrix."""
        super().validate()
        with located(self._measure):
            for written in self._written_matrices():
                check_correlations(written)
                check_correlations(self._converted(written), "gives no copula")

    @cached_property
    def matrix(self) -> Array:
        """The copula's correlation matrix, in the order of ``inputs``, once it is `known`."""
        if not self.known:
            raise RefusalError(
                f"nothing can be drawn while the correlation of {listing(self.inputs)} is unknown"
            )
        return self._converted(self._written_matrices()[0])

    @cached_property
    def factor(self) -> Array:
        """The matrix that turns independent normal scores into correlated ones."""
        try:
            return np.linalg.cholesky(self.matrix).astype(float)
        except np.linalg.LinAlgError:  # some inputs are perfectly correlated
            values, vectors = np.linalg.eigh(self.matrix)
            # Triangular all the same, as Cholesky's factor is for any lesser correlation.
            factor = np.linalg.qr((vectors * np.sqrt(np.maximum(values, 0))).T).R.T
            return np.asarray(factor * np.where(np.diag(factor) < 0, -1, 1))

    def enclosure(
        self, options: Mapping[str, tuple[float, float]], inputs: Mapping[str, Representation]
    ) -> Callable[[Ends], Ends] | None:
        if (exact := super().enclosure(options, inputs)) is not None:
            return exact
        ranged = attrs.evolve(self, **options)  # type: ignore[arg-type]
        if (matrices := ranged._matrix_range(inputs)) is None:
            return None
        return functools.partial(self._enclosed, _interval_cholesky(*matrices))

    def _matrix_range(self, inputs: Mapping[str, Representation]) -> Ends | None:
        """Give the least and the greatest value of each entry of the correlation matrix."""
        written = self._written_matrices()
        return self._converted(written[0]), self._converted(written[-1])

    def couple_ranges(self, lower: Array, upper: Array) -> Ends:
        return self._enclosed((self.factor, self.factor), (lower, upper))

    def _enclosed(self, factor: Ends, scores: Ends) -> Ends:
        """Enclose `couple_scores`, given the ends of the factor's entries and of the scores."""
        (weights, spread), (centres, radii) = (
            ((lower + upper) / 2, (upper - lower) / 2) for lower, upper in (factor, scores)
        )
        reach = np.abs(weights) @ radii + spread @ (np.abs(centres) + radii)
        return weights @ centres - reach, weights @ centres + reach


def _interval_cholesky(lower: Array, upper: Array) -> Ends:
    """Enclose Cholesky's factor of every correlation matrix between two (Alefeld and Mayer)."""
    factor, rest = np.zeros((2, *lower.shape)), IntervalArray(lower, upper)
    for at in range(len(lower)):
        first = IntervalArray(*(end[:, 0] for end in rest.ends))
        pivot: Any = np.sqrt(np.maximum(IntervalArray(*(end[0] for end in first.ends)), 0))
        # Each row of the factor has length 1.
        factor[:, at:, at] = np.clip((first / pivot).ends, -1, 1)
        factor[:, at, at] = pivot.ends
        column = factor[:, at + 1 :, at]
        products = IntervalArray(*column[:, :, None]) * IntervalArray(*column[:, None, :])
        rest = IntervalArray(*(end[1:, 1:] for end in rest.ends)) - products
    return factor[0], factor[1]


def check_correlations(matrix: Array, complaint: str = "is not a correlation matrix") -> None:
    """Refuse a matrix that no joint distribution has as its correlations."""
    largest, least_eigenvalue = matrix.flat[np.abs(matrix).argmax()], np.linalg.eigvalsh(matrix)[0]
    if not np.allclose(matrix, matrix.T, 0, 1e-12):
        fault = "it is not symmetric"
    elif not np.allclose(np.diag(matrix), 1, 0, 1e-12):
        fault = "its diagonal is not all 1"
    elif abs(largest) > 1 + 1e-12:
        fault = f"{largest:g} is outside [-1, 1]"
    elif least_eigenvalue < -1e-10:
        fault = f"it is not positive semi-definite (an eigenvalue is {least_eigenvalue:.3g})"
    else:
        return
    raise InputError(f"{complaint}: {fault}")
