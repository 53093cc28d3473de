"""Which findings, and which sizes, would meet a target."""

import contextlib
import functools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import attrs

from relbound import Bounds, Finding, Guarantee, InputError
from relbound.api import BaseStudy, listing

from .._aiming import Aiming, given
from .._reading import LOWER, UPPER
from .._sizes import bounded_unknowns, check_sizes, known_numbers, sizes_in
from .._what_if import OverBudgetError, Ranges, WhatIf
from . import telling
from .groups import smallest_group
from .regions import Varied, hopeless

_QUANTITIES = {UPPER: "meets-target", LOWER: "misses-target"}
_FEW = 3  # so many unknowns can each be given more work
_STEPS, _STEPS_IF_DEAR, _MOST_SCANNED_CLOSELY = 16, 4, 6


@attrs.frozen
class BreakEven(Aiming):
    """The values of each unknown, or size, that would meet a target.

    For each unknown constant, ``meets-target`` and ``misses-target`` are its values for which that
    holds whatever the other unknowns are. They are ``inner`` where that is proven. Where no unknown
    can meet the target alone, ``meets-target-together`` gives the smallest group that was found to.

    Parameters
    ----------
    within
        A range for each number that the designer chooses: an input, or a parameter such as
        ``d.mean``. Each is varied alone, and gets the same findings.

    Examples
    --------
    >>> from relbound import Study
    >>> inputs = {"load": {"kind": "normal", "mean": [4, 8], "std": 1}}
    >>> study = Study(inputs, None, {"ok": "load < 9"}, sensitivity=[BreakEven(0.01)])
    >>> print(study.run().advice[0])
    The target is met if load.mean is found below 6.673.
    """

    within: Mapping[str, Any] = attrs.field(factory=dict)

    def _applies(self, study: BaseStudy) -> bool:
        return bool(self.within or bounded_unknowns(study.inputs))

    def check(self, study: BaseStudy) -> None:
        super().check(study)
        if not self._applies(study):
            raise InputError(
                "the study has no unknown constant with finite ends; give within a number to "
                "choose, such as within = { area = [1, 10] }, or use pinching or tests-needed"
            )
        check_sizes(study, sizes := list(sizes_in(self.within)))
        for size in sizes:
            if size.choices:
                raise InputError(
                    "must be a pair [lower, upper]; to choose from a list, use optimum",
                    f"within.{size.name}",
                )

    def _advise(self, what_if: WhatIf) -> Iterator[Finding]:
        run, sizes = what_if.run, {size.name: size.ends for size in sizes_in(self.within)}
        unknowns = bounded_unknowns(what_if.inputs)
        found, group, sentences = _of_unknowns(what_if, unknowns)
        for name, ends in sizes.items():
            present = known_numbers(what_if.inputs)[name]
            both = {end: Varied(what_if, end, name, ends, present) for end in (UPPER, LOWER)}
            for end, varied in both.items():
                varied.search(finely=end == UPPER)
            _search_gaps({end: {name: varied} for end, varied in both.items()})
            for end, varied in both.items():
                found[end][name] = varied.stretches
            sentences.append(telling.of_size(what_if, name, found[UPPER][name], ends))
        if what_if.asked and (endless := what_if.inputs.unknowns.keys() - unknowns.keys()):
            run.warn(f"break-even cannot search the unbounded {listing(sorted(endless))}.")
        for sentence in sentences:
            run.advise(sentence)
        ranges = {**unknowns, **sizes}
        ranked = {end: telling.by_share(found[end], ranges) for end in found}
        charted = list(dict.fromkeys([*sizes, *ranked[UPPER], *group, *ranked[LOWER], *unknowns]))
        shown = {name: ranges[name] for name in charted}
        run.show(functools.partial(telling.charts, what_if, shown, found))
        for end, quantity in _QUANTITIES.items():
            for name in ranked[end]:
                yield from _findings(quantity, name, found[end][name], given(what_if))
        for name, bounds in group.items():
            yield from bounds.findings("meets-target-together", name, given=given(what_if))


def _of_unknowns(
    what_if: WhatIf, unknowns: Ranges
) -> tuple[dict[int, dict[str, list[Bounds]]], dict[str, Bounds], list[str]]:
    """Give each unknown's stretches for either end, a group if one is needed, and the sentences."""
    found: dict[int, dict[str, list[Bounds]]] = {UPPER: {}, LOWER: {}}
    if not unknowns:
        return found, {}, []
    for end in found:
        if what_if.settles(whole := what_if.whole[end], end):
            guarantee = Guarantee.EXACT if whole.risk == 0 else Guarantee.ESTIMATE
            found[end] = {name: [Bounds(*ends, guarantee)] for name, ends in unknowns.items()}
            return found, {}, [telling.of_settled(what_if, end)]
    searched: dict[int, dict[str, Varied]] = {UPPER: {}, LOWER: {}}
    group, proven, further = None, False, []
    try:
        proven = _search(what_if, UPPER, unknowns, searched[UPPER])
        if not any(varied.stretches for varied in searched[UPPER].values()):
            group = smallest_group(what_if, list(unknowns)) if len(unknowns) > 1 else {}
        _search(what_if, LOWER, unknowns, searched[LOWER])
    except OverBudgetError:
        if group is None and not any(varied.stretches for varied in searched[UPPER].values()):
            raise
        further = ["Add the sensitivity break-even to search further."]
    else:
        with contextlib.suppress(OverBudgetError):
            _search_gaps(searched)
    found = {end: {name: each.stretches for name, each in searched[end].items()} for end in found}
    sentences = [
        telling.of_findings(what_if, end, found[end]) for end in found if any(found[end].values())
    ]
    if any(found[UPPER].values()):
        return found, {}, [*sentences, *further]
    together = telling.of_group(what_if, group or {}, proven=proven)
    return found, group or {}, [together, *sentences, *further]


def _search(what_if: WhatIf, end: int, unknowns: Ranges, searched: dict[str, Varied]) -> bool:
    """Search each unknown that may settle the verdict, and tell whether provably none can."""
    ruled_out = hopeless(what_if, end, list(unknowns))
    hopeful = [Varied(what_if, end, *item) for item in unknowns.items() if item[0] not in ruled_out]
    for varied in sorted(hopeful, key=Varied.promise):
        varied.search(finely=what_if.asked and len(hopeful) <= _FEW)
        searched[varied.name] = varied
    return all(ruled_out.get(name) for name in unknowns)


def _search_gaps(searched: Mapping[int, Mapping[str, Varied]]) -> None:
    """Search between the stretches: less closely where calls are dear, or there are many names."""
    count = len({name for by_name in searched.values() for name in by_name})
    for end, by_name in searched.items():
        for name, varied in by_name.items():
            run, opposite = varied.what_if.run, searched[1 - end].get(name)
            is_dear = run.study.model.costly or run.calls_left is not None
            varied.search_gaps(
                opposite.stretches if opposite else [],
                _STEPS_IF_DEAR if is_dear or count > _MOST_SCANNED_CLOSELY else _STEPS,
                only_by_proof=not is_dear and len(run.study.inputs.unknowns) <= _FEW,
            )


def _findings(
    quantity: str, name: str, stretches: Sequence[Bounds], given: Mapping[str, object]
) -> Iterator[Finding]:
    for number, bounds in enumerate(stretches, 1):
        which = {"stretch": number} if len(stretches) > 1 else {}
        yield from bounds.findings(quantity, name, given={**given, **which})
