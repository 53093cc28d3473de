"""Chooses the form in which the probability of a negative margin is bounded."""

import contextlib

from relbound import RefusalError
from relbound_plugins.toolkit.formulas import Term

from .folding import Folding
from .functionals import Probability
from .probability import FEW_SOURCES, Negative
from .problem import Problem
from .series import Series, modes_of

_MOST_MODES = 200


def probability_of(
    margin: Term, problem: Problem, folding: Folding, *, folds: bool, brief: bool
) -> Probability:
    """Take the margin whole if that is likely to close, and otherwise mode by mode."""
    if not folds:
        return Negative(margin, problem, folding, folds=False)

    def whole(term: Term) -> Negative:
        folded = Negative(term, problem, folding, folds=True)
        # Weighing one subdivision again closes much faster than cutting the constants does.
        if len(folded.scores) <= FEW_SOURCES and len(folded.two_way) > 1:
            unfolded = Negative(term, problem, folding, folds=False)
            if unfolded.reweighs({name for names in folded.two_way.values() for name in names}):
                return unfolded
        return folded

    def simple(term: Term) -> Negative:
        if (found := whole(term)).tangled:
            raise RefusalError("a mode has too many quantities tangled in it")
        return found

    def by_modes() -> Series | None:
        if 1 < len(modes := modes_of(margin)) <= _MOST_MODES:
            with contextlib.suppress(RefusalError):
                return Series(margin, problem, folding, modes, simple)
        return None

    try:
        found = whole(margin)
    except RefusalError:
        if (series := by_modes()) is None:
            raise
        return series
    if not found.tangled:
        return found
    if (series := by_modes()) is None and brief:
        raise RefusalError(found.too_tangled(FEW_SOURCES))
    return series or found
