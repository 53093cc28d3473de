"""Records what a model computes, and checks the record against the model itself."""

import contextlib
import copy
import functools

import attrs
import numpy as np

from relbound import ModelError, RefusalError
from relbound.api import Array, Ends, Formulas, Run, UserCode

from ..numbers.symbolic import noting_faults
from .purity import Watch
from .recorder import recorded

_CHECKS, _CHECKS_IF_COSTLY = 64, 8
_FARTHEST_SCORE = 4.5
_LARGEST_CALL = 2**15  # points; no batch is larger
_REPEATS = 2**18  # of one point, to see the effect of a rare random draw


def traced(run: Run) -> Formulas:
    """Give a run's model as formulas, or refuse if it cannot be followed.

    The model is run on objects that record each operation. The record is believed only if the
    model caught no error of those objects, is a pure function of its inputs, and gives the same
    values as the record at points spread over the inputs. The record, or the refusal, serves
    every run of that model.

    Raises
    ------
    ModelError
        If the model's own random numbers change its outputs, which no method allows for.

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
    own = getattr(run.study.model, "model", run.study.model)  # without the requirements' margins
    formulas = _pure_record(run) if isinstance(own, UserCode) else _record(run)
    _compare(run, formulas)
    return formulas


def _record(run: Run, points: int = 1) -> Formulas:
    trace = functools.partial(run.trace, count=int(points == 1))
    try:
        with noting_faults() as faults:
            formulas = Formulas(recorded(trace, list(run.study.inputs), points))
    except (TypeError, ValueError) as error:
        raise RefusalError(f"the model returned something other than numbers: {error}") from error
    if faults:  # what was recorded is then a way round, which arrays need not take
        cause = faults[0].cause if isinstance(faults[0], RefusalError) else faults[0]
        raise RefusalError(
            f"the model caught an error that arrays may not raise ({cause}), so nothing can be "
            "proven from its operations"
        )
    return formulas


def _pure_record(run: Run) -> Formulas:
    """Record a user's function as for a call of one point and of many, and watch it meanwhile."""
    first, second = Watch(), Watch()
    try:
        with first.watching():
            formulas = _record(run)
        with second.watching():
            again = _record(run, _LARGEST_CALL)
    finally:
        if place := first.random or second.random:
            _refuse_noise(run, place)
    if place := first.types or second.types:
        fault = f"asks for a type, in {place}"
    elif state := second.changed_since(first):
        fault = f"reads {state}, which changes from call to call"
    elif formulas.outputs != again.outputs:
        fault = "takes other steps in a second call, or with more points"
    else:
        return formulas
    raise RefusalError(f"the model {fault}, so nothing can be proven from its operations")


def _refuse_noise(run: Run, place: str) -> None:
    """Stop at a model whose random numbers show in its outputs, and prove nothing of any other."""
    points, model = _spread_points(run), run.study.model
    repeats = _REPEATS // max(_CHECKS, len(points))
    with contextlib.suppress(RefusalError, ValueError):  # a real call will tell the cause
        calls = [] if model.costly else [
            run.trace({name: np.repeat(x, repeats) for name, x in points.items()}, count=0)
            for _ in range(2)
        ]  # fmt: skip
        for name in calls[0] if calls else ():
            values = np.hstack([np.reshape(each[name], (_CHECKS, -1)) for each in calls])
            if not np.allclose(values, values[:, :1], rtol=1e-9, atol=0, equal_nan=True):
                raise ModelError(
                    f"draws its own random numbers, in {place}, so that {name!r} differs at one "
                    "and the same point; make each draw an input, such as "
                    '{ kind = "uniform", lower = 0, upper = 1 }',
                    "model",
                )
    raise RefusalError(f"the model draws random numbers, in {place}, which no proof can follow")


def _compare(run: Run, formulas: Formulas) -> None:
    points = _spread_points(run)
    real, followed = run.evaluate(points, unknown=True), formulas.evaluate(points)
    for name, values in real.items():
        scale = np.abs(values[np.isfinite(values)]).max(initial=0.0)
        if name not in followed or not np.allclose(
            followed[name], values, rtol=1e-9, atol=1e-13 * scale, equal_nan=True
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
