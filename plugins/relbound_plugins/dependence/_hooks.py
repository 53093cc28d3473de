"""What this plugin provides."""

from collections.abc import Iterator

from relbound.api import Kind, hookimpl


@hookimpl
def relbound_representations() -> Iterator[Kind]:
    yield Kind("gaussian", "The Gaussian copula", f"{__package__}:Gaussian")
    yield Kind("perfect", "The inputs rise together", f"{__package__}:Perfect")
    yield Kind("opposite", "One of two inputs falls as the other rises", f"{__package__}:Opposite")
    yield Kind("unknown", "Nothing is known of how the inputs depend", f"{__package__}:Unknown")
    yield Kind(
        "shared-alpha",
        "Possibility distributions are cut at the same α",
        f"{__package__}:SharedAlpha",
    )
