"""The command ``benchmark``."""

import contextlib
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import get_args

import click

from relbound import InputError, Registry
from relbound.api import aligned, located, parse_value, printed, write_file
from relbound.commands import check_report, say, shown_progress, warn, with_registry

from . import _running
from ._problems import ModelForm, problems_named
from ._result import TEXT_FORMS, form_of

_TYPED = click.core.ParameterSource.COMMANDLINE


@click.command()
@click.argument("problems", metavar="[PROBLEM]...", nargs=-1)
@click.option("--problem", "more", metavar="NAME", multiple=True, help="The same as an argument.")
@click.option(
    "--propagator",
    "propagators",
    metavar="KIND",
    multiple=True,
    help='One to measure, or a table: \'{kind="subset", label="few", samples=500}\'. Default: all.',
)
@click.option("--seeds", type=click.IntRange(min=1), default=10, help="How many; by default 10.")
@click.option(
    "--budget",
    "budgets",
    metavar="CALLS",
    multiple=True,
    help="The most model calls of a run. Several, such as 1e3,1e4,1e5, make a curve.",
)
@click.option(
    "--model",
    type=click.Choice(get_args(ModelForm)),
    default="black-box",
    help="What the methods see of each model; by default a black box.",
)
@click.option("--format", "form", type=click.Choice(TEXT_FORMS), default="text")
@click.option("--report", type=click.Path(path_type=Path), help="Also write an HTML report.")
@click.option(
    "--save",
    "files",
    type=click.Path(path_type=Path),
    multiple=True,
    help="Also write the chart (.pdf, .svg, .png), the table (.csv, .txt) or every run (.json).",
)
@click.option("--replace", is_flag=True, help="Let --save replace files.")
@with_registry
def benchmark(
    problems: Sequence[str],
    more: Sequence[str],
    propagators: Sequence[str],
    seeds: int,
    budgets: Sequence[str],
    model: ModelForm,
    form: str,
    report: Path | None,
    files: Sequence[Path],
    replace: bool,
    registry: Registry,
) -> None:
    """Measure propagators on problems with known answers.

    A problem is a name, a pattern such as 'rp*', or a study file with an [answer]; by
    default all are run. With no argument and no option, they are listed instead.
    """
    for name, reason in registry.broken.items():
        warn(f"The plugin {name} did not load: {reason}")
    context = click.get_current_context()
    given = {key for key in context.params if context.get_parameter_source(key) is _TYPED}
    if not (problems or given - {"problems", "registry"}):
        say(_catalogue(registry))
        return
    if report is not None:
        check_report(report)
    for file in files:  # before the work is done
        form_of(file)
        if not file.parent.is_dir():
            raise InputError("its folder does not exist; create it first", file=str(file))
        if file.exists() and not replace:
            raise InputError("already exists; choose another name, or --replace", file=str(file))
    with located("--propagator"):
        choices = [parse_value(each) for each in propagators]
    with located("--budget"):
        calls = [parse_value(part.strip()) for each in budgets for part in each.split(",")]
    with contextlib.redirect_stdout(sys.stderr), shown_progress() as progress:
        found = _running.benchmark(
            [*problems, *more] or "all",
            choices or "all",
            seeds=seeds,
            budgets=calls,
            model=model,
            registry=registry,
            progress=progress,
        )
    try:
        say(found.render(form).rstrip("\n"))
    finally:  # the work is paid for, so the files do not depend on standard output
        if report is not None:
            write_file(report, found.render("html"), replace=True)
        for file in files:
            found.save(file, replace=replace)


def _catalogue(registry: Registry) -> str:
    rows = [
        (each.name, len(each.study.inputs), printed(*each.answer.ends, digits=3), each.study.title)
        for each in problems_named(["all"], "as-written", registry)
    ]
    return aligned([("problem", "inputs", "answer", "what it is"), *rows])
