"""Shows a study in a notebook, as a table of its parts."""

import html
import os
from collections.abc import Mapping
from typing import Any

from relbound._analysis.base_study import BaseStudy
from relbound._base.errors import shown
from relbound._base.findings import printed
from relbound._base.method import Method
from relbound._base.text import inert
from relbound._inputs.representation import Constant

_MOST_ROWS = 25  # of one part


def study_html(study: BaseStudy, model: Method) -> str:
    """Lay out what a study is made of. Nothing is computed."""
    parts: dict[str, list[tuple[str, object]]] = {
        "inputs": list(study.inputs.declared.items()),
        "dependence": [("", each) for each in study.inputs.dependence],
        "model": [] if model.kind == "identity" else [("", model)],
        "requirements": [(name, str(each)) for name, each in study.requirements.items()],
        "observations": [(name, each.text) for name, each in study.observations.items()],
        "propagator": [("", study.propagator)],
        "metrics": [("", each) for each in study.metrics],
        "sensitivity": [("", each) for each in study.sensitivity],
    }
    rows = []
    for part, entries in parts.items():
        if len(entries) > _MOST_ROWS:
            entries = [*entries[:_MOST_ROWS], ("...", f"{len(entries):,} in all")]
        for position, (name, value) in enumerate(entries):
            cells = _cell("th", "" if position else part), _cell("td", name)
            rows.append(f"<tr>{''.join(cells)}{_cell('td', _written(value))}</tr>")
    return f"<table>{_cell('caption', study.title)}{''.join(rows)}</table>"


def _cell(tag: str, text: str) -> str:
    return f'<{tag} style="text-align: left">{html.escape(inert(text))}</{tag}>'


def _written(value: Any) -> str:
    if isinstance(value, Constant):
        return f"{printed(value.lower, value.upper)} {value.unit}".strip()
    if isinstance(value, Method):
        return f"{value.kind} ({_written(value.options())})".removesuffix(" ()")
    if isinstance(value, Mapping):
        return ", ".join(f"{key} = {_written(item)}" for key, item in [*value.items()][:_MOST_ROWS])
    if isinstance(value, str | os.PathLike):
        return str(value)
    return str(getattr(value, "__name__", "") or shown(value))
