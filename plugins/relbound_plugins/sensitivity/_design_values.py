"""Design values and partial factors, in which structural codes state their rules."""

import contextlib
from collections.abc import Iterable, Iterator, Mapping, Sequence

import attrs
import numpy as np

from relbound import Bounds, Finding, Guarantee, InputError, RefusalError, Requirement
from relbound.api import Array, BaseStudy, Outcome, Run, Sensitivity, listing, suggestion
from relbound_plugins.toolkit.estimation import LimitState, Sampler, described

from ._aiming import asked
from ._figures import Failure
from ._reading import UPPER
from ._sizes import unit_of
from ._tail import NoTailError, Tail
from ._what_if import WhatIf

_LEVELS = (1e-12, 0.3)  # between which a sample can seek the worst constants
_PRECISION = 1e-4  # of the design point, in normal scores
_STEP = 1e-4


@attrs.frozen
class DesignValues(Sensitivity):
    """The design value and the partial factor of each random input, at the worst constants.

    The ``design-value`` is the input's value at the likeliest point of failure, and the
    ``importance`` its squared sensitivity factor. Where an input has a characteristic value, the
    ``partial-factor`` is the design value over that. For a resistance, codes divide by their
    factor, so it also gets the reciprocal, as ``resistance-factor``.

    Parameters
    ----------
    of
        The requirement; by default the one whose design point is nearest.

    References
    ----------
    EN 1990, Basis of structural design, annex C.

    Examples
    --------
    >>> from relbound import Study
    >>> load = {"kind": "normal", "characteristic": 100, "level": 0.5, "std": 10}
    >>> study = Study({"load": load}, None, {"ok": "load < 135"}, sensitivity=[DesignValues()])
    >>> round(study.run().find("partial-factor").upper, 3)
    1.35
    """

    of: str | None = None

    def asks(self, study: BaseStudy) -> Iterable[str]:
        return ["failure"]

    def check(self, study: BaseStudy) -> None:
        if not study.requirements:
            raise InputError(
                f'{self.kind} needs a requirement; add [requirements], such as ok = "R > S"'
            )
        if self.of is not None and self.of not in study.events:
            raise InputError(
                f"no requirement {self.of!r}; {suggestion(self.of, study.events)}", "of"
            )
        if not (study.inputs.random and study.model.pointwise):
            raise InputError("design values need random inputs, and a model that takes points")
        if study.observations:
            raise InputError("a design point cannot take [observations]; leave one out")

    def measure(self, outcome: Outcome, run: Run) -> Iterator[Finding]:
        events = run.study.events
        name = self.of or ("any" if "any" in events else next(iter(events)))
        figure = Failure(name, "failure probability", requirements=events[name])
        (what_if,) = asked(self.kind, outcome, run, [figure])
        witness = what_if.whole[UPPER].at  # first, so that a surrogate has learnt that region
        cheap = what_if.stand_in({})
        state = LimitState(cheap, events[name])
        coordinates = _worst(what_if, cheap, state, witness)
        search = Sampler(state.at(coordinates), state.size, run.rng(self.kind))
        if not (points := search.survey(precision=_PRECISION).points):
            raise RefusalError(
                f"the search for a design point of {name} did not converge, as where failure is "
                "impossible or the margin has only steps"
            )
        details = described(state, points[0], coordinates)
        values = details["design-point"]
        inputs = run.study.inputs.fixed(state.constants_at(coordinates))
        names = [each for each in inputs if inputs.draws_on(each, inputs.random)]
        governing, resists = _resistances(cheap, events[name], values, names)
        unnamed = []
        for each, parts in inputs.by_input(names).items():
            if single := parts == [each]:  # one over an axis has no single value
                value = _estimate(values[each], unit_of(inputs, each))
                yield from value.findings("design-value", each)
            if each in details["importance"]:
                yield from _estimate(details["importance"][each]).findings("importance", each)
            if not single:
                continue
            if (ends := inputs[each].characteristic_value()) is None:
                unnamed.append(each)
            elif characteristic := ends[0] if each in resists else ends[1]:
                factor = values[each] / characteristic
                yield from _estimate(factor).findings("partial-factor", each)
                if each in resists and factor:
                    yield from _estimate(1 / factor).findings("resistance-factor", each)
        subject = next(key for key, each in run.study.requirements.items() if each == governing)
        run.advise(_sentence(subject, [each.index for each in points], unnamed))


def _estimate(value: float, unit: str = "") -> Bounds:
    return Bounds(value, value, Guarantee.ESTIMATE).in_units(unit)


def _worst(what_if: WhatIf, cheap: Run, state: LimitState, witness: Mapping[str, float]) -> Array:
    """Give the coordinates of the worst unknowns: the propagator's, and the rest by a search."""
    values = dict(witness)
    if {*state.constants, *state.free} - values.keys():
        level = float(np.clip(what_if.whole[UPPER].value, *_LEVELS))
        found = None
        with contextlib.suppress(NoTailError):
            tail = Tail(cheap, state.requirements, level, state.inputs)
            tail.centre(values)
            found = tail.extreme(values, -1)
        if found is None:
            raise RefusalError("the worst constants were not found; give the unknowns finite ends")
        values = found | values
    ranges = {**state.inputs.unknowns, **dict.fromkeys(state.free, (0.0, 1.0))}
    return np.array([(values[name] - low) / (high - low) for name, (low, high) in ranges.items()])


def _resistances(
    run: Run, requirements: Sequence[Requirement], values: Mapping[str, float], names: Sequence[str]
) -> tuple[Requirement, list[str]]:
    """Give the requirement that is at its limit, and the inputs of which more raises its margin."""
    points = {name: np.full(len(names) + 1, values[name]) for name in run.study.inputs}
    for at, name in enumerate(names):
        points[name][at] += _STEP * (abs(values[name]) or 1.0)
    outputs = run.evaluate(points, unknown=True)
    margins = np.array([each.margin(outputs) for each in requirements])
    slopes = margins[:, :-1] - margins[:, -1:]
    with np.errstate(all="ignore"):
        distances = np.abs(margins[:, -1]) / np.linalg.norm(slopes, axis=1)
    row = int(np.nan_to_num(distances, nan=np.inf).argmin())
    return requirements[row], [n for n, slope in zip(names, slopes[row], strict=True) if slope > 0]


def _sentence(subject: str, indices: Sequence[float], unnamed: Sequence[str]) -> str:
    said = f"The design values are those of {subject}, at a first-order index of {indices[0]:.3g}."
    if indices[1:]:
        said += f" Another design point, at {indices[1]:.3g}, has other values."
    if unnamed:
        said += f" For a partial factor of {listing(unnamed)}, give the level of its"
        said += " characteristic value, such as level = 0.05."
    return said
