"""Every cell of the product of the inputs' focal elements."""

from typing import Annotated, Self

import attrs
import numpy as np

from relbound import Guarantee, Study, limits
from relbound.api import Dependence, Outcome, Run, between
from relbound_plugins._cells import CellPropagator, Cells, Slicing, Spacing, check_size, sliceable

from ._levels import at_level

_MOST_STEPS, _FEWEST_STEPS = 2000, 10


def _affordable(study: Study) -> int:
    return 200 if study.model.costly else 100_000


@attrs.frozen
class Focal(CellPropagator):
    """Bounds the model over every cell of the product of the inputs' focal elements.

    A continuous input is discretised outward, with its tails left infinite.

    Parameters
    ----------
    steps
        The slices of each continuous input; by default up to 2,000, and 100,000 cells in all.
    spacing
        ``"even"`` gives slices equal mass; ``"tails"`` makes them finer towards the tails, for
        small probabilities.

    References
    ----------
    Zio and Pedroni, Literature review of methods for representing uncertainty, section 5.2.

    Examples
    --------
    >>> load = {"kind": "evidence", "intervals": [[1, 3], [2, 6]], "masses": [0.75, 0.25]}
    >>> study = Study({"load": load}, None, {"light": "load < 4"}, propagator=Focal())
    >>> print(study.run().find("failure-probability"))
    failure-probability of light: [0, 0.25] (exact)
    """

    steps: Annotated[int, between(1, limits.CELLS)] | None = None
    spacing: Spacing = "even"

    def _slicing(self, study: Study) -> Slicing:
        if self.steps is not None:
            return Slicing(study.inputs, self.steps, self.spacing)
        slicing = Slicing(study.inputs, _MOST_STEPS, self.spacing)
        while (
            slicing.sliced and slicing.size() > _affordable(study) and slicing.steps > _FEWEST_STEPS
        ):
            slicing = slicing.with_steps(max(_FEWEST_STEPS, int(0.9 * slicing.steps)))
        return slicing

    @classmethod
    def propose(cls, study: Study) -> tuple[float, Self] | None:
        inputs, questions = study.inputs, study.questions
        slicing = cls()._slicing(study)
        if "alpha_cut" in questions:
            return None
        if _loses_constants(study) and inputs.unknowns:
            return (
                (45, cls()) if not slicing.sliced and slicing.size() <= _affordable(study) else None
            )
        if not slicing.sliced:
            return (90, cls()) if slicing.size() <= 10 * _affordable(study) else None
        if questions <= {"range"} and not inputs.dependence:
            return 70, cls(steps=None if slicing.steps >= 200 else 1)
        unbounded = not np.isfinite(list(inputs.hull().values())).all()
        if (
            inputs.precise
            or slicing.steps < 200
            or "spread" in questions
            or ("mean" in questions and unbounded)
        ):
            return None
        if slicing.size() * 10 <= _affordable(study):  # there is room to resolve rare failures
            return 70, cls(10 * slicing.steps, "tails")
        return 70, cls()

    def honours(self, dependence: Dependence) -> bool:
        return sliceable(dependence)

    def refusal(self, study: Study) -> str | None:
        check_size(self._slicing(study).size(), study.inputs, "use random-set, which samples them")
        return None

    def calls(self, study: Study) -> int | None:
        slicing = self._slicing(study)
        return self.calls_for(study, slicing.size(), len(slicing.sliced))

    def propagate(self, run: Run) -> Outcome:
        slicing, bounder = self._slicing(run.study), self.built_bounder(run.study)
        cells = Cells(run, *slicing.cells(), bounder, at_level=at_level(run, bounder))
        if not slicing.sliced:
            return cells
        return attrs.evolve(cells, step=Guarantee.OUTER, thin=lambda: slicing.cells(thin=True)[0])


def _loses_constants(study: Study) -> bool:
    """Tell whether cuts would be much wider than the truth, by letting constants vary."""
    inputs = study.inputs
    two_sided = any(not each.one_sided for each in study.requirements.values())
    return bool(inputs.shared) or (two_sided and bool(inputs.random))
