"""The long audit: ``PYTHONPATH=tests python -m audit --help``."""

import functools
import itertools
import multiprocessing
import sys
from pathlib import Path

import click

from .families import FAMILIES
from .running import Audit, described, registered

SHARES = dict.fromkeys(["small", *FAMILIES], 1) | {"small": 2, "decimals": 10, "formulas": 2}
"""How many studies of each family a round has."""


def _studies(families, start):
    for turn, family in ((x, y) for x in itertools.count(start) for y in families):
        for number in range(turn * SHARES[family], (turn + 1) * SHARES[family]):
            yield family, number


def _examined(options, study):
    return study, Audit(*options).examine(*study)


def _in_order(work, studies, jobs):
    """Yield the work's results in the order of the studies, so that any ``jobs`` judge the same."""
    if jobs == 1:
        yield from map(work, studies)
        return
    with multiprocessing.Pool(jobs) as pool:
        yield from pool.imap(work, itertools.islice(studies, 100_000))


@click.command()
@click.option("--findings", default=10_000, help="Go on until so many findings were judged.")
@click.option("--start", default=0, help="The first round of studies.")
@click.option("--family", "families", type=click.Choice(list(SHARES)), multiple=True)
@click.option("--study", "chosen", type=(str, int), multiple=True, help="Print and run only this.")
@click.option("--propagator", "kinds", type=click.Choice(registered()), multiple=True)
@click.option("--seconds", default=5.0, help="Give up a run after so many CPU seconds.")
@click.option("--jobs", default=1, help="The number of processes.")
@click.option("--truths", type=Path, help="A folder that keeps the oracle's answers for next time.")
@click.option("--misses", is_flag=True, help="Also print confidences that miss, and slow runs.")
def main(findings, start, families, chosen, kinds, seconds, jobs, truths, misses):
    """Hold the findings, verdicts and advice of random studies against an independent oracle."""
    if truths:
        truths.mkdir(parents=True, exist_ok=True)
    work = functools.partial(_examined, (list(kinds) or registered(), seconds, truths))
    audit, examined = Audit(), 0
    try:
        for study, one in _in_order(work, chosen or _studies(families or SHARES, start), jobs):
            audit.counts.update(one.counts)
            examined += 1
            if (news := one.faults + one.misses * misses) or chosen:
                click.echo("\n".join([*news, described(*study), ""]))
            if audit.total("findings") >= findings:
                break
    except KeyboardInterrupt:
        click.echo("Interrupted.")
    click.echo(f"{examined} studies\n{audit.table()}")
    for row in (overconfident := audit.overconfident()):
        click.echo(f"The confidence intervals of {row} miss too often.")
    sys.exit(bool(audit.total("false") or audit.total("crashed") or overconfident))


if __name__ == "__main__":
    main()
