"""Turns a method for precise inputs into one that gives bounds."""

from collections.abc import Callable, Mapping

from relbound import InputError
from relbound.api import Outcome, Run

from .over_constants import OverConstants
from .search import Effort, search_boxes


def search_constants(
    run: Run, propagate: Callable[[Run], Outcome], *, points: int = 8, rounds: int = 10
) -> Outcome:
    """Give the outcome that answers each question by searching the unknown constants for it.

    It tries the corners of their box (all, for up to five constants) and points spread inside,
    and climbs from the best. Every trial draws the same random numbers. What a search finds is at
    best ``inner``. It cannot climb on a count that is mostly zero: for a rare failure, see
    `extreme_constants`.

    Parameters
    ----------
    run
        The run whose ``study.inputs.unknowns`` are searched.
    propagate
        Gives the outcome of a run in which they are fixed.
    points
        How many points to spread, for each constant.
    rounds
        The most steps of each climb.

    Examples
    --------
    >>> from relbound import Study
    >>> run = Run(Study({"x": [0, 3]}, lambda x: (x - 1.5) ** 2))
    >>> print(search_constants(run, Run.propagate).mean("y"))
    [0, 2.25] (inner)
    """
    if min(points, rounds) < 0:
        raise InputError(f"points and rounds cannot be negative, as {min(points, rounds)} is")
    inputs = run.study.inputs
    if not inputs.unknowns:
        return propagate(run)
    box = inputs.unknowns.bounded()
    lower, upper = box.lower[:, None], box.upper[:, None]
    effort = Effort(points * len(lower), rounds=rounds, smallest_step=1e-3)

    def member(values: Mapping[str, float]) -> Outcome:
        return propagate(run.derive(run.study.with_inputs(inputs.fixed(values))))

    return OverConstants(
        list(inputs.unknowns), member, lambda visit: search_boxes(visit, lower, upper, effort)
    )
