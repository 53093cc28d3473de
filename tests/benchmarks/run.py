"""Runs the benchmarks, and prints each ratio beside its target. A miss is reported, not hidden."""

import argparse
import compileall
import importlib
import math
import subprocess
import sys
import venv

import measuring

AREAS = (
    "real_size",
    "propagation",
    "imprecise",
    "grids",
    "systems",
    "chains",
    "fault_trees",
    "plants",
    "costly",
    "learning",
    "rare",
    "scaling",
    "advice",
    "life",
    "sizing",
    "field_data",
)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", help="run only the benchmarks whose names hold one")
    parser.add_argument("--install-peers", action="store_true", help="into their own environments")
    arguments = parser.parse_args()
    if arguments.install_peers:
        for name, packages in measuring.ENVIRONMENTS.items():
            venv.create(measuring.PEERS / name, with_pip=True)
            pip = [measuring.peer_python(name), "-m", "pip", "install", "-q"]
            subprocess.run([*pip, *packages], check=True)
    # Pip compiled the peers. A checkout may not be, if PYTHONDONTWRITEBYTECODE is set.
    for folder in ("core", "plugins"):
        compileall.compile_dir(measuring.HERE.parents[1] / folder, quiet=1)
    missed = 0
    for area in AREAS:
        for name, benchmark in vars(importlib.import_module(area)).items():
            if name.startswith("measure_") and any(
                word in f"{area}.{name}" for word in arguments.words or [""]
            ):
                try:
                    for row in benchmark():
                        missed += not row.met
                        print(line(row), flush=True)
                except measuring.Unavailable as reason:
                    print(f"{area}.{name}: not measured ({reason})", flush=True)
    return bool(missed)


def line(row):
    ends = ((">=", row.least), ("<=", row.most))
    target = " ".join(f"{sign} {end:g}" for sign, end in ends if math.isfinite(end))
    verdict = "" if not target else "met" if row.met else "MISSED"
    return f"{row.name:<58}{row.value:>9.4g} {row.unit:<11}{target:<14}{verdict:<8}{row.detail}"


if __name__ == "__main__":
    sys.exit(main())
