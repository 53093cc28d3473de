"""Takes a study through its propagator and its measures to a result."""

from __future__ import annotations

import platform
from collections.abc import Callable, Iterator, Sequence
from concurrent import futures
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import attrs
import numpy as np

from relbound._analysis.measures import Sensitivity
from relbound._analysis.propagator import Propagator, accepted
from relbound._analysis.run import Run, explained
from relbound._base.digest import digest
from relbound._base.errors import in_python, listing, located
from relbound._base.method import methods_in
from relbound._base.options import Count, convert
from relbound._base.readings import how_read
from relbound._base.version import __version__
from relbound._inputs.representation import Representation
from relbound._models.cache import Cache
from relbound._models.evaluation import Ledger
from relbound._models.executor import Executor, workers_in

from .checked_outcome import CheckedOutcome
from .result import Result

if TYPE_CHECKING:
    from relbound._analysis.base_study import BaseStudy, Choice
    from relbound._analysis.outcome import Outcome
    from relbound._base.findings import Finding

S = TypeVar("S", bound="BaseStudy")


@contextmanager
def ledger(
    study: BaseStudy,
    executor: Choice[Executor] | futures.Executor | None,
    cache: Path | str | None,
    budget: int | None,
    progress: Callable[[int], object] | None,
) -> Iterator[Ledger]:
    """Open the cache and the workers for a run, and name the study's file in any fault."""
    with in_python(), located("budget"):
        opened = Ledger(convert(budget, Count | None), progress=progress)
    opened.status = getattr(progress, "status", None)
    if cache is not None:
        opened.cache = Cache(cache)
    with ExitStack() as stack:
        if executor is None or isinstance(executor, futures.Executor):
            opened.pool, opened.count_workers = executor, partial(workers_in, executor)
        else:
            with located("executor"):
                built = study.build(Executor, executor)
                opened.pool = stack.enter_context(built.open())
                opened.count_workers = partial(built.count_workers, opened.pool)
        try:
            with in_python(), located(file=str(study.file or "")):
                yield opened
        finally:
            opened.close()


def swapped(study: S, choice: Choice[Propagator] | None) -> S:
    """Give the study with another propagator, which if named keeps the options that it shares."""
    if choice is None:
        return study
    if not isinstance(choice, str):
        return study.replace(propagator=choice)
    with located("propagator"):
        cls = study.registry.load(Propagator, choice)
    written = study.propagator.options()
    kept = {key: value for key, value in written.items() if key in cls.option_names(written)}
    study = study.replace(propagator={"kind": choice, **kept})
    if dropped := sorted(written.keys() - kept.keys()):
        study.warnings = [
            *study.warnings,
            f"Dropped options that {choice} lacks: {listing(dropped)}.",
        ]
    return study


def calls(study: BaseStudy) -> int | None:
    """Add up the most model calls of the propagator and the measures."""
    chosen = accepted(study.propagator, study)
    propagation = chosen.calls(study)
    if propagation is None:
        return None
    again = 0 if chosen.learns else propagation
    further = [each.calls(study, again) for each in (*study.metrics, *study.sensitivity)]
    probe = study.model.output_names is None
    return None if None in further else propagation + probe + sum(filter(None, further))


def run(study: BaseStudy, opened: Ledger) -> Result:
    """Run a study once."""
    live, before = Run(study, opened), opened.evaluations
    provenance = _provenance(study, live.propagator)  # of the files as they are before any call
    live.show(lambda: study.model.exhibits(study.inputs))
    for name, law in _laws(study).items():
        for sentence in law.warnings(name):
            live.warn(sentence)
    _keep_freed_memory()
    live.status(live.propagator.kind)
    outcome = live.propagate()
    findings = [*live.measure(outcome), *_volunteered(live, outcome)]
    read, to_check = readings(study)
    return Result(
        title=study.title,
        propagator=live.propagator.kind,
        seed=study.seed,
        evaluations=opened.evaluations - before,
        assumptions=(*live.assumptions, *study.conversions, *read),
        findings=tuple(findings),
        warnings=(*live.warnings, *to_check),
        requirements={name: str(each) for name, each in study.requirements.items()},
        provenance=provenance,
        advice=live.advice,
        live=(live, CheckedOutcome(live, outcome)),
    )


def _volunteered(live: Run, outcome: Outcome) -> list[Finding]:
    """Give the findings of the advisers that the metrics name, and the study does not."""
    study, findings = live.study, []
    installed = {entry.kind.name for entry in study.registry.entries(Sensitivity.hook)}
    asked = {measure.kind for measure in study.sensitivity}
    for kind in dict.fromkeys(kind for metric in study.metrics for kind in metric.advisers()):
        if kind in installed - asked:
            try:
                rows = study.build(Sensitivity, kind).volunteer(outcome, live)
                findings += [attrs.evolve(row, measure=kind) for row in rows]
            except Exception as error:  # whatever it is, it must not cost the study its answer
                live.warn(f"There is no {kind} advice: {explained(error)}.")
    return findings


def _keep_freed_memory() -> None:
    """Stop the C library from giving each large temporary array back to the system.

    Taking those pages again costs a fifth of an interval proof's time. Once glibc has freed one
    big block, it keeps smaller ones. This block is never touched, so it costs nothing.
    """
    np.empty(30 * 2**20, dtype=np.uint8)


def readings(study: BaseStudy) -> tuple[Sequence[str], Sequence[str]]:
    """Give the sentences on how the study's files were read, and the warnings about them."""
    return how_read(study.readings())


def _distinct_inputs(study: BaseStudy) -> list[object]:
    return list({id(each): each for each in study.inputs.declared.values()}.values())


def _provenance(study: BaseStudy, propagator: Propagator) -> dict[str, Any]:
    inputs = study.inputs
    distinct = _distinct_inputs(study)
    parts = [inputs.dependence, study.model, propagator, study.metrics, study.sensitivity]
    methods = {type(method): method for method in methods_in([distinct, parts])}
    levels = {name: x for name, law in _laws(study).items() if (x := law.confidence_level)}
    return {
        "study": digest([list(inputs.declared), distinct, parts, study.requirements, study.seed]),
        "options": {
            key: getattr(value, "kind", value)
            for key, value in attrs.asdict(propagator, recurse=False).items()
            if value is not None
        },
        "providers": {
            f"{method.hook}/{method.kind}": study.registry.provider(method)
            for cls, method in methods.items()
            if not cls.__module__.startswith("relbound.")
        },
        "versions": versions(),
        **({"confidence": levels} if levels else {}),
        **({"over-axes": list(study.passages)} if study.passages else {}),
    }


def _laws(study: BaseStudy) -> dict[str, Representation]:
    """Give every input and parameter that the model draws on. Copies go by the first's name."""
    nodes = [*study.inputs.nodes.items()]
    first = {id(node.law): (name, node.law) for name, node in reversed(nodes)}
    return dict(reversed(first.values()))


def versions() -> dict[str, str]:
    """Give the versions on which a figure depends."""
    import scipy

    return {
        "relbound": __version__,
        "python": platform.python_version(),
        "numpy": np.__version__,
        "scipy": scipy.__version__,
    }
