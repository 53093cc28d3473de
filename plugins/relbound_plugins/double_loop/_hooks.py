"""What this plugin provides."""

from collections.abc import Iterator

from relbound.api import Kind, hookimpl


@hookimpl
def relbound_propagators() -> Iterator[Kind]:
    yield Kind(
        "double-loop",
        "Fixes the unknown constants, propagates what is random, and looks for each quantity's"
        " extremes",
        f"{__package__}:DoubleLoop",
    )
