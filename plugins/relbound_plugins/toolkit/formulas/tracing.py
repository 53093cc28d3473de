"""Records what a model computes, and checks the record against the model itself."""

import copy

import attrs
import numpy as np

from relbound import RefusalError
from relbound.api import Array, Ends, Run

from ..numbers.symbolic import noting_faults
from .terms import Formulas, Recorder, variable

_CHECKS, _CHECKS_IF_COSTLY = 64, 8
_FARTHEST_SCORE = 4.5


def traced(run: Run) -> Formulas:
    """Give a run's model as formulas, or refuse if it cannot be followed.

    The model is run once on objects that record each operation. A function can treat those
    differently from arrays, so the record is believed only if it gives the model's own values at
    points spread over the inputs, and the model caught no error of those objects. The record, or
    the refusal, serves every run of that model.

    Examples
    --------
    >>> from relbound import Study
    >>> traced(Run(Study({"x": [0, 1]}, lambda x: np.exp(x) + 1))).outputs["y"]
    add(exp(x), 1.0)
    """

    def attempt() -> Formulas | RefusalError:
        try:
            return _recorded(run)
        except RefusalError as refusal:
            return refusal

    found = run.shared((traced, *run.study.inputs), attempt)
    if isinstance(found, RefusalError):
        raise copy.copy(found)  # whoever catches it may add to it
    return found


def _recorded(run: Run) -> Formulas:
    try:
        with noting_faults() as faults:
            returned = run.trace({name: Recorder(variable(name)) for name in run.study.inputs})
        formulas = Formulas({name: Recorder.of(value).term for name, value in returned.items()})
    except (TypeError, ValueError) as error:
        raise RefusalError(f"the model returned something other than numbers: {error}") from error
    if faults:  # what was recorded is then a way round, which arrays need not take
        cause = faults[0].cause if isinstance(faults[0], RefusalError) else faults[0]
        raise RefusalError(
            f"the model caught an error that arrays may not raise ({cause}), so nothing can be "
            "proven from its operations"
        )
    _compare(run, formulas)
    return formulas


def _compare(run: Run, formulas: Formulas) -> None:
    points = _spread_points(run)
    real, recorded = run.evaluate(points, unknown=True), formulas.evaluate(points)
    for name, values in real.items():
        scale = np.abs(values[np.isfinite(values)]).max(initial=0.0)
        if name not in recorded or not np.allclose(
            recorded[name], values, rtol=1e-9, atol=1e-13 * scale, equal_nan=True
        ):
            raise RefusalError(
                f"the model gives another {name} for arrays than for the objects that follow its "
                "operations, so nothing can be proven from them"
            )


def _spread_points(run: Run) -> dict[str, Array]:
    """Draw points over the inputs, their ends and their tails, whatever the study's seed."""
    inputs = run.study.inputs
    count = _CHECKS_IF_COSTLY if run.study.model.costly else _CHECKS
    rng = np.random.default_rng(0)

    def within(ends: Ends, *, at_ends: bool) -> Array:
        lower, upper = ends
        # An open side is replaced by one within reach.
        centre = np.clip(0.0, lower, upper)
        reach = 1 + np.abs(centre)
        lower = np.where(np.isneginf(lower), centre - reach, lower)
        upper = np.where(np.isposinf(upper), centre + reach, upper)
        shares = np.clip(rng.uniform(-0.1, 1.1, count), 0, 1)  # some at the very ends
        shares = shares.round() if at_ends else shares
        return np.clip((1 - shares) * lower + shares * upper, lower, upper)

    scores = np.clip(
        rng.normal(0, 1.5, (len(inputs.dimensions), count)), -_FARTHEST_SCORE, _FARTHEST_SCORE
    )
    # A known dependence is kept, since the model need not be defined where the inputs never are.
    known = tuple(link for link in inputs.dependence if link.known)
    inputs = attrs.evolve(inputs, dependence=known)
    boxes = inputs.cuts_at_scores(scores[: len(inputs.dimensions)])
    # A count with an unknown rate takes no value between those at the ends of its cut.
    parametric = {name for name in inputs.random if inputs.nodes[name].parents}
    return {name: within(boxes[name], at_ends=name in parametric) for name in inputs}
