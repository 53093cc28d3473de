"""What this plugin provides."""

from collections.abc import Iterator

from relbound.api import Kind, hookimpl


@hookimpl
def relbound_propagators() -> Iterator[Kind]:
    yield Kind(
        "marginal",
        "Reads the answers straight from the inputs' own distributions",
        f"{__package__}:Marginal",
    )
