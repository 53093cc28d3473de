"""What this plugin provides."""

from collections.abc import Iterator

from relbound.api import Kind, hookimpl


@hookimpl
def relbound_models() -> Iterator[Kind]:
    yield Kind("expression", "Outputs given by formulas", f"{__package__}:Expression")
