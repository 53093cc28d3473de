"""The report: one self-contained page."""

import io
import math
import re
import warnings
from typing import Any

import attrs

from relbound import Result
from relbound.api import (
    Bars,
    Chart,
    Exhibit,
    Listing,
    Reporter,
    Schematic,
    inert,
)
from relbound_plugins.reporters import _figures

from ._design_points import design_point_exhibits
from ._inputs import input_exhibits
from ._margins import MarginNames, with_formulas
from ._notes import notes
from ._schematics import schematic_svg
from ._tables import finding_tables
from ._verdict import MEANINGS, verdict

_STYLE = {
    "svg.fonttype": "none",
    "svg.hashsalt": "relbound",
    "font.size": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "grid.alpha": 0.25,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-3, 5),
}


@attrs.frozen
class Html(Reporter):
    """One page with inline charts, which loads nothing from a network and prints well.

    Parameters
    ----------
    fragment
        Give only the verdict and the findings, without charts, to embed in a notebook or a page.

    Examples
    --------
    >>> from relbound import Study
    >>> "<svg" in Html().render(Study({"x": [1, 2]}).run())
    True
    """

    fragment: bool = False

    def exhibits(self, result: Result) -> dict[str, list[Exhibit]]:
        if (run := result.run) is None:
            return {section: result.kept(section) for section in ("inputs", "outputs")}
        return {
            "inputs": list(input_exhibits(result, run.study.inputs)),
            "outputs": list(_figures.output_charts(result, run)),
        }

    def render(self, result: Result) -> str:
        import jinja2

        loader = jinja2.PackageLoader(__package__, "templates")
        environment = jinja2.Environment(
            loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True
        )
        environment.filters |= {"svg": _svg, "drawn": schematic_svg}
        environment.tests["schematic"] = lambda exhibit: isinstance(exhibit, Schematic)
        environment.tests["chart"] = lambda exhibit: isinstance(exhibit, Chart)
        shown = with_formulas(result)
        parts: dict[str, Any] = {
            "result": shown,
            "verdict": verdict(shown),
            "findings": finding_tables(shown),
            "advice": list(shown.advice),
        }
        if not self.fragment:
            renamed = MarginNames(result.requirements).within
            sections = _sections(result, **self.exhibits(result))
            parts |= {key: renamed(section) for key, section in sections.items()}
        return inert(
            environment.get_template("summary.html" if self.fragment else "report.html").render(
                parts
            )
        )


def _sections(result: Result, inputs: list[Exhibit], outputs: list[Exhibit]) -> dict[str, Any]:
    run = result.run
    used = {row.guarantee for row in result.findings}
    offered = result.exhibits()
    provenance = result.provenance
    facts = {"propagator": result.propagator, **provenance.get("options", {}), "seed": result.seed}
    facts |= {"model calls": f"{result.evaluations:,}", "study hash": provenance.get("study", "")}
    facts |= {**provenance.get("versions", {}), **provenance.get("providers", {})}
    if run is not None and run.study.file is not None:
        facts = {"study file": run.study.file.name, **facts}
    return {
        "system": [each for each in offered if isinstance(each, Schematic)],
        "headline": list(_figures.failure_chart(result, alone=not outputs)),
        "outputs": outputs,
        "analysis": [
            *design_point_exhibits(result),
            *(each for each in offered if not isinstance(each, Schematic)),
            *_figures.varied_charts(result),
        ],
        "inputs": inputs,
        "remarks": notes(result),
        "meanings": {
            guarantee: meaning for guarantee, meaning in MEANINGS.items() if guarantee in used
        },
        "facts": Listing("", [], list(facts.items())),
    }


def _svg(chart: Chart, width: float = 5.0) -> str:
    import matplotlib.style
    from matplotlib.figure import Figure

    bars = max((len(layer.names) for layer in chart.layers if isinstance(layer, Bars)), default=0)
    text = io.StringIO()
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about glyphs, which it is the browser that draws
        figure = Figure(layout="constrained")
        axes = chart.draw(figure.subplots())
        height = max(1.6, 0.9 + 0.26 * bars) if bars else 0.6 * width
        if (legend := axes.get_legend()) is not None:
            labels = [each.get_text() for each in legend.get_texts()]
            legend.remove()
            # About 14 letters fit in an inch, and a key takes the room of eight.
            across = max(1, int(14 * width / (max(map(len, labels), default=0) + 8)))
            figure.legend(loc="outside upper center", ncols=across, frameon=False, fontsize="small")
            height += 0.2 * math.ceil(len(labels) / across)
        figure.set_size_inches(width, height)
        figure.savefig(
            text, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type"))
        )
    drawing = text.getvalue()
    # Inline SVG needs no namespaces, and its style sheet would reach the whole page.
    drawing = re.sub(r' xmlns(:xlink)?="[^"]*"', "", drawing[drawing.index("<svg") :], count=2)
    return re.sub(r"<style.*?</style>", "", drawing, count=1, flags=re.DOTALL).replace(
        "xlink:href=", "href="
    )
