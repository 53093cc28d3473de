"""What this plugin provides."""

from collections.abc import Iterator

from relbound.api import Kind, hookimpl


@hookimpl
def relbound_executors() -> Iterator[Kind]:
    yield Kind(
        "in-process",
        "Model calls run in this process, one after another",
        f"{__package__}:InProcess",
    )
    yield Kind(
        "processes", "Model calls run in processes on this machine", f"{__package__}:Processes"
    )
    yield Kind("dask", "Model calls run on a Dask cluster", f"{__package__}:Dask")
