import sqlite3
import subprocess
import sys
import time
from contextlib import closing

import attrs
import numpy as np
import pytest

from relbound import InputError, Study, api

MODEL = """import pathlib, time
from helper import OFFSET
def f(x):
    time.sleep({pause})
    with open(pathlib.Path(__file__).with_name("calls"), "a") as log:
        print(x, file=log)
    return x + OFFSET
"""
STUDY = """[inputs]
x = { kind = "uniform", lower = 0, upper = 1 }
[model]
kind = "python"
function = "model.py:f"
vectorized = false
[propagator]
kind = "monte-carlo"
samples = 40
"""


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "model.py").write_text(MODEL.format(pause=0))
    (tmp_path / "helper.py").write_text("OFFSET = 0\n")
    (tmp_path / "study.toml").write_text(STUDY)
    return tmp_path


def run(folder, **options):
    return Study.load(folder / "study.toml").run(cache=folder / "cache.db", **options)


def started(folder):
    return subprocess.Popen(
        [sys.executable, "-m", "relbound", "run", "study.toml", "--cache", "cache.db"],
        cwd=folder,
        stdout=subprocess.DEVNULL,
    )


def calls(folder):
    return (folder / "calls").read_text().split() if (folder / "calls").exists() else []


def test_a_rerun_and_another_propagator_repeat_one_point_each(folder):
    first, again, other = run(folder), run(folder), run(folder, propagator="random-set")
    assert (first.evaluations, again.evaluations, other.evaluations, len(calls(folder))) == (
        40,
        0,
        0,
        42,
    )
    assert first.findings == again.findings


@pytest.mark.parametrize(
    ("file", "old", "new"), [("model.py", "x + OFFSET", "x + 100"), ("helper.py", "0", "100")]
)
def test_a_changed_model_gets_no_stale_value(folder, file, old, new):
    run(folder)
    (folder / file).write_text((folder / file).read_text().replace(old, new))
    assert run(folder).find("range").lower > 100


def test_a_changed_closure_gets_no_stale_value(tmp_path):
    def upper(factor):
        return (
            Study({"x": 2}, lambda x: factor * x)
            .run(cache=tmp_path / "cache.db")
            .find("range")
            .upper
        )

    assert [upper(1), upper(3), upper(1)] == [2, 6, 2]


def test_a_killed_run_loses_no_finished_evaluation(folder):
    (folder / "model.py").write_text(MODEL.format(pause=0.05))
    with started(folder) as process:
        while len(calls(folder)) < 5 and process.poll() is None:
            time.sleep(0.01)
        process.kill()
    done = len(calls(folder))
    assert done < 40
    assert (
        run(folder).evaluations <= 40 - done + 1
    )  # the kill may fall between a call and its saving


def test_two_runs_share_a_file(folder):
    with started(folder) as first, started(folder) as second:
        assert (first.wait(), second.wait()) == (0, 0)
    assert run(folder).evaluations == 0


@pytest.mark.parametrize(
    "damage",
    [
        "UPDATE evaluations SET outputs = zeroblob(8)",
        "PRAGMA user_version = 2",
        "PRAGMA application_id = 7",
        b"my notes",
        b"x",
        "cut",
    ],
)
def test_a_damaged_or_foreign_file_is_reported_and_left_alone(folder, damage):
    run(folder)
    file = folder / "cache.db"
    if isinstance(damage, bytes) or damage == "cut":
        file.write_bytes(file.read_bytes()[:6000] if damage == "cut" else damage)
    else:
        with closing(sqlite3.connect(file)) as database, database:
            database.execute(damage)
    before = file.read_bytes()
    with pytest.raises(InputError, match=r"cache\.db"):
        run(folder)
    assert file.read_bytes() == before


def test_a_full_disk_is_not_called_damage(folder, monkeypatch):
    connect = sqlite3.connect

    def on_a_small_disk(*arguments, **options):
        database = connect(*arguments, **options)
        database.execute("PRAGMA max_page_count = 6")
        return database

    (folder / "study.toml").write_text(STUDY.replace("40", "200"))
    with monkeypatch.context() as patch:
        patch.setattr(sqlite3, "connect", on_a_small_disk)
        with pytest.raises(InputError, match=r"disk is full.*free some space") as caught:
            run(folder)
    assert "damaged" not in str(caught.value)
    assert 0 < run(folder).evaluations < 200


@pytest.mark.parametrize("vectorized", [True, False])
def test_an_adaptive_method_takes_the_same_steps_whatever_the_cache_holds(tmp_path, vectorized):
    @attrs.frozen
    class UntilSpent(api.Propagator):
        def propagate(self, run):
            rng, values = run.rng(), []
            with run.limited(20):
                while run.calls_left >= 4 and len(values) < 99:
                    values += list(run.evaluate({"x": rng.random(4).round(2)})["y"])
            return api.Samples.of_points({"y": np.array(values)})

    model = {"kind": "python", "function": lambda x: x, "vectorized": vectorized}
    study = Study({"x": [0, 1]}, model, metrics=["mean"], propagator=UntilSpent())
    plain, first, again = (study.run(cache=c) for c in (None, tmp_path / "c", tmp_path / "c"))
    assert plain.findings == first.findings == again.findings
    assert again.evaluations == 0
