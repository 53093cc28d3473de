"""Info-gap robustness: how wrong the estimates may be before a requirement fails."""

from collections.abc import Iterator

from relbound.api import Kind, hookimpl

relbound_interface = 1


@hookimpl
def relbound_representations() -> Iterator[Kind]:
    """Offer the info-gap model of an input."""
    yield Kind(
        "info-gap", "An estimate whose error has no known limit", f"{__name__}.methods:InfoGap"
    )


@hookimpl
def relbound_metrics() -> Iterator[Kind]:
    """Offer the robustness."""
    yield Kind(
        "robustness",
        "The greatest horizon at which a requirement holds",
        f"{__name__}.methods:Robustness",
    )
