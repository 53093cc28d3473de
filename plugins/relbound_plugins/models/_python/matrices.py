"""Calls what takes all its inputs as one matrix: a function, an estimator, OpenTURNS's functions.

Other libraries' objects are known by their methods, so none of those libraries is imported.
"""

from collections.abc import Mapping, Sequence
from typing import Any, Protocol, runtime_checkable

import numpy as np

from relbound import InputError, ModelError
from relbound.api import listing

_ROWS = "its matrix has a row for each point, so the first input is X[:, 0]"


@runtime_checkable
class Estimator(Protocol):
    """A fitted model in the manner of scikit-learn's."""

    def predict(self, matrix: Any, /) -> Any:
        """Give the output at each row."""


def estimator_of(function: object) -> Any:
    """Give the estimator that an object is, or whose ``predict`` it is, or else None."""
    if getattr(function, "__name__", "") == "predict":
        return getattr(function, "__self__", None)
    return function if isinstance(function, Estimator) and not callable(function) else None


def is_foreign(function: object) -> bool:
    """Tell whether it is another library's object, which takes only a matrix of numbers."""
    return estimator_of(function) is not None or hasattr(function, "getInputDescription")


def columns_of(function: Any, given: Sequence[str] | None) -> Sequence[str] | None:
    """Name the input in each column, or give None for a function of keywords."""
    own, count = None, None
    if (estimator := estimator_of(function)) is not None:
        own = getattr(estimator, "feature_names_in_", None)
        count = getattr(estimator, "n_features_in_", None)
        if own is None and given is None:
            raise InputError(
                f"this {type(estimator).__name__} does not know its features' names; fit it to a "
                "data frame, or name the inputs in their order as columns",
                "function",
            )
    elif is_foreign(function):
        count = len(own := list(function.getInputDescription()))
    if given is not None and count not in (None, len(given)):
        raise InputError(f"must name {count} inputs, not {listing(given)}", "columns")
    return given if given is not None or own is None else [str(name) for name in own]


def called_on_matrix(function: Any, columns: Sequence[str], values: Mapping[str, Any]) -> Any:
    """Call it with a row for each point. Any other inputs go by keyword."""
    if all(isinstance(values[name], np.ndarray | float) for name in columns):
        matrix = np.column_stack([values[name] for name in columns])
    else:  # intervals or a trace, which NumPy's operators pass on from a row of objects
        matrix = np.empty((1, len(columns)), dtype=object)
        for position, name in enumerate(columns):
            matrix[0, position] = values[name]
    if (estimator := estimator_of(function)) is not None:
        return _by_column(estimator.predict(_as_fitted(estimator, matrix)), ())
    if is_foreign(function):
        names = list(function.getOutputDescription())
        return _by_column(np.asarray(function(matrix)), () if names == ["y0"] else names)
    others = {name: value for name, value in values.items() if name not in columns}
    try:
        returned = function(matrix, **others)
        if len(matrix) == len(columns) > 1 and not others:  # rows would pass for columns
            function(matrix[:1])
    except IndexError as error:
        raise ModelError(f"raised IndexError: {error}; {_ROWS}") from error
    if isinstance(returned, np.ndarray) and returned.ndim and len(returned) != len(matrix):
        raise ModelError(f"returned the shape {returned.shape} for {matrix.shape}; {_ROWS}")
    outputs = _by_column(returned, ())
    if matrix.dtype == object and isinstance(outputs, Mapping):
        return {k: v.item() if isinstance(v, np.ndarray) else v for k, v in outputs.items()}
    return outputs


def _as_fitted(estimator: Any, matrix: Any) -> Any:
    """Give a data frame to what was fitted to one, as a pipeline may pick columns by name."""
    if not hasattr(estimator, "feature_names_in_"):
        return matrix
    import pandas

    return pandas.DataFrame(matrix, columns=estimator.feature_names_in_)


def _by_column(returned: Any, names: Sequence[str]) -> Any:
    """Name the columns of a returned array: ``y`` if it has one, else ``y_1``, ``y_2``, ..."""
    if not isinstance(returned, np.ndarray):
        return returned
    columns = returned.T if returned.ndim == 2 else [returned]
    numbered = ["y"] if len(columns) == 1 else [f"y_{n}" for n in range(1, len(columns) + 1)]
    return dict(zip(names or numbered, columns, strict=True))
