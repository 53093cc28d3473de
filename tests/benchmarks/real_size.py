"""The default on the published problems: the whole command, and ten times the inputs."""

import json
import resource
import subprocess
import sys
import time
from pathlib import Path
from statistics import median

from measuring import Row, timed, within

import relbound_plugins.examples
from relbound import Study
from relbound_plugins.representations import Gumbel, Lognormal


def command(problem):
    """Give the CPU seconds of one whole command, and its first failure probability."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    words = [sys.executable, "-m", "relbound", "run", problem, "--format", "json"]
    findings = json.loads(subprocess.run(words, capture_output=True, check=True).stdout)["findings"]
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    seconds = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    return seconds, next(row for row in findings if row["quantity"] == "failure-probability")


def measure_whole_command():
    files = sorted(Path(relbound_plugins.examples.__file__).with_name("problems").glob("*.toml"))
    files = [file for file in files if "failure_probability" in file.read_text("utf-8")]
    runs = {file.stem: command(file.stem) for file in files}
    seconds = {name: run[0] for name, run in runs.items()}
    slowest = max(seconds, key=seconds.get)
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1e6
    estimated = [name for name, run in runs.items() if run[1]["guarantee"] == "estimate"]
    yield Row("The whole command, median", median(seconds.values()), "CPU s", most=2)
    yield Row("The whole command, worst", seconds[slowest], "CPU s", most=15, detail=slowest)
    yield Row("The whole command, peak memory", peak, "GB", most=1)
    yield Row(f"Estimated, of {len(runs)}", len(estimated), "problems", detail=" ".join(estimated))


def seconds_to_prove(count, *, alike):
    """Time the proof of about 1e-6 for a sum of inputs."""
    inputs = {
        f"x{at}": {"kind": "gumbel", "mean": 1, "std": 0.2 + 0.1 * at / count}
        for at in range(count)
    }
    total = " + ".join(inputs)
    if alike:
        inputs = {"x": {"kind": "gumbel", "mean": 1, "std": 0.25, "copies": count}}
        total = f"sum(x_1..x_{count})"
    model = {"kind": "expression", "outputs": {"y": total}}
    requirement = {"low": f"y < {count + 1.2 * count**0.5 + 0.9}"}
    study = Study(inputs, model, requirement, propagator="convolution")
    seconds, result = timed(study.run, 2, time.process_time)
    assert result.findings[0].details["within-tolerance"]
    return seconds


def measure_ten_times_the_inputs():
    for alike in (True, False):
        large, small = (seconds_to_prove(count, alike=alike) for count in (100, 10))
        name = f"A proof with 100 {'copies' if alike else 'unlike inputs'}, against 10"
        yield within(name, large, small, 20)


def measure_twenty_imprecise_inputs():
    inputs = {}
    for at in range(10):
        resistance, load = 10 + at / 10, 6 + at / 10
        inputs[f"r{at}"] = Lognormal(mean=(resistance, resistance + 0.3), std=(0.9, 1))
        inputs[f"s{at}"] = Gumbel(mean=(load, load + 0.3), std=(0.9, 1.1))
    margin = " + ".join(f"r{at} - s{at}" for at in range(10))
    seconds, result = timed(
        Study(inputs, None, {"safe": f"{margin} > 9"}).run, 1, time.process_time
    )
    found = result.findings[0]
    assert found.guarantee == "outer" and found.details["within-tolerance"]
    yield Row("A proof with twenty imprecise inputs", seconds, "CPU s", most=15, detail=str(found))
