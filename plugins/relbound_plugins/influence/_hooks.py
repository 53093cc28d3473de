"""What this plugin provides."""

from collections.abc import Iterator
from pathlib import Path

from relbound.api import Kind, hookimpl, studies_in


@hookimpl
def relbound_representations() -> Iterator[Kind]:
    yield Kind(
        "influenced",
        "A failure or repair rate, carried from a known design by scores",
        f"{__package__}:Influenced",
    )


@hookimpl
def relbound_sensitivities() -> Iterator[Kind]:
    yield Kind(
        "designs",
        "Compares designs that differ in the scores of their influenced inputs",
        f"{__package__}:Designs",
    )


@hookimpl
def relbound_examples() -> Iterator[Kind]:
    yield from studies_in(Path(__file__).with_name("examples"))
