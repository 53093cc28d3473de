"""What every benchmark uses: timing, the peers' environment, and the row that it reports."""

import json
import math
import os
import subprocess
import sys
import time
from pathlib import Path

import attrs
import numpy as np

HERE = Path(__file__).parent
DATA = Path(os.environ.get("RELBOUND_TEST_DATA", HERE.parents[2] / "shared" / "data"))
PEERS = Path(os.environ.get("RELBOUND_PEERS", HERE.parents[1] / ".venv-peers"))
ENVIRONMENTS = {
    "": ["-r", HERE / "peers.txt"],
    "pyuncertainnumber": ["pyuncertainnumber==0.1.15"],  # it needs an older NumPy than the others
}
"""What pip installs in each of the peers' environments, by its folder within `PEERS`."""


class Unavailable(Exception):  # noqa: N818
    """A peer or a data file that a benchmark needs is not there."""


@attrs.frozen
class Row:
    name: str
    value: float
    unit: str
    least: float = -math.inf
    most: float = math.inf
    detail: str = ""

    @property
    def met(self):
        return self.least <= self.value <= self.most


def faster(name, ours, theirs, least=-math.inf):
    return Row(
        name, theirs / ours, "x faster", least=least, detail=f"{ours:.3g} s against {theirs:.3g} s"
    )


def within(name, ours, bare, most):
    return Row(
        name, ours / bare, "x the time", most=most, detail=f"{ours:.3g} s against {bare:.3g} s"
    )


def timed(function, repeats=3, clock=time.perf_counter):
    """Give the best time of several, and the answer.

    What is repeated at all goes on for a second, lest one slow spell cover every repeat.
    """
    times = []
    while len(times) < repeats or (repeats > 1 and sum(times) < 1):
        start = clock()
        answer = function()
        times.append(clock() - start)
    return min(times), answer


def in_turn(first, second, repeats=10):
    """Time two functions by turns, so that a slow spell of the machine falls on both."""
    rounds = [(timed(first, 1), timed(second, 1)) for _ in range(repeats)]
    return [min(side, key=lambda run: run[0]) for side in zip(*rounds, strict=True)]


def agree(ours, theirs, *, rtol=0.0, atol=0.0):
    np.testing.assert_allclose(ours, theirs, rtol=rtol, atol=atol)


def agree_in_steps(box, ends):
    """Compare a p-box with a peer's ends. Each condenses in its own way, a few steps apart."""
    own, other = np.array([box.lower, box.upper]), np.array(ends)[:, 3:-3]
    assert (own[:, :-6] <= other + 1e-9).all() and (other - 1e-9 <= own[:, 6:]).all()


def data(name):
    if not (DATA / name).exists():
        raise Unavailable(f"no {name}; set RELBOUND_TEST_DATA")
    return DATA / name


def peer_python(environment=""):
    python = PEERS / environment / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    if not python.exists():
        raise Unavailable("the peers are not installed; add --install-peers")
    return python


def peer(function, *arguments, seconds=900, environment=""):
    """Call a function of peers.py in a peer's environment, for its time and its answer."""
    command = [peer_python(environment), HERE / "peers.py", function]
    done = subprocess.run(
        command, input=json.dumps(arguments), capture_output=True, text=True, timeout=seconds
    )
    if done.returncode:
        raise Unavailable(done.stderr.strip().splitlines()[-1])
    return json.loads(done.stdout.splitlines()[-1])


def peak_memory(code):
    """Run code in a fresh process, and give its peak memory in GB."""
    import psutil

    with psutil.Popen([sys.executable, "-c", code], cwd=HERE) as process:
        peak = 0
        while process.poll() is None:
            try:
                peak = max(peak, process.memory_info().rss)
            except psutil.Error:
                break
            time.sleep(0.005)
    assert not process.returncode
    return peak / 1e9
