"""The gallery, written from the packaged studies when the site is built.

`gallery/studies.toml` has what a study's file does not: the problem in words, which figures to
show, and the reference values. No study is run here; `draw.py` draws the figures.
"""

import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from relbound import Registry

STUDIES = tomllib.loads((Path(__file__).parents[1] / "gallery" / "studies.toml").read_text("utf-8"))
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
# All studies

Each of these studies is installed with relbound. `relbound run NAME` runs one, and
`relbound examples NAME FOLDER` copies it, with its data, for you to edit. The test suite holds each
one to the reference values that are shown with it. Further problems with known answers serve the
[benchmark](problems.md)."""


def pages() -> dict[str, str]:
    """Give the text of each page, by its path."""
    files = _packaged("examples")
    index, found = [_INTRODUCTION], {}
    for topic, title in _TOPICS.items():
        names = [name for name, about in STUDIES.items() if about["topic"] == topic]
        rows = [f"| [`{n}`]({topic}.md#{n}) | {tomllib.loads(files[n])['title']} |" for n in names]
        index += [f"## {title}", "\n".join(["| Study | Subject |", "|---|---|", *rows])]
        found[topic] = [f"# {title}", *(b for n in names for b in _study(n, files[n]))]
    found |= {"index": index, "problems": list(_problems())}
    return {f"gallery/{page}.md": "\n\n".join(blocks) + "\n" for page, blocks in found.items()}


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
