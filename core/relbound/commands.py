"""What a plugin's command is written with, so that it behaves as the built-in ones do.

A command is a `click.Command`, named by an entry point in the group ``relbound.commands``.

Examples
--------
>>> import click
>>> @click.command()
... @with_registry
... def count(registry):
...     say(f"{len(registry.entries())} kinds")
"""

from ._cli.group import say, warn, with_registry
from ._cli.progress import shown_progress
from ._cli.studies import check_report

__all__ = ["check_report", "say", "shown_progress", "warn", "with_registry"]
