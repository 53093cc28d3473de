"""Break-even values in sentences and charts."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from relbound import Bounds, Guarantee
from relbound.api import Band, Chart, Line, Marker, rounded

from .._aiming import the_target
from .._figures import Excess, Failure
from .._reading import LOWER, UPPER
from .._what_if import Ranges, WhatIf

Regions = Mapping[str, Sequence[Bounds]]

_MOST_NAMED = 4
_CHARTS, _CHARTS_IF_RUN_AGAIN = 8, 4
_CHART_POINTS, _CHART_POINTS_IF_RUN_AGAIN = 13, 5
_DECADES_SHOWN = 6


def _stretch(bounds: Bounds, ends: tuple[float, float], *, chosen: bool = False) -> str:
    """Word a stretch of a range, rounded inward so that all that is said is within it.

    An unknown cannot leave its range. A number that is ``chosen`` can, and nothing is known of it
    there, so both ends are named.
    """
    width = min(bounds.upper - bounds.lower, ends[1] - ends[0])
    if not width:
        return f"at {bounds.lower:.6g}"

    def written(value: float, way: int) -> str:
        digits = math.ceil(math.log10(max(abs(value) / width, 1))) + 1
        spread = math.ceil(math.log10(max(abs(value) / (ends[1] - ends[0]), 1))) + 2
        whole_digits = len(f"{abs(value):.0f}")
        digits = min(max(digits, spread, 4, whole_digits if whole_digits <= 7 else 0), 14)
        return rounded(value, digits, "up" if way > 0 else "down")

    about = "about " if bounds.guarantee is Guarantee.ESTIMATE else ""
    least, most = written(bounds.lower, 1), written(bounds.upper, -1)
    if chosen:
        least = f"{ends[0]:.14g}" if bounds.lower == ends[0] else f"{about}{least}"
        most = f"{ends[1]:.14g}" if bounds.upper == ends[1] else f"{about}{most}"
        return f"from {least} up to {most}"
    if bounds.lower == ends[0]:
        return f"below {about}{most}"
    if bounds.upper == ends[1]:
        return f"above {about}{least}"
    return f"between {about}{least} and {most}"


def _stretches(found: Sequence[Bounds], ends: tuple[float, float], *, chosen: bool = False) -> str:
    return " or ".join(_stretch(bounds, ends, chosen=chosen) for bounds in found)


def _is(found: Regions) -> str:
    """Give the verb that the guarantees allow."""
    every = [bounds for stretches in found.values() for bounds in stretches]
    return "should be" if any(each.guarantee is Guarantee.ESTIMATE for each in every) else "is"


def _sentence(text: str) -> str:
    return f"{text[0].upper()}{text[1:]}."


def by_share(found: Regions, ranges: Ranges) -> list[str]:
    """List the names that have a stretch, first those for which it is the most of their range."""
    shares = {
        name: sum(each.upper - each.lower for each in found[name]) / np.ptp(ranges[name])
        for name in found
        if found[name]
    }
    return sorted(shares, key=lambda name: -shares[name])


def of_findings(what_if: WhatIf, end: int, found: Regions) -> str:
    """Say which findings would meet the target, or miss it."""
    ranges = what_if.inputs.unknowns
    first, *others = names = by_share(found, ranges)
    parts = [f"{first} is found {_stretches(found[first], ranges[first])}"]
    parts += [f"{name} {_stretches(found[name], ranges[name])}" for name in others]
    rest = len(names) - _MOST_NAMED
    more = f"; the table has {rest} more" if rest > 0 else ""
    verdict = "met" if end == UPPER else "missed"
    listed = ", or ".join(parts[:_MOST_NAMED])
    return _sentence(f"{the_target(what_if)} {_is(found)} {verdict} if {listed}{more}")


def of_group(what_if: WhatIf, group: Mapping[str, Bounds], *, proven: bool) -> str:
    """Say that no single finding would do, and which would together."""
    ranges, target = what_if.inputs.unknowns, the_target(what_if)
    none = f"No single finding {'can' if proven else 'was seen to'} meet {target}"
    if len(ranges) == 1:
        return f"No value of {next(iter(ranges))} was seen to meet {target}."
    if not group:
        return f"{none}, and no findings for all of them together were seen to."
    parts = [f"{name} {_stretch(bounds, ranges[name])}" for name, bounds in group.items()]
    listed = f"{', '.join(parts[:-1])} and {parts[-1]}"
    verb = _is({name: [bounds] for name, bounds in group.items()})
    return f"{none}. It {verb} met if {len(group)} are found together: {listed}."


def of_settled(what_if: WhatIf, end: int) -> str:
    """Say that nothing needs to be measured."""
    target, sure = the_target(what_if), what_if.whole[end].proven
    verdict = f"{'is' if sure else 'seems to be'} {'met' if end == UPPER else 'missed'}"
    remedy = "nothing needs measuring" if end == UPPER else "the design must change"
    return _sentence(f"{target} {verdict} whatever is found, so {remedy}")


def of_size(what_if: WhatIf, name: str, found: Sequence[Bounds], ends: tuple[float, float]) -> str:
    """Say which sizes are safe."""
    target, span = the_target(what_if), f"from {ends[0]:.14g} to {ends[1]:.14g}"
    whatever = "" if what_if.inputs.precise else " whatever the unknowns are"
    if not found:
        return f"No {name} {span} was seen to meet {target}{whatever}."
    whole = (found[0].lower, found[0].upper) == ends
    sizes = f"any {name} {span}" if whole else f"{name} {_stretches(found, ends, chosen=True)}"
    return f"With {sizes}, {target} {_is({name: found})} met{whatever}."


def charts(what_if: WhatIf, ranges: Ranges, found: Mapping[int, Regions]) -> Iterator[Chart]:
    """Yield the bounds against each constant, with the target and the break-even values."""
    what_if.asked = True  # whoever writes a report can wait a moment
    run, quick = what_if.run, what_if.reuses or isinstance(what_if.figure, Excess)
    count = _CHART_POINTS if quick else _CHART_POINTS_IF_RUN_AGAIN
    for name, ends in list(ranges.items())[: _CHARTS if quick else _CHARTS_IF_RUN_AGAIN]:
        markers = [
            Marker("break-even, met" if end == UPPER else "break-even, missed", value)
            for end, regions in found.items()
            for bounds in regions.get(name, ())
            for value in (bounds.lower, bounds.upper)
            if value not in ends
        ]
        by_decades = 0 < 100 * ends[0] < ends[1]
        grid = (np.geomspace if by_decades else np.linspace)(*ends, count).tolist()
        if run.study.model.costly or run.calls_left is not None:  # a report spends none of these
            layers = list(_seen(what_if, name))
        else:
            layers = [_band(what_if, name, sorted({*grid, *(marker.at for marker in markers)}))]
        figure, log_y = what_if.figure, _by_decades(what_if)
        target = Marker("target", what_if.target * figure.scale, "y")
        yield Chart(
            f"T{figure.name[1:]} against {name}",
            name,
            figure.label,
            [*layers, target, *markers],
            log_x=by_decades,
            log_y=log_y,
            caption="The bounds hold whatever the other unknowns are. Far smaller values are drawn"
            " at the bottom."
            if log_y
            else "",
        )


def _by_decades(what_if: WhatIf) -> bool:
    return isinstance(what_if.figure, Failure) and 0 < what_if.target < 0.02


def _drawn(what_if: WhatIf, values: Sequence[float]) -> list[float]:
    floor = what_if.target / 10**_DECADES_SHOWN if _by_decades(what_if) else -math.inf
    return [max(value, floor) * what_if.figure.scale for value in values]


def _band(what_if: WhatIf, name: str, places: Sequence[float]) -> Band | Line:
    readings = [
        [what_if.read(end, {name: (at, at)}, 0.5, against_target=False).value for end in (0, 1)]
        for at in places
    ]
    lower, upper = (_drawn(what_if, values) for values in zip(*readings, strict=True))
    return Band("bounds", places, lower, upper)


def _seen(what_if: WhatIf, name: str) -> Iterator[Band | Line]:
    for end, label in ((UPPER, "upper end"), (LOWER, "lower end")):
        if seen := what_if.seen(end, name):
            yield Line(label, list(seen), _drawn(what_if, list(seen.values())), "points")
