"""Charts and tables as data that JSON can hold, so that a stored result keeps them."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from relbound._io.charts import Band, Bars, Chart, Line, Listing, Marker, Region
from relbound._io.schematics import Schematic, Symbol, Wire

# A class comes before its base. A stranger's subclass is stored as the one that it extends.
_SHAPES: Mapping[str, type] = {
    cls.__name__.lower(): cls
    for cls in (Chart, Line, Band, Bars, Region, Marker, Schematic, Symbol, Wire, Listing)
}
_NUMBERS = ("x", "y", "at", "lower", "upper", "depth")


def packed(value: Any) -> Any:
    """Turn exhibits into tables, each with the key ``shape``. What has no such form is left out."""
    for shape, cls in _SHAPES.items():
        if isinstance(value, cls):
            names = [field.name for field in attrs.fields(cls) if field.init]
            return {
                "shape": shape,
                "fields": {name: packed(getattr(value, name)) for name in names},
            }
    if isinstance(value, Mapping):
        return {key: packed(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [packed(each) for each in value if _can_be_packed(each)]
    return np.asarray(value).tolist() if hasattr(value, "__array__") else value


def _can_be_packed(value: object) -> bool:
    return isinstance(value, tuple(_SHAPES.values())) or not hasattr(value, "draw")


def unpacked(value: Any) -> Any:
    """Undo `packed`, where an infinite number may have become a text."""
    if isinstance(value, list):
        return [unpacked(each) for each in value]
    if not isinstance(value, Mapping):
        return value
    if value.keys() != {"shape", "fields"}:
        return {key: unpacked(item) for key, item in value.items()}
    cls, fields = _SHAPES[value["shape"]], unpacked(value["fields"])
    if cls in (Line, Band, Bars, Region, Marker):
        fields |= {key: np.array(fields[key], float)[()] for key in _NUMBERS if key in fields}
    elif cls is Symbol:
        fields["at"] = tuple(fields["at"])
    elif cls is Wire:
        fields["points"] = [*map(tuple, fields["points"])]
    return cls(**fields)
