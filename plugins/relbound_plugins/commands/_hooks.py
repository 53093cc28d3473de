"""What this plugin provides."""

from collections.abc import Iterator

from relbound.api import Kind, hookimpl


@hookimpl
def relbound_models() -> Iterator[Kind]:
    yield Kind(
        "command",
        "A program, run once for each point in a folder of its own",
        f"{__package__}:Command",
    )
