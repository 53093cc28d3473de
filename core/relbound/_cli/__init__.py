"""The ``relbound`` command."""

from .group import main
from .inspecting import describe, examples, new_plugin, plugins
from .studies import check, compare, run

for _command in (run, compare, check, examples, plugins, describe, new_plugin):
    main.add_command(_command)

__all__ = ["main"]
