"""What this plugin provides."""

from collections.abc import Iterator
from pathlib import Path

from relbound.api import Kind, hookimpl, studies_in


@hookimpl
def relbound_models() -> Iterator[Kind]:
    yield Kind("system", "The lifetime of a system that is not repaired", f"{__package__}:System")


@hookimpl
def relbound_propagators() -> Iterator[Kind]:
    yield Kind(
        "survival-signature",
        "Exact bounds on the survival of a system model",
        f"{__package__}:SurvivalSignature",
    )


@hookimpl
def relbound_sensitivities() -> Iterator[Kind]:
    yield Kind(
        "importance",
        "Each component's Birnbaum and Fussell-Vesely importance, and its two risk worths",
        f"{__package__}:Importance",
    )


@hookimpl
def relbound_examples() -> Iterator[Kind]:
    yield from studies_in(Path(__file__).with_name("examples"))
