"""Distributions that are given, as design codes give them, by one of their quantiles."""

import functools
from collections.abc import Collection, Mapping
from typing import ClassVar

import attrs
import numpy as np

from relbound import InputError
from relbound.api import Array, Boxes, Parameter, Values, over_corners

from .family import Domain, Family, as_boxes, varying


@attrs.frozen(repr=False)
class Characterised(Family):
    """A family in which a characteristic value may stand in place of the mean.

    Parameters
    ----------
    characteristic
        The quantile at ``level``, in place of the mean.

    References
    ----------
    EN 1990:2002, Basis of structural design, sections 4.1.2 and 4.2.
    """

    _shifts: ClassVar[bool] = False
    """Whether the mean only shifts the distribution, at a given ``std``."""

    characteristic: Parameter | None = attrs.field(default=None, kw_only=True)

    def _domain(self, name: str) -> Domain:
        return self.domains[_as_mean(name)]

    def parameters(self) -> Mapping[str, Parameter]:
        written = super().parameters()
        if self.characteristic is None:
            return written
        return {"characteristic": self.characteristic, **written}

    def _check_form(self, given: Collection[str]) -> None:
        if self.characteristic is None:
            return super()._check_form(given)
        if self.level is None:
            raise InputError("the key 'level' is missing; say which quantile is characteristic")
        forms = [form for form in self.forms if "mean" in form]
        if "mean" in given or not self._is_one_of(forms, [*map(_as_mean, given)]):
            others = " or ".join(name for form in forms for name in form if name != "mean")
            wanted = f"with {others}, and no other parameter" if others else "alone"
            raise InputError(f"stands in place of the mean; give it {wanted}", "characteristic")
        return None

    def _check_ranges(self, ranges: Mapping[str, tuple[float, float]]) -> None:
        if "characteristic" in ranges:
            means = over_corners(lambda at: self._moments(at)["mean"], as_boxes(ranges))
            if not np.isfinite(means).all():
                spread = next(name for name in ranges if name != "characteristic")
                raise InputError(
                    f"is too large: no {self.kind} distribution has it, and that characteristic"
                    f" value at the level {self.level:g}",
                    spread,
                )
            others = {name: ends for name, ends in ranges.items() if name != "characteristic"}
            ranges = {**others, "mean": (float(means[0]), float(means[1]))}
        super()._check_ranges(ranges)

    def natural(self, values: Values) -> Values:
        return self._natural(self._moments(values) if "characteristic" in values else values)

    def _natural(self, values: Values) -> Values:
        """Do as `natural`, for parameters without a characteristic value."""
        return values

    def _moments(self, values: Values) -> Values:
        """Put the mean in place of the characteristic value; NaN where there is none."""
        others = {name: value for name, value in values.items() if name != "characteristic"}
        return {**others, "mean": self._mean_for(values["characteristic"], others)}

    def _mean_for(self, characteristic: Array, others: Values) -> Array:
        """Solve for the mean. With a ``std`` that is right only where the mean `_shifts`."""
        if "std" in others:
            return characteristic - self._at_level({**others, "mean": np.zeros(())})
        sign = np.sign(characteristic)
        ratio = self._at_level({**others, "mean": sign}) * sign
        return np.asarray(characteristic / np.where(ratio > 0, ratio, np.nan))

    def _at_level(self, values: Values) -> Array:
        """Give the characteristic value of the distribution before anything conditions it."""
        return self._at_levels(np.asarray(self.level), self._prior._natural(values))

    @functools.cached_property
    def _prior(self) -> "Characterised":
        if not self._is_conjugate:
            return self
        return attrs.evolve(self, failures=None, hours=None, trials=None)

    def _corners_suffice(self, boxes: Boxes) -> bool:
        if "characteristic" not in boxes:
            return super()._corners_suffice(boxes)
        if self._ordered({_as_mean(name): ends for name, ends in boxes.items()}):
            return True
        # With one quantile held, the others spread as the cov grows. At a given deviation, though,
        # a greater characteristic value makes for a smaller cov, unless it only shifts.
        bends = "std" in boxes and "characteristic" in varying(boxes) and not self._shifts
        return not (bends or self._is_conditioned or self._is_conjugate)

    def characteristic_value(self) -> tuple[float, float] | None:
        if self.characteristic is not None:
            return self.parameter_inputs()["characteristic"].extent()
        return super().characteristic_value()


def _as_mean(name: str) -> str:
    return "mean" if name == "characteristic" else name
