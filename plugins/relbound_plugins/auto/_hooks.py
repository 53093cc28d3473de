"""What this plugin provides."""

from collections.abc import Iterator

from relbound.api import Kind, hookimpl


@hookimpl
def relbound_propagators() -> Iterator[Kind]:
    yield Kind(
        "auto", "The strongest propagator that applies at a sensible cost", f"{__package__}:Auto"
    )
