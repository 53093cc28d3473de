"""What a benchmark gives: a table, a data frame and charts."""

from __future__ import annotations

import base64
import html
import json
import string
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import attrs

from relbound import InputError, RefusalError, Registry, __version__
from relbound.api import (
    Answer,
    Chart,
    Line,
    Painter,
    aligned,
    csv_text,
    inert,
    listing,
    plain,
    printed,
    suggestion,
    write_file,
)

from ._scores import Attempt, Score, scored

if TYPE_CHECKING:
    import pandas
    from matplotlib.axes import Axes

TEXT_FORMS = ("text", "csv", "json", "html")
IMAGE_FORMS = ("png", "pdf", "svg")
_HEADINGS = (
    "problem", "propagator", "budget", "answered", "calls", "error", "worst", "covered", "width",
    "guarantee", "false", "seconds", "options",
)  # fmt: skip
_PAGE = string.Template("""<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="generator" content="relbound $version">
<title>Benchmark</title>
<style>
body { font: 14px system-ui, sans-serif; max-width: 64em; margin: 2em auto; padding: 0 1em }
img { zoom: 1.3; max-width: 100% } table { border-collapse: collapse }
th, td { text-align: left; padding: .2em .8em .2em 0; border-bottom: 1px solid #ddd }
</style>
<h1>Benchmark</h1>
$chart
$scores
<h2>Problems</h2>
$problems
</html>
""")


@attrs.frozen(repr=False, kw_only=True)
class Benchmark:
    """What `benchmark` found. It prints as a table.

    Attributes
    ----------
    attempts
        Every run: its ``problem``, ``propagator``, ``budget``, ``seed``, ``options``, ``calls``,
        ``seconds``, ``found`` or ``refusal``, ``error``, ``covered``, ``width`` and
        ``false_guarantee``.
    answers
        Each problem's ``[answer]``, by its name.
    model
        The form in which the methods saw the models.
    versions
        Those of relbound, Python, NumPy and SciPy.

    Examples
    --------
    >>> from relbound import benchmark
    >>> (score,) = benchmark("r-s", "form", seeds=2).scores
    >>> score.answered, score.error < 1e-4
    (2, True)
    """

    attempts: Sequence[Attempt]
    answers: Mapping[str, Answer]
    model: str
    versions: Mapping[str, str]
    _registry: Registry = attrs.field(factory=Registry, eq=False)

    @cached_property
    def scores(self) -> Sequence[Score]:
        """The attempts summed up over their seeds: the rows of the table and of `to_frame`."""
        groups: dict[tuple[str, str, int | None], list[Attempt]] = {}
        for each in self.attempts:
            groups.setdefault((each.problem, each.propagator, each.budget), []).append(each)
        return tuple(map(scored, groups.values()))

    def to_frame(self, *, attempts: bool = False) -> pandas.DataFrame:
        """Give the scores, or every attempt, as a pandas data frame."""
        import pandas

        rows = map(_record, self.attempts) if attempts else map(attrs.asdict, self.scores)
        return pandas.DataFrame(list(rows))

    def charts(self) -> list[Chart]:
        """Make for each problem the chart of error against model calls.

        The bars are 95% confidence intervals. An error below the precision of the known answer
        is drawn at that precision. A point is left out if the method gave no answer on half of
        the seeds or more.
        """
        drawn = [each for each in self.scores if 2 * each.answered > each.runs]
        labels = dict.fromkeys(each.propagator for each in drawn)
        charts = []
        for problem, answer in self.answers.items():
            points: dict[str, list[list[float]]] = {label: [] for label in labels}
            for each in (each for each in drawn if each.problem == problem):
                errors = each.error, each.error_from, each.error_to
                shown = [max(error or 0.0, answer.precision, 1e-16) for error in errors]
                points[each.propagator].append([max(each.calls or 0.0, 1.0), *shown])
            # An empty line keeps the place, and so the colour, of a method that gave nothing.
            lines = [_curve(label, sorted(pairs)) for label, pairs in points.items()]
            if any(points.values()):
                y_label = "relative error (RMS)"
                charts.append(Chart(problem, "model calls", y_label, lines, log_x=True, log_y=True))
        if not charts:
            raise RefusalError("no propagator gave answers to draw; the table says why")
        return charts

    def plot(self, problem: str | None = None, axes: Axes | None = None) -> Axes:
        """Draw one problem's chart on Matplotlib axes. With only one, it needs no name."""
        charts = {chart.title: chart for chart in self.charts()}
        if problem is None and len(charts) > 1:
            raise InputError(f"name one of {listing(charts)}, or save them all", "problem")
        if problem is not None and problem not in charts:
            raise InputError(f"no chart of {problem!r}; {suggestion(problem, charts)}", "problem")
        return charts[problem or next(iter(charts))].draw(axes)

    def render(self, form: str = "text") -> str:
        """Give the scores: as ``text``, ``csv``, ``html`` with charts, ``json`` with attempts."""
        if form == "text":
            return self._text()
        if form == "html":
            return self._page()
        if form == "csv":
            return csv_text([list(attrs.fields_dict(Score)), *map(attrs.astuple, self.scores)])
        if form == "json":
            whole = attrs.asdict(self, recurse=False, filter=attrs.filters.exclude("_registry")) | {
                "scores": self.scores,
                "attempts": [_record(each) for each in self.attempts],
            }
            return json.dumps(plain(whole), indent=1)
        raise InputError(f"no form {form!r}; {suggestion(form, TEXT_FORMS)}")

    def save(self, path: Path | str, *, replace: bool = False) -> None:
        """Write the charts (``.pdf .svg .png``) or the scores (``.txt .csv .json .html``).

        An existing file is an error unless ``replace`` is true.
        """
        form = form_of(path)
        content = self._image(form) if form in IMAGE_FORMS else self.render(form)
        write_file(path, content, replace=replace)

    def _image(self, form: str) -> bytes:
        return self._registry.build(Painter, "matplotlib").image(self.charts(), form)

    def _remarks(self) -> list[str]:
        refusals: dict[tuple[str, str], str] = {}
        for each in (each for each in self.scores if each.refusal):
            refusals.setdefault((each.propagator, each.problem), each.refusal)
        return [
            f"Models: {self.model}. The error is relative, as the root mean square over seeds.",
            "Covered counts the 95% intervals that hold the truth; false, the broken guarantees.",
            "Width is by how much the median interval exceeds the true bounds, over the truth.",
            *(
                f"{each.propagator} on {each.problem}: {each.vague} intervals hold the truth only "
                "by being over ten times as wide as it is large, and are not counted as covered."
                for each in self.scores
                if each.vague
            ),
            *(f"{label} on {name}: {reason}." for (label, name), reason in refusals.items()),
        ]

    def _text(self) -> str:
        table = aligned([_HEADINGS, *map(_cells, self.scores)])
        return inert("\n".join([table, "", *self._remarks()]))

    def _page(self) -> str:
        try:
            image = base64.b64encode(self._image("svg")).decode()
            chart = f'<img alt="Error against model calls" src="data:image/svg+xml;base64,{image}">'
        except RefusalError:
            chart = ""
        sources = [
            (name, printed(*each.ends), f"{each.precision:g}", each.source, each.method)
            for name, each in self.answers.items()
        ]
        headings = "problem", "answer", "precision", "source", "how it was obtained"
        return _PAGE.substitute(
            version=__version__,
            chart=chart,
            scores=self._repr_html_(),
            problems=_html_table(headings, sources),
        )

    def __str__(self) -> str:
        return self.render()

    def __repr__(self) -> str:
        return f"<Benchmark: {len(self.attempts)} attempts on {listing(self.answers)}>"

    def _repr_html_(self) -> str:
        remarks = "".join(f"<p>{html.escape(inert(each))}</p>" for each in self._remarks())
        return _html_table(_HEADINGS, map(_cells, self.scores)) + remarks


def form_of(path: Path | str) -> str:
    """Name the form that a file's ending asks for."""
    ending = Path(path).suffix.lower().removeprefix(".")
    if ending not in (endings := (*IMAGE_FORMS, "txt", "csv", "json", "html")):
        raise InputError(f"end its name in one of {listing(endings)}", file=str(path))
    return "text" if ending == "txt" else ending


def _html_table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def line(tag: str, cells: Sequence[str]) -> str:
        return "".join(f"<{tag}>{html.escape(inert(cell))}</{tag}>" for cell in cells)

    lines = [line("th", headings), *(line("td", row) for row in rows)]
    return "<table>" + "\n".join(f"<tr>{each}</tr>" for each in lines) + "</table>"


def _curve(label: str, points: Sequence[Sequence[float]]) -> Line:
    calls, errors, least, most = ([point[at] for point in points] for at in range(4))
    return Line(label, calls, errors, "marked", error_bars=(least, most))


def _cells(score: Score) -> list[str]:
    def written(value: float | None, layout: str) -> str:
        return "-" if value is None else format(value, layout)

    return [
        score.problem,
        score.propagator,
        written(score.budget, ","),
        f"{score.answered}/{score.runs}",
        written(score.calls, ",.0f"),
        written(score.error, ".2g"),
        written(score.worst_error, ".2g"),
        f"{score.covered}/{score.intervals}" if score.intervals else "-",
        written(score.width, ".2g"),
        score.guarantee or "-",
        str(score.false_guarantees) if score.answered else "-",
        written(score.seconds, ".3f"),
        score.options or "-",
    ]


def _record(attempt: Attempt) -> dict[str, Any]:
    """Give an attempt as a flat row."""
    row = attrs.asdict(attempt, recurse=False)
    found = row.pop("found")
    confidence = (found and found.confidence) or (None, None)
    return row | {
        "lower": found and found.lower,
        "upper": found and found.upper,
        "guarantee": found and str(found.guarantee),
        "confidence.lower": confidence[0],
        "confidence.upper": confidence[1],
    }
