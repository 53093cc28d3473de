"""The true bounds of a random study, by brute force. Nothing here uses relbound.

Once every choice is made, the study is an ordinary random model. Its scores are cut into cells,
and the model is evaluated at each cell's corners and centre, which brackets any figure. A search
over the choices then brackets each end of the true bounds.
"""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

REACH = 8.0  # scores beyond it have a mass of 1e-15 in all


def mass_between(start, end):
    return np.where(
        start > 0,
        special.ndtr(-start) - special.ndtr(-end),
        special.ndtr(end) - special.ndtr(start),
    )


def jumps(masses):
    """Give the scores at which a discrete input steps from one state to the next."""
    below, above = np.cumsum(masses)[:-1], np.cumsum(masses[::-1])[::-1][1:]
    return np.where(below < above, special.ndtri(below), -special.ndtri(above))


def gaussian(first, second, correlation):
    return correlation * first + math.sqrt(1 - correlation**2) * second


def clayton(first, second, theta):
    excess = np.expm1(-theta / (1 + theta) * special.log_ndtr(second))
    return special.ndtri_exp(-np.log1p(excess * special.ndtr(first) ** -theta) / theta)


def frank(first, second, theta):
    def lower_tail(u, w):
        return -np.log1p(w * np.expm1(-theta) / (w + (1 - w) * np.exp(-theta * u))) / theta

    below, above = (lower_tail(special.ndtr(s * first), special.ndtr(s * second)) for s in (1, -1))
    return np.where(below < above, 1, -1) * special.ndtri(np.minimum(below, above))


COPULAS = {"gaussian": gaussian, "clayton-copula": clayton, "frank-copula": frank}
"""Each turns two independent scores into the score of the second input."""


class Member:
    """The study with every choice made."""

    def __init__(self, oracle, known, slices):
        self.case, self.model, self.known = oracle.case, oracle.model, known
        self.everything = self.case.parameters | self.case.inputs
        link = self.case.dependence or {"kind": "independent", "inputs": []}
        self.joined, self.kind, self.strength = (
            link["inputs"],
            link["kind"],
            link.get("correlation", link.get("theta")),
        )
        if self.kind == "unknown":
            self.kind = ("perfect", "independent", "opposite")[round(known["dependence"])]
        self.one_level = self.kind in ("perfect", "opposite", "shared-alpha")
        self.states = {
            name: self._states(each) for name, each in self.everything.items() if each.atoms
        }
        random = [name for name, each in self.everything.items() if each.random]
        self.axes = [name for name in random if not (self.one_level and name in self.joined[1:])]
        self.smooth = np.array([self._is_smooth(name) for name in self.axes], dtype=bool)
        self.slices = slices[max(self.smooth.sum() - 1, 0)]

    def _states(self, quantity):
        points, masses = quantity.atoms(self.known)
        order = np.arange(len(points)) if quantity.nested else np.argsort(points)
        order = order[masses[order] > 0]
        return points[order], jumps(masses[order])

    def _on_axis(self, axis):
        return self.joined if self.one_level and axis in self.joined else [axis]

    def _is_smooth(self, axis):
        correlated = self.kind in COPULAS and axis in self.joined
        return correlated or any(name not in self.states for name in self._on_axis(axis))

    def _edges(self, axis, smooth):
        edges = [np.linspace(-REACH, REACH, self.slices + 1) if smooth else [-38, 38]]
        for name in self._on_axis(axis):
            if name in self.states:
                edges.append(
                    self.states[name][1] * (-1 if self.kind == "opposite" and name != axis else 1)
                )
        edges = np.sort(np.concatenate(edges))
        return edges[np.append(True, np.diff(edges) > 1e-9)]

    def outputs(self, rows):
        """Evaluate the model at scores, of which there is a row for each axis."""
        scores, known = dict(zip(self.axes, rows, strict=True)), dict(self.known)
        for name in self.joined[1:]:
            first = scores[self.joined[0]]
            if self.one_level:
                scores[name] = -first if self.kind == "opposite" else first
            elif self.kind in COPULAS:
                scores[name] = COPULAS[self.kind](first, scores[name], self.strength)
        values = {}
        for name, each in self.everything.items():
            if name in self.states:
                values[name] = self.states[name][0][
                    np.searchsorted(self.states[name][1], scores[name])
                ]
            else:
                values[name] = each.smooth(scores.get(name), known)
            if name in self.case.parameters:
                known[name] = values[name]
        with np.errstate(all="ignore"):
            return self.model(
                **{name: values[name] + np.zeros(rows.shape[1:]) for name in self.case.inputs}
            )

    def _corners(self):
        sides = [(0, 1) if smooth else (0.5,) for smooth in self.smooth]
        return np.array(list(itertools.product(*sides)), dtype=float).reshape(
            2 ** self.smooth.sum(), -1
        )

    def probed(self, start, end):
        """Give each output at the centre of each cell, and then just inside its corners."""
        shares = np.vstack([np.full(len(self.axes), 0.5), self._corners().clip(1e-7, 1 - 1e-7)])
        return self.outputs(start[:, None] + shares.T[:, :, None] * (end - start)[:, None])

    @cached_property
    def cells(self):
        edges = [self._edges(*each) for each in zip(self.axes, self.smooth, strict=True)]
        if not edges:
            return np.empty((0, 1)), np.empty((0, 1))
        return tuple(
            np.reshape(np.meshgrid(*(each[part] for each in edges)), (len(edges), -1))
            for part in (slice(-1), slice(1, None))
        )

    @cached_property
    def masses(self):
        return mass_between(*self.cells).prod(axis=0)

    @cached_property
    def values(self):
        return self.probed(*self.cells)

    def ends(self, output):
        return self.values[output].min(axis=0), self.values[output].max(axis=0)

    # Each figure is a bracket. With ``depth``, undecided cells are halved that many times.

    def probability(self, event, depth):
        (start, end), values, sure = self.cells, self.values, 0.0
        for remaining in range(depth, -1, -1):
            happens, masses = event(values), mass_between(start, end).prod(axis=0)
            sure += masses[happens.all(axis=0)].sum()
            undecided = happens.any(axis=0) & ~happens.all(axis=0)
            if not (remaining and 0 < undecided.sum() < 20_000):
                break
            start, half = (
                start[:, undecided],
                (end - start)[:, undecided] / np.where(self.smooth, 2, 1)[:, None],
            )
            start = np.hstack(
                [start + (corner * self.smooth)[:, None] * half for corner in self._corners()]
            )
            end = start + np.tile(half, len(self._corners()))
            values = self.probed(start, end)
        return sure, sure + masses[undecided].sum() + 2e-15 * self.smooth.sum()

    def mean(self, output):
        return tuple(self.masses @ end for end in self.ends(output))

    def quantile(self, output, level):
        def of(values):
            order = np.argsort(values)
            reached = np.cumsum(self.masses[order])
            return values[order][
                np.searchsorted(reached, level * (1 - 1e-11)).clip(0, len(order) - 1)
            ]

        return tuple(map(of, self.ends(output)))

    def moment(self, output, name):
        lower, upper = self.ends(output)
        deviations = (lower + upper) / 2 - self.masses @ (lower + upper) / 2
        error = math.sqrt(self.masses @ (upper - lower) ** 2) / 2
        if name in ("std", "semi-std"):
            counted = deviations if name == "std" else np.minimum(deviations, 0)
            value = math.sqrt(self.masses @ counted**2)
            return value - error, value + error
        std, power = math.sqrt(self.masses @ deviations**2), 3 if name == "skewness" else 4
        if std <= 20 * error + 1e-9:
            return -math.inf, math.inf
        value, size = (
            self.masses @ each**power for each in (deviations / std, np.abs(deviations / std))
        )
        value, error = value - 3 * (power == 4), 3 * power * size * error / std + 1e-9 * size
        return value - error, value + error

    def at_level(self, output, level):
        """Give an output with every possibility distribution at one α."""
        return self.outputs(np.full((len(self.axes), 1), special.ndtri(level)))[output][0]


@dataclass
class Oracle:
    case: object
    rng: np.random.Generator

    probes = 6  # random choices from which a quick search may start

    def __post_init__(self):
        self.model, self.choices, self._members = self.case.function(), {}, {}
        for each in (self.case.parameters | self.case.inputs).values():
            self.choices |= each.choices
        if (self.case.dependence or {}).get("kind") == "unknown":
            self.choices["dependence"] = [0, 2]
        case = self.case
        everything = [*case.inputs.values(), *case.parameters.values()]
        correlated = (case.dependence or {}).get("kind") in COPULAS
        self.integrates = correlated or any(each.random and not each.atoms for each in everything)
        self.bounded = all(each.bounded for each in everything)
        self.has_belief = any(each.random for each in case.parameters.values())
        self.only_nested = all(each.nested or not each.random for each in case.inputs.values())

    def has(self, name):
        """Tell whether this is an output. Without a model, relbound has the parameters too."""
        return name not in self.case.parameters

    def failure(self, _quantity, of, _at):
        """Give a bracket on a failure probability for any member, and whether it has one side."""
        requirements = self.case.requirements
        chosen = list(requirements.values()) if of == "any" else [requirements[of]]

        def event(values):
            holds = [
                (lower < values[of]) & (values[of] < upper)
                if strict
                else (lower <= values[of]) & (values[of] <= upper)
                for of, lower, upper, strict in chosen
            ]
            return ~np.all(holds, axis=0)

        one_sided = len(chosen) == 1 and math.isinf(chosen[0][2] - chosen[0][1])
        return lambda member, fine: member.probability(event, 12 if fine else 2), one_sided

    def member(self, shares, *, fine=False):
        """Make each choice at a share of the way between its ends."""
        if (key := (*shares, fine)) not in self._members:
            if len(self._members) > 500:
                self._members.clear()
            known = {
                name: (1 - share) * low + share * high
                for share, (name, (low, high)) in zip(shares, self.choices.items(), strict=True)
            }
            self._members[key] = Member(self, known, (4000, 160) if fine else (200, 32))
        return self._members[key]

    def greatest(self, figure, *, thorough):
        """Bracket the greatest value of ``figure(member, fine)`` that the search finds."""
        size = len(self.choices)

        def height(shares):
            lower, upper = figure(self.member(shares), False)
            return lower / 2 + upper / 2 if math.isfinite(lower) and math.isfinite(upper) else lower

        owners = [name.split(".")[0] for name in self.choices]
        names = list(dict.fromkeys(owners))
        # All of one input's choices at one end are the extremes of a monotone model.
        starts = [
            tuple(corner[names.index(owner)] for owner in owners)
            for corner in itertools.product((0.0, 1.0), repeat=len(names))
        ]
        corners = starts[:8] * thorough  # the coarse figure that ranks them may be too rough
        probes = 150 if thorough else self.probes
        starts += map(tuple, np.random.default_rng(0).integers(0, 17, (probes, size)) / 16)
        ranked = sorted(set(starts), key=height, reverse=True)
        shares = np.linspace(0, 1, 33 if thorough else 5)
        tops = [
            self._climb(height, start, shares, thorough) for start in ranked[: 4 if thorough else 1]
        ]
        found = [
            figure(self.member(top, fine=True), True)
            for top in {*tops, *corners, *ranked[: 4 * thorough]}
        ]
        return tuple(np.max(found, axis=0))

    def _climb(self, height, point, shares, thorough):
        best = height(point)
        for width in (None, None, 2**-5, 2**-8, 2**-11, 2**-14) if thorough else (None,):
            for axis in range(len(point)):
                near = (
                    shares
                    if width is None
                    else np.clip(point[axis] + width * np.linspace(-1, 1, 9), 0, 1)
                )
                for share in near:
                    moved = (*point[:axis], float(share), *point[axis + 1 :])
                    if (found := height(moved)) > best:
                        best, point = found, moved
        return point

    def spans_extremes(self, *, one_sided):
        """Tell whether the choices include the extreme ones, or only some admissible ones."""
        case, link = self.case, self.case.dependence or {"kind": "", "inputs": []}
        if link["kind"] == "unknown" or any(
            each.atoms and not each.exhaustive for each in case.inputs.values()
        ):
            return False
        if any(lower == upper for _, lower, upper, _ in case.requirements.values()) and any(
            not (each.random or each.atoms) for each in case.inputs.values()
        ):
            return False  # a constant may hit that one value, which no search finds
        if case.monotone and one_sided:
            return True
        in_copula = link["kind"] != "shared-alpha" and any(
            case.inputs[name].free for name in link["inputs"]
        )
        return not in_copula and all(each.exhaustive for each in case.inputs.values())

    @cached_property
    def curve(self):
        """Values of the first output from one far tail to the other, rounded so as to make ties."""
        member, output = self.member((0.5,) * len(self.choices)), next(iter(self.case.outputs))
        levels = special.ndtr(np.linspace(-4.5, 4.5, 10))
        values = {float(f"{member.quantile(output, level)[0]:.3g}") for level in levels}
        return sorted(values | {0.0, 0.5})

    def add_requirements(self):
        """Choose thresholds that fail with probabilities from a third to a millionth."""
        rng = self.rng
        member = self.member(tuple(rng.integers(0, 5, len(self.choices)) / 4))

        def threshold(output, upper):
            chance = rng.choice([0.3, 0.1, 0.1, 1e-2, 1e-4, 1e-6])
            return float(f"{member.quantile(output, 1 - chance if upper else chance)[0]:.3g}")

        for output in self.case.outputs:
            lower, upper = sorted([threshold(output, False), threshold(output, True)])
            shape = rng.choice(["below", "above", "band"], p=[0.45, 0.25, 0.3])
            lower, upper = (
                -np.inf if shape == "below" else lower,
                np.inf if shape == "above" else upper,
            )
            self.case.requirements[f"{output}_ok"] = (
                output,
                lower,
                upper,
                lower < upper and rng.random() < 0.5,
            )
