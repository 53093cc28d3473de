"""What this plugin provides."""

from collections.abc import Iterator

from relbound.api import Kind, hookimpl


@hookimpl
def relbound_representations() -> Iterator[Kind]:
    yield Kind(
        "possibility",
        "A triangular or trapezoidal possibility distribution",
        f"{__package__}:Possibility",
    )
    yield Kind(
        "nested-intervals",
        "The possibility distribution of an expert's nested confidence intervals",
        f"{__package__}:NestedIntervals",
    )
    yield Kind(
        "discrete-possibility",
        "A degree of possibility for each of a few values",
        f"{__package__}:DiscretePossibility",
    )
