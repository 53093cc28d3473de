"""The reference, written from the built-in classes and their docstrings when the site is built."""

import ast
import functools
import importlib
import inspect
import itertools
import pkgutil
import re
import textwrap
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import relbound_plugins.domains
from relbound import Registry, api
from relbound._cli.describing import description
from relbound._plugins.registry import Entry

# By page: its title, and the base classes of its kinds.
_KINDS: dict[str, tuple[str, Sequence[type]]] = {
    "inputs": ("Inputs", [api.Representation]),
    "dependence": ("Dependence", [api.Dependence]),
    "models": ("Models", [api.Model]),
    "propagators": ("Propagators", [api.Propagator]),
    "bounders": ("Bounders", [api.Bounder]),
    "metrics": ("Metrics", [api.Metric]),
    "sensitivity": ("Sensitivity measures", [api.Sensitivity]),
    "readers": ("Readers of tables", [api.Reader, api.Interpreter]),
    "running": ("Executors, reporters and painters", [api.Executor, api.Reporter, api.Painter]),
}
_DOMAINS = [
    f"relbound_plugins.domains.{each.name}"
    for each in pkgutil.iter_modules(relbound_plugins.domains.__path__)
    if not each.name.startswith("_")
]
_HOOKS = ["models", "propagators", "bounders", "metrics", "sensitivity", "executors", "reporters"]
# By page: its title, and the modules whose public names it has, apart from kinds.
_MODULES = {
    "studies": ("Studies and results", ["relbound"]),
    "numbers": ("Uncertain numbers", ["relbound_plugins.representations"]),
    "fields": (
        "Structures, chains, grids and fits",
        [*_DOMAINS, *(f"relbound_plugins.{hook}" for hook in _HOOKS)],
    ),
    "toolkit": (
        "Toolkit and conformance kit",
        ["relbound_plugins.toolkit", "relbound.testing", "relbound.commands"],
    ),
}
# By page: its title, and the layers of the core whose part of `relbound.api` it has.
_INTERFACE = {
    "api-methods": ("Interface: methods and runs", ["_analysis", "_studies", "_plugins"]),
    "api-inputs": ("Interface: inputs and models", ["_inputs", "_models"]),
    "api-data": ("Interface: files and charts", ["_io"]),
    "api-helpers": ("Interface: options and numerics", ["_base", "_statistics"]),
}
_FIRST = ("Study", "Result")
_OF_EVERY_INPUT = ("nominal", "unit", "role")
_SECTION = re.compile(r"^(\w[\w ]*)\n-{3,}\n", re.MULTILINE)
_ITEM = re.compile(r"^(\S.*?)(?: :.*)?\n((?: +.*\n?)+)", re.MULTILINE)
_WIDTH = 88


def pages() -> dict[str, str]:
    """Give the text of each page, by its path."""
    kinds = {
        entry: pkgutil.resolve_name(str(entry.kind.target))
        for entry in Registry().entries()
        if "(relbound " in entry.provider and entry.hook not in ("examples", "problems")
    }
    found = {}
    for page, (title, bases) in _KINDS.items():
        mine = {entry: cls for entry, cls in kinds.items() if issubclass(cls, tuple(bases))}
        found[page] = title, _kinds(mine)
    for page, (title, modules) in _MODULES.items():
        found[page] = title, _modules(modules, list(kinds.values()))
    for page, (title, layers) in _INTERFACE.items():
        found[page] = title, _interface(layers)
    return {
        f"reference/{page}.md": "\n\n".join([f"# {title}", *filter(None, blocks)]) + "\n"
        for page, (title, blocks) in found.items()
    }


def _kinds(kinds: dict[Entry, type]) -> Iterator[str]:
    summaries = [(f"[`{e.kind.name}`](#{e.kind.name})", _summary(cls)) for e, cls in kinds.items()]
    yield _table(["Kind", "What it is"], summaries)
    for entry, cls in kinds.items():
        found, module = description(entry), str(entry.kind.target).partition(":")[0]
        own = [option for option in found.options if option[0] not in _OF_EVERY_INPUT]
        options = [  # those that are explained together share a row
            (", ".join(f"`{each[0]}`" for each in group), default.removeprefix("default "), meaning)
            for (default, meaning), group in itertools.groupby(own, lambda option: option[1:])
        ]
        yield f"## `{entry.kind.name}`"
        yield _prose(found.prose)
        yield _table(["Option", "Default", "Meaning"], options)
        yield _code(f"from {module} import {cls.__name__}\n{_signature(cls.__name__, cls, False)}")
        yield found.source and f"Source: {found.source}"
        yield from _members(cls.__name__, cls)


def _modules(modules: Sequence[str], kinds: Sequence[type]) -> Iterator[str]:
    for module in map(importlib.import_module, modules):
        for name in sorted(module.__all__, key=lambda name: name not in _FIRST):
            if (target := getattr(module, name)) not in kinds:
                yield from _definition(module.__name__, name, target)


def _interface(layers: Sequence[str]) -> Iterator[str]:
    """Describe the names that `relbound.api` takes from some layers of the core."""
    imports = ast.parse(Path(api.__file__).read_bytes()).body
    names = sorted(
        alias.name
        for node in imports
        if isinstance(node, ast.ImportFrom) and str(node.module).partition(".")[0] in layers
        for alias in node.names
    )
    aliases = [
        (", ".join(f"`{name}`" for name in group), meaning)
        for group, meaning in _items(_sections(api.__doc__)["Attributes"])
        if set(group) & set(names)
    ]
    yield "These names are in `relbound.api`. [Extending](../plugins.md) shows them in use."
    yield _table(["Alias or constant", "Meaning"], aliases)
    for name in names:
        if not any(f"`{name}`" in group for group, _ in aliases):
            yield from _definition("relbound.api", name, getattr(api, name))


def _definition(module: str, name: str, target: Any) -> Iterator[str]:
    yield f"## `{name}`"
    yield _code(f"from {module} import {name}\n{_signature(name, target)}")
    yield from _docstring(target.__doc__)
    if inspect.isclass(target):
        yield from _members(name, target)


def _members(name: str, cls: type) -> Iterator[str]:
    """Describe the public methods and properties that a class itself documents."""
    for member, value in vars(cls).items():
        is_property = isinstance(value, property | functools.cached_property)
        if member.startswith("_") or not (is_property or inspect.isroutine(value)):
            continue
        if value.__doc__ and (member != "validate" or cls is api.Method):  # users never call it
            yield f"### `{name}.{member}`"
            if not is_property:
                yield _code(_signature(member, getattr(cls, member)))
            yield from _docstring(value.__doc__)


def _signature(name: str, target: Any, typed: bool = True) -> str:
    """Give a call's parameters. A kind's table explains them better than their types would."""
    if inspect.isclass(target) and issubclass(target, Exception | dict):
        return f"class {name}({target.__base__.__name__})"
    if not callable(target):
        return name
    signature, parts = inspect.signature(target), []
    for each in signature.parameters.values():
        if each.name == "self" or each.name in _OF_EVERY_INPUT * (not typed):
            continue
        if each.kind is each.KEYWORD_ONLY and not any(part.startswith("*") for part in parts):
            parts.append("*")
        part = {each.VAR_POSITIONAL: "*", each.VAR_KEYWORD: "**"}.get(each.kind, "") + each.name
        # An alias that was evaluated, as in a class's fields, has lost its short name.
        hint = each.annotation if typed and isinstance(each.annotation, str) else None
        part += f": {hint}" if hint else ""
        if each.default is not each.empty:
            default = re.sub(r"NOTHING|<.*>", "...", repr(each.default))
            part += f" = {default}" if hint else f"={default}"
        parts.append(part)
    returns = signature.return_annotation
    tail = f" -> {returns}" if isinstance(returns, str) and not inspect.isclass(target) else ""
    line = f"{name}({', '.join(parts)}){tail}"
    if len(line) <= _WIDTH:
        return line
    return f"{name}(\n" + "".join(f"    {part},\n" for part in parts) + f"){tail}"


def _docstring(text: str | None) -> Iterator[str]:
    for section, body in _sections(text).items():
        if section in ("Parameters", "Attributes"):
            rows = [(", ".join(f"`{n}`" for n in names), text) for names, text in _items(body)]
            yield _table([section.removesuffix("s"), "Meaning"], rows)
        elif section == "Examples":
            yield _code(body.strip(), "pycon")
        else:
            yield (f"**{section}.** " if section else "") + _prose(textwrap.dedent(body).strip())


def _sections(text: str | None) -> dict[str, str]:
    parts = ["", *_SECTION.split(inspect.cleandoc(text or "") + "\n")]
    return dict(zip(parts[::2], parts[1::2], strict=True))


def _items(section: str) -> list[tuple[list[str], str]]:
    return [(names.split(", "), " ".join(text.split())) for names, text in _ITEM.findall(section)]


def _summary(cls: type) -> str:
    return str(cls.__doc__).partition("\n")[0]


def _prose(text: str) -> str:
    return text.replace("``", "`")


def _code(text: str, language: str = "python") -> str:
    return f"```{language}\n{text}\n```"


def _table(head: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    lines = [head, ["---"] * len(head), *rows] if rows else []
    return "\n".join(f"| {_prose(' | '.join(line))} |" for line in lines)
