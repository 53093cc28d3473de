"""A target written as structural codes write it."""

import math
from typing import Annotated

import attrs

from .options import between


@attrs.frozen
class Index:
    """A target given as a reliability index β, which in a study file is ``{ index = 3.8 }``.

    As a float it is the failure probability Φ(-β), so an option annotated
    ``Probability | Index`` takes both spellings.

    Parameters
    ----------
    index
        β. Beyond 37 the probability is no longer a float.

    Examples
    --------
    >>> f"{float(Index(3.8)):.3g}"
    '7.23e-05'
    """

    index: Annotated[float, between(-8.0, 37.0)]

    def __float__(self) -> float:
        return math.erfc(self.index / math.sqrt(2)) / 2
