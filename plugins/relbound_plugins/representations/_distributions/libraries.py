"""One interface to the distributions of SciPy, old and new, and to those of OpenTURNS."""

import functools
import warnings
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np
from scipy import special, stats

from relbound import InputError
from relbound.api import Array, Values, crossing

from . import gamma
from .tails import Tail

_NEWER_NAMES = {"ppf": "icdf", "isf": "iccdf", "sf": "ccdf"}
_SAFE_SCORE = 4.0  # up to here, one less a CDF keeps eleven digits
_MOST_ADDED = 100_000
# The states after one, at which a tail is added up: all of the first, and then ever fewer.
_OFFSETS = np.unique(np.round(np.geomspace(1, 1e18, 20_000)))
_STRIDES = np.append(1, np.gradient(_OFFSETS)[1:])


@attrs.frozen(eq=False)
class Library:
    """A family, or one distribution, that has SciPy's methods."""

    source: Any

    @property
    def family(self) -> Any:
        """The family of a frozen distribution, or else the source itself."""
        return self.source.dist if hasattr(self.source, "kwds") else self.source

    @property
    def is_discrete(self) -> bool:
        """Whether it has states, and no density."""
        return isinstance(self.family, stats.rv_discrete) or getattr(self.source, "discrete", False)

    def call(self, name: str, at: Any, values: Values) -> Array:
        """Call a method by its name in SciPy's older interface. Where it gives up, that is NaN."""
        method = getattr(self.source, name, None) or getattr(self.source, _NEWER_NAMES[name])
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            try:
                return np.asarray(method(at, **values), dtype=float)
            except (ArithmeticError, RuntimeError, ValueError):
                return np.full(np.broadcast_shapes(*map(np.shape, (at, *values.values()))), np.nan)

    def probability(self, at: Array, values: Values, *, above: bool) -> Array:
        """Give the probability of being above each value, or else at or below it."""
        if not self.is_discrete:
            return self.tails(*values)[above].probability(at, *values.values())
        if not hasattr(self.family, "xk") and isinstance(self.family, stats.rv_discrete):
            shift = values.get("loc", 0)
            at = np.floor(at - shift) + shift  # some of SciPy's formulas run on between the states
        if self.family is stats.poisson:  # its tails are the gamma function's, with their faults
            order = np.round(at - values.get("loc", 0)) + 1
            inside = gamma.TAILS[not above].probability(values["mu"], np.clip(order, 1, 1e300))
            return np.where(order > 0, inside, float(above))
        if getattr(type(self.family), "_sf", None) is not stats.rv_discrete._sf:
            return self.call("sf" if above else "cdf", at, values)
        return self._added_up(at, values) if above else self._below(at, values)

    def _is_remote(self, at: Array, values: Values) -> Any:
        """Tell where SciPy would add up too many states, of a family that has no last one."""
        first, last = self.source.support(**values)
        return np.isinf(last) & np.isfinite(first + at) & (at > first + _MOST_ADDED)

    def _below(self, at: Array, values: Values) -> Array:
        if not np.any(remote := self._is_remote(at, values)):
            return self.call("cdf", at, values)
        near = self.call("cdf", np.where(remote, np.inf, at), values)
        return np.where(remote, 1 - self._added_up(at, values), near)

    def _added_up(self, at: Array, values: Values) -> Array:
        """Give survivals, with sums of masses for the small ones, which SciPy rounds away."""
        survivals = self.call("sf", np.where(self._is_remote(at, values), np.inf, at), values)
        if not (small := (survivals < special.ndtr(-_SAFE_SCORE)) & np.isfinite(at)).any():
            return survivals
        if hasattr(self.family, "xk"):
            states = self.family.xk + (self.source.support()[0] - self.family.xk[0])
            return np.asarray((states > np.expand_dims(at, -1)) @ self.family.pk)
        columns = np.broadcast_arrays(at, *values.values())
        rows, places = np.unique(
            np.array([x[small] for x in columns]).T, axis=0, return_inverse=True
        )
        sums = [self._tail(at, dict(zip(values, given, strict=True))) for at, *given in rows]
        survivals = survivals.copy()
        survivals[small] = np.array(sums)[places.ravel()]
        return survivals

    def _tail(self, state: float, values: Values) -> float:
        total = 0.0
        for block in np.array_split(np.arange(len(_OFFSETS)), 40):
            total += (added := self.call("pmf", state + _OFFSETS[block], values) @ _STRIDES[block])
            if not added > 1e-14 * total:
                break
        return total

    def state_at_levels(self, levels: Array, values: Values) -> Array:
        """Give a discrete distribution's quantiles; at 0 SciPy gives the value before the first."""
        return np.asarray(
            np.maximum(self.call("ppf", levels, values), self.source.support(**values)[0]), float
        )

    def state_at_scores(self, scores: Array, values: Values) -> Array:
        """Do as `state_at_levels`, with a bisection in the tails, where SciPy's levels round."""
        states = self.state_at_levels(special.ndtr(np.minimum(scores, _SAFE_SCORE)), values)
        scores, *columns = np.broadcast_arrays(scores, *values.values())
        states = np.where(scores == np.inf, self.source.support(**values)[1], states)
        if (far := (scores > _SAFE_SCORE) & np.isfinite(scores)).any():
            given = {name: each[far] for name, each in zip(values, columns, strict=True)}
            tails, first = special.ndtr(-scores[far]), states[far]
            last = np.minimum(self.source.support(**given)[1], first + 2.0**52)

            def passed(at: Array) -> Any:
                return self.probability(at, given, above=True) <= tails

            reach = np.ones(len(first))
            while (
                short := (first + reach < last) & ~passed(np.minimum(first + reach, last))
            ).any():
                reach[short] *= 4
            states[far] = crossing(passed, first - 0.5, np.minimum(first + reach, last))[1]
        return states

    def tails(self, *names: str) -> tuple[Tail, Tail]:
        """Give the two tails of a continuous one, as functions of the parameters so named."""
        if names not in self._tails:

            def positional(name: str) -> Callable[..., Array]:
                return lambda at, *given: self.call(name, at, dict(zip(names, given, strict=True)))

            def end(side: int, *given: Array) -> Any:
                return self.source.support(**dict(zip(names, given, strict=True)))[side]

            density = positional("logpdf")
            self._tails[names] = (
                Tail(-1, positional("cdf"), positional("ppf"), density, functools.partial(end, 0)),
                Tail(1, positional("sf"), positional("isf"), density, functools.partial(end, 1)),
            )
        return self._tails[names]

    _tails: dict[tuple[str, ...], tuple[Tail, Tail]] = attrs.field(factory=dict, init=False)


def from_openturns(source: Any) -> Any:
    """Give a distribution of OpenTURNS as one that has SciPy's methods."""
    if (dimension := source.getDimension()) != 1:
        raise InputError(f"has {dimension} dimensions; give each marginal as an input")
    adapted = _OpenTurns(source)
    if adapted.discrete and source.isDiscrete() and np.isfinite(adapted.support()).all():
        masses = np.array(source.getProbabilities())
        return stats.rv_discrete(values=(np.ravel(source.getSupport()), masses / masses.sum()))()
    return adapted


@attrs.frozen(eq=False)
class _OpenTurns:
    """Gives a distribution of OpenTURNS the methods of a frozen one of SciPy."""

    source: Any

    @property
    def discrete(self) -> bool:
        return not self.source.isContinuous()

    def support(self) -> tuple[Any, Any]:
        # Its range ends where a tail is too small for it, and a flag tells if the support does too.
        ends = self.source.getRange()
        lower = np.where(list(ends.getFiniteLowerBound()), list(ends.getLowerBound()), -np.inf)
        upper = np.where(list(ends.getFiniteUpperBound()), list(ends.getUpperBound()), np.inf)
        return lower.squeeze(), upper.squeeze()

    def mean(self) -> float:
        return float(self.source.getMean()[0])

    def _at_values(
        self, method: Callable[..., Any], x: Array, limits: tuple[float, float]
    ) -> Array:
        found = np.where(np.isnan(x), np.nan, np.where(np.less(x, 0), *limits))
        if (finite := np.isfinite(x)).any():
            found[finite] = np.ravel(method(np.asarray(x)[finite].reshape(-1, 1)))
        return found

    def cdf(self, x: Array) -> Array:
        return self._at_values(self.source.computeCDF, x, (0.0, 1.0))

    def sf(self, x: Array) -> Array:
        return self._at_values(self.source.computeComplementaryCDF, x, (1.0, 0.0))

    def logpdf(self, x: Array) -> Array:
        found = self._at_values(self.source.computeLogPDF, x, (-np.inf, -np.inf))
        return np.where(found < -1e300, -np.inf, found)

    def _at_masses(self, masses: Array, *, upper: bool) -> Array:
        found: Array = np.where(np.equal(masses, upper), *self.support())
        if (inside := np.greater(masses, 0) & np.less(masses, 1)).any():
            found[inside] = np.ravel(self.source.computeQuantile(np.asarray(masses)[inside], upper))
        return found

    def ppf(self, masses: Array) -> Array:
        return self._at_masses(masses, upper=False)

    def isf(self, masses: Array) -> Array:
        return self._at_masses(masses, upper=True)
