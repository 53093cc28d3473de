"""A Gaussian-process surrogate for costly models."""

from collections.abc import Iterator

from relbound.api import Kind, hookimpl

relbound_interface = 1


@hookimpl
def relbound_propagators() -> Iterator[Kind]:
    """Offer the surrogate."""
    yield Kind(
        "surrogate",
        "Any propagator, on a Gaussian process fitted to few runs",
        f"{__name__}.method:Surrogate",
    )
