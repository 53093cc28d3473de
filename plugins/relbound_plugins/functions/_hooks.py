"""What this plugin provides."""

from collections.abc import Iterator

from relbound.api import Kind, hookimpl


@hookimpl
def relbound_models() -> Iterator[Kind]:
    yield Kind("python", "A Python function that takes inputs by keyword", f"{__package__}:Python")
