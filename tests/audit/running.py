"""Runs random studies with every registered propagator, and tallies what the judge says."""

import contextlib
import hashlib
import json
import math
import os
import pprint
import signal
import time
import traceback
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from relbound import RefusalError, Study
from relbound.api import Propagator

from .families import FAMILIES
from .judging import STRETCHES, Judge
from .oracle import Oracle
from .sampling import SampledOracle
from .studies import pick, random_case

BOUNDERS = ["auto", "vertex", "search", {"kind": "enclosure", "budget": 20_000}]
LIGHT = {
    "monte-carlo": [
        {"samples": 4000, "design": design} for design in ("random", "latin-hypercube", "sobol")
    ],
    "focal": [
        {"steps": 24, "spacing": spacing, "bounder": each}
        for each in BOUNDERS
        for spacing in ("even", "tails")
    ],
    "random-set": [{"samples": 400}],
    "hybrid": [{"samples": 100, "levels": 6}],
    "alpha-cut": [{"levels": 21, "bounder": each} for each in BOUNDERS],
    "arithmetic": [{"steps": 60}],
    "enumeration": [{}, {}, {"states": 5}],
    "double-loop": [{"inner": {"kind": "monte-carlo", "samples": 1000}}],
    "active-learning": [{"calls": 30}],
    "convolution": [{"work": 1e7}, {"work": 3e7, "tolerance": 0.02}],
    "bayes-rule": [{"inner": "enumeration"}],
    "posterior-sampling": [{"tolerance": 0.3}],
    "certification": [{"work": 3e6}, {"work": 1e7, "tolerance": 0.05}],
    "subdivision": [{"work": 1e7}, {"work": 3e7, "tolerance": 0.02}],
}
"""Options that keep a run short, of which one set is drawn. Other kinds run with their defaults."""

WHOLE_CURVES = (
    "auto", "convolution", "subdivision", "certification", "enumeration", "focal", "arithmetic",
    "alpha-cut", "marginal", "random-set", "hybrid", "monte-carlo",
)  # fmt: skip
"""These are also asked for probabilities all along the output's distribution."""

COLUMNS = [
    "findings", "guaranteed", "certified", "verdicts", "advice", "false", "intervals", "missed",
    "refused", "too slow", "crashed", "seconds",
]  # fmt: skip


class TooSlow(BaseException):
    """Passes through any ``except Exception`` of the method that it interrupts."""


@contextlib.contextmanager
def time_limit(seconds):
    def interrupt(_, frame):
        # A module that is stopped while it loads would stay broken.
        if not any(
            "importlib._bootstrap" in each.f_code.co_filename
            for each, _ in traceback.walk_stack(frame)
        ):
            raise TooSlow

    if not (seconds and hasattr(signal, "setitimer")):
        yield
        return
    previous = signal.signal(signal.SIGVTALRM, interrupt)
    signal.setitimer(signal.ITIMER_VIRTUAL, seconds, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, previous)


def judge_of(family, number):
    if family != "small":
        rng = np.random.default_rng([number, *family.encode()])
        return Judge(SampledOracle(FAMILIES[family](rng)))
    rng = np.random.default_rng(number)
    oracle = Oracle(random_case(rng), rng)
    oracle.add_requirements()
    return Judge(oracle)


def study_of(case, number):
    document = case.document()
    if (document["model"] or {}).get("kind") == "python":
        document["model"] = {"kind": "python", "function": case.function()}
        if getattr(case, "code", "") == "costly":
            document["model"]["vectorized"] = False
    if "a" in case.outputs:
        document["model"] = None
    return Study(**document, seed=number)


def metric_sets(case, rng, *, curve):
    """Give sets of metrics, from the most to the fewest, as not every propagator answers all."""
    output, *thresholds, _ = next(iter(case.requirements.values()))
    at = {"of": output, "at": [next(filter(math.isfinite, thresholds))]}
    failure = ["failure-probability"]
    others = [
        ["range", "mean"],
        [{"kind": "quantile", "of": output, "at": [0.1, 0.5, 0.9]}],
        [{"kind": pick(rng, ["cdf", "survival"]), **at}, "range"],
        [{"kind": "summary", "of": output}],
    ]
    if any(each.nested for each in case.inputs.values()):
        others.append([{"kind": "alpha-cut", "at": [0.05, 0.5]}, "mean"])
    if curve:
        failure.append({"kind": "cdf", "of": output, "at": curve[::2]})
        failure.append({"kind": "survival", "of": output, "at": curve[1::2]})
        del others[2]
    return [failure + pick(rng, others), failure]


def registered():
    return [cls.kind for cls in Study({"x": 0}).registry.usable(Propagator)]


def small_runs(judge, number, kinds):
    """Yield, for each propagator, the runs to try until one is not refused."""
    for kind in kinds:
        rng = np.random.default_rng([number, *kind.encode()])
        propagator = {"kind": kind, **pick(rng, LIGHT.get(kind, [{}]))}
        # All are asked the same, so that the oracle's answers serve several times.
        curve = judge.oracle.curve if kind in WHOLE_CURVES else []
        sets = metric_sets(judge.case, np.random.default_rng([number, 0]), curve=curve)
        yield [{"propagator": propagator, "metrics": metrics} for metrics in sets]


@contextlib.contextmanager
def kept_truths(judge, folder):
    """Give a judge what the oracle has said of this very study before, and keep what it adds."""
    if folder is None:
        yield
        return
    file = folder / f"{hashlib.sha256(repr(judge.case.document()).encode()).hexdigest()[:24]}.json"
    if file.exists():
        judge.truths = json.loads(file.read_text())
    yield
    draft = file.with_suffix(f".{os.getpid()}")
    draft.write_text(json.dumps(judge.truths))
    draft.replace(file)


@dataclass
class Audit:
    """Tallies findings and what became of them, by family and propagator."""

    kinds: list = field(default_factory=registered)
    seconds: float | None = None
    truths: Path | None = None
    counts: Counter = field(default_factory=Counter)
    faults: list = field(default_factory=list)
    misses: list = field(default_factory=list)

    def examine(self, family, number, kinds=None):
        judge, kinds = judge_of(family, number), kinds or self.kinds
        if family == "small":
            runs = small_runs(judge, number, kinds)
        else:
            runs = [[{"propagator": {"kind": "auto"}, **run}] for run in judge.case.runs]
        with kept_truths(judge, self.truths):
            for attempts in runs:
                if (kind := attempts[0]["propagator"]["kind"]) in kinds:
                    self._try(judge, number, attempts, (family, kind))
        return self

    def _try(self, judge, number, attempts, row):
        for run in attempts:
            where, start = f"{row[0]} {number}, {run['propagator']}", time.process_time()
            try:
                try:
                    with time_limit(self.seconds):
                        result = study_of(judge.case, number).replace(**run).run()
                finally:
                    self.counts[row, "seconds"] += time.process_time() - start
                with time_limit(self.seconds and 3 * self.seconds):
                    self._judge(judge, result, run, row, where)
            except RefusalError:
                continue
            except TooSlow:
                self.counts[row, "too slow"] += 1
                self.misses.append(f"{where}: too slow")
            except Exception as error:
                self.counts[row, "crashed"] += 1
                self.faults.append(f"{where}, {run['metrics']}: {type(error).__name__}: {error}")
            return
        self.counts[row, "refused"] += 1

    def _judge(self, judge, result, run, row, where):
        # A confidence is about another study where the method has said that it changed this one.
        changed = row[0] == "small" and any(
            words in each
            for each in result.assumptions
            for words in ("Classical view", "the same α")
        )
        target = next((each["target"] for each in run["metrics"] if "target" in each), None)
        for finding in result.findings:
            promised = finding.guarantee != "estimate"
            if "verdict" in finding.details:
                self._count(row, "verdicts", where, finding, [judge.false_verdict(finding)])
            elif finding.quantity in STRETCHES and (promised or "risk" in finding.details):
                fault = judge.false_advice(finding, result.findings, target)
                self._count(row, "advice", where, finding, [fault])
            elif finding.quantity == "service-life" and finding.guarantee.encloses:
                self._count(row, "advice", where, finding, [judge.false_life(finding, target)])
            elif judge.knows(finding):
                self._count(row, "findings", where, finding, judge.faults(finding))
                self.counts[row, "guaranteed"] += promised
                self.counts[row, "certified"] += finding.guarantee == "certified"
                if finding.confidence and not changed:
                    self._judge_confidence(judge, finding, row, where)

    def _count(self, row, column, where, finding, faults):
        self.counts[row, column] += 1
        if any(faults):
            self.counts[row, "false"] += 1
            self.faults.append(f"{where}: {finding}: {'; '.join(faults)}")

    def _judge_confidence(self, judge, finding, row, where):
        self.counts[row, "intervals"] += 1
        if fault := judge.fault(finding, finding.confidence, "outer"):
            self.counts[row, "missed"] += 1
            self.misses.append(f"{where}: {finding}: confidence {finding.confidence} is {fault}")

    def total(self, column):
        return sum(count for (_, each), count in self.counts.items() if each == column)

    def _rows(self):
        return sorted({row for row, _ in self.counts})

    def overconfident(self):
        """List the rows whose 95% intervals miss far more often than chance allows."""
        from scipy.stats import binom

        return [
            " ".join(row)
            for row in self._rows()
            if binom.sf(self.counts[row, "missed"] - 1, self.counts[row, "intervals"], 0.05) < 1e-4
        ]

    def table(self):
        lines = {"": COLUMNS}
        for row in self._rows():
            lines[" ".join(row)] = [round(self.counts[row, column]) for column in COLUMNS]
        lines["all"] = [round(self.total(column)) for column in COLUMNS]
        return "\n".join(
            f"{name:26}"
            + "".join(f"{x:>{len(head) + 2}}" for x, head in zip(cells, COLUMNS, strict=True))
            for name, cells in lines.items()
        )


def described(family, number):
    return pprint.pformat(judge_of(family, number).case.document(), width=100, sort_dicts=False)
