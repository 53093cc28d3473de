"""Sobol indices of outputs, by Saltelli's and Jansen's estimators."""

from collections.abc import Callable, Mapping, Sequence

import attrs
import numpy as np

from relbound.api import Array, Run, mean_interval

BATCHES = 16
"""The parts of a sample whose scatter gives the error of an index."""


@attrs.frozen(eq=False)
class Indices:
    """A row of first-order and a row of total indices, with the half-widths of their confidence."""

    names: Sequence[str]
    values: Array
    errors: Array

    @classmethod
    def with_batches(cls, names: Sequence[str], values: Array, batches: Array) -> "Indices":
        """Take the errors from the same indices of independent batches, along the last axis."""
        errors = np.apply_along_axis(lambda each: np.ptp(mean_interval(each)) / 2, -1, batches)
        return cls(names, values, errors)


def quasi_random(run: Run, dimensions: int, size: int) -> Array:
    """Give the levels of two base samples, one above the other."""
    from scipy.stats import qmc

    levels = qmc.Sobol(2 * dimensions, rng=run.rng("sobol")).random(size)
    return np.asarray(levels.T + 2.0**-31)


def of_outputs(
    run: Run,
    outputs: Sequence[str],
    groups: Mapping[str, Sequence[str]],
    points: Callable[[Array], Mapping[str, Array]],
    levels: Array,
) -> dict[str, Indices]:
    """Give the indices of each output that has a finite variance above 0.

    Each index is of a group of the model's inputs, such as all the points of one over an axis.

    References
    ----------
    Saltelli et al., Variance based sensitivity analysis of model output, 2010, table 2.
    """
    a, b = map(points, np.split(levels, 2))
    mixed = ({**a, **{name: b[name] for name in group}} for group in groups.values())
    runs = [run.evaluate(each) for each in (a, b, *mixed)]
    found = {}
    for output in outputs:
        values = np.array([each[output] for each in runs])
        if np.isfinite(values).all() and np.ptp(values) > 1e-13 * np.abs(values).max():
            indices = of_values(list(groups), values)
            # No index errs by more than a surrogate does (Panin, arXiv:1912.11070).
            fit = getattr(run.study.model, "relative_error", None)
            errors = indices.errors + (min(fit(output), 1.0) if fit else 0.0)
            found[output] = attrs.evolve(indices, errors=errors)
    return found


def of_values(names: Sequence[str], values: Array) -> Indices:
    """Give the indices from rows of values: at both base samples, and then at each mixed one."""
    batches = _estimated(values.reshape(len(values), BATCHES, -1))
    return Indices.with_batches(names, _estimated(values), batches)


def _estimated(values: Array) -> Array:
    """Estimate both indices of each input, by averages along the last axis."""
    values = values - values[:2].mean(axis=(0, -1), keepdims=True)
    a, b, mixed = values[0], values[1], values[2:]
    variance = (values[:2] ** 2).mean(axis=(0, -1))
    shares = np.array([(b * (mixed - a)).mean(axis=-1), ((a - mixed) ** 2).mean(axis=-1) / 2])
    return np.asarray(np.divide(shares, variance, out=np.zeros_like(shares), where=variance > 0))
