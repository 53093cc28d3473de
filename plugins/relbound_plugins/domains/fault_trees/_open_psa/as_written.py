"""The definitions in a model's files as formulas, for a report."""

from collections.abc import Container, Iterator, Sequence
from pathlib import Path
from xml.etree.ElementTree import Element

from relbound.api import Listing

from .documents import Documents

_TITLES = {
    "define-gate": "Gates",
    "define-basic-event": "Basic events",
    "define-house-event": "House events",
    "define-CCF-group": "Common causes",
    "define-parameter": "Parameters",
}
_WORDS = ("label", "attributes")
_NAMING = ("name", "value")
_DEEPEST = 30
_ARGUMENTS = {
    "exponential": "rate, time",
    "GLM": "probability of failure on demand, rate, repair rate, time",
    "Weibull": "scale, shape, shift, time",
    "periodic-test": "rate, interval, first test, time; or with a repair rate as the second",
}


def definition_tables(files: Sequence[Path], inputs: Container[str]) -> Iterator[Listing]:
    """Yield a table of each sort of definition, which says where an input takes its place."""
    root = Documents(files).root
    for tag, title in _TITLES.items():
        elements = list(root.iter(tag))
        rows = [_row(each, inputs) for each in elements]
        used = {part.tag for each in elements for part in each.iter()}
        caption = " ".join(f"{x} takes: {told}." for x, told in _ARGUMENTS.items() if x in used)
        if rows:
            yield Listing(f"{title} in the files", [], rows, caption=caption)


def _row(definition: Element, inputs: Container[str]) -> list[str]:
    name = definition.get("name", "")
    formula = "; ".join(_formula(part, 0) for part in definition if part.tag not in _WORDS)
    unit = definition.get("unit", "")
    if name in inputs:
        formula = f"the input {name}" + f" (in place of {formula})" * bool(formula)
    sort = f"{definition.get('model')}: " * ("model" in definition.attrib)
    return [name, f"{sort}{formula}", unit, (definition.findtext("label") or "").strip()]


def _formula(element: Element, depth: int) -> str:
    """Write an element as a call, with its attributes and its parts as the arguments."""
    if depth > _DEEPEST:
        return "..."
    inner = [_formula(part, depth + 1) for part in element if part.tag not in _WORDS]
    if not inner and (named := next(filter(None, map(element.get, _NAMING)), None)):
        return f"{named} {element.get('unit', '')}".rstrip()
    arguments = [*(f"{key} = {value}" for key, value in element.attrib.items()), *inner]
    return f"{element.tag}({', '.join(arguments)})" if arguments else element.tag
