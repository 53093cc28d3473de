"""A study's loads as a grid reads them: in MW, and with columns of one file as one series."""

import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar

import attrs
import numpy as np

from relbound import DataFile, InputError
from relbound.api import (
    Array,
    Inputs,
    Representation,
    Term,
    conversion,
    in_order,
    located,
    read_numbers,
    variable,
)
from relbound_plugins.representations import Empirical

from ._names import is_load


@attrs.frozen
class NetLoad(Empirical):
    """A formula of some columns, worked out row by row."""

    kind: ClassVar[str] = "empirical"

    columns: Sequence[Representation] = attrs.field(repr=False)
    sentence: str = attrs.field(repr=False)

    def assumptions(self) -> Iterable[str]:
        return [self.sentence]


def adapted_loads(inputs: Inputs) -> Mapping[str, Representation] | None:
    """Give the inputs with each load's data in its unit, and a formula of columns as a series."""
    declared, merged = dict(inputs.declared), set[str]()
    for name in filter(is_load, inputs.declared):
        wanted = "1" if name == "load_scale" else "MW"
        with located(f"inputs.{name}"):
            if columns := _columns(name, inputs):
                declared[name] = _net_load(name, columns, inputs, wanted)
                merged.update(inputs.behind([name])[1:])
            else:
                declared[name] = _in_unit(declared[name], wanted)
    others = (name for name in inputs.declared if name not in merged)
    still_read = inputs.behind(x for x in others if not isinstance(declared[x], NetLoad))
    for name in merged.difference(still_read):
        declared.pop(name, None)
    unchanged = all(declared.get(name) is law for name, law in inputs.declared.items())
    return None if unchanged else declared


def _in_unit(law: Any, wanted: str) -> Representation:
    """Convert an input's data, if their heading gives another unit."""
    data = getattr(law, "data", None)
    if data is None or (converted := _converted(data, wanted)) is None:
        return law  # type: ignore[no-any-return]
    if isinstance(data, str | Path):
        data = DataFile(data)
    is_file = isinstance(data, DataFile)
    data = attrs.evolve(data, convert_to=wanted) if is_file else converted.tolist()
    return attrs.evolve(law, data=data, unit=wanted.strip("1"))  # type: ignore[no-any-return]


def _converted(data: Any, wanted: str) -> Array | None:
    """Give some numbers in a unit, or None if they are in it already."""
    try:
        taken = read_numbers(data)
    except InputError:  # it is more than a list of numbers, or each row has its own unit
        taken = None
    try:
        converted = read_numbers(data, unit=wanted)
    except InputError:
        if taken is None or wanted == "1":  # a share may be headed "(p.u.)" or "(of peak)"
            return None
        raise
    return None if taken is not None and np.allclose(converted, taken, 1e-12, 0) else converted


def _columns(name: str, inputs: Inputs) -> dict[str, Empirical]:
    """Give the series that a load is a formula of, if they go together and nothing else varies."""
    behind = inputs.behind([name])
    columns = {x: law for x in behind[1:] if isinstance(law := inputs.nodes[x].law, Empirical)}
    others = (inputs.nodes[x] for x in behind if x not in columns)
    if not all(node.formula or (node.law.constant and node.precise) for node in others):
        return {}
    links = [link for link in inputs.dependence if not columns.keys().isdisjoint(link.inputs)]
    by_row = len(links) == 1 and links[0].kind == "same-row" and {*links[0].inputs} >= {*columns}
    # A column that the grid also reads, itself or through another input, must stay tied to it.
    tied = {*columns, *(x for link in links for x in link.inputs)}
    rivals = (x for x in inputs.declared if x != name and x.startswith(("load", "gen_", "branch_")))
    alone = tied.isdisjoint(inputs.behind(rivals))
    return columns if alone and (by_row or len(columns) == 1) else {}


def _net_load(name: str, columns: Mapping[str, Empirical], inputs: Inputs, wanted: str) -> NetLoad:
    behind = {*inputs.behind([name])}

    def worked_out(leaves: Mapping[str, Any]) -> Any:
        values = dict(leaves)
        for each, node in inputs.nodes.items():
            if each in behind and each not in columns:
                values[each] = node.formula(values) if node.formula else node.law.nominal_value()
        return values[name]

    graph = in_order([Term.of(worked_out({each: variable(each) for each in columns}))])
    numbers = [term.label for term in graph if term.operation == "number"]
    series = {}
    for each, law in columns.items():
        written = read_numbers(law.data)
        # The formula of an input with a unit has been converted already.
        converted = (
            None if inputs.unit(each) and inputs.unit(name) else _converted(law.data, wanted)
        )
        if converted is None:
            converted = written * (1 if inputs.unit(name) else conversion(law.unit, wanted))
        scale = np.abs(converted).max() / np.abs(written).max() if written.any() else 1.0
        by_hand = any(math.isclose(x, size) for x in numbers for size in (scale, 1 / scale))
        series[each] = written if by_hand else converted
    with np.errstate(all="ignore"):
        values = worked_out(series)
    sentence = f"{name} is worked out for each of the {len(values):,} rows of {', '.join(columns)}."
    return NetLoad(values.tolist(), [*columns.values()], sentence, unit=wanted.strip("1"))
