"""Common-cause groups among the components of a structure."""

import math
from collections.abc import Collection, Mapping, Sequence
from functools import cached_property
from typing import Annotated, Any

import attrs

from relbound import InputError
from relbound.api import Inputs, Pair, Probability, Rule, located, printed, suggestion

from ._blocks import expanded
from ._common_causes import FactorModel, cause_fraction, cause_name, causes, factor_names
from ._structure import Name, Structure

_Factors = Annotated[Sequence[Probability | Pair | str], Rule(len, "a list of one or more")]


@attrs.frozen
class CommonCause:
    """A group of components that one cause can fail together.

    Parameters
    ----------
    members
        The components; a range such as ``"pump_1..pump_3"`` stands for several.
    factors
        Each a number, a pair or the name of an input: beta; the Greek letters from beta on; or
        the alpha or phi factors from that of one member on.
    model
        ``"beta-factor"``, ``"MGL"``, ``"alpha-factor"`` or ``"phi-factor"``.
    name
        It starts the name of each factor's input, as in ``pumps.beta``. By default it is made of
        the first and the last member.

    References
    ----------
    The Open-PSA Model Exchange Format, "Common cause groups".

    Examples
    --------
    >>> CommonCause(["a", "b"], ["beta"]).shares({"beta": 0.25})
    {'a': 0.75, 'b': 0.75, '[a b]': 0.25}
    """

    members: Sequence[Name]
    factors: _Factors
    model: FactorModel = "beta-factor"
    name: str | None = None

    @cached_property
    def components(self) -> list[str]:
        """The members, with their ranges written out."""
        return [name for word in self.members for name in expanded(str(word))]

    @cached_property
    def causes(self) -> Mapping[str, tuple[str, ...]]:
        """The members that each cause fails. The failure of one alone has that one's name."""
        listed = causes(self.model, self.components, len(self.factors))
        return {cause_name(failed): failed for failed in listed}

    @cached_property
    def factor_inputs(self) -> list[str]:
        """The input that each factor is."""
        group = self.name or f"{self.components[0]}-{self.components[-1]}"
        names = factor_names(self.model, len(self.factors))
        return [
            factor if isinstance(factor, str) else f"{group}.{name}"
            for factor, name in zip(self.factors, names, strict=True)
        ]

    def default_inputs(self) -> dict[str, Any]:
        """Give an input for each factor that is a number or a pair."""
        named = zip(self.factor_inputs, self.factors, strict=True)
        return {name: factor for name, factor in named if not isinstance(factor, str)}

    def check(self, inputs: Inputs) -> None:
        """Refuse factors that are not shares."""
        ends = [inputs[name].practical_extent() for name in self.factor_inputs]
        for name, (lower, upper) in zip(self.factor_inputs, ends, strict=True):
            if lower < 0 or upper > 1:
                raise InputError(
                    f"is a common-cause factor, but reaches {printed(lower, upper)}; keep it from"
                    " 0 to 1",
                    f"inputs.{name}",
                )
        if self.model == "alpha-factor" and not any(lower for lower, _ in ends):
            raise InputError("the alpha factors may all be 0; raise the first", "model")
        # In the other models the shares of one member add up to 1 by themselves.
        if self.model == "phi-factor":
            size = len(self.components)
            least, most = (
                sum(math.comb(size - 1, others) * pair[end] for others, pair in enumerate(ends))
                for end in (0, 1)
            )
            if least > 1.001 or most < 0.999:
                raise InputError(
                    f"the phi factors of the causes that fail one member add up to"
                    f" {printed(least, most)}; make that 1",
                    "model",
                )

    def shares(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """Give each cause's share of a member's failure rate, from numbers, arrays or intervals."""
        factors, size = [values[name] for name in self.factor_inputs], len(self.components)
        levels = {len(failed) for failed in self.causes.values()}
        by_level = {level: cause_fraction(self.model, size, factors, level) for level in levels}
        return {name: by_level[len(failed)] for name, failed in self.causes.items()}


def failing_by(components: Collection[str], groups: Sequence[CommonCause]) -> dict[str, list[str]]:
    """Give the causes by which each member of a group fails, and refuse groups that do not fit."""
    failing: dict[str, list[str]] = {}
    brought: set[str] = set()
    for place, group in enumerate(groups):
        with located(f"common_causes.{place}"):
            listed = group.causes
            for member in group.components:
                if member not in components:
                    remedy = suggestion(member, components)
                    raise InputError(f"{member!r} is not a component; {remedy}", "members")
                if member in failing:
                    raise InputError(f"{member!r} is in another group too; keep one", "members")
                failing[member] = [name for name in reversed([*listed]) if member in listed[name]]
            if brought.intersection(group.default_inputs()):
                raise InputError("is that of another group too; rename one", "name")
            brought.update(group.default_inputs())
    return failing


def grouped(structure: Structure, groups: Sequence[CommonCause]) -> Structure:
    """Give the structure whose components are the causes, and whatever is in no group."""
    return structure._with_causes(failing_by(structure.components, groups)) if groups else structure
