"""The default on the published problems: the whole command, and ten times the inputs."""

import json
import math
import resource
import subprocess
import sys
import tempfile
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
    slowest, shaft = max(seconds, key=seconds.get), shaft_seconds()
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1e6
    yield within("The whole command, median, against the shaft", median(seconds.values()), shaft, 2)
    yield within(f"The whole command, worst ({slowest})", seconds[slowest], shaft, 10)
    yield Row("The whole command, peak memory", peak, "GB", most=1)
    for guarantee, most in (("certified", len(runs)), ("estimate", 0)):
        names = [name for name, run in runs.items() if run[1]["guarantee"] == guarantee]
        title = f"{guarantee.capitalize()}, of {len(runs)}"
        yield Row(title, len(names), "problems", most=most, detail=" ".join(names))


def shaft_seconds():
    return min(command("shaft")[0] for _ in range(3))


def growth(title, study_of_size, size):
    """Time the whole command on a study, and on one of ten times the size."""
    times = []
    for study in (study_of_size(size), study_of_size(10 * size)):
        with tempfile.TemporaryDirectory() as folder:
            study.save(file := Path(folder) / "study.toml")
            seconds, found = command(str(file))
        assert found["guarantee"] in ("outer", "certified") and found["within-tolerance"]
        times.append(seconds)
    yield within(f"{10 * size} {title}, against {size}", times[1], times[0], 12)
    yield within(f"{10 * size} {title}, against the shaft", times[1], shaft_seconds(), 25)


def measure_many_requirements():
    def shaft(count):
        stress = "k * 32 / (pi * d^3) * sqrt((force * length / 4)^2 + torque^2)"
        needs = {
            f"r{at}": f"strength > {1 + at / 250} * stress + {at % 3} * force / 9000"
            for at in range(count)
        }
        model = {"kind": "expression", "outputs": {"stress": stress}}
        return Study(dict(Study.load("shaft").inputs.declared), model, needs)

    yield from growth("requirements on the shaft", shaft, 5)


def measure_many_imprecise_inputs():
    def margin(count):
        inputs = {}
        for at in range(count // 2):
            resistance, load = 10 + at / count, 8 + at / count
            inputs[f"r{at}"] = Lognormal(mean=(resistance, resistance + 0.1), std=1)
            inputs[f"s{at}"] = Gumbel(mean=(load, load + 0.1), std=1)
        total = " + ".join(f"r{at} - s{at}" for at in range(count // 2))
        return Study(inputs, None, {"safe": f"{total} > {0.95 * count - 4.5 * count**0.5}"})

    yield from growth("unlike imprecise inputs", margin, 10)


def measure_tangled_inputs():
    for count, limit in ((10, 11.25), (30, 28.83)):
        terms = (
            f"x_{at + 1} * x_{(at + 1) % count + 1} / (1 + 0.2 * x_{(at + 4) % count + 1})"
            for at in range(count)
        )
        inputs = {"x": {"kind": "lognormal", "mean": 1, "cov": 0.1, "copies": count}}
        study = Study(inputs, None, {"low": f"{' + '.join(terms)} < {limit}"})
        seconds, result = timed(study.run, 1, time.process_time)
        found = result.findings[0]
        certified = found.guarantee == "certified" and found.within_tolerance
        name = f"Certifying {count} tangled inputs"
        yield Row(name, seconds if certified else math.inf, "CPU s", most=100, detail=str(found))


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
