"""What the author of a new estimator needs, each as one function."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from relbound import Bounds, InputError, RefusalError, Requirement
from relbound.api import Array, Run, listing

from .ends import find_ends
from .hasofer_lind import DesignPoint
from .limit_state import LimitState
from .sampler import Sampler
from .weighted import Tally


def margin_at_scores(
    run: Run, requirements: Sequence[Requirement], *, missing: float = -np.inf
) -> Callable[[Array], Array]:
    """Give the limit state of precise inputs as a function of independent standard normal scores.

    Parameters
    ----------
    run
        The run whose model is called.
    requirements
        The margin is the least of theirs, so it is negative where any of them fails.
    missing
        The margin of a point without a value: a failed run, or a point far in a tail where the
        model is undefined or raises. By default it fails, so that it never passes as safe.

    Returns
    -------
    callable
        From points as columns, with a row for each of ``run.study.inputs.dimensions``, to the
        margin at each. The study's dependence is part of the mapping.

    Examples
    --------
    >>> from relbound import Study
    >>> study = Study({"x": {"kind": "normal", "mean": 10, "std": 2}}, None, {"ok": "x <= 16"})
    >>> margin_at_scores(Run(study), study.events["ok"])(np.array([[0.0, 4.0]])).tolist()
    [6.0, -2.0]
    """
    inputs = run.study.inputs
    if inputs.imprecise:
        raise RefusalError(f"it needs distributions, which {listing(inputs.imprecise)} lacks")

    state = LimitState(run, requirements)

    def margin(scores: Array) -> Array:
        if np.ndim(scores) != 2 or len(scores) != state.size:
            raise InputError(
                f"must have a row for each of the {state.size} random inputs, not the shape "
                f"{np.shape(scores)}",
                "scores",
            )
        found = state.raw_margins(scores).min(axis=0)
        if state.farthest < np.inf:
            run.warn(
                f"The model raised an error more than {state.farthest:g} standard deviations out."
            )
            found[np.abs(scores).max(axis=0) > state.farthest] = np.nan
        return np.where(np.isnan(found), missing, found)

    return margin


def find_design_points(
    margin: Callable[[Array], Array], size: int, rng: np.random.Generator
) -> list[DesignPoint]:
    """Find the likeliest point of each mode of failure, nearest first.

    It starts from the origin and from where rays meet failure, and goes no further into the tails
    than it must. Points with under a thousandth of the first one's density are left out. The list
    is empty if no search settled, as where the margin has only steps.

    Parameters
    ----------
    margin
        From columns of standard normal scores to values that are negative where they fail.
    size
        The number of scores.
    rng
        For the directions of the rays.

    References
    ----------
    Hasofer and Lind, Exact and invariant second-moment code format, 1974.

    Examples
    --------
    >>> def margin(u):
    ...     return np.minimum(5 - u[0], 20 * (4 - u[1]))
    >>> [round(each.index, 3) for each in find_design_points(margin, 2, np.random.default_rng(0))]
    [4.0, 5.0]
    """
    return Sampler(lambda scores: margin(scores)[None], size, rng).survey(precision=1e-4).points


def weighted_probability(failed: ArrayLike, weights: ArrayLike) -> Bounds:
    """Estimate a probability from independent importance samples, with a 95% confidence interval.

    Where under 15 samples carry the estimate, their scatter cannot tell its error: the interval
    then reaches up to 1, and a note says so. No interval can allow for a region never sampled.

    Parameters
    ----------
    failed
        Whether each sample failed.
    weights
        The true density at each, over the density that it was drawn from.

    References
    ----------
    Fay and Feuer, Confidence intervals for directly standardized rates, 1997.

    Examples
    --------
    >>> u = 5 + np.random.default_rng(0).standard_normal(100_000)
    >>> found = weighted_probability(u > 5, np.exp(12.5 - 5 * u))
    >>> f"{found.upper:.0e}", found.confidence[1] / found.confidence[0] < 1.05
    ('3e-07', True)
    """
    fails, ratios = np.asarray(failed, dtype=bool), np.asarray(weights, dtype=float)
    if fails.ndim != 1 or fails.shape != ratios.shape:
        raise InputError(
            f"give one for each sample, not {ratios.shape} for {fails.shape}", "weights"
        )
    if not (np.isfinite(ratios) & (ratios >= 0)).all():
        raise InputError("must be finite and not negative", "weights")
    return Tally(fails * ratios, heaviest=1.0 if (ratios == 1).all() else np.inf).bounds()


def extreme_constants(
    run: Run, requirements: Sequence[Requirement], calls: int = 200_000
) -> tuple[Mapping[str, float] | None, Mapping[str, float] | None]:
    """Search the unknown constants for the least and the greatest probability of failure.

    It climbs on a smoothed probability, so it works where a count of failures would be zero.

    Parameters
    ----------
    run
        The run whose model is called.
    requirements
        The event is that any of them fails.
    calls
        The most model calls.

    Returns
    -------
    safest, worst
        The value of each constant at the two ends. An end is None if its search did not come to
        rest or saw nothing to climb on; claim no confidence for that end.

    Examples
    --------
    >>> from relbound import Study
    >>> study = Study({"x": {"kind": "normal", "mean": [0, 1], "std": 1}}, None, {"ok": "x < 6"})
    >>> extreme_constants(Run(study), study.events["ok"])
    ({'x.mean': 0.0}, {'x.mean': 1.0})
    """
    inputs = run.study.inputs
    if not inputs.random:
        raise RefusalError("none of its inputs is random")
    inputs.unknowns.bounded()
    state = LimitState(run, requirements)
    safest, worst = (
        state.constants_at(end.coordinates) if end.settled else None
        for end in find_ends(state, 0.25, calls)
    )
    return safest, worst
