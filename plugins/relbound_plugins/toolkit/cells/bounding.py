"""What the propagators that bound cells have in common."""

import attrs

from relbound.api import BaseStudy, Bounder, Choice, Propagator


@attrs.frozen
class CellPropagator(Propagator):
    """A propagator that hands cells to a bounder.

    Parameters
    ----------
    bounder
        ``auto``, ``vertex``, ``search``, ``enclosure``, or a table with one's options.
    """

    bounder: Choice[Bounder] = attrs.field(default="auto", kw_only=True)

    def built_bounder(self, study: BaseStudy) -> Bounder:
        """Give the bounder itself."""
        return study.build(Bounder, self.bounder)

    def calls_for(self, study: BaseStudy, cells: int, sliced: int = 0) -> int | None:
        """Give the most model calls for so many cells, with so many inputs discretised."""
        inputs = study.inputs
        sides = sum(inputs.draws_on(name, inputs.imprecise) for name in inputs)
        sides = min(sides + sliced, len(inputs))
        each = self.built_bounder(study).calls(study, cells, sides) if sides else cells
        passes = 1 + bool(sliced and "area" in study.questions)
        return None if each is None or "alpha_cut" in study.questions else each * passes
