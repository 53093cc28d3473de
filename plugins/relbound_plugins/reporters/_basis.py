"""What a result's figures rest on, besides its inputs: the model, the data and the methods."""

import itertools
from collections.abc import Iterator, Mapping

from relbound import RelboundError, Result, Study
from relbound.api import Docstring, Listing, Method, Metric, Propagator, Reading, Sensitivity

from ._options import OptionWriter, cut_short, options_of, prose

_MOST_DATA_ROWS = 200
_ROLES = {
    "models": "model",
    "propagators": "propagator",
    "bounders": "bounder",
    "metrics": "metric",
    "sensitivities": "sensitivity measure",
    "representations": "input",
}


def model_tables(study: Study) -> Iterator[Listing]:
    """Yield the model as it was written, what was observed, and the axes."""
    writer, model = OptionWriter(study.folder), study.own_model
    if model.kind != "identity":
        about = prose(Docstring.of(type(model)).prose)
        yield Listing("", [], [], caption=f"The model is of the kind {model.kind}. {about}")
        yield from writer.tables(model)
    units = [[name, unit] for name, unit in study.units.items()]
    observed = [[name, each.text] for name, each in study.observations.items()]
    axes = [
        [name, _points(points.tolist(), writer), study.unit(name)]
        for name, points in study.axes.items()
    ]
    for title, rows in (
        ("Units of the outputs", units),
        ("Observations", observed),
        ("Axes", axes),
    ):
        if rows:
            yield cut_short(Listing(title, [], rows))


def _points(points: list[float], writer: OptionWriter) -> str:
    steps = {f"{after - before:.9g}" for before, after in itertools.pairwise(points)}
    if len(points) > 3 and len(steps) == 1:
        return (
            f"from {writer.text(points[0])} to {writer.text(points[-1])} in steps of {steps.pop()}"
        )
    return writer.text(points)


def readings(study: Study) -> list[Reading]:
    """List each table that the study read, once, though many inputs may come from it."""
    found = {each.sentence or id(each.taken): each for each in study.readings() if each.taken}
    return list(found.values())


def data_tables(study: Study) -> Iterator[Listing]:
    """Yield the cells that were taken from each table, and how they were read."""
    writer = OptionWriter(study.folder)
    for reading in readings(study):
        columns = [cells[:_MOST_DATA_ROWS] for _, cells in reading.taken]
        rows = [
            ["" if cell is None else writer.text(cell) for cell in row]
            for row in zip(*columns, strict=True)
        ]
        caption = reading.sentence
        if reading.rows > len(rows):
            caption += f" The first {len(rows):,} of {reading.rows:,} rows are shown."
        title = reading.name if reading.file else "A table within the study"
        yield Listing(title, [heading for heading, _ in reading.taken], rows, caption=caption)


def methods_table(result: Result, study: Study) -> Listing:
    """List each method that gave a figure: what it does, its options and its source."""
    writer = OptionWriter(study.folder)
    used: dict[type[Method], list[str]] = {}
    configured = [study.propagator, *study.metrics, *study.sensitivity]
    if result.run is not None:
        configured[0] = result.run.propagator
    for method in configured:
        used.setdefault(type(method), []).append(writer.text(options_of(method)))
    for cls in _chosen(result, study):
        used.setdefault(cls, [])
    for method in study.methods():
        if not type(method).__module__.startswith("relbound."):  # such as a plain number
            used.setdefault(type(method), [])
    order = {hook: place for place, hook in enumerate(_ROLES)}
    rows = []
    for cls in sorted(used, key=lambda cls: order.get(cls.hook, len(order))):
        told = Docstring.of(cls)
        about = told.prose if cls.hook != "models" else told.prose.partition("\n\n")[0]
        options = "; ".join(dict.fromkeys(filter(None, used[cls])))
        role = _ROLES.get(cls.hook, cls.hook)
        rows.append([cls.kind, role, prose(about), options, prose(told.source)])
    return Listing("", ["method", "role", "what it does", "options", "source"], rows)


def _chosen(result: Result, study: Study) -> Iterator[type[Method]]:
    """Yield the methods that the study does not name: those that ``auto`` ran, and advisers."""
    ran = [row.details.get("method") for row in result.findings]
    tables: Mapping[str, Mapping[str, str]] = result.provenance.get("propagators", {})
    ran += [table.get("kind") for table in tables.values()]
    kinds: list[tuple[type[Method], object]] = [(Propagator, kind) for kind in ran]
    named = {each.kind for each in (*study.metrics, *study.sensitivity)}
    unasked = {row.measure: None for row in result.findings if row.measure not in named}
    kinds += [(base, kind) for kind in unasked for base in (Sensitivity, Metric)]
    for base, kind in dict.fromkeys(each for each in kinds if isinstance(each[1], str)):
        try:
            yield study.registry.load(base, str(kind))
        except RelboundError:  # a plugin may use the key for something else
            continue
