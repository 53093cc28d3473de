"""Bounds that a model proves itself, held against its values."""

from collections.abc import Mapping, Sequence

import numpy as np

from relbound import ModelError
from relbound.api import Array, Boxes, Extremes, Target

from ._points import Sides

_DISAGREEMENT, _ROUNDING = 1e-9, 1e-12


def own_proofs(sides: Sides, boxes: Boxes, targets: Sequence[Target]) -> dict[Target, Extremes]:
    """Bound those outputs for which the model has `Model.proven_ranges`."""
    model = sides.run.study.model
    outputs = {each.output: each for each in targets if each.output in model.proven_outputs}
    if not outputs or not sides.names:
        return {}

    def placed(at: Mapping[str, Array]) -> Array:
        points = [at.get(name, boxes[name][0]) for name in sides.names]
        return np.clip(points, sides.lower, sides.upper)

    found = {}
    for output, proof in model.proven_ranges(boxes, list(outputs)).items():
        target, (lower, upper) = outputs[output], proof.ends
        points = placed(proof.lowest_at), placed(proof.highest_at)
        values = np.array([sides.values([target], each)[0] for each in points])
        with np.errstate(invalid="ignore"):
            slack = np.nan_to_num(_DISAGREEMENT * np.abs(values), posinf=0.0)
        if ((values < lower - slack) | (values > upper + slack)).any():
            raise ModelError(
                f"output {output!r} leaves the bounds that the {model.kind} model gave for it; use"
                " the bounder search",
                "model",
            )
        # Where no value is known, nothing was reached, and these ends cross.
        lowest, highest = (
            np.fmin.reduce(values, initial=np.inf),
            np.fmax.reduce(values, initial=-np.inf),
        )
        proven = (
            _unless_reached(np.minimum(lower, lowest), lowest),
            _unless_reached(np.maximum(upper, highest), highest),
        )
        if proof.searched:
            sides.run.assume(f"The {model.kind} model searched for extremes, which proves nothing.")
        found[target] = Extremes(
            (lowest, highest),
            None if proof.searched else proven,
            sides.named(points[0]),
            sides.named(points[1]),
        )
    return found


def _unless_reached(proven: Array, reached: Array) -> Array:
    """Give the value that was reached, where only rounding parts it from the proven end."""
    return np.where(np.isclose(proven, reached, rtol=_ROUNDING, atol=0), reached, proven)
