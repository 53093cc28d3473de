"""Proven bounds for any formula with a few random inputs."""

from typing import ClassVar

import attrs

from ._proofs.outcome import Proving


@attrs.frozen
class Subdivision(Proving):
    """Proves bounds by cutting the space of a few random inputs, finest along the limit state.

    The formula may repeat its inputs, jump, and fail in several regions. Up to four random inputs
    take a moment, and seven are the most. Unknown constants are kept constant, by branch and bound.

    References
    ----------
    Moore, Kearfott and Cloud, Introduction to Interval Analysis, 2009.

    Examples
    --------
    >>> from relbound import Study
    >>> inputs = {"x": {"kind": "normal", "mean": 0, "std": 1, "copies": 2}}
    >>> study = Study(inputs, lambda x_1, x_2: x_1 * x_2, {"low": "y < 3"})
    >>> found = study.run(propagator=Subdivision()).find("failure-probability")
    >>> str(found.guarantee), found.lower < 0.0098193 < found.upper < 1.1 * found.lower
    ('outer', True)
    """

    answers: ClassVar = ("failure", "cdf", "survival")
    folds: ClassVar[bool] = False
