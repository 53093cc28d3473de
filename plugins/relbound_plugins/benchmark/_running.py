"""Runs propagators over problems, budgets and seeds."""

from __future__ import annotations

import contextlib
import platform
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from importlib import metadata
from pathlib import Path
from typing import Any

import attrs

from relbound import InputError, RefusalError, Registry, Study, __version__
from relbound.api import Choice, Count, Entrant, Propagator, applicable, convert, explained, located

from ._effort import fitted
from ._problems import ModelForm, Problem, problems_named
from ._result import Benchmark
from ._scores import Attempt, judged


def benchmark(
    problems: str | Path | Study | Iterable[str | Path | Study],
    propagators: Choice[Propagator] | Iterable[Choice[Propagator]] = "all",
    *,
    seeds: int | Iterable[int] = 10,
    budgets: int | Iterable[int] = (),
    model: ModelForm = "black-box",
    registry: Registry | None = None,
    progress: Callable[[int], object] | None = None,
) -> Benchmark:
    """Measure propagators on problems whose answers are known.

    Parameters
    ----------
    problems
        Names of packaged problems, patterns such as ``"rp*"``, or ``"all"``; or study files or
        studies that have an ``answer``.
    propagators
        Kinds, tables or objects, as for `Study.compare`. Among them ``"all"`` stands for every
        installed one that takes the problem.
    seeds
        How many seeds, from 0; or the seeds themselves.
    budgets
        The most model calls of one run. Each makes a point of the chart: a propagator's
        `Propagator.effort` is set to use most of it, unless you gave that option. Without
        budgets every propagator runs as it is.
    model
        ``"black-box"`` lets the methods see only values at points, ``"costly"`` also marks the
        model as costly and calls it point by point, and ``"as-written"`` shows its formulas.
    registry
        The kinds and problems that names refer to.
    progress
        Called with the number of model calls so far.

    Examples
    --------
    >>> found = benchmark("rp22", ["monte-carlo"], seeds=5, budgets=[1000, 100_000])
    >>> [(score.calls, score.error < 0.1) for score in found.scores]
    [(1000.0, False), (100000.0, True)]
    """
    with located("model"):
        form: ModelForm = convert(model, ModelForm)
    with located("seeds"):
        given = seeds if isinstance(seeds, Iterable) else range(convert(seeds, Count))
        every_seed = list(dict.fromkeys(convert(list(given), Sequence[int])))
        if min(every_seed, default=-1) < 0:
            raise InputError("must be a count, or whole numbers from 0")
    with located("budgets"):
        every_budget = sorted(set(convert(_listed(budgets), Sequence[Count])))
    registry = registry or Registry()
    loaded = problems_named(_listed(problems), form, registry)
    choices = _listed(propagators)
    if not loaded or not choices:
        raise InputError('name at least one problem and one propagator, or "all"')
    # Every choice is checked before any time is spent.
    plan = [(problem, _entrants(problem, choices)) for problem in loaded]
    counter = _Counter(progress)
    attempts = [
        attempt
        for problem, entrants in plan
        for label, entrant in entrants.items()
        for budget in ([entrant.budget] if entrant.budget else every_budget or [None])
        for attempt in _attempts(problem, label, _within(entrant, budget), every_seed, counter)
    ]
    return Benchmark(
        attempts=tuple(attempts),
        answers={problem.name: problem.answer for problem in loaded},
        model=form,
        versions={"relbound": __version__, "python": platform.python_version()}
        | {name: metadata.version(name) for name in ("numpy", "scipy")},
        registry=registry,
    )


@attrs.define
class _Counter:
    """Shows the user the calls of all runs together, while each run counts from zero."""

    progress: Callable[[int], object] | None
    finished: int = 0
    calls: int = 0

    def start(self, activity: str) -> None:
        self.finished, self.calls = self.finished + self.calls, 0
        if status := getattr(self.progress, "status", None):
            status(activity)

    def __call__(self, calls: int) -> None:
        self.calls = calls
        if self.progress is not None:
            self.progress(self.finished + calls)


def _listed(given: Any) -> list[Any]:
    several = isinstance(given, Iterable) and not isinstance(given, str | Mapping)
    return list(given) if several else [given]


def _entrants(problem: Problem, choices: Sequence[Choice[Propagator]]) -> dict[str, Entrant[Study]]:
    study = problem.study
    entrants = [Entrant.of(study, each) for each in choices if each != "all"]
    if "all" in choices:
        named = [each.study.propagator for each in entrants]
        installed = {each.kind: each for each in (study.propagator, *applicable(study))}
        entrants += [
            Entrant.of(study, each)
            for each in installed.values()
            if each not in named and (study.inputs.precise or not each.classical)
        ]
    return Entrant.labelled(entrants)


def _within(entrant: Entrant[Study], budget: int | None) -> Entrant[Study]:
    """Give an entrant a budget, and the effort to use it unless the user chose that."""
    study, propagator = entrant.study, entrant.study.propagator
    left_open = attrs.fields_dict(type(propagator)).keys() - propagator.options()
    if budget and propagator.effort and propagator.effort in left_open and not _obstacle(study):
        # A stranger's plugin may fail in any way, which its runs will report.
        with contextlib.suppress(Exception):
            study = fitted(study, propagator.effort, budget)
    return attrs.evolve(entrant, study=study, budget=budget)


def _obstacle(study: Study) -> str | None:
    if study.propagator.classical and not study.inputs.precise:
        return "it gives one figure for precise inputs, and the answer is a pair of bounds"
    return None


def _attempts(
    problem: Problem, label: str, entrant: Entrant[Study], seeds: Sequence[int], counter: _Counter
) -> Iterator[Attempt]:
    options = attrs.evolve(entrant, budget=None).table()
    for seed in seeds:
        attempt = Attempt(
            problem=problem.name,
            propagator=label,
            budget=entrant.budget,
            seed=seed,
            options=options,
            chosen=entrant.chosen(),
        )
        counter.start(f"{problem.name}: {label}, seed {seed}")
        study, start = entrant.study.replace(seed=seed), time.process_time()
        try:
            if reason := _obstacle(study):
                raise RefusalError(reason)
            found = problem.found_in(study.run(budget=entrant.budget, progress=counter))
            attempt = judged(attempt, found, problem.answer)
        except Exception as error:  # a stranger's plugin may fail in any way
            reason = error.cause if isinstance(error, RefusalError) else explained(error)
            attempt = attrs.evolve(attempt, refusal=reason)
        yield attrs.evolve(attempt, calls=counter.calls, seconds=time.process_time() - start)
