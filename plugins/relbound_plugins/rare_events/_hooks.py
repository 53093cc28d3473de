"""What this plugin provides."""

from collections.abc import Iterator
from pathlib import Path

from relbound.api import Kind, hookimpl, studies_in


@hookimpl
def relbound_propagators() -> Iterator[Kind]:
    yield Kind("form", "The first-order reliability method", f"{__package__}:Form")
    yield Kind(
        "subset",
        "Reaches a rare failure through a chain of events, each a tenth as likely as the one"
        " before",
        f"{__package__}:Subset",
    )


@hookimpl
def relbound_examples() -> Iterator[Kind]:
    yield from studies_in(Path(__file__).with_name("examples"))
