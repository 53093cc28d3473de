"""What this plugin provides."""

from collections.abc import Iterator

from relbound.api import Kind, hookimpl


@hookimpl
def relbound_propagators() -> Iterator[Kind]:
    yield Kind(
        "focal",
        "Bounds the model over every cell of the product of the inputs' focal elements",
        f"{__package__}:Focal",
    )
    yield Kind(
        "random-set",
        "Draws a cut of every input, and bounds the model over each such cell",
        f"{__package__}:RandomSet",
    )
    yield Kind("alpha-cut", "Fuzzy interval analysis", f"{__package__}:AlphaCut")
    yield Kind(
        "hybrid",
        "Samples the random inputs, and for each sample takes every α-cut of the possibilistic"
        " ones",
        f"{__package__}:Hybrid",
    )
