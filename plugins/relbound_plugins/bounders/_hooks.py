"""What this plugin provides."""

from collections.abc import Iterator

from relbound.api import Kind, hookimpl


@hookimpl
def relbound_bounders() -> Iterator[Kind]:
    yield Kind("auto", "The strongest bounder that applies", f"{__package__}:AutoBounder")
    yield Kind("vertex", "The extremes among each box's corners", f"{__package__}:Vertex")
    yield Kind("search", "A search for each box's extremes", f"{__package__}:Search")
    yield Kind(
        "enclosure",
        "Proven bounds, by interval arithmetic and branch and bound",
        f"{__package__}:Enclosure",
    )
