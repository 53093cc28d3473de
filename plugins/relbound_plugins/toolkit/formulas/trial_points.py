"""The points at which a trace is held against its model, and the search for undefined values."""

import attrs
import numpy as np

from relbound.api import Array, Ends, Formulas, Run, in_order

from ..numbers.rules import RULES

CHECKS, _CHECKS_IF_COSTLY = 64, 8
_FARTHEST_SCORE = 4.5  # a sample of a million points goes about so far
_MOST_SEARCHED = 300  # random inputs, and operations that may be undefined


def spread_points(run: Run) -> dict[str, Array]:
    """Draw points over the inputs, their ends and their tails, whatever the study's seed."""
    count = _CHECKS_IF_COSTLY if run.study.model.costly else CHECKS
    scores = np.random.default_rng(0).normal(0, 1.5, (len(run.study.inputs.dimensions), count))
    return _points_at(run, np.clip(scores, -_FARTHEST_SCORE, _FARTHEST_SCORE))


def undefined_point(run: Run, formulas: Formulas) -> dict[str, Array] | None:
    """Look for a point that is not far out in the tails, at which some output is NaN.

    It tries each random input's tails, and then the direction in which the argument of each root,
    logarithm or the like changes fastest. What it misses, the enclosures count as unknown.
    """
    terms = in_order(formulas.outputs.values())
    partial = (x for x in terms if x.operation in RULES and RULES[x.operation].doubts)
    arguments = [*dict.fromkeys(x.operands[0] for x in partial if x.operation != "divide")]
    count = len(run.study.inputs.dimensions)
    if not arguments or not 0 < count <= _MOST_SEARCHED:
        return None
    tails = _FARTHEST_SCORE * np.hstack([np.eye(count), -np.eye(count)])
    named = Formulas({str(at): each for at, each in enumerate(arguments[:_MOST_SEARCHED])})
    values = named.evaluate(_points_at(run, tails, ends=np.full(2 * count, 0.5))).values()
    rows = np.array([np.broadcast_to(each, 2 * count) for each in values])
    with np.errstate(all="ignore"):
        slopes = (rows[:, :count] - rows[:, count:]).T
        steepest = np.nan_to_num(_FARTHEST_SCORE * slopes / np.linalg.norm(slopes, axis=0))
    steepest = np.clip(steepest, -_FARTHEST_SCORE, _FARTHEST_SCORE)
    points = _points_at(run, np.tile(np.hstack([tails, steepest, -steepest]), 4))
    for output in formulas.evaluate(points).values():
        if (undefined := np.flatnonzero(np.isnan(output))).size:
            return {name: column[undefined[:1]] for name, column in points.items()}
    return None


def _points_at(run: Run, scores: Array, ends: Array | None = None) -> dict[str, Array]:
    """Give points at normal scores. ``ends`` says where in each cut, if not chance."""
    inputs, count, rng = run.study.inputs, scores.shape[1], np.random.default_rng(1)

    def within(cut: Ends, *, at_ends: bool) -> Array:
        lower, upper = cut
        if lower is upper:
            return np.broadcast_to(lower, count)
        # An open side is replaced by one within reach.
        centre = np.clip(0.0, lower, upper)
        reach = 1 + np.abs(centre)
        lower = np.where(np.isneginf(lower), centre - reach, lower)
        upper = np.where(np.isposinf(upper), centre + reach, upper)
        fractions = np.clip(rng.uniform(-0.1, 1.1, count), 0, 1) if ends is None else ends
        fractions = fractions.round() if at_ends else fractions
        return np.clip((1 - fractions) * lower + fractions * upper, lower, upper)

    # A known dependence is kept, since the model need not be defined where the inputs never are.
    known = tuple(link for link in inputs.dependence if link.known)
    inputs = attrs.evolve(inputs, dependence=known)
    boxes = inputs.cuts_at_scores(scores[: len(inputs.dimensions)])
    # A count with an unknown rate takes no value between those at the ends of its cut.
    parametric = {name for name in inputs.random if inputs.nodes[name].parents}
    return {name: within(boxes[name], at_ends=name in parametric) for name in inputs}
