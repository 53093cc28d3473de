"""The base of representations that are made from another input, and keep its unknowns."""

import abc
import functools
from collections.abc import Callable, Iterable, Mapping

import attrs

from relbound._base.findings import Guarantee
from relbound._base.types import Array, Boxes, Ends

from .parametric import Parameter, Parametric, Shared, Values
from .representation import Representation
from .stand_ins import AsPbox


@attrs.frozen
class Wrapper(Parametric):
    """An input that is made from another. Write `cut_from`, and inherit the rest.

    The source's uncertain parameters become the wrapper's own, so each is still one unknown
    constant that propagators fix, that other inputs can share, and that can be pinched.

    Parameters
    ----------
    source
        The other input, written in place.

    Examples
    --------
    >>> import attrs
    >>> from relbound import Study
    >>> @attrs.frozen
    ... class LargestOf(Wrapper):
    ...     count: int
    ...
    ...     def cut_from(self, levels, source):
    ...         return source(levels ** (1 / self.count))
    >>> from relbound_plugins.representations import Normal
    >>> Study({"peak": LargestOf(Normal((4, 6), 1), 50)}).inputs.unknowns
    {'peak.mean': (4.0, 6.0)}
    """

    source: Representation

    @abc.abstractmethod
    def cut_from(self, levels: Array, source: Callable[[Array], Ends]) -> Ends:
        """Give the interval at each level, from the source's least and greatest quantiles.

        ``source`` gives those at any levels, for the parameters that are in force.
        """

    def parameters(self) -> Mapping[str, Parameter | Shared]:
        """Give the source's parameters."""
        return self.source.parameters() if isinstance(self.source, Parametric) else {}

    def with_parameters(self, parameters: Mapping[str, Representation]) -> Representation:
        """Give the same wrapper around the source with other parameters."""
        if not isinstance(self.source, Parametric):
            return self
        return attrs.evolve(self, source=self.source.with_parameters(parameters))

    def envelope(self, levels: Array, boxes: Boxes) -> Ends:
        """Give the cuts that follow from the source's envelope."""
        if isinstance(self.source, Parametric):
            return self.cut_from(levels, functools.partial(self.source.envelope, boxes=boxes))
        return self.cut_from(levels, self.source.quantiles)

    def quantile(self, levels: Array, values: Values) -> Array:
        """Give the quantile for known parameters, or the least if it is still imprecise."""
        return self.envelope(levels, {name: (value, value) for name, value in values.items()})[0]

    @property
    def guarantee(self) -> Guarantee:
        """That of the source's quantile bounds."""
        ordered = isinstance(self.source, Parametric) or self.source.precise
        return self.source.guarantee if ordered else AsPbox(self.source).guarantee

    @property
    def confidence_level(self) -> float | None:
        """That of the source."""
        return self.source.confidence_level

    def warnings(self, name: str) -> Iterable[str]:
        """Yield the source's warnings."""
        return self.source.warnings(name)

    def assumptions(self) -> Iterable[str]:
        """Yield the source's assumptions."""
        return self.source.assumptions()
