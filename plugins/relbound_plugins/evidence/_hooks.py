"""What this plugin provides."""

from collections.abc import Iterator

from relbound.api import Kind, hookimpl


@hookimpl
def relbound_representations() -> Iterator[Kind]:
    yield Kind("evidence", "Intervals with masses", f"{__package__}:Evidence")
