"""A distribution whose two parameters lie in a confidence region."""

from collections.abc import Mapping

import attrs

from relbound import Guarantee
from relbound.api import Boxes, Constant, Ends, Parameter, Representation, Values

from ._region import Quantiles, Region
from ._reparametrised import Reparametrised


@attrs.frozen
class WithinRegion(Reparametrised):
    """The distributions of a family over a box of parameters, each moved into a region.

    Parameters
    ----------
    family
        The family, with each parameter's own range.
    region
        The pairs of parameters that are plausible together.
    """

    region: Region

    @property
    def guarantee(self) -> Guarantee:
        return self.region.guarantee

    def parameters(self) -> Mapping[str, Parameter]:
        return self.family.parameters()  # type: ignore[no-any-return]

    def with_parameters(self, parameters: Mapping[str, Representation]) -> Representation:
        boxed = self.family.with_parameters(parameters)
        if (values := boxed.known_values()) is not None:
            inside = self.region.nearest(values).items()
            known: Representation = boxed.with_parameters(
                {name: Constant.at(float(value)) for name, value in inside}
            )
            return known
        return attrs.evolve(self, family=boxed)

    def member(self, values: Values) -> Values:
        return self.region.nearest(values)

    def _extremes(self, function: Quantiles, boxes: Boxes, shape: tuple[int, ...] | None) -> Ends:
        if shape is None:
            return self.region.envelope(function, boxes, self.region.extreme_spreads(function))
        return self.region.envelope(function, boxes, self.region.searched_spreads(function, shape))
