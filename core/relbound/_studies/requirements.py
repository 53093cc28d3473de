"""Reads a study's requirements, with the formulas of those that no output can state alone."""

from collections.abc import Collection, Mapping
from typing import Any

from relbound._base.errors import InputError, located, shown
from relbound._base.formulas.conditions import as_requirement, parse_condition
from relbound._base.formulas.formula import Formula
from relbound._base.formulas.terms import variable
from relbound._base.options import convert
from relbound._base.requirement import Requirement
from relbound._models.margins import check_names
from relbound._models.model import Model

_RESERVED = ("any", "system")


def read_requirements(
    written: object, model: Model, inputs: Collection[str]
) -> tuple[dict[str, Requirement], dict[str, Formula]]:
    """Give each requirement by its name, and the formula of each output that must be added."""
    requirements, formulas = {}, {}
    for name, text in convert(written, Mapping[str, Any]).items():
        with located(name):
            if name in _RESERVED:
                raise InputError("is a reserved name; choose another")
            requirements[name], formula = _requirement(name, text, model, inputs)
            if formula is not None and not model.pointwise:
                raise InputError(f"a {model.kind} model takes only an output against numbers")
        if formula is not None:
            formulas[requirements[name].output] = formula
            if (outputs := model.output_names) is not None:
                check_names(requirements[name].output, formula, dict.fromkeys([*outputs, *inputs]))
    return requirements, formulas


def _requirement(
    name: str, text: object, model: Model, inputs: Collection[str]
) -> tuple[Requirement, Formula | None]:
    if not isinstance(text, str | Requirement):
        raise InputError(f'must be text such as "stress < 235" or "R > S", not {shown(text)}')
    try:
        plain = text if isinstance(text, Requirement) else Requirement.parse(text)
    except InputError:
        return as_requirement(name, parse_condition(str(text)))
    outputs = model.output_names
    if plain.output in (outputs or ()):
        return plain, None
    if plain.output in inputs:  # the input becomes an output too
        return plain, Formula(plain.output, variable(plain.output), (plain.output,))
    # A name may hold a hyphen, so "R-S > 0" is a difference only if there is no such output.
    terms = plain.output.split("-")
    if len(terms) > 1 and any(term in inputs or term in (outputs or ()) for term in terms):
        return as_requirement(name, parse_condition(str(text)))
    return plain, None
