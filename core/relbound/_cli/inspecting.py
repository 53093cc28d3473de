"""The commands about plugins: ``plugins``, ``describe``, ``examples`` and ``new-plugin``."""

import itertools
from pathlib import Path

import click

from relbound._base.errors import InputError, suggestion
from relbound._base.text import aligned, inert
from relbound._io.files import write_files
from relbound._plugins.hooks import HOOKS
from relbound._plugins.registry import Entry, Registry

from .describing import description
from .group import say, with_registry
from .scaffold import scaffold


@click.command()
@with_registry
def plugins(registry: Registry) -> None:
    """List every kind with its provider, and any broken plugin."""
    for hook, entries in itertools.groupby(registry.entries(), lambda entry: entry.hook):
        listed = list(entries)
        rows = [(entry.kind.name, entry.kind.summary, entry.provider) for entry in listed]
        say(f"{hook}\n{aligned(rows, '  ')}")
        for _, rivals in itertools.groupby(listed, lambda entry: entry.kind.name):
            if sentence := _rivalry(list(rivals)):
                say(inert(f"  {sentence}"))
        say()
    if registry.broken:
        say(f"broken\n{aligned(registry.broken.items(), '  ')}")


def _rivalry(rivals: list[Entry]) -> str:
    """Say which provider a name means, if it has several."""
    if len(rivals) == 1:
        return ""
    name = rivals[0].kind.name
    winners = [entry for entry in rivals if not entry.kind.fallback]
    if len(winners) != 1:
        return f"clash: {name} has several providers; switch all but one off"
    others = " or ".join(
        f"{entry.distribution or entry.provider}:{name}" for entry in rivals if entry.kind.fallback
    )
    return f"{name} means that of {winners[0].provider}; write {others} for the other"


@click.command()
@click.argument("kind")
@with_registry
def describe(kind: str, registry: Registry) -> None:
    """Show a kind's options, defaults and source."""
    entries = [entry for entry in registry.entries() if entry.kind.name == kind]
    if not entries:
        known = {entry.kind.name for entry in registry.entries()}
        raise InputError(f"no kind {kind!r}; {suggestion(kind, known)}")
    say(inert("\n\n".join(description(entry).as_text() for entry in entries)))


@click.command()
@click.argument("name", required=False)
@click.argument("folder", metavar="[DIR]", required=False, type=click.Path(path_type=Path))
@with_registry
def examples(name: str | None, folder: Path | None, registry: Registry) -> None:
    """List the packaged studies, or copy one out to edit."""
    if name is None:
        entries = registry.entries("examples")
        say(aligned((entry.kind.name, entry.kind.summary) for entry in entries))
        return
    study = registry.study_file(name)
    folder = folder or Path(name)
    # A study's files are those beside it that it names.
    text = study.read_text(encoding="utf-8")
    files = {
        study,
        *(file for file in study.parent.iterdir() if file.is_file() and file.name in text),
    }
    write_files({folder / file.name: file.read_bytes() for file in sorted(files)})
    say(inert(f"relbound run {folder / study.name}"))


@click.command("new-plugin")
@click.argument("name")
@click.option("--hook", required=True, type=click.Choice(HOOKS), help="What the plugin provides.")
def new_plugin(name: str, hook: str) -> None:
    """Write an installable plugin with a working method and tests."""
    if Path(name).exists():
        raise InputError("already exists; choose another name", file=name)
    files = scaffold(name, hook, {entry.kind.name for entry in Registry().entries(hook)})
    write_files({Path(name, file): text.encode() for file, text in files.items()})
    say(inert(f"cd {name}\npip install -e . pytest\npytest"))
