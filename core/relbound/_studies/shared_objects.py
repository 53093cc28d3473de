"""An object that is one of a study's inputs is that input, also where it stands as a parameter."""

from collections.abc import Mapping
from typing import Any

import attrs

from relbound._base.errors import InputError, listing, located
from relbound._base.options import option_name
from relbound._inputs.parametric import Parametric
from relbound._inputs.representation import Representation


def with_names(inputs: Any) -> Any:
    """Give a study's inputs with each such parameter replaced by the input's name."""
    if not isinstance(inputs, Mapping):
        return inputs
    names: dict[int, list[str]] = {}
    for name, each in inputs.items():
        if isinstance(each, Representation):
            names.setdefault(id(each), []).append(name)
    if not names:
        return inputs
    linked: dict[int, Any] = {}  # copies stay one object
    for name, each in inputs.items():
        if id(each) not in linked:
            with located(f"inputs.{name}"):
                linked[id(each)] = _linked(each, names)
    return {name: linked[id(each)] for name, each in inputs.items()}


def _linked(written: Any, names: Mapping[int, list[str]]) -> Any:
    if isinstance(written, Mapping):
        return {key: _parameter(value, names) for key, value in written.items()}
    if not isinstance(written, Parametric):
        return written
    parameters = {id(each) for each in written.parameters().values()}
    changes = {}
    for field in attrs.fields(type(written)):
        value = getattr(written, field.name)
        is_linked = isinstance(value, Mapping) and not parameters.isdisjoint(
            map(id, value.values())
        )
        if field.init and (id(value) in parameters or is_linked):
            changes[option_name(field)] = value, _parameter(value, names)
    changed = {key: new for key, (old, new) in changes.items() if new is not old}
    return attrs.evolve(written, **changed) if changed else written


def _parameter(value: Any, names: Mapping[int, list[str]]) -> Any:
    if id(value) not in names:
        return _linked(value, names)
    if len(found := names[id(value)]) > 1:
        raise InputError(f"a parameter is the object of {listing(found)}; give one's name instead")
    return found[0]
