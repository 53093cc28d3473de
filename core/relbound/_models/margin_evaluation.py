"""Evaluates a user's model as if it stood alone, and then the requirements' formulas."""

from collections.abc import Callable, Sequence

import numpy as np

from relbound._base.types import Array

from .calls import Points, size_of
from .evaluation import Evaluator, Ledger
from .margins import WithMargins
from .model import Model


class MarginEvaluator:
    """An `Evaluator` for a model with margins, whose cached values serve any requirements."""

    def __init__(self, model: WithMargins, inner: Evaluator) -> None:
        self._model, self.inner = model, inner
        # A study without a model has no outputs of its own if all its inputs are vectors.
        self._has_outputs = model.model.output_names is None or bool(model.model.output_names)

    @property
    def names(self) -> tuple[str, ...]:
        """The outputs, once those of the user's model are known."""
        own = self.inner.names
        return (
            tuple(dict.fromkeys([*own, *self._model.added])) if own or not self._has_outputs else ()
        )

    @property
    def failure(self) -> str:
        """What the first failed run raised."""
        return self.inner.failure

    def known_names(self, inputs: Sequence[str]) -> tuple[str, ...]:
        """Give the outputs' names, if they can be had without evaluating any point."""
        self.inner.known_names(self._model.reads)
        return self.names

    def __call__(self, points: Points) -> dict[str, Array]:
        if self._has_outputs:
            own = self.inner(self._model.own_inputs(points))
        else:
            own = {}
            self.inner.ledger.reserve(size_of(points))
            self.inner.ledger.record(size_of(points))
        outputs = self._model.extended(points, own)
        size = size_of(points)
        for name in self._model.added:
            if np.shape(outputs[name]) != (size,):
                outputs[name] = np.full(size, outputs[name], dtype=float)
        for name, formula in self._model.formulas.items():
            # One side of an "or" may hold, though a failed run has left the other unknown.
            for needed in own.keys() & set(formula.names) if name in outputs else ():
                if (failed := np.isnan(outputs[needed])).any():
                    outputs[name] = np.where(failed, np.nan, outputs[name])
        return outputs


def evaluator_for(
    model: Model,
    ledger: Ledger,
    warn: Callable[[str], None],
    earlier: Evaluator | MarginEvaluator | None = None,
) -> Evaluator | MarginEvaluator:
    """Give a model's evaluator, keeping what an earlier one knows of the same user's model."""
    own = model.model if isinstance(model, WithMargins) else model
    inner = earlier.inner if isinstance(earlier, MarginEvaluator) else earlier
    if inner is None or inner.model is not own:
        inner = Evaluator(own, ledger, warn)
    return MarginEvaluator(model, inner) if isinstance(model, WithMargins) else inner
