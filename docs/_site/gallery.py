"""The gallery, written from the packaged studies when the site is built.

`gallery/studies.toml` has what a study's file does not: the problem in words, which figures to
show, and the reference values. No study is run here; `draw.py` draws the figures. The index is
committed, for readers of the repository: run this file to write it again.
"""

import posixpath
import re
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from relbound import Registry

FOLDER = Path(__file__).parents[1] / "gallery"
STUDIES = tomllib.loads((FOLDER / "studies.toml").read_text("utf-8"))
_FILES = "../../plugins/relbound_plugins/examples"
_LINK = re.compile(r"\]\([./]*/plugins/relbound_plugins/examples/\w+/([\w-]+)\.toml\)")
_TOPICS = {
    "structures": "Structures",
    "circuit": "The NAFEMS circuit",
    "systems": "Systems and fault trees",
    "repairable": "Repairable systems",
    "grids": "Power grids",
    "new-designs": "Designs without data",
    "numbers": "Uncertain numbers",
}
_INTRODUCTION = """\
# Packaged studies

`relbound run NAME` runs one, and `relbound examples NAME FOLDER` copies it, with its data, for you
to edit. The tests hold each to the reference values in `docs/gallery/studies.toml`. Further
problems with known answers serve the [benchmark](../extending/benchmark.md#the-problems)."""


def index() -> str:
    """Give the list of the studies, which links each to its file."""
    blocks = [_INTRODUCTION]
    for topic, title in _TOPICS.items():
        rows = ["| Study | Subject |", "|---|---|"]
        for name in _names(topic):
            (file,) = (FOLDER / _FILES).glob(f"*/{name}.toml")
            subject = tomllib.loads(file.read_text("utf-8"))["title"]
            rows.append(f"| [`{name}`]({_FILES}/{file.parent.name}/{file.name}) | {subject} |")
        blocks += [f"## {title}", "\n".join(rows)]
    return "\n\n".join(blocks) + "\n"


def pages() -> dict[str, str]:
    """Give the text of each page that only the site has, by its path."""
    files = _packaged("examples")
    found = {
        topic: [f"# {title}", *(b for name in _names(topic) for b in _study(name, files[name]))]
        for topic, title in _TOPICS.items()
    }
    found["problems"] = list(_problems())
    return {f"gallery/{page}.md": "\n\n".join(blocks) + "\n" for page, blocks in found.items()}


def relinked(text: str, path: str) -> str:
    """Turn a page's links to study files, which the site lacks, into links to the gallery."""

    def entry(link: re.Match[str]) -> str:
        page = f"gallery/{STUDIES[link[1]]['topic']}.md"
        return f"]({posixpath.relpath(page, posixpath.dirname(path) or '.')}#{link[1]})"

    return _LINK.sub(entry, text)


def _names(topic: str) -> list[str]:
    return [name for name, about in STUDIES.items() if about["topic"] == topic]


def _packaged(hook: str) -> dict[str, str]:
    return {
        entry.kind.name: Path(str(entry.kind.target)).read_text("utf-8")
        for entry in Registry().entries(hook)
        if "(relbound " in entry.provider
    }


def _study(name: str, file: str) -> Iterator[str]:
    about = STUDIES[name]
    yield f"## `{name}`"
    yield f"**{tomllib.loads(file)['title']}.** {about['problem']}"
    yield f"```toml\n{file}```"
    for number, title in enumerate(about["figures"], 1):
        yield f"![{title}]({name}-{number}.svg)<br>*From the report: {title}.*"
    head = ["| Finding | Reference value | relbound's guarantee |", "|---|---|---|"]
    yield "\n".join([*head, *map(_reference, about["references"])])
    yield about["basis"]


def _reference(row: Mapping[str, Any]) -> str:
    quantity, of, *at = row["finding"]
    label = f"`{quantity}` of `{of}`" + "".join(f" at {each:g}" for each in at)
    return f"| {label} | {_number(row['value'])} | `{row['guarantee']}` |"


def _number(value: float | list[float]) -> str:
    return f"[{value[0]:.5g}, {value[1]:.5g}]" if isinstance(value, list) else f"{value:.5g}"


def _problems() -> Iterator[str]:
    yield "# Benchmark problems"
    yield (
        "`relbound benchmark` [measures propagators](../extending/benchmark.md) on these problems. "
        "A plain reference value is the true probability that any requirement fails."
    )
    for name, file in _packaged("problems").items():
        study = tomllib.loads(file)
        answer = study["answer"]
        yield f"## `{name}`"
        yield f"**{study['title']}.** {answer['source']}"
        true = answer.get("findings", [{"value": answer.get("failure_probability")}])[0]
        of = f" of the {true['quantity']} of `{true['of']}`" if "of" in true else ""
        yield f"Reference value{of}: {_number(true['value'])}. {answer['method']}"
        yield '<details markdown="1"><summary>The study file</summary>'
        yield f"```toml\n{file.partition('[answer]')[0].strip()}\n```"
        yield "</details>"


if __name__ == "__main__":
    (FOLDER / "index.md").write_text(index(), "utf-8")
