"""What this plugin provides."""

from collections.abc import Iterator

from relbound.api import Kind, hookimpl


@hookimpl
def relbound_reporters() -> Iterator[Kind]:
    yield Kind("text", "The verdict, the findings and the assumptions", f"{__package__}:Text")
    yield Kind("json", "The whole result", f"{__package__}:Json")
    yield Kind("csv", "One row for each finding", f"{__package__}:Csv")
    yield Kind("html", "One page with inline charts", f"{__package__}:Html")
