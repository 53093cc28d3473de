"""What was seen to hold, on which a study is conditioned."""

import attrs

from .requirement import Requirement


@attrs.frozen
class Readings:
    """Measurements of one output, with independent normal errors.

    Attributes
    ----------
    output, count
        What was measured, and how many times.
    mean
        The least and the greatest mean of the readings, which differ if some are intervals.
    squares
        The sum of their squared deviations from that mean, unless some are intervals.
    deviation
        The greatest standard deviation that the error may have.
    """

    output: str
    count: int
    mean: tuple[float, float]
    squares: float | None
    deviation: float


@attrs.frozen
class Observation:
    """Something that was seen.

    Attributes
    ----------
    event
        The requirements that all held. For readings, they hold with a probability that is in
        proportion to the likelihood.
    text
        It in words.
    readings
        The measurements, unless it is a plain condition.

    Examples
    --------
    >>> from relbound import Study
    >>> study = Study({"x": [0, 4]}, observations={"high": "x > 1"})
    >>> study.observations["high"].event[0].holds(2)
    True
    """

    event: tuple[Requirement, ...]
    text: str
    readings: Readings | None = None
