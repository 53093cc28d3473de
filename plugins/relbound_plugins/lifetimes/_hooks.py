"""What this plugin provides."""

from collections.abc import Iterator

from relbound.api import Kind, hookimpl


@hookimpl
def relbound_representations() -> Iterator[Kind]:
    yield Kind(
        "fitted", "A lifetime distribution fitted by maximum likelihood", f"{__package__}:Fitted"
    )
    yield Kind("records", "A failure rate, repair rate, MTTF or MTTR", f"{__package__}:Records")
