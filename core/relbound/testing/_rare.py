"""The checks of propagators on rare failures, where only the relative error matters."""

import contextlib

from relbound._analysis.propagator import Propagator
from relbound._base.errors import RefusalError
from relbound._base.findings import Bounds, Guarantee, printed

from ._checks import Check, NotCheckedError, Setting, collector, expect, expect_guarantee
from ._known import Case, rare_and_imprecise, rare_planes
from ._propagators import run_case

CHECKS: list[Check] = []
_checking = collector(CHECKS)
_INDICES = (5.5, 7.0)
_SEEDS = 3  # on all of which an estimate must miss, since its error is often lopsided
_SLACK = 0.1  # of the true value, for the small bias of a search or a smoothing


def _found(propagator: Propagator, case: Case, seed: int = 0) -> Bounds | None:
    study = case.study.replace(propagator=propagator, seed=seed)
    with contextlib.suppress(RefusalError):
        if propagator.choose(study).obstacle(study) is None:
            return run_case(case, study).find("failure-probability")
    return None


def _misses(found: Bounds | None, true: tuple[float, float]) -> bool:
    """Tell whether the truth lies beyond twice an estimate's stated error: four deviations."""
    if found is None or found.confidence is None:
        return False
    least, most = 2 * found.confidence[0] - found.lower, 2 * found.confidence[1] - found.upper
    return least > true[0] * (1 + _SLACK) or most < true[1] * (1 - _SLACK)


def _judged(propagator: Propagator, case: Case) -> Bounds | None:
    """Run a case, and hold what is found to its guarantee or its confidence."""
    found, true = _found(propagator, case), case.true
    assert true is not None
    if found is None:
        return None
    fault = f"with {case.name}, the failure probability"
    if found.guarantee is not Guarantee.ESTIMATE:
        expect_guarantee(found, true, fault, scale=true[0])
    elif _misses(found, true):
        least, most = found.confidence or found
        expect(
            not all(_misses(_found(propagator, case, seed), true) for seed in range(1, _SEEDS)),
            f"{fault} is {found} within {printed(least, most, 3)}, and truly "
            f"{printed(*true, digits=3)}",
        )
    return found


@_checking(Propagator)
def rare_failures_are_right(propagator: Propagator, _: Setting) -> None:
    """Hold it to probabilities down to 1e-12, which a floor under weights or scores would spoil."""
    for index in _INDICES:
        diagonal, axis = rare_planes(index)
        found = _judged(propagator, diagonal)
        if found is None or found.upper == 0:
            if index == _INDICES[0]:
                raise NotCheckedError("it finds no rare failure")
            return
        turned = _judged(propagator, axis)
        is_sharp = found.confidence is not None and found.confidence[1] < 2 * found.upper
        expect(
            not (is_sharp and turned is not None and turned.upper == 0),
            f"it finds {diagonal.name}, but not in one input alone; are its scores clipped?",
        )


@_checking(Propagator, lambda propagator: not propagator.classical)
def the_worst_constants_of_a_rare_failure_are_found(propagator: Propagator, _: Setting) -> None:
    """Hold it to bounds that neither the all-low and all-high constants nor the corners give."""
    answers = [_judged(propagator, case) for case in rare_and_imprecise()]
    if all(found is None for found in answers):
        raise NotCheckedError("it refuses a rare failure with unknown constants")
