"""The propagator and its outcome."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, ClassVar

import attrs
import numpy as np
from numpy.typing import NDArray

from relbound import Bounds, Guarantee, Requirement, api
from relbound_directional_sampling.rays import Array, Rays
from relbound_plugins import toolkit

SEARCH_CALLS = 200_000
MOST_DIMENSIONS = 10  # with more, few directions meet a failure
MOST_DIRECTIONS = 20_000


@attrs.frozen
class DirectionalSampling(api.Propagator):
    """Adds up the probability of failure along random directions in normal scores.

    Along each direction it finds the crossings of the limit state, and takes the chi
    distribution's mass between them. It needs no design point, so it suits a few inputs with many
    modes of failure. With unknown constants, it searches them and samples at both extremes.

    Parameters
    ----------
    samples
        How many directions. Each takes about 20 model calls, and 8 more for each crossing.
    step
        The distance between the points tried along a direction, in standard deviations.
    tail
        The probability that lies beyond the points tried. It widens the confidence interval.

    References
    ----------
    Bjerager, Probability integration by directional simulation, 1988.
    Ditlevsen, Melchers and Gluver, General multi-dimensional probability integration by
    directional simulation, 1990.

    Examples
    --------
    >>> from relbound import Study
    >>> study = Study({"x": {"kind": "normal", "mean": 0, "std": 1}}, None, {"ok": "abs(x) < 5"})
    >>> found = study.run(propagator=DirectionalSampling()).find("failure-probability")
    >>> f"{found.upper:.2e}"
    '5.73e-07'
    """

    kind: ClassVar[str] = "directional-sampling"
    answers = ("failure", "cdf")

    samples: api.Count = 1000
    step: Annotated[float, api.Rule(lambda x: 0.01 <= x <= 2, "from 0.01 to 2")] = 0.5
    tail: Annotated[float, api.Rule(lambda x: 0 < x <= 1e-3, "above 0 and at most 0.001")] = 1e-12

    @classmethod
    def offers(cls, study: api.BaseStudy, terms: api.Terms) -> Iterator[api.Offer[api.Propagator]]:
        """Join ``auto`` as a second opinion, where the first estimate fell short."""
        if len(study.inputs.dimensions) <= MOST_DIMENSIONS and not study.model.costly:
            # The error falls with the root of the directions; 1,000 give about a tenth.
            method = cls(samples=min(round(10 / terms.tolerance**2), MOST_DIRECTIONS))
            yield api.Offer(method, Guarantee.ESTIMATE, merit=51, when=_is_unsettled)

    def honours(self, dependence: api.Dependence) -> bool:
        return dependence.known  # margin_at_scores applies it

    def refusal(self, study: api.BaseStudy) -> str | None:
        inputs = study.inputs.fixed(study.inputs.unknowns.middle())
        if not inputs.precise:
            return f"it needs a distribution for {', '.join(inputs.imprecise)}; try subset"
        if not inputs.dimensions:
            return "no input is random, so there is no direction to draw"
        return None

    def propagate(self, run: api.Run) -> api.Outcome:
        return DirectionalOutcome(run, self)


@attrs.frozen
class DirectionalOutcome(api.Outcome):
    """Follows the rays anew for each set of requirements."""

    run: api.Run
    options: DirectionalSampling

    def failure(self, requirements: Sequence[Requirement]) -> Bounds:
        study, left = self.run.study, self.run.calls_left
        if not study.inputs.unknowns:
            return self._sample(self.run, requirements)

        calls = SEARCH_CALLS if left is None else min(SEARCH_CALLS, left // 4)
        safest, worst = toolkit.extreme_constants(self.run, requirements, calls)
        least, most = (
            self._sample(self._fixed(values or study.inputs.unknowns.middle()), requirements)
            for values in (safest, worst)
        )
        found = _spanning(least, most)
        if safest and worst:
            return found
        low, high = _confidence(found)
        return attrs.evolve(
            found,
            confidence=(low if safest else 0.0, high if worst else 1.0),
            note=f"The search of the constants did not find both extremes. {found.note}".strip(),
        )

    def _fixed(self, values: Mapping[str, float]) -> api.Run:
        study = self.run.study
        return self.run.derive(study.with_inputs(study.inputs.fixed(values)))

    def _sample(self, run: api.Run, requirements: Sequence[Requirement]) -> Bounds:
        """Estimate the probability for precise inputs."""
        size, options = len(run.study.inputs.dimensions), self.options
        rays = Rays.draw(run.rng("directions"), size, options.samples, options.step, options.tail)
        margin = toolkit.margin_at_scores(run, requirements, missing=np.nan)
        undefined = False

        def surely_fails(scores: Array) -> NDArray[np.bool_]:
            nonlocal undefined
            values = margin(scores)
            undefined |= bool(np.isnan(values).any())
            return values < 0

        surely = self._mean(rays.masses(surely_fails))
        if not undefined:
            return surely
        run.warn("The model is undefined at some points; the upper end counts them as failures.")
        return _spanning(surely, self._mean(rays.masses(lambda scores: ~(margin(scores) >= 0))))

    def _mean(self, masses: Array) -> Bounds:
        """Average the directions' probabilities, with a confidence that allows for the tail."""
        if masses.any():
            found = toolkit.weighted_probability(masses > 0, masses)
        else:
            # No direction holds more than probability 1, so the share that fail is a limit.
            found = attrs.evolve(
                api.sampled_probability(0, 0, masses.size), note="No direction met a failure."
            )
        (low, high), tail = _confidence(found), self.options.tail
        return attrs.evolve(found, confidence=(max(low - tail, 0.0), min(high + tail, 1.0)))


def _is_unsettled(run: api.Run, known: Bounds | None) -> bool:
    return known is None or not known.within_tolerance


def _confidence(found: Bounds) -> tuple[float, float]:
    return found.confidence or (0.0, 1.0)


def _spanning(*parts: Bounds) -> Bounds:
    """Give the estimate and the confidence that hold those of every part."""
    lows, highs = zip(*map(_confidence, parts), strict=True)
    # That one part met no failure is not true of the whole.
    notes = [part.note for part in parts if part.upper > 0] or [parts[0].note]
    return Bounds(
        min(part.lower for part in parts),
        max(part.upper for part in parts),
        Guarantee.ESTIMATE,
        (min(lows), max(highs)),
        note=" ".join(dict.fromkeys(filter(None, notes))),
    )
