"""Runs one study under several propagators, and puts their findings side by side."""

from __future__ import annotations

import time
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import attrs

from relbound._analysis.propagator import Propagator, applicable
from relbound._analysis.run import explained
from relbound._base.errors import RefusalError, RelboundError, listing
from relbound._models.evaluation import Ledger

from . import running
from .entrants import Entrant
from .result import Result, Trial

if TYPE_CHECKING:
    from relbound._analysis.base_study import BaseStudy, Choice
    from relbound._analysis.measures import Metric

_TIMES_OWN_CALLS = 4
_LEAST_BUDGET, _LEAST_COSTLY_BUDGET = 2_000_000, 2000
_SURROGATE_BUDGET = 60  # calls of a quick model, each of which takes a surrogate far longer to fit


def compared(study: BaseStudy, choices: Sequence[Choice[Propagator]], opened: Ledger) -> Result:
    """Run each propagator within a budget of its own. One that fails does not stop the others.

    With no choices, all that apply run. Unless there is a budget, each then gets a few times the
    calls of the study's own propagator, which goes first.
    """
    whole, study = (
        study,
        study.replace(metrics=[*map(_without_advice, study.metrics)], sensitivity=()),
    )
    entrants = [Entrant.of(study, each, opened.budget) for each in choices or _all_kinds(study)]
    results: dict[str, Result] = {}
    errors: list[Exception] = []
    trials: list[Trial] = []
    by_label = Entrant.labelled(entrants)
    for label in by_label:
        if trials and not choices and opened.budget is None:
            budget = _fair_budget(by_label[label].study, trials[0].evaluations)
            by_label[label] = attrs.evolve(by_label[label], budget=budget)
        entrant = by_label[label]
        start, refusal = time.perf_counter(), ""
        own = _own_ledger(opened, entrant.budget)
        try:
            results[label] = running.run(entrant.study, own)
        except Exception as error:  # a stranger's plugin may fail in any way
            errors.append(error)
            refusal = error.cause if isinstance(error, RefusalError) else explained(error)
        except SystemExit as leaving:
            refusal = f"it tried to exit with {leaving.code!r}"
        finally:
            opened.evaluations += own.evaluations
        trials.append(Trial(label, own.evaluations, time.perf_counter() - start, refusal))
    if not results:
        for fault in errors:  # such as a broken model, which is no method's doing
            if isinstance(fault, RelboundError) and not isinstance(fault, RefusalError):
                raise fault
        raise RefusalError(" ".join(f"{trial.propagator}: {trial.refusal}." for trial in trials))
    return attrs.evolve(_merged(results, trials, by_label), compared=whole)


def _fair_budget(study: BaseStudy, own_calls: int) -> int:
    if study.propagator.learns and not study.model.costly:
        return _SURROGATE_BUDGET
    least = _LEAST_COSTLY_BUDGET if study.model.costly else _LEAST_BUDGET
    return max(_TIMES_OWN_CALLS * own_calls, least)


def _without_advice(metric: Metric) -> Metric:
    """Turn off the sensitivity measures that would run unasked, like those that were asked for."""
    if any(metric.advisers()) and "advice" in attrs.fields_dict(type(metric)):
        return attrs.evolve(metric, advice=False)  # type: ignore[call-arg]
    return metric


def _all_kinds(study: BaseStudy) -> list[str]:
    kinds = [each.kind for each in applicable(study.replace(propagator="auto"))]
    return list(dict.fromkeys([study.propagator.choose(study).kind, *kinds]))


def _own_ledger(opened: Ledger, budget: int | None) -> Ledger:
    """Count from zero, while the user sees the calls of the whole comparison."""
    before, report = opened.evaluations, opened.progress
    progress = None if report is None else lambda calls: report(before + calls)
    return attrs.evolve(opened, budget=budget, evaluations=0, progress=progress)


def _merged(
    results: Mapping[str, Result],
    trials: Sequence[Trial],
    entrants: Mapping[str, Entrant[BaseStudy]],
) -> Result:
    assumed: dict[str, list[str]] = {}
    for label, result in results.items():
        for sentence in result.assumptions:
            assumed.setdefault(sentence, []).append(label)
    first = next(iter(results.values()))
    # A warning that all give is about the study. Any other belongs to its propagator's row.
    common = [each for each in first.warnings if all(each in r.warnings for r in results.values())]
    own = {label: tuple(w for w in r.warnings if w not in common) for label, r in results.items()}
    providers = {k: v for each in results.values() for k, v in each.provenance["providers"].items()}
    propagators = {label: each.table() for label, each in entrants.items()}
    return attrs.evolve(
        first,
        propagator=", ".join(results),
        evaluations=sum(trial.evaluations for trial in trials),
        assumptions=tuple(
            sentence if len(labels) == len(results) else f"{listing(labels)}: {sentence}"
            for sentence, labels in assumed.items()
        ),
        warnings=tuple(common),
        findings=tuple(
            attrs.evolve(row, given={**row.given, "propagator": label})
            for label, result in results.items()
            for row in result.findings
        ),
        provenance={**first.provenance, "providers": providers, "propagators": propagators},
        trials=tuple(attrs.evolve(each, warnings=own.get(each.propagator, ())) for each in trials),
        live=None,
    )
