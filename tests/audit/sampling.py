"""The oracle for studies of many inputs. Nothing here uses relbound.

Where all that is random is discrete, every state is listed, and the figures are exact. Otherwise
they come from Sobol points, half of them spread wide for the tails, and a bracket is so many
standard errors wide that it all but never misses.
"""

import functools
import math

import numpy as np
from scipy import special
from scipy.stats import qmc

from .language import value_of
from .oracle import Oracle, jumps

REPLICATES = 16
COARSE, FINE = 2**8, 2**13  # points of each replicate
WIDE = 1.8  # the deviation of the points that are spread wide
ERRORS = 5.5  # standard errors on either side; the replicates' own, being few, count 10 times
MOST_SCORES = 24


@functools.cache
def _all_scores(size):
    designs = [qmc.Sobol(MOST_SCORES, seed=seed).random(size) for seed in range(REPLICATES * 2)]
    scores = special.ndtri(np.reshape(designs, (REPLICATES, 2, size, -1))[:, :, : size // 2])
    return (scores * np.reshape([1, WIDE], (2, 1, 1))).reshape(-1, MOST_SCORES).T.copy()


@functools.cache
def _sample(size, dimension):
    scores = _all_scores(size)[:dimension]
    wide = np.exp((scores**2).sum(axis=0) / 2 * (1 - WIDE**-2)) / WIDE**dimension
    return scores, 2 / (1 + wide) / scores.shape[1]


class Known(dict):
    """Values by name. Any other key is a parameter's formula."""

    decimal = False

    def __missing__(self, text):
        if text.isidentifier():
            raise KeyError(text)
        return self.formula(text)

    def formula(self, text):
        return value_of(text, self, decimal=self.decimal)


class Member:
    """A problem with every choice made, as weighted points."""

    def __init__(self, problem, chosen, size):
        self.problem, self.values = problem, Known(chosen)
        self.values.decimal = problem.decimal
        self.values |= problem.axes
        self.listed = problem.listed
        self.prior = self._list() if self.listed else self._draw(size)
        for name, text in problem.outputs.items():
            self.values[name] = self.values.formula(text)
        if problem.solve:
            self.values |= problem.solve(self.values)
        self.masses = self.prior
        for seen in problem.observations.values():
            self.masses = self.masses * self.likelihood(seen)

    def _list(self):
        inputs = self.problem.inputs
        draws = [
            each.atoms(self.values) for each in inputs.values() for _ in range(self._draws(each))
        ]
        states = np.indices([len(points) for points, _ in draws]).reshape(
            len(draws), -1 if draws else 1
        )
        self._fill(lambda each, rows: each.atoms(self.values)[0][rows], states)
        chances = [masses[row] for (_, masses), row in zip(draws, states, strict=True)]
        return np.prod([np.ones(states.shape[1]), *chances], axis=0)

    def _draw(self, size):
        def at_scores(each, rows):
            if not each.atoms:
                return each.smooth(rows, self.values)
            points, chances = each.atoms(self.values)
            return points[np.searchsorted(jumps(chances), rows)]

        scores, masses = _sample(size, sum(map(self._draws, self.problem.inputs.values())))
        self._fill(at_scores, scores)
        return masses

    def _draws(self, quantity):
        return quantity.random and (len(self.values["t"]) if "over" in quantity.written else 1)

    def _fill(self, values_at, rows):
        """Give each input its values, from as many rows as it has draws."""
        for name, each in self.problem.inputs.items():
            own, rows = np.split(rows, [int(self._draws(each))])
            if not each.random:
                self.values[name] = each.smooth(None, self.values)
            elif "over" in each.written:
                self.values[name] = list(values_at(each, own))
            else:
                self.values[name] = values_at(each, own[0])

    def _spread(self, values):
        return np.broadcast_to(values, self.prior.shape)

    def holds(self, condition, until=None):
        """Tell where a condition holds; on an axis, at all of its first ``until`` points."""
        truth = self.values.formula(condition)
        if isinstance(truth, list):
            truth = functools.reduce(np.minimum, truth[:until], 1.0)
        return self._spread(truth > 0.5)

    def likelihood(self, seen):
        if isinstance(seen, str):
            return self.holds(seen)
        value = self.values.formula(seen["of"])
        return np.exp(-sum((value - each) ** 2 for each in seen["values"]) / 2 / seen["std"] ** 2)

    def _total(self, terms):
        """Bracket what a sum of positive terms tends to."""
        total = terms.sum()
        if self.listed:
            return total, total
        size, largest, squares = len(terms), terms.max(), terms @ terms
        error = ERRORS * math.sqrt(max(squares - total**2 / size, 0))
        if total**2 <= 300 * squares:  # too few terms count to show what was not drawn
            return max(total - error, 0), total + error + 50 / size
        spread = terms.reshape(REPLICATES, -1).sum(axis=1).std(ddof=1) * math.sqrt(REPLICATES)
        error = min(error, 10 * spread) + REPLICATES * largest
        return max(total - error, 0), total + error

    def share(self, part, rest, masses):
        """Bracket the mass of some points, over that of these and some others."""
        (low, high), (least, most) = (self._total(masses * each) for each in (part, rest))
        if high + most == 0:
            return 0.0, 1.0  # the condition is impossible at these constants
        return low / (low + most) if low else 0.0, high / (high + least) if high else 0.0

    def probability(self, event, _):
        happens = self._spread(event(self.values))
        return self.share(happens, ~happens, self.masses)

    def ends(self, output):
        values = self._spread(self.values[output])[self.masses > 0]
        return (values, values) if len(values) else (np.array([np.inf]), np.array([-np.inf]))

    def _weights(self):
        """Give weights that add up to 1, and whether there are enough of them to judge by."""
        weights = self.masses / (self.masses.sum() or 1)
        return weights, weights.any() and (self.listed or weights @ weights < 1e-3)

    def mean(self, output):
        (weights, enough), values = self._weights(), self._spread(self.values[output])
        mean = weights @ values
        error = 0 if self.listed else 1.5 * ERRORS * np.linalg.norm(weights * (values - mean))
        return (mean - error, mean + error) if enough else (-math.inf, math.inf)

    def quantile(self, output, level):
        weights, enough = self._weights()
        error = 0 if self.listed else ERRORS * math.sqrt(weights.max() * level * (1 - level))
        if not (enough and error < level < 1 - error):
            return -math.inf, math.inf
        levels = np.array([level - error, level + error]) * (1 - 1e-11)
        return tuple(self.near_quantiles(output, levels))

    def near_quantiles(self, formula, levels):
        values = self._spread(self.values[formula])
        order = np.argsort(values)
        reached = np.cumsum(self.masses[order])
        places = np.searchsorted(reached, np.multiply(levels, reached[-1]))
        return values[order][places.clip(0, len(order) - 1)]


class SampledOracle(Oracle):
    """Searches as `Oracle` does. ``narrowed`` replaces ranges, or gives a number one."""

    probes = 30

    def __init__(self, problem, narrowed=None):
        self.case, self.choices = problem, {}
        for each in problem.inputs.values():
            self.choices |= each.choices
        self.choices |= narrowed or {}
        self.integrates, self.bounded = not problem.listed, problem.listed
        self.has_belief, self.only_nested = problem.has_belief, False
        self._members = {
            size: functools.lru_cache(kept)(functools.partial(self._member, size))
            for size, kept in ((COARSE, 3000 if problem.listed else 200), (FINE, 12))
        }

    def _member(self, size, shares):
        chosen = {
            name: round((1 - share) * low + share * high, 14)
            for share, (name, (low, high)) in zip(shares, self.choices.items(), strict=True)
        }
        return Member(self.case, chosen, size)

    def member(self, shares, *, fine=False):
        return self._members[FINE if fine and not self.case.listed else COARSE](tuple(shares))

    def narrowed(self, ranges):
        return SampledOracle(self.case, ranges)

    def spans_extremes(self, *, one_sided):
        """Tell whether the search can be trusted to have found the extremes."""
        return len(self.choices) <= 3

    def has(self, name):
        return name in self.member((0.5,) * len(self.choices)).values

    def failure(self, quantity, of, at):
        """Give a bracket on a figure of a requirement or an observation, for any member."""
        problem = self.case
        if quantity == "observation-probability":
            conditions = [problem.observations[of]]
        else:
            conditions = [
                text for name, text in problem.requirements.items() if of in (name, "any")
            ]
        until = None if at is None else sum(point <= at for point in problem.axes["t"])

        def bracket(member, _):
            def survives(until):
                return np.all([member.holds(each, until) for each in conditions], axis=0)

            after = survives(until)
            if quantity == "observation-probability":
                return member.share(after, ~after, member.prior)
            before = survives(until - 1) if quantity == "failure-rate" else True
            masses = member.prior if quantity == "prior-failure-probability" else member.masses
            return member.share(before & ~after, after, masses)

        return bracket, False
