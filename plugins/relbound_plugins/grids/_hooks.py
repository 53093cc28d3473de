"""What this plugin provides."""

from collections.abc import Iterator
from pathlib import Path

from relbound.api import Kind, hookimpl, studies_in


@hookimpl
def relbound_models() -> Iterator[Kind]:
    yield Kind("dc-grid", "The least load that a grid must shed", f"{__package__}:DcGrid")


@hookimpl
def relbound_examples() -> Iterator[Kind]:
    yield from studies_in(Path(__file__).with_name("examples"))
