"""What this plugin provides."""

from collections.abc import Iterator

from relbound.api import Kind, hookimpl


@hookimpl
def relbound_propagators() -> Iterator[Kind]:
    yield Kind("monte-carlo", "Plain sampling", f"{__package__}:MonteCarlo")
