"""Holds findings against the oracle. A finding is read only as plain data."""

import functools
import math

import numpy as np
from scipy import special

MOMENTS = ("std", "semi-std", "skewness", "excess-kurtosis")
FAILURES = (
    "failure-probability",
    "prior-failure-probability",
    "observation-probability",
    "failure-rate",
)
STRETCHES = {"meets-target": 1, "meets-target-together": 1, "misses-target": -1}
"""Break-even's findings, with the end of the failure probability that each speaks of."""


def remembered(method):
    """Keep a judge's answers in its ``truths``, by their questions."""

    @functools.wraps(method)
    def recall(self, *question):
        if (key := repr((method.__name__, *question))) not in self.truths:
            self.truths[key] = [float(each) for each in method(self, *question)]
        return self.truths[key]

    return recall


class Judge:
    def __init__(self, oracle):
        self.oracle, self.case, self.truths = oracle, oracle.case, {}

    def _figure(self, quantity, of, at, sign):
        """Give a bracket as a function of a member, and whether it rises with the output."""

        def probability(event):
            return lambda member, fine: member.probability(event, 12 if fine else 2)

        def extreme(member, _):
            lower, upper = member.ends(of)
            cell = np.argmax(upper) if sign > 0 else np.argmin(lower)
            reached, slack = (upper if sign > 0 else lower)[cell], upper[cell] - lower[cell]
            return sorted([reached, reached + sign * (slack if self.oracle.bounded else math.inf)])

        def index(member, fine):
            chances = failure(member, fine)
            return -special.ndtri(
                np.clip([chances[1] + 1e-14 * chances[1], chances[0] * (1 - 1e-14)], 0, 1)
            )

        if quantity in (*FAILURES, "reliability-index"):
            failure, one_sided = self.oracle.failure(quantity, of, at)
            return failure if quantity in FAILURES else index, one_sided
        if self.oracle.has_belief and quantity in ("quantile", "median", *MOMENTS):
            return None, False  # these may be averaged over the belief
        if quantity in MOMENTS:
            return lambda member, _: member.moment(of, quantity), False
        only_nested = self.oracle.only_nested
        return {
            # Sides that agree to twelve digits are equal, as the manual defines a tie.
            "cdf": probability(lambda values: values[of] <= at + 1e-12 * abs(at)),
            "survival": probability(lambda values: values[of] > at + 1e-12 * abs(at)),
            "mean": lambda member, _: member.mean(of),
            "median": lambda member, _: member.quantile(of, 0.5),
            "quantile": lambda member, _: member.quantile(of, at),
            "range": extreme,
            "alpha-cut": (lambda member, _: [member.at_level(of, at)] * 2) if only_nested else None,
        }.get(quantity), True

    @remembered
    def end(self, quantity, of, at, sign, thorough):
        """Bracket the true upper end or, if ``sign`` is -1, the negated lower end."""
        figure, one_sided = self._figure(quantity, of, at, sign)
        reached, limit = self.oracle.greatest(
            lambda member, fine: sorted(sign * np.array(figure(member, fine))), thorough=thorough
        )
        return reached, limit if self.oracle.spans_extremes(one_sided=one_sided) else math.inf

    def _witnessed(self, finding, sign, side):
        """Give the oracle's own value at the constants that a finding names for one of its ends.

        Its search can miss a narrow peak, and any admissible choice shows what is reached.
        """
        named, choices = finding.details.get("reached", {}).get(side), self.oracle.choices
        if not named:
            return -math.inf
        shares = [
            float(np.clip((named[name] - low) / (high - low), 0, 1)) if name in named else 0.5
            for name, (low, high) in choices.items()
        ]
        return max(self._at(finding.quantity, finding.of, finding.at, sign, shares))

    @remembered
    def _at(self, quantity, of, at, sign, shares):
        figure, _ = self._figure(quantity, of, at, sign)
        return sign * np.array(figure(self.oracle.member(shares, fine=True), True))

    @remembered
    def _end_within(self, ranges, of, sign):
        """Bracket an end of a failure probability, with some ranges narrowed."""
        return Judge(self.oracle.narrowed(ranges)).end("failure-probability", of, None, sign, False)

    def _passes(self, reached, sign, target):
        # A tie meets the target, so it refutes "missed".
        slack = 2e-3 if self.oracle.integrates else 1e-9 if sign > 0 else -1e-13
        return reached > (sign + slack) * target

    def false_verdict(self, finding):
        """Say how the truth refutes "met" or "missed", whatever stood behind that."""
        verdict, target = finding.details["verdict"], finding.details["target"]
        if sign := {"met": 1, "missed": -1}.get(verdict):
            reached, _ = self.end("failure-probability", finding.of, None, sign, False)
            if self._passes(reached, sign, target):
                return f"the target {target} is not {verdict}: {sign * reached:.6g} is reached"
        return None

    def false_advice(self, finding, findings, target):
        """Say where a stretch of values does not settle the verdict, though it is said to."""
        together = [each for each in findings if each.quantity == "meets-target-together"]
        group = together if finding in together else [finding]
        ranges, sign = {x.of: [x.lower, x.upper] for x in group}, STRETCHES[finding.quantity]
        reached, _ = self._end_within(ranges, "any", sign)
        if self._passes(reached, sign, target):
            return f"it does not settle the target {target}: {sign * reached:.6g} is reached"
        return None

    def false_life(self, finding, target):
        """Say how the target is missed within the least life, or met after the greatest."""
        later = [point for point in self.case.axes["t"] if point > finding.upper]
        for sign, at in [(1, finding.lower), *((-1, point) for point in later[:1])]:
            reached, _ = self.end("failure-probability", finding.of, at, sign, False)
            if self._passes(reached, sign, target):
                return f"by {at} the probability can be {sign * reached:.6g}, against {target}"
        return None

    def knows(self, finding):
        if finding.quantity not in (*FAILURES, "reliability-index") and not self.oracle.has(
            finding.of
        ):
            return False
        return self._figure(finding.quantity, finding.of, finding.at, 1)[0] is not None

    def fault(self, finding, pair, claim):
        """Say how a pair breaks a claim: ``outer`` to hold the truth, or ``inner`` to lie in it."""
        is_probability = finding.quantity in (*FAILURES, "cdf", "survival")
        integrates = self.oracle.integrates
        floor = 1e-300 if is_probability else 1e-6 if claim == "inner" or integrates else 1e-9
        # A peak within a cell, or between two choices, may be a little higher than any probe.
        share = 2e-3 if integrates else 1e-3 if claim == "inner" else 1e-8
        for sign, said, side in zip((-1, 1), pair, ("lower", "upper"), strict=True):
            slack = floor + (share * abs(said) if math.isfinite(said) else 0)
            for thorough in (False, True):
                reached, limit = self.end(finding.quantity, finding.of, finding.at, sign, thorough)
                if (
                    sign * said + slack >= reached
                    if claim == "outer"
                    else sign * said - slack <= limit
                ):
                    break
            else:
                if claim == "inner" and sign * said - slack <= self._witnessed(finding, sign, side):
                    continue
                truth = sorted([sign * reached, sign * limit])
                return f"not {claim}: the true {side} end is in [{truth[0]:.9g}, {truth[1]:.9g}]"
        return None

    def faults(self, finding):
        """List the guarantees that a finding breaks, in its ends or in its further keys."""
        claims = {"exact": ["outer", "inner"], "certified": ["outer"], "estimate": []}.get(
            finding.guarantee, [str(finding.guarantee)]
        )
        pairs = [("", (finding.lower, finding.upper), claim) for claim in claims]
        pairs += [
            (f"its key {key} = {finding.details[key]} is ", finding.details[key], key)
            for key in ("inner", "outer")
            if key in finding.details
        ]
        return [
            start + fault
            for start, pair, claim in pairs
            if (fault := self.fault(finding, pair, claim))
        ]
