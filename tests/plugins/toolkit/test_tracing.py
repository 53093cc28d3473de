"""A model that catches an error of the tracer takes a way that arrays would not."""

import numpy as np
import pytest

from relbound import RefusalError, Study
from relbound.api import Run
from relbound_plugins.toolkit.formulas import traced


@pytest.mark.parametrize(
    "as_numbers",
    [
        lambda rare: np.asarray(rare, dtype=float),
        lambda rare: rare.astype(float),
        lambda rare: np.nan_to_num(1.0 * rare, posinf=0),
    ],
)
def test_an_error_that_the_model_swallows_voids_the_trace(as_numbers):
    def model(x):
        try:
            return as_numbers(np.abs(x - 0.3137) < 1e-9)
        except Exception:
            return 0 * x

    with pytest.raises(RefusalError, match="caught an error"):
        traced(Run(Study({"x": [0, 1]}, model)))


def test_an_error_that_arrays_raise_too_does_not():
    assert traced(Run(Study({"x": [0, 1]}, lambda x: 2 * getattr(x, "magnitude", x))))
