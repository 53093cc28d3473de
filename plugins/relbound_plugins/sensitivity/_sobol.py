"""Variance-based sensitivity."""

import functools
from collections.abc import Iterator, Sequence
from typing import Annotated

import attrs
import numpy as np

from relbound import Bounds, Finding, Guarantee, InputError, RefusalError, limits
from relbound.api import (
    Array,
    Bars,
    BaseStudy,
    Chart,
    Outcome,
    Run,
    Sensitivity,
    between,
    listing,
    mean_interval,
)

_BATCHES = 16


@attrs.frozen
class Sobol(Sensitivity):
    """Each input's share of an output's variance, alone and in all.

    The findings are ``sobol-first`` and ``sobol-total``.
    Imprecise inputs take their classical stand-in. The inputs must be independent.

    Parameters
    ----------
    of
        The output; by default every one.
    samples
        The base sample, rounded up to a power of two. The model is called that many times for
        each input, and twice more; under ``active-learning``, its surrogate is.

    Examples
    --------
    >>> from relbound import Study
    >>> study = Study({"a": [0, 1], "b": [0, 2]}, lambda a, b: a + b, sensitivity=[Sobol()])
    >>> round(study.run().find("sobol-first", "b").lower, 2)
    0.8
    """

    of: str | None = None
    samples: Annotated[int, between(4 * _BATCHES, 2**24)] = 8192

    @property
    def _size(self) -> int:
        return 1 << (self.samples - 1).bit_length()

    def check(self, study: BaseStudy) -> None:
        inputs = study.inputs
        if joined := [
            *(name for link in inputs.dependence for name in link.inputs),
            *inputs.shared,
        ]:
            raise InputError(
                f"Sobol indices need independent inputs, and {listing(joined)} join some; use"
                " pinching"
            )
        if not study.model.pointwise or not (inputs.random or inputs.imprecise):
            raise InputError("Sobol indices need uncertain inputs, and a model that takes points")
        if self._size * 4 * (len(inputs.nodes) + 1) > limits.STORED_VALUES:
            raise RefusalError(
                f"{self._size:,} samples of {len(inputs)} inputs are too many to hold; lower"
                " samples"
            )

    def calls(self, study: BaseStudy, propagation: int) -> int:
        return 0 if study.propagator.choose(study).learns else self._size * (len(study.inputs) + 2)

    def measure(self, outcome: Outcome, run: Run) -> Iterator[Finding]:
        from scipy import stats

        inputs = run.study.inputs.classical()
        if vague := run.study.inputs.imprecise:
            run.assume(f"Sobol indices take {listing(vague)} as uniform within what is known.")
        size = len(inputs.dimensions)
        levels = stats.qmc.Sobol(2 * size, rng=run.rng("sobol")).random(self._size).T + 2.0**-31
        a, b = (
            {name: ends[0] for name, ends in inputs.cuts(half).items()}
            for half in np.split(levels, 2)
        )
        names = [name for name in inputs if inputs.draws_on(name, inputs.random)]
        cheap = run.propagator.stand_in(run)
        designs = a, b, *(a | {name: b[name]} for name in names)
        runs = [cheap.evaluate(points) for points in designs]
        for output in run.outputs(self.of):
            values = np.array([each[output] for each in runs])
            if not np.isfinite(values).all() or np.ptp(values) <= 1e-13 * np.abs(values).max():
                run.warn(
                    f"{output} is constant, or has no finite variance, so it has no Sobol indices."
                )
                continue
            whole = _indices(values)
            batches = np.array([_indices(part) for part in np.split(values, _BATCHES, axis=1)])
            for row, quantity in enumerate(("sobol-first", "sobol-total")):
                for column, name in enumerate(names):
                    value = whole[row, column]
                    # No index errs by more than the surrogate does (Panin, arXiv:1912.11070).
                    error = np.ptp(mean_interval(batches[:, row, column])) / 2
                    # A surrogate tells its root mean square error, over the output's deviation.
                    fit = getattr(cheap.study.model, "relative_error", None)
                    error += min(fit(output), 1.0) if fit else 0.0
                    index = Bounds(value, value, Guarantee.ESTIMATE, (value - error, value + error))
                    yield from index.findings(quantity, name, given={"output": output})
            run.show(functools.partial(_chart, output, names, whole))


def _indices(values: Array) -> Array:
    from scipy import stats

    # SciPy's estimator fails on one input and one output, so it is handed the output twice.
    twice = np.repeat(values[:, None], 2, axis=1)
    samples = {"f_A": twice[0], "f_B": twice[1], "f_AB": twice[2:]}
    found = stats.sobol_indices(func=samples, n=values.shape[1])  # type: ignore[arg-type]
    return np.array(
        [np.reshape(index, (2, -1))[0] for index in (found.first_order, found.total_order)]
    )


def _chart(output: str, names: Sequence[str], indices: Array) -> Iterator[Chart]:
    order = np.argsort(-indices[1])[:20]
    ranked, (first, total) = [names[at] for at in order], indices[:, order]
    layers = [
        Bars("alone", ranked, 0 * first, first),
        Bars("with others", ranked, first, np.maximum(total, first)),
    ]
    yield Chart(f"Sobol indices of {output}", "share of variance", "", layers)
