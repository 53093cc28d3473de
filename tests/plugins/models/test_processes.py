"""However a run ends, nothing that it started lives on."""

import contextlib
import os
import signal
import subprocess
import sys
import threading
import time

import psutil
import pytest

from relbound import Study
from relbound_plugins.executors import Dask

STUDY = """[inputs]
x = [1, 2]
[model]
kind = "command"
command = ["sh", "-c", "sleep 60 & touch {started}; wait # {{{{x}}}}"]
outputs.y = {{}}
[propagator]
kind = "focal"
"""


def until(condition, seconds=40):
    deadline = time.monotonic() + seconds
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.05)
    return condition()


def alive(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


@pytest.mark.skipif(sys.platform == "win32", reason="it has no such signals")
@pytest.mark.parametrize(
    ("name", "jobs"), [("SIGHUP", 1), ("SIGKILL", 1), ("SIGKILL", 2), ("SIGINT", 2), ("SIGTERM", 2)]
)
def test_a_signal_leaves_no_process_folder_or_traceback(tmp_path, name, jobs):
    (tmp_path / "study.toml").write_text(STUDY.format(started=tmp_path / "started"))
    # A test runner in the background passes on that it ignores these.
    program = (
        "import signal; signal.signal(signal.SIGINT, signal.default_int_handler);"
        "signal.signal(signal.SIGHUP, signal.SIG_DFL); from relbound._cli import main; main()"
    )
    with (tmp_path / "errors").open("w") as errors:
        run = subprocess.Popen(
            [sys.executable, "-c", program, "run", "study.toml", "--jobs", str(jobs)],
            cwd=tmp_path,
            env={**os.environ, "TMPDIR": str(tmp_path)},
            stderr=errors,
            start_new_session=True,
        )
    family = [psutil.Process(run.pid)]
    try:
        assert until((tmp_path / "started").exists)
        family += family[0].children(recursive=True)
        # A terminal sends Ctrl-C to its whole group.
        (os.killpg if name == "SIGINT" else os.kill)(run.pid, getattr(signal, name))
        assert run.wait(40) != 0
        assert until(lambda: not any(map(alive, family)), 15)
        assert until(lambda: not list(tmp_path.glob("relbound-*")), 15)
    finally:
        for process in filter(alive, family):
            process.kill()
    assert "Traceback" not in (tmp_path / "errors").read_text()


def test_a_cluster_without_workers_says_so_and_waits(caplog):
    distributed = pytest.importorskip("distributed")

    def is_waiting():
        return "no workers" in caplog.text

    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp://"}
    local |= {"worker_dashboard_address": "127.0.0.1:0", "processes": False}
    with (
        distributed.LocalCluster(n_workers=0, threads_per_worker=3, **local) as cluster,
        distributed.Client(cluster) as client,
    ):
        joining = threading.Thread(target=lambda: until(is_waiting) and cluster.scale(1))
        joining.start()
        result = Study({"x": 2}, lambda x: x + 1).run(executor=(dask := Dask(client=client)))
        joining.join()
        with dask.open() as pool:
            assert dask.count_workers(pool) == 3
    assert result.find("range").upper == 3
    assert "no workers" in caplog.text
