"""What this plugin provides."""

from collections.abc import Iterator
from pathlib import Path

from relbound.api import Kind, hookimpl, studies_in


@hookimpl
def relbound_models() -> Iterator[Kind]:
    yield Kind(
        "availability",
        "The exact steady-state indices of a system whose components are repaired independently",
        f"{__package__}:Availability",
    )
    yield Kind(
        "repairable",
        "A system whose components are renewed by each repair",
        f"{__package__}:Repairable",
    )


@hookimpl
def relbound_propagators() -> Iterator[Kind]:
    yield Kind(
        "renewal", "Simulates the ups and downs of a repairable model", f"{__package__}:Renewal"
    )


@hookimpl
def relbound_metrics() -> Iterator[Kind]:
    yield Kind(
        "indices",
        "A repairable system's mean indices, and how widely single cycles spread around them",
        f"{__package__}:Indices",
    )


@hookimpl
def relbound_examples() -> Iterator[Kind]:
    yield from studies_in(Path(__file__).with_name("examples"))
