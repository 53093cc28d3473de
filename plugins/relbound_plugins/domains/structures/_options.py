"""Options of a model that may be uncertain, and so are inputs of its study."""

from collections.abc import Mapping
from typing import Any

from relbound.api import Parameter


def input_of(name: str, value: Parameter) -> str:
    """Give the input that an option stands for: the one that it names, or else its own."""
    return value if isinstance(value, str) and value.isidentifier() else name


def brought_inputs(options: Mapping[str, Parameter]) -> dict[str, Any]:
    """Give, for `Model.default_inputs`, an input for each option that does not just name one."""
    return {name: value for name, value in options.items() if input_of(name, value) != value}
