"""How a propagator joins ``auto``."""

from __future__ import annotations

from collections.abc import Callable, Collection
from typing import Any, Generic, TypeVar

import attrs

from relbound._base.findings import Bounds, Guarantee

P = TypeVar("P", covariant=True)

_MERITS = {
    Guarantee.EXACT: 90.0,
    Guarantee.OUTER: 70.0,
    Guarantee.CERTIFIED: 60.0,
    Guarantee.INNER: 50.0,
    Guarantee.ESTIMATE: 50.0,
}


@attrs.frozen
class Terms:
    """What ``auto`` asks of every method.

    Parameters
    ----------
    tolerance
        Each end of a probability is wanted within this fraction of the true end.
    calls
        The user's limit on model calls, if there is one.
    risk
        The probability with which certified bounds may be false.
    guaranteed
        True if only bounds with a guarantee are wanted, and false if an estimate will do.
    """

    tolerance: float = 0.1
    calls: int | None = None
    risk: float = 1e-6
    guaranteed: bool | None = None


@attrs.frozen(eq=False)
class Offer(Generic[P]):
    """A propagator's offer to answer questions about one study.

    Parameters
    ----------
    propagator
        The method, with options that suit the study and the `Terms`.
    guarantee
        The guarantee to expect of its answers.
    merit
        Its place in the ranking, highest first. By default 90 for ``exact``, 70 for ``outer``, 60
        for ``certified`` and otherwise 50. Add a little if it is cheap for its kind, and take off
        if it is dear or rough.
    questions
        The `Outcome` methods to ask of it; by default the propagator's ``answers``.
    final
        True if nothing should be tried once it has answered, as no other method could add to it.
    when
        Is asked when its turn comes, with the `Run` and what is known so far, if anything. By
        default a proof is always tried, and an estimate only if there is none yet.
    assumption
        A sentence for the result's assumptions, if the offer is taken.

    Examples
    --------
    >>> from relbound_plugins.propagators import MonteCarlo
    >>> rough = Offer(MonteCarlo(1000), Guarantee.ESTIMATE, merit=30)
    >>> rough.takes("mean"), rough.adds_to(None, Bounds(1, 2, "estimate"))
    (True, False)
    """

    propagator: P
    guarantee: Guarantee = attrs.field(converter=Guarantee)
    merit: float = attrs.field(
        default=attrs.Factory(lambda self: _MERITS[self.guarantee], takes_self=True)
    )
    questions: Collection[str] | None = attrs.field(
        default=attrs.Factory(lambda self: self.propagator.answers, takes_self=True), kw_only=True
    )
    final: bool = attrs.field(default=False, kw_only=True)
    when: Callable[[Any, Bounds | None], bool] | None = attrs.field(default=None, kw_only=True)
    assumption: str = attrs.field(default="", kw_only=True)

    def takes(self, question: str) -> bool:
        """Tell whether a question, by the name of its `Outcome` method, may be put to it."""
        return self.questions is None or asked_as(question) in map(asked_as, self.questions)

    def adds_to(self, run: object, known: Bounds | None) -> bool:
        """Tell whether it is worth running, after others have left a question unsettled."""
        if self.when is not None:
            return self.when(run, known)
        return known is None or known.guarantee.encloses or self.guarantee.encloses


def asked_as(question: str) -> str:
    """Give the one name for the questions that any method for a probability can answer."""
    return "failure" if question in ("cdf", "survival", "failure_against") else question
