"""Any distribution of SciPy's."""

import functools
import itertools
import math
from collections.abc import Callable, Collection, Mapping
from functools import cached_property
from typing import Any, Self

import attrs
import numpy as np
from numpy.typing import NDArray
from scipy import special, stats

from relbound import Guarantee, InputError
from relbound.api import (
    Array,
    Boxes,
    Context,
    Ends,
    Parameter,
    Representation,
    Values,
    listing,
    over_corners,
    shown,
    suggestion,
)
from relbound_plugins.toolkit.box_search import Effort, search_boxes
from relbound_plugins.toolkit.numbers import LINE

from .family import as_boxes, varying
from .truncatable import Truncatable

_MONOTONE = frozenset({
    "bernoulli", "beta", "betaprime", "binom", "chi", "chi2", "erlang", "fisk", "gamma",
    "genextreme", "genpareto", "geom", "gompertz", "invgamma", "invweibull", "lognorm", "lomax",
    "nbinom", "pareto", "poisson", "powerlaw", "randint", "skewnorm", "t", "triang", "truncexpon",
    "truncnorm", "weibull_max", "weibull_min",
})  # fmt: skip
"""Families in which the quantile at any one level is monotone in each shape parameter."""

_WHOLE = {
    "betabinom": "n", "betanbinom": "n", "binom": "n", "boltzmann": "N", "hypergeom": "M n N",
    "nchypergeom_fisher": "M n N", "nchypergeom_wallenius": "M n N", "nhypergeom": "M n r",
    "randint": "low high", "zipfian": "n",
}  # fmt: skip
"""The parameters that count things. Within a pair, they take the nearest whole number."""

_MOST_STATES = 10_000
_OWN = ("distribution", "arguments", "nominal", "unit", "role", "truncate")


@attrs.frozen(repr=False)
class Scipy(Truncatable):
    """Any distribution of ``scipy.stats``, by its name and its parameters.

    In a study file the parameters are written beside ``distribution``. Where an uncertain shape
    parameter is not known to act monotonically, its envelope is searched for and proves nothing.

    Parameters
    ----------
    distribution
        Its name, such as ``"gamma"``; in Python also a frozen distribution.
    arguments
        Its parameters by name, with ``loc`` and ``scale``.

    Examples
    --------
    >>> Scipy("gamma", {"a": 3, "scale": 2}).nominal_value()
    6.0
    """

    distribution: Any
    arguments: Mapping[str, Parameter] = attrs.field(factory=dict, hash=False)

    @classmethod
    def from_options(cls, options: Mapping[str, Any], context: Context) -> Self:
        """Gather the keys that are the distribution's parameters."""
        own = {key: value for key, value in options.items() if key in _OWN}
        arguments = {key: value for key, value in options.items() if key not in _OWN}
        return super().from_options({"arguments": arguments, **own} if arguments else own, context)

    @classmethod
    def option_names(cls, offered: Collection[str]) -> Collection[str]:
        """Take ``loc``, ``scale`` and the name of any family's shape parameter."""
        families = (each for each in vars(stats).values() if _is_family(each))
        shapes = {name for family in families for name in _shapes(family)}
        return {*_OWN, "loc", "scale", *shapes}

    @cached_property
    def _family(self) -> Any:
        if not isinstance(self.distribution, str):
            return self.distribution
        if not _is_family(family := vars(stats).get(self.distribution)):
            names = [name for name, each in vars(stats).items() if _is_family(each)]
            remedy = suggestion(self.distribution, names)
            raise InputError(f"SciPy has no {self.distribution!r}; {remedy}", "distribution")
        return family

    def _call(self, names: tuple[str, str], at: Array, values: Values) -> Array:
        """Call a function by its name in SciPy's older interface, or else in its newer one."""
        function = getattr(self._family, names[0], None) or getattr(self._family, names[1])
        return np.asarray(function(at, **values), dtype=float)

    def validate(self) -> None:
        """Refuse parameters that the distribution lacks, and ask for those that it needs."""
        if not any(hasattr(self._family, name) for name in ("ppf", "icdf")):
            raise InputError(f"must be a name, not {shown(self.distribution)}", "distribution")
        needed = _shapes(self._family) if _is_family(self._family) else []
        allowed = [*needed, "loc"] if _is_family(self._family) else []
        allowed += ["scale"] * isinstance(self._family, stats.rv_continuous)
        for name in self.arguments.keys() - allowed:
            raise InputError(f"is not a parameter of it; {suggestion(name, allowed)}", name)
        if missing := [name for name in needed if name not in self.arguments]:
            raise InputError(f"needs the parameter {listing(missing)}; add it")
        super().validate()

    def check_parameters(self, parameters: Mapping[str, Representation]) -> None:
        """Refuse parameters at whose corners SciPy has no distribution."""
        if len(parameters) < len(self.arguments):
            return
        ranges = {name: each.practical_extent() for name, each in parameters.items()}
        for corner in itertools.product(*ranges.values()):
            values = dict(zip(parameters, corner, strict=True))
            ends = np.asarray(self._family.support(**values))
            if ends.shape != (2,) or np.isnan(ends).any():
                raise InputError(
                    f"SciPy has no single such distribution at {values or 'these values'}"
                )
        self._check_mass(as_boxes(ranges))

    def parameters(self) -> Mapping[str, Parameter]:
        return self.arguments

    def with_parameters(self, parameters: Mapping[str, Representation]) -> Self:
        return attrs.evolve(self, arguments={**self.arguments, **parameters})

    def _within_support(self, quantiles: Array, values: Values) -> Array:
        # At level 0 SciPy gives the value before a discrete distribution's first.
        return np.asarray(np.maximum(quantiles, self._family.support(**values)[0], dtype=float))

    @property
    def _is_discrete(self) -> bool:
        return isinstance(getattr(self._family, "dist", self._family), stats.rv_discrete)

    @property
    def _range(self) -> tuple[float, float]:
        least, most = super()._range
        if self._is_discrete and not hasattr(getattr(self._family, "dist", self._family), "xk"):
            return float(np.ceil(least)), float(np.floor(most))
        return least, most

    def natural(self, values: Values) -> Values:
        whole = _WHOLE.get(getattr(self._family, "name", ""), "").split()
        return {name: np.round(value) if name in whole else value for name, value in values.items()}

    def _at_levels(self, levels: Array, values: Values) -> Array:
        return self._within_support(self._call(("ppf", "icdf"), levels, values), values)

    def _at_scores(self, scores: Array, values: Values) -> Array:
        tails = special.ndtr(-np.abs(scores))
        upper = self._within_support(self._call(("isf", "iccdf"), tails, values), values)
        return np.where(scores > 0, upper, self._at_levels(tails, values))

    def _drawn(self, rng: np.random.Generator, size: int, values: Values) -> Array:
        return self._at_levels(rng.random(size), values)

    def probability(self, at: Array, values: Values, *, above: bool) -> Array:
        return self._call(("sf", "ccdf") if above else ("cdf", "cdf"), at, values)

    def _log_density(self, x: Array, values: Values) -> Array | None:
        if self._is_discrete or not hasattr(self._family, "logpdf"):
            return None
        return self._call(("logpdf", "logpdf"), x, values)

    def _needs_search(self, boxes: Boxes) -> bool:
        return bool(varying(boxes) - {"loc", "scale"}) and self.distribution not in _MONOTONE

    def _corners_suffice(self, boxes: Boxes) -> bool:
        return not (varying(boxes) if self.truncate else self._needs_search(boxes))

    @property
    def guarantee(self) -> Guarantee:
        """Inner where the envelope has to be searched for, and outer where it is truncated."""
        boxes = self.parameter_boxes()
        searching = Guarantee.INNER if self._needs_search(boxes) else Guarantee.EXACT
        return searching & Guarantee.OUTER if self.truncate and varying(boxes) else searching

    def envelope(self, levels: Array, boxes: Boxes) -> Ends:
        if self.truncate is not None:
            return self.envelope_scores(special.ndtri(levels), boxes)
        return self._extremes(self.quantile, levels, boxes)

    def envelope_scores(self, scores: Array, boxes: Boxes) -> Ends:
        if self.truncate is not None and varying(boxes):
            return self._truncated_enclosure(scores, boxes)
        return self._extremes(self.quantile_scores, scores, boxes)

    def _extremes(
        self, quantile: Callable[[Array, Values], Array], levels: Array, boxes: Boxes
    ) -> Ends:
        if not self._needs_search(boxes):
            return over_corners(functools.partial(quantile, levels), boxes)
        spread = np.broadcast_arrays(levels, *(end for ends in boxes.values() for end in ends))
        shape, flat = spread[0].shape, [each.ravel() for each in spread]
        lower, upper = np.array(flat[1::2]), np.array(flat[2::2])

        def quantiles(owners: NDArray[np.intp], points: Array) -> Array:
            return quantile(flat[0][owners], dict(zip(boxes, points, strict=True)))[None]

        found = search_boxes(quantiles, lower, upper, Effort(points=8, smallest_step=1e-4))
        return found.lowest.reshape(shape), found.highest.reshape(shape)

    def states(self, values: Values) -> tuple[Array, Array] | None:
        if not self._is_discrete or not self._uncertain_arguments() <= self._may_vary():
            return None
        values = self.natural(values)
        support = self._family.support(**values)
        first, last = (float(np.min(end)) for end in support)
        if (first, last) != tuple(float(np.max(end)) for end in support):
            return None
        start, end = max(first, self._range[0]), min(last, self._range[1])
        if not end - start < _MOST_STATES:
            return None
        if hasattr(listed := getattr(self._family, "dist", self._family), "xk"):
            points = listed.xk + (first - listed.xk[0])
            points = points[(start <= points) & (points <= end)]
        else:
            points = np.arange(first + math.ceil(start - first), end + 0.5)
        columns = {name: np.expand_dims(value, -1) for name, value in values.items()}
        masses = self._family.pmf(points, **columns)
        return points, masses / masses.sum(axis=-1, keepdims=True) if self.truncate else masses

    def _uncertain_arguments(self) -> set[str]:
        """Name the arguments that are written as something other than one value.

        A name is passed over: a study asks only after it has seen what the name stands for.
        """
        return {
            name
            for name, value in self.arguments.items()
            if not isinstance(value, float | str)
            and not (isinstance(value, Representation) and value.constant and value.precise)
        }

    def _may_vary(self) -> set[str]:
        """Name the arguments that leave the states as they are."""
        return set() if self.truncate else {"p"}

    def _mean(self, values: Values) -> Array:
        mean = np.asarray(self._family.mean(**values))
        if not np.isfinite(mean):
            raise InputError("has no finite mean; give it a nominal value")
        return mean

    def mean_bounds(self) -> tuple[float, float]:
        boxes = self.parameter_boxes()
        if self.truncate is not None or self._needs_search(boxes):
            return super().mean_bounds()
        lower, upper = over_corners(lambda at: self._family.mean(**self.natural(at)), boxes)
        return (float(lower), float(upper)) if np.isfinite([lower, upper]).all() else LINE


def _is_family(candidate: object) -> bool:
    return isinstance(candidate, stats.rv_continuous | stats.rv_discrete)


def _shapes(family: Any) -> list[str]:
    return [name.strip() for name in (family.shapes or "").split(",") if name.strip()]
