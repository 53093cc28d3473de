"""Holds the manual's Python examples to mypy, with its default settings, as a reader would."""

import doctest
import re
import sys
import tempfile
from pathlib import Path

from mypy import api

ROOT = Path(__file__).parents[2]
# A block whose first line names a file is a program of its own, and no part of the page's session.
_BLOCK = re.compile(r"^```(python|pycon)\n(?!# \S+\.\w+\n)(.*?)^```", re.DOTALL | re.MULTILINE)
_SETTINGS = f"""[mypy]
mypy_path = {ROOT / "core"}, {ROOT / "plugins"}
cache_dir = {ROOT / ".mypy_cache" / "manual"}
check_untyped_defs = true
follow_imports = silent
disable_error_code = import-untyped
"""


def code_of(page: Path) -> str:
    """Join a page's examples into one module."""
    return "".join(
        "".join(each.source for each in doctest.DocTestParser().get_examples(text))
        if language == "pycon"
        else text
        for language, text in _BLOCK.findall(page.read_text("utf-8"))
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for page in [ROOT / "README.md", *(ROOT / "docs").rglob("*.md")]:
            name = re.sub(r"\W", "_", str(page.relative_to(ROOT)))
            Path(folder, f"{name}.py").write_text(code_of(page), "utf-8")
        (settings := Path(folder, "mypy.ini")).write_text(_SETTINGS, "utf-8")
        faults, trouble, status = api.run(["--config-file", str(settings), folder])
    print(faults, trouble, end="")
    sys.exit(status)
