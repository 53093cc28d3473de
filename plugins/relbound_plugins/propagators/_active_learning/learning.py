"""The loop that asks the model for runs until every goal is met or the calls are spent."""

from collections.abc import Sequence
from typing import Protocol

from relbound.api import Array, Run, listing

from .exploration import Explorable, Exploration
from .surrogate import Surrogate

POOR_FIT = 0.5
"""The cross-validation error, over the output's spread, beyond which nothing is claimed."""

_GROWTH, _HASTY_GROWTH = 15, 7  # a round adds one run for this many that there are
_HASTY_FROM = 60  # runs; each round then costs seconds, so a goal far from met takes longer steps
_EXPLORING_MEANWHILE = 0.25  # the fraction of the runs that explore while a goal is slow to settle
_KEPT_BACK, _KEPT_FOR_MEASURES = 0.1, 0.3  # fractions of the calls, for the questions to come


class Goal(Explorable, Protocol):
    """A quantity that is to be known within a tolerance."""

    def survey(self, *, thorough: bool = False) -> None:
        """Estimate it on the surrogate as it is now; if ``thorough``, for the result."""

    def excess(self, *, sampled: bool) -> float:
        """Give its error as a multiple of what is allowed, with or without that of sampling."""

    def next_points(self, count: int) -> Array:
        """Choose the runs that would do most for it."""

    def confirm(self, run: Run) -> None:
        """Run the model where the answer comes from, unless that has borne it out already."""


def misfits(surrogate: Surrogate, outputs: Sequence[str]) -> list[str]:
    """Name the outputs whose runs the surrogate cannot predict from one another."""
    return [name for name in outputs if surrogate.process(name).error > POOR_FIT]


def poor_fit(outputs: Sequence[str]) -> str:
    """Tell the user that the surrogate of some outputs does not fit."""
    return (
        f"The surrogate of {listing(outputs)} is poor: it cannot predict one run from the others, "
        "so its figures claim nothing. Make the output vary smoothly, give it more runs, or use a "
        "propagator that samples the model itself."
    )


def learn(run: Run, surrogate: Surrogate, exploration: Exploration, goals: Sequence[Goal]) -> None:
    """Learn until the goals are met, confirm them, and explore; after any surprise, learn again.

    Each goal is left with a thorough survey of the last surrogate. Nothing here looks at how many
    calls are left, but to stop. So with more calls the same points are asked for in the same
    order, and a cache answers them.
    """
    outputs = list(dict.fromkeys(name for goal in goals for name in goal.outputs))
    surveyed = dict.fromkeys(goals, -1)  # the number of runs fitted at the last thorough survey
    more_to_come = run.study.sensitivity or len(run.study.questions) > 1
    kept = int(surrogate.allowed * (_KEPT_FOR_MEASURES if more_to_come else _KEPT_BACK))

    def improved(goal: Goal, *, thorough: bool) -> bool:
        """Survey a goal, and give it runs unless it is met. Tell whether it got any."""
        runs = surrogate.fitted_runs
        run.status(f"learning from {runs} runs")
        goal.survey(thorough=thorough)
        if thorough:
            surveyed[goal] = runs
        excess = goal.excess(sampled=False)
        # Where sampling alone misses the tolerance, more runs would not help.
        met = excess < 0.5 or (goal.excess(sampled=True) <= 1 if thorough else excess < 0.9)
        if met and not misfits(surrogate, goal.outputs):
            return False
        hasty = runs >= _HASTY_FROM
        count = runs // (_HASTY_GROWTH if hasty and excess > 2 else _GROWTH)
        surrogate.evaluate(run, goal.next_points(run.workers * max(1, count // run.workers)))
        # A goal that is slow to settle explores too, or it could spend all on the modes it knows.
        overdue = exploration.runs + 16 < _EXPLORING_MEANWHILE * surrogate.spent
        if hasty and overdue and surrogate.calls_left(run) and exploration.needed(goal):
            exploration.batch(run, goal, outputs, surrogate.calls_left(run))
        return surrogate.fitted_runs > runs

    def settle() -> None:
        waiting = list(goals)
        while waiting and surrogate.calls_left(run):
            if improved(goal := waiting.pop(0), thorough=False):
                waiting.append(goal)

    def confirm() -> None:
        for goal in goals:
            if surrogate.calls_left(run):
                goal.confirm(run)

    def sharpen() -> None:
        for goal in goals:
            if surrogate.calls_left(run) and surveyed[goal] < surrogate.fitted_runs:
                improved(goal, thorough=True)

    def explore() -> None:
        runs, goal = surrogate.fitted_runs, min(goals, key=lambda each: each.tolerated_mode)
        # Runs that were made before cost nothing, so the count of draws has a limit of its own.
        while surrogate.fitted_runs == runs and exploration.runs < 4 * surrogate.allowed:
            most = surrogate.calls_left(run) - kept
            if most < 1 or not exploration.needed(goal):
                return
            exploration.batch(run, goal, outputs, most // run.workers * run.workers or most)

    fitted = -1
    while goals and surrogate.calls_left(run) and fitted < surrogate.fitted_runs:
        settle()
        fitted = surrogate.fitted_runs
        for step in (confirm, sharpen, explore):
            if surrogate.calls_left(run) and surrogate.fitted_runs == fitted:
                step()
    for goal in goals:
        if surveyed[goal] < surrogate.fitted_runs:
            goal.survey(thorough=True)
