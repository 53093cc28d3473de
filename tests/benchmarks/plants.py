"""Plants at their usual size and at ten times that, as whole commands beside the packaged shaft."""

import itertools
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from measuring import Row, Unavailable

from relbound import Study


def command(study):
    """Give the least CPU time of three runs, and the peak memory in GB."""
    if not hasattr(os, "wait4"):
        raise Unavailable("this system does not account for a child process")
    uses = []
    for _ in range(3):
        arguments = [sys.executable, "-m", "relbound", "run", study]
        process = subprocess.Popen(arguments, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        _, process.returncode, use = os.wait4(process.pid, 0)
        assert not process.returncode, study
        uses.append(use)
    unit = 1 if sys.platform == "darwin" else 1024
    return min(x.ru_utime + x.ru_stime for x in uses), uses[0].ru_maxrss * unit / 1e9


def pairs(size, _):
    inputs = {f"rate_c{k}": [1e-4 + k * 1e-7, 2e-4 + k * 2e-7] for k in range(size)}
    inputs |= {f"mttr_c{k}": [10, 20 + k % 7] for k in range(size)}
    blocks = ", ".join(f"parallel(c{k}, c{k + 1})" for k in range(0, size, 2))
    return Study(inputs, {"kind": "availability", "structure": f"series({blocks})"})


def event_tree(size, _):
    barriers = range(size.bit_length() - 1)
    inputs = {f"{x}{k}": [0.01, 0.02] for x in "ab" for k in barriers} | {"power": 1e-3}
    gates = {f"g{k}": f"(a{k} and b{k}) or power" for k in barriers}
    sequences = {
        f"s{number}": " and ".join(f"{word}g{k}" for k, word in enumerate(words))
        for number, words in enumerate(itertools.product(("", "not "), repeat=len(barriers)))
    }
    return Study(inputs, {"kind": "fault-tree", "gates": gates, "sequences": sequences})


def uncertain_rate(years, _):
    rate = {"kind": "lognormal", "mean": 2e-6, "cov": 1}
    study = Study.load("safety-function", {"model.mission_time": 8760 * years})
    return study.replace(inputs={"valve_rate": rate}, sensitivity=[])


def worksheet(parts, folder):
    rows = (
        f"P{k},{mode},{1 + k % 20},50,{effect},{(0, 60, 90, 99)[k % 4]}\n"
        for k in range(parts)
        for mode, effect in (("open", "safe"), ("short", "dangerous"))
    )
    file = Path(folder, f"{parts}.csv")
    file.write_text("part,mode,rate (FIT),share (%),effect,DC (%)\n" + "".join(rows))
    logic = {"voting": "1oo2", "worksheet": file, "factor": 2, "type": "B", "beta": [0.02, 0.1]}
    logic |= {"proof_test": 8760, "mttr": 8}
    return Study({}, {"kind": "safety-function", "subsystems": {"logic": logic}})


def wind_farm(size, _):
    names = [f"t{k}" for k in range(size)]
    inputs = {
        f"{x}_{name}": [low, 2 * low] for x, low in (("rate", 1e-4), ("mttr", 50)) for name in names
    }
    model = {"kind": "availability", "structure": f"parallel({', '.join(names)})"}
    model["capacity"] = dict.fromkeys(names, 1 / size)
    return Study(inputs, model, metrics=[{"kind": "range", "of": "capacity"}])


CASES = {
    "repairable components": (pairs, 100, 1000),
    "sequences": (event_tree, 32, 256),
    "years of tests, with an uncertain rate": (uncertain_rate, 4, 40),
    "parts in a worksheet": (worksheet, 30, 300),
    "units with a capacity": (wind_farm, 10, 100),
}


def measure_plants():
    shaft = command("shaft")[0]
    with tempfile.TemporaryDirectory() as folder:
        for name, (make, *sizes) in CASES.items():
            files = [Path(folder, f"{make.__name__}-{size}.toml") for size in sizes]
            for size, file in zip(sizes, files, strict=True):
                make(size, folder).save(file)
            (usual, _), (large, memory) = map(command, files)
            detail = f"{large:.2g} s against {usual:.2g} s"
            yield Row(f"{sizes[1]} {name}", large / usual, f"x {sizes[0]}", most=12, detail=detail)
            yield Row("  the same", large / shaft, "x the shaft", most=25)
            yield Row("  its memory", memory, "GB", most=1)
