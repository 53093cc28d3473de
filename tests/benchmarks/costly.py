"""Workers and the cache."""

import tempfile
import time
from pathlib import Path

from measuring import Row, faster, timed

from relbound import Study


def sampled(function, samples):
    model = {"kind": "python", "function": function, "vectorized": False}
    inputs = {"x": {"kind": "uniform", "lower": 0, "upper": 1}}
    return Study(
        inputs, model, metrics=["mean"], propagator={"kind": "monte-carlo", "samples": samples}
    )


def measure_two_workers():
    def busy(x):
        end = time.thread_time() + 0.05
        while time.thread_time() < end:
            pass
        return x

    study = sampled(busy, 300)
    alone, expected = timed(study.run, 1)
    both, result = timed(lambda: study.run(executor={"kind": "processes", "workers": 2}), 1)
    assert result.findings == expected.findings
    yield faster("300 calls of 50 ms on two workers, with their start", both, alone, 1.7)


def measure_overheads():
    import distributed

    count = 2000
    study = sampled(lambda x: x, count)
    plain, expected = timed(study.run)

    def row(name, repeats=1, **options):
        seconds, result = timed(lambda: study.run(**options), repeats)
        assert result.findings == expected.findings
        return Row(f"Overhead of an evaluation: {name}", 1000 * seconds / count, "ms")

    yield Row("Overhead of an evaluation: in process", 1000 * plain / count, "ms")
    with tempfile.TemporaryDirectory() as folder:
        yield row("stored in the cache", cache=Path(folder, "cache.db"))
        yield row("read from the cache", 3, cache=Path(folder, "cache.db"))
    yield row("two processes, with their start", executor={"kind": "processes", "workers": 2})
    local = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "worker_dashboard_address": "127.0.0.1:0",
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster:
        yield row(
            "a local Dask cluster",
            2,
            executor={"kind": "dask", "address": cluster.scheduler_address},
        )
