"""What MkDocs does beyond its own work, so that the site reads from local files with no network."""

import html
import logging
import re
from pathlib import Path
from typing import Any

import gallery
import reference
from latex2mathml.converter import convert
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.plugins import event_priority
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page
from pygments.formatters import HtmlFormatter

import relbound

_FORMULA = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)
_log = logging.getLogger("mkdocs.hooks")


def on_config(config: MkDocsConfig) -> None:
    """Show the version under the site's name."""
    config.extra["version"] = relbound.__version__


def on_files(files: Files, config: MkDocsConfig) -> None:
    """Add the generated pages, and the colours of code."""
    colours = HtmlFormatter(style="friendly", nobackground=True).get_style_defs(".highlight")
    made = {**reference.pages(), **gallery.pages(), "assets/code.css": colours}
    for path, text in made.items():
        files.append(File.generated(config, path, content=text))


def on_page_markdown(markdown: str, page: Page, **_: Any) -> str:
    """Lead the links to packaged studies to their entries in the gallery."""
    return gallery.relinked(markdown, page.file.src_uri)


def on_page_content(content: str, page: Page, **_: Any) -> str:
    """Turn LaTeX into MathML, which browsers set without a script."""

    def set_formula(match: re.Match[str]) -> str:
        tag, latex = match[1], html.unescape(match[2])
        mathml = convert(latex, display="block" if tag == "div" else "inline")
        if unknown := re.findall(r"\\[^<]+", mathml):  # which would be printed as it is
            _log.warning("%s: cannot set %s in %s", page.file.src_uri, unknown[0], latex)
        return f'<{tag} class="formula">{mathml}</{tag}>'

    return _FORMULA.sub(set_formula, content)


@event_priority(-100)  # after the search plugin has written its index
def on_post_build(config: MkDocsConfig) -> None:
    """Make the search index a script, since a page from a local file may not fetch data."""
    index = Path(config.site_dir, "search", "search_index.json")
    script = f"showResults({index.read_text('utf-8')}.docs);"
    index.with_suffix(".js").write_text(script, "utf-8")
    index.unlink()
