"""What this plugin provides."""

from collections.abc import Iterator

from relbound.api import Kind, hookimpl


@hookimpl
def relbound_sensitivities() -> Iterator[Kind]:
    yield Kind(
        "pinching",
        "By how many per cent the imprecision would fall if an input were known, best first",
        f"{__package__}:Pinching",
    )
    yield Kind(
        "sweep",
        "The study's metrics again for each of several values of one setting",
        f"{__package__}:Sweep",
    )
    yield Kind("sobol", "Each input's share of an output's variance", f"{__package__}:Sobol")
