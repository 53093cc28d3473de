"""The empirical distribution of a sample."""

import attrs
import numpy as np

from relbound.api import FocalElements, Numbers, read_numbers
from relbound_plugins.toolkit.numbers import LINE, check_within

from .._pboxes.stepped import Stepped


@attrs.frozen
class Empirical(Stepped):
    """Each value of a sample, with equal probability.

    Parameters
    ----------
    data
        A list, or a file with one column of numbers.

    Examples
    --------
    >>> Empirical([1, 1, 1, 5]).nominal_value()
    2.0
    """

    data: Numbers

    def elements(self) -> FocalElements:
        """Give the distinct values, with their shares."""
        values = read_numbers(self.data)
        check_within(values, LINE)
        points, counts = np.unique(values, return_counts=True)
        return FocalElements(points, points, counts / len(values))
