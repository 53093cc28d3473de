"""The propagator for models that offer a shortfall."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Annotated, ClassVar, Protocol, runtime_checkable

import attrs
import numpy as np

from relbound import Guarantee, RefusalError, Requirement
from relbound.api import Array, BaseStudy, Count, Offer, Propagator, Run, Shortfall, Terms, between

from .discrete import DiscreteInputs
from .lattice import Lattice, drowns_a_term
from .outcome import Controlled, upper_limit_only
from .planning import Plan
from .sample import Sample, Solver

_BATCHES = 100
_LEAST_CALLS = 300
_LISTED_STATES = 20_000


@attrs.frozen
class ControlVariate(Propagator):
    """Convolves a model's cheap lower bound exactly, and samples only what the model adds to it.

    It takes independent discrete inputs, whose probabilities may be intervals, and a model that
    offers a `Shortfall`, as ``dc-grid`` does. If that is tight, the answers are proven and cost
    no call. Otherwise states are drawn where the model's excess matters, solved once, and
    reweighted for every value of the unknowns, in this run and in those derived from it. What
    the bound proves is in each finding's ``outer``.

    Parameters
    ----------
    tolerance
        The 95% sampling error to reach, as a fraction of each end.
    max_calls
        The most states to solve. By default a hundred of the model's batches.

    References
    ----------
    Cappé, Douc, Guillin, Marin and Robert, Adaptive importance sampling in general mixture
    classes, Statistics and Computing 18, 2008.

    Examples
    --------
    >>> from relbound import Study
    >>> study = Study.load("six-bus").set("model.network", False)
    >>> study = study.set("inputs.gen_1", {"kind": "bernoulli", "p": [0.01, 0.02]})
    >>> print(study.run(propagator=ControlVariate()).find("failure-probability"))
    failure-probability of supply: [0.01, 0.02] (exact)
    """

    answers: ClassVar = frozenset({"failure", "cdf", "survival", "mean"})

    tolerance: Annotated[float, between(1e-4, 1)] = 0.01
    max_calls: Count | None = None

    @classmethod
    def offers(cls, study: BaseStudy, terms: Terms) -> Iterator[Offer[Propagator]]:
        method = cls(min(terms.tolerance, 0.01), terms.calls)
        if method.obstacle(study):
            return
        if method.calls(study):  # sampled, but far closer than any general estimate
            yield Offer(method, Guarantee.ESTIMATE, merit=62, questions=None, final=True)
        elif method.bare(study).lattice.exact:  # a closed form
            yield Offer(method, Guarantee.EXACT, merit=97, questions=None, final=True)
        else:  # with its terms rounded outward
            yield Offer(method, Guarantee.OUTER, merit=91, questions=None, final=True)

    @classmethod
    def used_in(cls, run: Run) -> ControlVariate:
        """Give the one that a run has used, whose states are solved already, or else a new one."""
        return run.shared(cls, cls)

    def refusal(self, study: BaseStudy) -> str | None:
        try:
            _prepared(study)
        except RefusalError as error:
            return error.cause
        return None

    def _most_calls(self, study: BaseStudy) -> int:
        return self.max_calls or max(_BATCHES * (study.model.batch or 2048), _LEAST_CALLS)

    def calls(self, study: BaseStudy) -> int:
        if not _needs_sample(bare := self.bare(study), study):
            return 0
        return min(bare.discrete.count, self._most_calls(study))

    def bare(self, study: BaseStudy) -> Controlled:
        """Give the outcome of the shortfall alone, which costs no model call."""
        discrete, shortfall = _prepared(study)
        hull = study.inputs.hull()
        limits = study.model.output_limits({name: hull[name] for name in study.inputs})
        return Controlled(discrete, shortfall, Lattice.of(shortfall, discrete.spans), limits)

    def at_hand(self, run: Run) -> Controlled | None:
        """Give a run's outcome, if this takes the study and needs no further model call."""
        return None if self.obstacle(run.study) else self._recalled(run, self.bare(run.study))

    def propagate(self, run: Run) -> Controlled:
        run.shared(ControlVariate, lambda: self)
        bare = self.bare(run.study)
        if (outcome := self._recalled(run, bare)) is None:
            outcome = attrs.evolve(bare, sample=self._sampled(run, bare))
            self._solved(run).append(outcome)
        return outcome

    def _solved(self, run: Run) -> list[Controlled]:
        """Give the outcomes that related runs have sampled for the same questions."""
        events, means = _wanted(run.study)
        return run.shared((self, run.study.seed, *events, means), list)

    def _recalled(self, run: Run, bare: Controlled) -> Controlled | None:
        if not _needs_sample(bare, run.study):
            return bare
        for earlier in self._solved(run):
            if earlier.discrete.covers(bare.discrete):
                return attrs.evolve(bare, sample=earlier.sample)
        return None

    def _sampled(self, run: Run, bare: Controlled) -> Sample:
        scales = bare.shortfall.scales
        solver = Solver(run, bare.discrete, bare.lattice.terms(len(bare.discrete.middle)), scales)
        calls = self._most_calls(run.study)
        if run.calls_left is not None:
            calls = min(calls, max(run.calls_left, 1))
        if bare.discrete.count <= min(calls, _LISTED_STATES):
            return solver.every_state()
        (events, means), reference = _wanted(run.study), next(iter(scales))
        events = [*events, (Requirement(reference, upper=0.0),)]
        sample, error = Plan(bare, solver, events, [reference] * means, self.tolerance).sample(
            calls
        )
        if error > self.tolerance:
            reached = f"{error:.1%}" if error < 1 else "more than the figures themselves"
            run.warn(
                f"With {calls:,} states allowed, the sampling error is {reached} and not the"
                f" {self.tolerance:.1%} aimed at; raise max_calls under [propagator], or calls if"
                " that is auto."
            )
        return sample


def _wanted(study: BaseStudy) -> tuple[list[tuple[Requirement, ...]], bool]:
    """Give the events that must be precise, and whether a mean must be."""
    return list(study.events.values()), "mean" in study.questions


def _needs_sample(bare: Controlled, study: BaseStudy) -> bool:
    outputs = study.model.output_names
    return not (bare.shortfall.tight and outputs and set(outputs) <= bare.shortfall.scales.keys())


@runtime_checkable
class _OffersShortfall(Protocol):
    def shortfall(self, states: Mapping[str, Array]) -> Shortfall | None: ...


def _prepared(study: BaseStudy) -> tuple[DiscreteInputs, Shortfall]:
    for requirement in study.requirements.values():
        if not upper_limit_only(requirement):
            raise RefusalError(f"it takes only upper limits that zero meets, unlike {requirement}")
    if not study.inputs.random:
        raise RefusalError("it has no random input")
    discrete = DiscreteInputs.of(study.inputs)
    model = study.model
    shortfall = model.shortfall(discrete.states) if isinstance(model, _OffersShortfall) else None
    if shortfall is None or not shortfall.scales:
        raise RefusalError(f"the {study.model.kind} model offers no cheap lower bound here")
    if not np.isfinite(np.concatenate([[shortfall.constant], *shortfall.terms.values()])).all():
        raise RefusalError("a term of the model's lower bound is not finite")
    if drowns_a_term(shortfall):
        raise RefusalError("the terms of the model's lower bound differ too much in size")
    return discrete, shortfall
