"""The known answers that make a study a benchmark problem."""

from collections.abc import Mapping, Sequence
from typing import Any

import attrs

from relbound._base.errors import InputError, located
from relbound._base.options import Finite, Pair, Probability, structure


@attrs.frozen
class TrueFinding:
    """The true value of one finding, such as a mean, a quantile or an optimum."""

    quantity: str
    of: str
    value: Finite | Pair
    at: Finite | None = None


@attrs.frozen
class Answer:
    """The ``[answer]`` table of a study: what is known to be true of it.

    Parameters
    ----------
    failure_probability
        That of any requirement failing: a number, or the true lower and upper bounds.
    precision
        The relative error within which each answer is known.
    source
        Where the problem comes from.
    method
        How the answer was obtained.
    findings
        Other true values: tables with a finding's ``quantity``, ``of`` and any ``at``, and its
        ``value``, a number or a pair.
    """

    failure_probability: Probability | Pair | None = None
    precision: Probability = 1e-5
    source: str = ""
    method: str = ""
    findings: Sequence[TrueFinding] = ()

    @property
    def ends(self) -> tuple[float, float]:
        """The true bounds of the first answer, which are equal for a precise problem."""
        truth = self.failure_probability or self.findings[0].value
        return (truth[0], truth[1]) if isinstance(truth, Sequence) else (truth, truth)

    def each(self) -> list["Answer"]:
        """Split it into answers that have one truth each."""
        single = [attrs.evolve(self, findings=())] if self.failure_probability else []
        bare = attrs.evolve(self, failure_probability=None)
        return single + [attrs.evolve(bare, findings=(each,)) for each in self.findings]


def read_answer(table: Any) -> Answer:
    """Check an ``[answer]`` table."""
    with located("answer"):
        if not isinstance(table, Mapping) or not (
            table.get("findings") or "failure_probability" in table
        ):
            raise InputError("must be a table with failure_probability = ..., or with findings")
        answer: Answer = structure(Answer, table, None)
        if (truth := answer.failure_probability) is not None:
            lower, upper = truth if isinstance(truth, Sequence) else (truth, truth)
            if not 0 <= lower <= upper <= 1 or upper == 0:
                raise InputError(
                    "must be a probability above 0, or a lower and an upper one, not "
                    f"{table['failure_probability']}",
                    "failure_probability",
                )
    return answer
