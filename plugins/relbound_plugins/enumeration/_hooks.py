"""What this plugin provides."""

from collections.abc import Iterator

from relbound.api import Kind, hookimpl


@hookimpl
def relbound_propagators() -> Iterator[Kind]:
    yield Kind(
        "enumeration",
        "Evaluates each state of discrete inputs once, and reweights the states for unknown rates",
        f"{__package__}:Enumeration",
    )
