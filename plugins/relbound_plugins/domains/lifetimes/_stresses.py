"""The stresses of an accelerated test, on the scales on which the location is linear in them."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Literal

import numpy as np

from relbound import InputError
from relbound.api import Array, Table, listing, parse_unit, suggestion

Law = Literal["arrhenius", "power", "exponential"]

COEFFICIENTS: Mapping[Law, str] = {
    "arrhenius": "activation energy in eV",
    "power": "exponent",
    "exponential": "coefficient",
}
"""What each law's coefficient is."""

_BOLTZMANN = 8.617333262e-5  # eV/K


def column_of(table: Table, name: str) -> str:
    """Find a stress's column, by its heading or by its plain name."""
    for column in table.columns:
        if name in (column, table.heading(column)) or name.lower().replace(" ", "_") == column:
            return column
    raise InputError(
        f"the data have no column {name!r}; {suggestion(name, table.columns)}", "stress"
    )


def stresses_in(
    table: Table, laws: Mapping[str, Law], use: Mapping[str, float | Sequence[float]]
) -> tuple[Array, Array]:
    """Give a row of each stress in the table, and a row for each corner of those in service."""
    if laws.keys() != use.keys():
        raise InputError(
            f"must give the value in service of each stress, {listing(laws)}; not {listing(use)}"
            if laws
            else 'needs a stress, such as stress = { temperature = "arrhenius" }',
            "use",
        )
    tested, served = [], []
    for name, law in laws.items():
        column = column_of(table, name)
        values, wanted = table.numbers(column), np.unique(use[name])
        if law == "arrhenius":
            values, wanted = (_kelvin(table, column, each) for each in (values, wanted))
        if law != "exponential":
            floor = "absolute zero" if law == "arrhenius" else "0"
            table.demand(values > 0, column, f"the {law} law needs values above {floor}")
            if not (wanted > 0).all():
                raise InputError(f"must be above {floor}", f"use.{name}")
        tested.append(_linear(law, values))
        served.append(_linear(law, wanted))
    corners = list(itertools.product(*served))
    return np.reshape(tested, (-1, len(table))), np.reshape(corners, (len(corners), len(laws)))


def _linear(law: Law, values: Array) -> Array:
    if law == "arrhenius":
        return 1 / (_BOLTZMANN * values)
    return np.log(values) if law == "power" else values


def _kelvin(table: Table, column: str, values: Array) -> Array:
    unit, kelvin = parse_unit(table.unit(column)), parse_unit("K")
    assert kelvin is not None
    if unit is None or not unit.converts_to(kelvin):
        raise InputError(
            f"the Arrhenius law needs the scale of {table.heading(column)!r}; put (°C), (°F) or (K)"
            " after that heading",
            "stress",
        )
    return values * unit.factor(kelvin) + unit.shift(kelvin)
