"""What this plugin provides."""

from collections.abc import Iterator
from pathlib import Path

from relbound.api import Kind, hookimpl, studies_in


@hookimpl
def relbound_models() -> Iterator[Kind]:
    yield Kind(
        "fault-tree",
        "The exact probability of a fault tree's top event",
        f"{__package__}:FaultTree",
    )


@hookimpl
def relbound_examples() -> Iterator[Kind]:
    yield from studies_in(Path(__file__).with_name("examples"))
