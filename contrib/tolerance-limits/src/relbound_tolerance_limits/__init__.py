"""Wilks' tolerance limits: a method, its example studies, and their reference values."""

from collections.abc import Iterator
from pathlib import Path

from relbound.api import Kind, hookimpl, studies_in

relbound_interface = 1


@hookimpl
def relbound_metrics() -> Iterator[Kind]:
    """Offer the method."""
    yield Kind(
        "tolerance-limit",
        "An upper limit on a quantile, from few runs",
        f"{__name__}.method:ToleranceLimit",
    )


@hookimpl
def relbound_examples() -> Iterator[Kind]:
    """Offer the studies."""
    yield from studies_in(Path(__file__).with_name("examples"))
