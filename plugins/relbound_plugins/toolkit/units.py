"""Units as labels, for tables and axes."""

from relbound.api import Inputs


def with_unit(name: str, unit: object) -> str:
    """Label a column or an axis."""
    return f"{name} ({unit})" if unit else name


def per(unit: str) -> str:
    """Give the unit of a rate, if that of its time is known."""
    return unit and (f"1/{unit}" if unit.isalpha() else f"1/({unit})")


def cycle_units(inputs: Inputs) -> dict[str, str]:
    """Give the units of the indices of a system that fails and is repaired."""
    time = inputs.time_unit
    return {"frequency": per(time), "mttf": time, "mttr": time, "mtbf": time}
