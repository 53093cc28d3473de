"""The command group: one message and exit status 2 for any fault that the user can mend."""

import gc
import io
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from importlib import metadata
from typing import Any, TypeVar

import click

from relbound._base.errors import InputError, RelboundError
from relbound._base.text import inert
from relbound._base.version import __version__
from relbound._plugins.registry import Registry

F = TypeVar("F", bound=Callable[..., Any])

_COMMANDS = "relbound.commands"  # the group of entry points


@contextmanager
def _private_output() -> Iterator[None]:
    """Keep the real standard output for `sys.stdout`, and send the rest to standard error.

    The rest is what a model's subprocesses and compiled code print. That is never undone, since
    a C or Fortran library may empty its buffer only as the process exits.
    """
    original = sys.__stdout__
    if original is None or original is not sys.stdout or sys.stderr is None:
        yield
        return
    original.flush()
    sys.stdout = private = os.fdopen(os.dup(1), "w", encoding=original.encoding)
    os.dup2(2, 1)
    try:
        yield
    finally:
        sys.stdout = original
        with suppress(OSError):  # each line was flushed, so any fault has been reported
            private.close()


class _Group(click.Group):
    def __call__(self, *arguments: Any, **options: Any) -> Any:
        """Run as the whole of a process, which is short and makes few cycles of references."""
        # Otherwise searching the imported libraries for garbage takes a tenth of a short run.
        gc.freeze()
        gc.set_threshold(100_000)
        try:
            with _private_output() if options.get("standalone_mode", True) else nullcontext():
                return super().__call__(*arguments, **options)
        finally:
            gc.freeze()

    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted({*self.commands, *metadata.entry_points(group=_COMMANDS).names})

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        """Give a built-in command, or else import a plugin's."""
        if cmd_name not in self.commands:
            for entry in metadata.entry_points(group=_COMMANDS, name=cmd_name):
                try:
                    self.add_command(entry.load(), cmd_name)
                except Exception as error:  # a stranger's code may fail in any way
                    warn(f"The command {cmd_name} did not load: {error}")
        return self.commands.get(cmd_name)

    def invoke(self, ctx: click.Context) -> Any:
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):  # a legacy console lacks many letters
                stream.reconfigure(errors="backslashreplace")
        try:
            return super().invoke(ctx)
        except RelboundError as error:
            click.echo(f"error: {inert(str(error))}", err=True)
        except MemoryError:
            click.echo("error: out of memory; lower samples, steps or levels", err=True)
        raise click.exceptions.Exit(2)


@click.group(cls=_Group, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="relbound")
def main() -> None:
    """Reliability analysis when data are scarce. Try: relbound run drive-shaft."""


def say(text: str = "") -> None:
    """Print on standard output, which may be a file on a full disk."""
    try:
        click.echo(text)
    except BrokenPipeError:  # the reader has seen enough, and click ends quietly
        raise
    except OSError as error:
        raise InputError(
            f"standard output cannot be written ({error.strerror}); send it elsewhere"
        ) from None


def warn(sentence: str) -> None:
    """Print a warning on standard error."""
    with suppress(OSError):  # a full log must not cost the result
        click.echo(f"warning: {inert(sentence)}", err=True)


def with_registry(command: F) -> F:
    """Give a command the option ``--disable``, and the `Registry` that follows from it."""
    return click.option(
        "--disable",
        "registry",
        metavar="PLUGIN",
        multiple=True,
        callback=lambda _context, _option, names: Registry(disable=names),
        help="Switch a plugin off.",
    )(command)
