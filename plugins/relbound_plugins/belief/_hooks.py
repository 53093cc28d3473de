"""What this plugin provides."""

from collections.abc import Iterator
from pathlib import Path

from relbound.api import Kind, hookimpl, studies_in


@hookimpl
def relbound_metrics() -> Iterator[Kind]:
    yield Kind(
        "belief-reliability",
        "Reliability that allows for how little may be known, judged from the engineering"
        " activities",
        f"{__package__}:BeliefReliability",
    )


@hookimpl
def relbound_examples() -> Iterator[Kind]:
    yield from studies_in(Path(__file__).with_name("examples"))
