"""Integrates out the inputs that each belong to one mode of a series system, such as yearly loads.

Given all other inputs X, those modes fail independently. Mode i does with a probability p_i(X),
which is a tail of its own input's distribution if its formula can be solved for that input. So
the system fails just as often as E < Σ -log(1 - p_i(X)), for one standard exponential E. That is
conditional Monte Carlo (Asmussen and Glynn, Stochastic simulation, section V.4), written as a
margin with one input in the place of many.
"""

import functools
from collections import Counter
from typing import Any

import attrs
import numpy as np
from scipy import special

from relbound.api import Array, Constant, Ends, Inputs, Node, Parametric, Representation
from relbound_plugins.toolkit.formulas import Formulas, Term, in_order, number, variable
from relbound_plugins.toolkit.numbers import IntervalArray, Jet

from .._proofs.series import modes_of
from .transformation import REACH, SCORE_ERROR

_FEWEST_MODES = 4
_THRESHOLD = "threshold of the hazard"
_SCORES = np.linspace(-REACH, REACH, 2**14 + 1)
_EDGES = np.concatenate([[-np.inf], _SCORES, [np.inf]])
_ZERO, _ONE = number(0), number(1)


def integrated(margin: Term, inputs: Inputs) -> tuple[Term, Inputs]:
    """Give a margin that is negative with the same probability, and the inputs that it reads."""
    if len(modes := modes_of(margin)) < _FEWEST_MODES:
        return margin, inputs
    solver, hazards, others = _Solver(modes, inputs), Counter[Term](), []
    for mode in modes:
        if (probability := solver.failure(mode)) is None:
            others.append(mode)
        else:
            hazards[_of("log1p", _of("negative", _of("minimum", probability, _ONE)))] += 1
    if hazards.total() < _FEWEST_MODES:
        return margin, inputs
    total = _of("add", *(_of("multiply", number(-count), x) for x, count in hazards.items()), _ZERO)
    joint = _of("subtract", variable(_THRESHOLD), _of("log", _of("maximum", total, _ZERO)))
    nodes = {**inputs.nodes, _THRESHOLD: Node(_LogExponential())}
    return _of("minimum", joint, *others) if others else joint, attrs.evolve(inputs, nodes=nodes)


def _of(operation: str, *operands: Term) -> Term:
    return Term(operation, operands)


@attrs.frozen
class _LogExponential(Representation):
    """The logarithm of a standard exponential quantity."""

    @property
    def precise(self) -> bool:
        return True

    def cut(self, levels: Array) -> Ends:
        return self.cut_scores(special.ndtri(levels))

    def cut_scores(self, scores: Array) -> Ends:
        with np.errstate(divide="ignore"):
            return (values := np.log(-special.log_ndtr(-scores))), values


class _Solver:
    """Solves the modes' inequalities for their own inputs."""

    def __init__(self, modes: list[Term], inputs: Inputs) -> None:
        self._inputs = inputs
        self._modes_with = Counter(each for mode in modes for each in in_order([mode]))
        self._bound = {name for link in inputs.dependence for name in link.inputs}
        self._bound |= {each for node in inputs.nodes.values() for each in node.parents.values()}
        self._hull = {name: IntervalArray(*ends) for name, ends in inputs.hull().items()}
        self._middle = {name: ends[0] for name, ends in inputs.middle().items()}
        self._tails: dict[object, _Tail] = {}

    def failure(self, mode: Term) -> Term | None:
        """Give the probability that a mode is negative, as a term of the inputs that it shares."""
        terms = in_order([mode])
        users: dict[Term, list[Term]] = {each: [] for each in terms}
        for term in terms:
            for operand in term.operands:
                users[operand].append(term)
        for own in filter(self._is_private, terms):
            path = [own]
            while len(users[path[-1]]) == 1:
                path += users[path[-1]]
            if path[-1] is mode and (found := self._beyond(path, _ZERO, above=False)):
                return found
        return None

    def _is_private(self, term: Term) -> bool:
        name, inputs = term.label, self._inputs
        if term.operation != "variable" or self._modes_with[term] > 1 or name in self._bound:
            return False
        plain = name in inputs.random and inputs.nodes[name].precise
        return plain and inputs.given_constants(name) and _has_density(inputs[name])

    def _beyond(self, path: list[Term], limit: Term, *, above: bool) -> Term | None:
        """Give the probability that the last of a path of terms is above a limit, or below it."""
        *rest, term = path
        if not rest:
            node = self._inputs.nodes[term.label]
            key = (id(node.law), *node.numbers.items(), *node.parents, above)
            tail = self._tails.setdefault(key, _Tail(node, above=above))
            return Term("tail", [limit, *map(variable, node.parents.values())], tail)
        operation, place = term.operation, term.operands.index(rest[-1])
        others = [each for each in term.operands if each is not rest[-1]]
        beyond = functools.partial(self._beyond, rest)
        if term.label is not None:
            return None
        if operation == "add":
            return beyond(_of("subtract", limit, _of("add", *others, _ZERO)), above=above)
        if operation == "subtract" and place == 0:
            return beyond(_of("add", limit, *others), above=above)
        if operation in ("subtract", "negative"):
            return beyond(_of("subtract", *(others or [_ZERO]), limit), above=not above)
        if operation == "multiply" or (operation == "divide" and place == 0):
            size, positive = self._signed(_of("multiply", *others, _ONE))
            signed = limit if positive else _of("negative", limit)
            undone = _of("divide" if operation == "multiply" else "multiply", signed, size)
            return beyond(undone, above=above == positive)
        floored = _of("maximum", limit, _ZERO)
        if operation == "exp":
            return beyond(_of("log", floored), above=above)
        exponent = {"sqrt": 0.5, "absolute": 1.0}.get(operation, 0.0)
        if operation == "power" and place == 0 and others[0].operation == "number":
            exponent = others[0].label
        root = _of("power", floored, number(1 / exponent)) if exponent > 0 else None
        if self._range(rest[-1]).lower.min() >= 0:
            if operation == "divide" and (dividend := self._signed(others[0]))[1]:
                return beyond(_of("divide", dividend[0], floored), above=not above)
            if operation == "log":
                return beyond(_of("exp", limit), above=above)
            return root and beyond(root, above=above)
        if root and above and (operation == "absolute" or exponent % 2 == 0):
            high, low = beyond(root, above=True), beyond(_of("negative", root), above=False)
            return high and low and _of("add", high, low)
        return None

    def _range(self, term: Term) -> IntervalArray:
        return IntervalArray.of(Formulas({"": term}).evaluate(self._hull)[""])

    def _signed(self, term: Term) -> tuple[Term, bool]:
        """Give a term's size, undefined where it lacks its usual sign, and whether that is plus."""
        hull = self._range(term)
        if hull.lower.min() >= 0 or hull.upper.max() <= 0:
            return _of("absolute", term), bool(hull.upper.max() > 0)
        positive = bool(np.all(Formulas({"": term}).evaluate(self._middle)[""] > 0))
        root = _of("sqrt", term if positive else _of("negative", term))
        return _of("power", root, number(2)), positive


def _has_density(marginal: Representation) -> bool:
    member = marginal.pinched()
    return member.log_density(member.cut(np.full(1, 0.5))[0]) is not None


class _Tail:
    """An input's probability of being above a limit, or below it, given its parameters."""

    def __init__(self, node: Node, *, above: bool) -> None:
        self.node, self.above = node, above
        self._marginal = functools.lru_cache(16)(self._with_parameters)
        self._table = functools.lru_cache(16)(lambda box: self._marginal(box).cut_scores(_SCORES))

    def _with_parameters(self, box: tuple[tuple[float, float], ...]) -> Representation:
        law = self.node.law
        if not isinstance(law, Parametric) or not box:
            return law
        known = {key: Constant.at(value) for key, value in self.node.numbers.items()}
        unknown = {key: Constant(*ends) for key, ends in zip(self.node.parents, box, strict=True)}
        return law.with_parameters(known | unknown)

    def _with_slopes(self, limit: Jet, *parameters: Jet) -> Jet:
        """Give only the sign of the slope in the limit, which is enough to show monotonicity."""
        density = IntervalArray(-np.inf, 0) if self.above else IntervalArray(0, np.inf)
        slopes = {name: density * slope for name, slope in limit.slopes.items()}
        slopes |= {k: IntervalArray(-np.inf, np.inf) for each in parameters for k in each.slopes}
        return Jet(self(limit.value, *(each.value for each in parameters)), slopes)

    def __call__(self, *operands: Any) -> Any:
        if any(isinstance(each, Jet) for each in operands):
            return self._with_slopes(*map(Jet.of, operands))
        limit, *parameters = intervals = [IntervalArray.of(each) for each in operands]
        box = tuple((float(each.lower.min()), float(each.upper.max())) for each in parameters)
        if not any(isinstance(each, IntervalArray) for each in operands):
            return np.where(limit.doubtful, np.nan, self._exactly(box, limit.lower))
        near, far = limit.ends if self.above else limit.ends[::-1]
        doubtful = functools.reduce(np.logical_or, (each.doubtful for each in intervals))
        if all(low == high for low, high in box):
            least, most = self._exactly(box, far), self._exactly(box, near)
            return IntervalArray(least * (1 - 1e-9), most * (1 + 1e-9), doubtful)
        # Each limit is passed between two scores of the table, for any of the parameters.
        lower, upper = self._table(box)
        first = _EDGES[np.searchsorted(upper, limit.lower, "left")] - SCORE_ERROR
        last = _EDGES[np.searchsorted(lower, limit.upper, "right") + 1] + SCORE_ERROR
        low, high = (-last, -first) if self.above else (first, last)
        return IntervalArray(special.ndtr(low), special.ndtr(high), doubtful)

    def _exactly(self, box: tuple[tuple[float, float], ...], limits: Array) -> Array:
        marginal = self._marginal(box)
        with np.errstate(all="ignore"):
            found: Array = (marginal.survival if self.above else marginal.cdf)(limits)[0]
        return found
