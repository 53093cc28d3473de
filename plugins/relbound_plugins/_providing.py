"""Makes a plugin from a table of kinds, so that listing them imports none of them."""

import math
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from types import SimpleNamespace

import attrs

from relbound.api import Kind, hookimpl, studies_in

_EXAMPLES = Path(__file__).with_name("examples")


def plugin(
    package: str | None,
    *,
    examples: str = "",
    problems: str = "",
    merits: Mapping[str, float] | None = None,
    **hooks: Sequence[tuple[str, str, str]],
) -> SimpleNamespace:
    """Make the object that an entry point names.

    Parameters
    ----------
    package
        The package that exports the classes.
    examples, problems
        The folders, under ``examples``, of the plugin's packaged studies and benchmark problems,
        parted by spaces.
    merits
        The `Kind.merit` of the propagators that are slow to import.
    **hooks
        For each hook, rows of a kind's name, its class's name, and its summary.
    """
    kinds = {
        hook: [
            Kind(name, summary, f"{package}:{cls}", merit=(merits or {}).get(name, math.inf))
            for name, cls, summary in rows
        ]
        for hook, rows in hooks.items()
    }
    for hook, folders in {"examples": examples, "problems": problems}.items():
        kinds[hook] = [kind for each in folders.split() for kind in studies_in(_EXAMPLES / each)]
    return SimpleNamespace(
        **{f"relbound_{hook}": _implementation(hook, listed) for hook, listed in kinds.items()}
    )


def _implementation(hook: str, kinds: Sequence[Kind]) -> Callable[[], list[Kind]]:
    @hookimpl
    def provide() -> list[Kind]:
        # An outside kind of the same name wins, so no upgrade takes a name from a stranger.
        return [attrs.evolve(kind, fallback=True) for kind in kinds]

    return provide
