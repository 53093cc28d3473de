"""A kind's reference entry, made from its class alone."""

import json
import pkgutil
import sys
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import attrs

from relbound._base.docstrings import Docstring
from relbound._base.errors import PluginError, located
from relbound._base.findings import printed
from relbound._plugins.registry import Entry
from relbound._studies.answer import read_answer
from relbound._studies.document import read_document


@attrs.frozen
class Description:
    """A kind's prose, its options as (name, default, meaning), and its source."""

    entry: Entry
    prose: str
    options: Sequence[tuple[str, str, str]] = ()
    source: str = ""
    import_line: str = ""

    def as_text(self) -> str:
        """Lay it out for a terminal."""
        entry = self.entry
        parts = [f"{entry.kind.name} ({entry.hook}), from {entry.provider}", "", self.prose]
        parts += ["", "Options"] if self.options else []
        for name, default, meaning in self.options:
            indented = textwrap.wrap(meaning, 96, initial_indent=" " * 6, subsequent_indent=" " * 6)
            parts += [f"  {name} ({default})", *indented]
        parts += ["", f"Source: {self.source}"] if self.source else []
        parts += ["", f"In Python: {self.import_line}"] if self.import_line else []
        return "\n".join(parts).replace("``", "")


def description(entry: Entry) -> Description:
    """Read a kind's docstring and fields."""
    target = entry.kind.target
    if entry.hook == "examples":
        return Description(entry, entry.kind.summary)
    if entry.hook == "problems":
        with located(file=str(target)):
            answer = read_answer(read_document(Path(str(target))).get("answer"))
        asked = "Failure probability" if answer.failure_probability else "Answer"
        truth = f"{asked}: {printed(*answer.ends)}, to a relative {answer.precision:g}."
        return Description(
            entry, f"{entry.kind.summary}\n\n{truth} {answer.method}", (), answer.source
        )
    try:
        cls: Any = pkgutil.resolve_name(target) if isinstance(target, str) else target
        fields = attrs.fields(cls)
    except Exception as error:  # a stranger's code may fail in any way
        raise PluginError(
            f"{entry.provider} could not load {entry.kind.name!r}: {error}"
        ) from error
    told = Docstring.of(cls)
    options = [
        (field.alias, _default(field.default), told.meanings.get(field.alias, ""))
        for field in sorted(fields, key=lambda field: field.inherited and field.kw_only)
        if field.init
    ]
    prose = told.prose or entry.kind.summary
    return Description(entry, prose, options, told.source, _import_line(cls))


def _import_line(cls: type) -> str:
    """Import a class from the nearest public package that exports it, or else from its module."""
    parts = cls.__module__.split(".")
    homes = (".".join(parts[:depth]) for depth in range(len(parts), 0, -1))
    for home in (home for home in homes if "._" not in home):
        if getattr(sys.modules.get(home), cls.__name__, None) is cls:
            return f"from {home} import {cls.__name__}"
    return f"from {cls.__module__} import {cls.__name__}"


def _default(default: object) -> str:
    if default is attrs.NOTHING:
        return "required"
    if default is None or default in ("", ()) or isinstance(default, attrs.Factory):  # type: ignore[arg-type]
        return "optional"
    return f"default {json.dumps(default, default=str).replace('Infinity', 'inf')}"
