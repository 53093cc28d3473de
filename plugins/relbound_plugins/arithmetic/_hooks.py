"""What this plugin provides."""

from collections.abc import Iterator

from relbound.api import Kind, hookimpl


@hookimpl
def relbound_propagators() -> Iterator[Kind]:
    yield Kind(
        "arithmetic",
        "P-box arithmetic through an expression or a NumPy function, under any dependence",
        f"{__package__}:Arithmetic",
    )
