"""A study's loads as a grid reads them: in MW, and with columns of one file as one series."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar

import attrs
import numpy as np

from relbound import DataFile, InputError
from relbound.api import (
    Array,
    Inputs,
    Node,
    Representation,
    Term,
    in_order,
    located,
    read_numbers,
    variable,
)
from relbound_plugins.representations import Empirical, SameRow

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
            if not inputs.nodes[name].formula:
                declared[name] = _in_unit(declared[name], wanted)
                continue
            columns = _columns(name, inputs, wanted)
            if _is_one_series(name, columns, inputs):
                declared[name] = _net_load(name, columns, inputs, wanted)
                merged.update(inputs.behind([name])[1:])
            else:
                declared |= columns
    others = (name for name in inputs.declared if name not in merged)
    still_read = inputs.behind(x for x in others if not isinstance(declared[x], NetLoad))
    for name in merged.difference(still_read):
        declared.pop(name, None)
    unchanged = all(declared.get(name) is law for name, law in inputs.declared.items())
    return None if unchanged else declared


def _in_unit(law: Any, wanted: str) -> Representation:
    """Convert the data of an input that has no unit, if their heading gives another."""
    data = getattr(law, "data", None)
    if data is None or law.unit or (converted := _converted(data, wanted)) is None:
        return law  # type: ignore[no-any-return]
    if isinstance(data, str | Path):
        data = DataFile(data)
    is_file = isinstance(data, DataFile)
    data = attrs.evolve(data, convert_to=wanted) if is_file else converted.tolist()
    return attrs.evolve(law, data=data, unit=wanted.removeprefix("1"))  # type: ignore[no-any-return]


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


def _worked_out(name: str, inputs: Inputs, leaf: Callable[[str], Any]) -> Any:
    """Evaluate an input that is a formula, from the known constants and the other leaves."""
    behind, values = {*inputs.behind([name])}, dict[str, Any]()
    for each, node in inputs.nodes.items():
        if each in behind and node.formula:
            values[each] = node.formula(values)
        elif each in behind:
            values[each] = node.law.nominal_value() if _is_known(node) else leaf(each)
    return values[name]


def _is_known(node: Node) -> bool:
    return node.law.constant and node.precise


def _columns(name: str, inputs: Inputs, wanted: str) -> dict[str, Empirical]:
    """Give the series behind a load's formula, converted unless the formula does that itself."""
    laws = {each: inputs.declared.get(each) for each in inputs.behind([name])}
    columns = {each: law for each, law in laws.items() if isinstance(law, Empirical)}
    graph = in_order([Term.of(_worked_out(name, inputs, variable))]) if columns else []
    numbers = [term.label for term in graph if term.operation == "number"]
    # Beside a column with a unit, the formula is in that unit until the study converts it.
    unit = next((law.unit for law in columns.values() if law.unit), "")
    for each, law in columns.items():
        converted: Any = _in_unit(law, unit or wanted)
        if converted is not law:
            scale = np.abs(converted.series).max() / np.abs(law.series).max()
            if unit or not any(math.isclose(x, y) for x in numbers for y in (scale, 1 / scale)):
                columns[each] = converted
    return columns


def _is_one_series(name: str, columns: Collection[str], inputs: Inputs) -> bool:
    """Tell whether a load's columns go together by row, and nothing else in it varies."""
    others = (inputs.nodes[x] for x in inputs.behind([name]) if x not in columns)
    if not all(node.formula or _is_known(node) for node in others):
        return False
    links = [link for link in inputs.dependence if not {*columns}.isdisjoint(link.inputs)]
    by_row = len(links) == 1 and isinstance(links[0], SameRow) and {*links[0].inputs} >= {*columns}
    # A column that the grid also reads, itself or through another input, must stay tied to it.
    tied = {*columns, *(x for link in links for x in link.inputs)}
    rivals = (x for x in inputs.declared if x != name and x.startswith(("load", "gen_", "branch_")))
    return tied.isdisjoint(inputs.behind(rivals)) and (by_row or len(columns) == 1)


def _net_load(name: str, columns: Mapping[str, Empirical], inputs: Inputs, wanted: str) -> NetLoad:
    with np.errstate(all="ignore"):
        values = _worked_out(name, inputs, lambda each: columns[each].series)
    sentence = f"{name} is worked out for each of the {len(values):,} rows of {', '.join(columns)}."
    return NetLoad(values.tolist(), [*columns.values()], sentence, unit=wanted.removeprefix("1"))
