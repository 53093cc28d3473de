"""The manual's examples are run, and what it says of the code is true.

A block whose first line is a comment with a file's name is written as that file. Then, in order,
Python blocks and sessions are run, commands are held to the output shown, and any study
that none of those has run is run.
"""

import doctest
import importlib
import os
import re
import runpy
import shlex
import sys
from pathlib import Path

import pytest

from helpers import ROOT
from relbound import Study, limits
from relbound_plugins.domains.belief._scorecards import FMECA

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(?:# (\S+\.\w+)\n)?(.*?)^```", re.DOTALL | re.MULTILINE)
WITH_EXAMPLES = [
    page for page in PAGES if re.search("```(python|pycon|console|toml)", page.read_text("utf-8"))
]


@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=lambda page: page.stem)
def test_the_examples_of_a_page(page, command, monkeypatch):
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    blocks, names = BLOCK.findall(page.read_text("utf-8")), {"__name__": "manual"}
    for _, file, text in blocks:
        if file:
            Path(file).write_text(text, "utf-8")
    for language, file, text in blocks:
        if language == "python" and not file:
            exec(text, names)
        if language == "pycon":
            session = doctest.DocTestParser().get_doctest(text, names, page.name, None, 0)
            assert (
                not doctest.DocTestRunner(optionflags=doctest.ELLIPSIS)
                .run(session, clear_globs=False)
                .failed
            )
            names = session.globs
        for line, shown in re.findall(r"^\$ relbound (.*)\n([^$]*)", text, re.MULTILINE):
            # A slow machine adds lines of progress.
            said = re.sub(r"(?m)^working: .*\n", "", command(*shlex.split(line)).output)
            assert doctest.OutputChecker().check_output(shown, said, doctest.ELLIPSIS), said
    used = "".join(text for language, _, text in blocks if language != "toml")
    for study in Path().glob("*.toml"):
        if not re.search(rf'relbound (run|compare) {study.name}|"{study.name}"\)\.run', used):
            assert Study.load(study).run().findings


def test_every_link_works_in_the_repository():
    def anchors(page):
        headings = re.findall(r"^#+ (.*)", BLOCK.sub("", page.read_text("utf-8")), re.MULTILINE)
        return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}

    dead = []
    for page in PAGES:
        text = BLOCK.sub("", page.read_text("utf-8"))
        for path, anchor in re.findall(r"\]\((?!https?:)([\w./-]*)(?:#([\w-]+))?\)", text):
            target = page.parent / path if path else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                dead.append(f"{page.name}: {path}#{anchor}")
    assert not dead


def test_the_gallery_lists_the_packaged_studies():
    index = runpy.run_path(str(ROOT / "docs" / "_site" / "gallery.py"))["index"]()
    assert (ROOT / "docs" / "gallery" / "index.md").read_text("utf-8") == index


def test_the_readme_shows_the_study_that_its_first_command_runs():
    blocks = BLOCK.findall(PAGES[0].read_text("utf-8"))
    name, shown = next((file, text) for _, file, text in blocks if file)
    (packaged,) = (ROOT / "plugins").rglob(name)
    assert f"relbound run {packaged.stem} " in blocks[0][2]
    assert packaged.read_text("utf-8").endswith(shown)


def test_the_reference_has_every_public_name_and_explains_every_option():
    pages = runpy.run_path(str(ROOT / "docs" / "_site" / "reference.py"))["pages"]()
    text = "".join(pages.values())
    assert not re.findall(r".*\|  \|$", text, re.MULTILINE)
    aliases = "".join(page for path, page in pages.items() if "/api-" in path)
    stubs = (ROOT / "plugins").rglob("__init__.pyi")
    stubs = [stub for stub in stubs if "from . import" not in stub.read_text()]  # only packages
    plugins = [".".join(stub.relative_to(ROOT / "plugins").parent.parts) for stub in stubs]
    for module in ("relbound", "relbound.api", "relbound.testing", *plugins):
        for name in importlib.import_module(module).__all__:
            home = module.replace("relbound_plugins.benchmark", "relbound")
            assert f"from {home} import {name}\n" in text or f"`{name}`" in aliases


def test_the_bibliography_has_each_work_once():
    entries = re.findall(r"^- (.*)", (ROOT / "docs" / "bibliography.md").read_text("utf-8"), re.M)
    assert len(entries) == len({entry.partition(").")[0] for entry in entries})


def test_the_manual_has_the_codes_limits_and_criteria():
    stated = (ROOT / "docs" / "commands.md").read_text("utf-8")
    assert all(
        f"| {getattr(limits, name):,}" in stated for name in limits.__all__ if name != "FILE_BYTES"
    )
    criteria = (ROOT / "docs" / "methods" / "belief-reliability.md").read_text("utf-8")
    assert all(f"| `{name}` | {' | '.join(texts)} |" in criteria for name, texts in FMECA.items())
