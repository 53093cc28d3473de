"""The ``relbound`` command."""

from ._group import main
from ._inspecting import describe, examples, new_plugin, plugins
from ._studies import check, compare, run

for _command in (run, compare, check, examples, plugins, describe, new_plugin):
    main.add_command(_command)

__all__ = ["main"]
