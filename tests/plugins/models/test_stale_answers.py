"""Whatever changes a model, neither a cache nor a worker may answer for the old one."""

import importlib
import json
import os
import sys
import time
import tracemalloc
from concurrent.futures import Executor, Future

import numpy as np
import pytest

from helpers import ROOT
from relbound import ModelError, Study
from relbound._models.cache import Cache
from relbound.api import UserCode

PROCESSES = {"kind": "processes", "workers": 1}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    monkeypatch.setattr(sys, "path", list(sys.path))
    yield tmp_path
    for name in ("pkg", "pkg.model", "pkg.consts", "held", "consts"):
        sys.modules.pop(name, None)


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True, parents=True)
        (folder / name).write_text(text)
    importlib.invalidate_caches()


def python(function, **options):
    return {"kind": "python", "function": function, "vectorized": False, **options}


def program(*arguments):
    return {"kind": "command", "command": [sys.executable, "-S", *arguments], "outputs": {"y": {}}}


def answer(folder, model, **options):
    result = Study({"x": 2}, model, folder=folder).run(cache=folder / "cache.db", **options)
    return result.find("range").upper, result.evaluations


ON_PATH = "import os, sys; sys.path.insert(0, os.path.join(os.path.dirname(__file__), '..', 'lib'))"
PRINT = "import sys; print(consts.K * float(sys.argv[1]))"
BY_NAME = "importlib.import_module('consts')"
BY_COMPUTED_NAME = "importlib.import_module('laws.' + 'CONSTS'.lower())"
LAYOUTS = {
    "through sys.path": (
        {"a/model.py": f"{ON_PATH}\nfrom consts import K\ndef f(x): return K * x"},
        "lib/consts.py",
        python("a/model.py:f"),
    ),
    "inside the function": (
        {"model.py": "def f(x):\n    import consts\n    return consts.K * x"},
        "consts.py",
        python("model.py:f"),
    ),
    "through sys.path, inside the function": (
        {"a/model.py": f"def f(x):\n    {ON_PATH}\n    import consts\n    return consts.K * x"},
        "lib/consts.py",
        python("a/model.py:f"),
    ),
    "a script, through sys.path": (
        {"a/solve.py": f"{ON_PATH}\nimport consts; {PRINT}"},
        "lib/consts.py",
        program("a/solve.py", "{{x}}"),
    ),
    "python -m": (
        {"pkg/__init__.py": "", "pkg/solve.py": f"from pkg import consts; {PRINT}"},
        "pkg/consts.py",
        program("-m", "pkg.solve", "{{x}}"),
    ),
    "import_module": (
        {"model.py": f"import importlib\ndef f(x): return {BY_NAME}.K * x"},
        "consts.py",
        python("model.py:f"),
    ),
    "a script, by a computed name": (
        {"solve.py": f"import importlib; consts = {BY_COMPUTED_NAME}; {PRINT}"},
        "laws/consts.py",
        program("solve.py", "{{x}}"),
    ),
    "a script without a suffix": (
        {"solve": f"import consts; {PRINT}"},
        "consts.py",
        program("solve", "{{x}}"),
    ),
    "python -c": ({}, "consts.py", program("-c", "import consts; print(consts.K * {{x}})")),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_an_edited_helper_is_noticed_however_it_is_imported(folder, monkeypatch, layout):
    files, helper, model = LAYOUTS[layout]
    monkeypatch.setenv("PYTHONPATH", str(folder), prepend=os.pathsep)
    found = []
    for factor in (1, 1, 3, 1):
        write(folder, {**files, helper: f"K = {factor}"})
        found.append(answer(folder, model))
    assert found == [(2, 1), (2, 0), (6, 1), (2, 0)]


@pytest.mark.parametrize(
    ("arguments", "file", "text"),
    [
        (["HERE/app"], "app/__main__.py", "print({})"),
        (["solve.py", "--factor=HERE/a b/k"], "a b/k", "{}"),
    ],
)
def test_a_file_that_an_argument_leads_to_counts_but_a_log_does_not(folder, arguments, file, text):
    logs = "import sys; print(1, file=open(sys.argv[2][6:], 'a'))"
    write(folder, {"solve.py": f"{logs}; print(open(sys.argv[1][9:]).read())"})
    model = program(*(each.replace("HERE", str(folder)) for each in [*arguments, "--log=HERE/l"]))
    model["command"].append("{{x}}")
    found = []
    for factor in "113":
        write(folder, {file: text.format(factor)})
        found.append(answer(folder, model))
    assert found == [(1, 1), (1, 0), (3, 1)]


@pytest.mark.parametrize(
    "text", ["eval(FORMULA)", "globals()['K' + str(1)] * x", "float(os.environ['FACTOR']) * x"]
)
def test_what_a_function_finds_by_a_name_in_a_text_counts(folder, monkeypatch, text):
    notebook = {"__name__": "__main__", "os": os, "FORMULA": "K1 * x", "history": []}
    function, found = eval(f"lambda x: {text}", notebook), []
    for factor in (1, 1, 3):
        notebook["K1"] = factor
        notebook["history"].append(factor)
        monkeypatch.setenv("FACTOR", str(factor))
        found.append(answer(folder, python(function)))
    assert found == [(2, 1), (2, 0), (6, 1)]


def package(folder, factor):
    model = "from pkg import consts\nCALLS = []\ndef f(x):\n CALLS.append(x)\n return consts.K * x"
    write(folder, {"pkg/__init__.py": "", "pkg/model.py": model, "pkg/consts.py": f"K = {factor}"})
    sys.path.insert(0, str(folder))
    for name in ("pkg", "pkg.model", "pkg.consts"):
        sys.modules.pop(name, None)
    return importlib.import_module("pkg.model")


def test_a_sibling_and_a_constant_set_in_python_count_but_a_log_of_calls_does_not(folder):
    model = python("pkg.model:f")
    package(folder, 1)
    assert [answer(folder, model), answer(folder, model)] == [(2, 1), (2, 0)]
    module = package(folder, 3)
    assert answer(folder, model) == (6, 1)
    module.consts.K = 5
    assert answer(folder, model) == (10, 1)
    module.consts.K = 7
    assert answer(folder, model, executor=PROCESSES) == (14, 1)


def test_an_old_function_that_is_still_held_stores_nothing_for_the_new_file(folder):
    write(folder, {"held.py": "def f(x): return x"})
    sys.path.insert(0, str(folder))
    module = importlib.import_module("held")
    write(folder, {"held.py": "def f(x): return 3 * x"})
    with pytest.raises(ModelError, match=r"another version of .*held\.py"):
        answer(folder, python(module.f), executor=PROCESSES)
    assert answer(folder, python(module.f)) == (2, 1)
    assert answer(folder, python(importlib.reload(module).f)) == (6, 1)


def test_a_worker_with_another_copy_of_a_helper_is_refused(folder):
    source = "from consts import K\ndef f(x): return K * x"
    write(folder, {"model.py": source, "consts.py": "K = 1"})
    study = Study({"x": 2}, python("model.py:f"), folder=folder)
    write(folder, {"consts.py": "K = 3"})
    with pytest.raises(ModelError, match=r"another version of .*consts\.py"):
        study.run(executor=PROCESSES)


def test_a_script_that_is_edited_during_the_run_stores_nothing(folder):
    write(folder, {"solve.py": "print(1)"})

    class EditsFirst(Executor):
        def submit(self, job, *arguments):
            write(folder, {"solve.py": "print(3)"})
            future = Future()
            future.set_result(job(*arguments))
            return future

    with pytest.raises(ModelError, match=r"solve\.py was changed during the run"):
        answer(folder, program("solve.py", "{{x}}"), executor=EditsFirst())
    write(folder, {"solve.py": "print(1)"})
    assert answer(folder, program("solve.py", "{{x}}")) == (1, 1)


def test_a_cheap_model_is_replayed_in_case_it_reads_a_file_that_is_not_listed(folder):
    source = f"def f(x):\n with open({str(folder / 'k')!r}) as k: return float(k.read()) * x"
    found = []
    for factor in "1331":
        write(folder, {"model.py": source, "k": factor})
        found.append(answer(folder, python("model.py:f", vectorized=True)))
    assert found == [(2, 1), (6, 1), (6, 0), (2, 0)]


def test_a_moved_folder_keeps_its_entries(folder):
    source = "import pathlib\nHERE = pathlib.Path(__file__).parent\ndef f(x): return HERE and x"
    write(folder, {"a/model.py": source, "b/model.py": source})
    assert [answer(folder, python(f"{place}/model.py:f")) for place in "ab"] == [(2, 1), (2, 0)]


@pytest.mark.parametrize("edited_first", [False, True])
def test_entries_of_version_1_serve_until_a_file_that_it_overlooked_is_edited(folder, edited_first):
    files, helper, model = LAYOUTS["through sys.path"]
    write(folder, {**files, helper: "K = 1"})
    former = Study({"x": 2}, model, folder=folder).model.former_fingerprint()[0]
    two = np.array([2.0])
    Cache(folder / "cache.db").store(f"{former} ['x']", ["y"], {two.tobytes(): two})
    if not edited_first:
        assert answer(folder, model) == (2, 0)
    write(folder, {helper: "K = 3"})
    os.utime(folder / helper, (time.time() + 1,) * 2)
    assert [answer(folder, model), answer(folder, model)] == [(6, 1), (6, 0)]


def test_the_packaged_studies_are_still_known_by_the_fingerprints_of_version_1():
    released = json.loads((ROOT / "tests/stored/fingerprints-1.json").read_text())
    models = {name: Study.load(name).model for name in released}
    assert released == {
        name: model.former_fingerprint()[0] if isinstance(model, UserCode) else model.fingerprint()
        for name, model in models.items()
    }


def test_a_script_reads_its_listed_files_again_when_they_change(folder):
    source = f"with open({str(folder / 'k')!r}) as k: K = float(k.read())\ndef f(x): return K * x"
    found = []
    for factor in "131":
        write(folder, {"model.py": source, "k": factor})
        found.append(answer(folder, python("model.py:f", files=["k"])))
    assert found == [(2, 1), (6, 1), (2, 0)]


def test_a_large_file_is_never_held_in_memory(folder):
    with (folder / "mesh").open("wb") as mesh:
        mesh.truncate(2**25)
    write(folder, {"model.py": "def f(x): return x"})
    model = Study({"x": 2}, python("model.py:f", files=["mesh"]), folder=folder).model
    tracemalloc.start()
    try:
        model.fingerprint()
        model.former_fingerprint()
        assert tracemalloc.get_traced_memory()[1] < 2**24
    finally:
        tracemalloc.stop()


READS = "import pathlib, sys\nHERE = pathlib.Path(__file__).parent\n"
LOGS = "log = open(HERE / 'calls.txt', 'a'); log.write('1'); log.close()"
BRANCH = "float((HERE / {}).read_text()) if x == 2 else x"
UNLISTED = {
    "a function": (
        f"{READS}def f(x):\n {LOGS}\n return {BRANCH.format(repr('data/k.txt'))}",
        python("solve.py:f"),
    ),
    "at the top": (
        f"{READS}K = float((HERE / 'data' / 'k.txt').read_text())\nf = lambda x: [x, K][x == 2]",
        python("solve.py:f"),
    ),
    "a computed name in a folder": (
        f"{READS}def f(x): return " + BRANCH.format("'data' / (chr(107) + '.txt')"),
        python("solve.py:f"),
    ),
    "a script": (
        f"{READS}x = float(sys.argv[1]); {LOGS}; print({BRANCH.format(repr('data/k.txt'))})",
        program("solve.py", "{{x}}"),
    ),
    "a shell script": (
        'if [ $1 = 2.0 ]; then cat "$(dirname $0)/data/k.txt"; else echo $1; fi',
        {"kind": "command", "command": ["sh", "solve.py", "{{x}}"], "outputs": {"y": {}}},
    ),
}


@pytest.mark.parametrize("case", UNLISTED)
def test_an_edited_data_file_is_noticed_though_it_changes_only_one_point(folder, case):
    source, model = UNLISTED[case]
    script = "solve.sh" if "shell" in case else "solve.py"
    model = json.loads(json.dumps(model).replace("solve.py", script))
    inputs, found = {"x": {"kind": "empirical", "data": [1, 2, 90]}}, []
    write(folder, {script: source})
    for value in "2252":
        write(folder, {"data/k.txt": value})
        result = Study(inputs, model, metrics=["mean"], folder=folder).run(cache=folder / "data/c")
        found.append((round(3 * result.findings[0].lower), result.evaluations))
    assert found == [(93, 3), (93, 0), (96, 3), (93, 0)]


@pytest.mark.parametrize(("before", "after"), [("1", "3"), ("1", "1.0000001")])
def test_what_no_file_shows_is_found_by_running_a_point_again(folder, monkeypatch, before, after):
    model = {"kind": "command", "command": ["sh", "-c", "echo $K # {{x}}"], "outputs": {"y": {}}}
    found = []
    for value in (before, before, after, after, before):
        monkeypatch.setenv("K", value)
        found.append(answer(folder, model))
    assert found == [(1, 1), (1, 0), (float(after), 1), (float(after), 0), (1, 0)]


def test_an_infinity_that_an_earlier_release_stored_is_not_believed(folder):
    model = program("-c", "print('-inf') # {{x}}")
    key = f"{Study({'x': 2}, model, folder=folder).model.fingerprint()} ['x']"
    Cache(folder / "cache.db").store(key, ["y"], {np.array([2.0]).tobytes(): np.array([-np.inf])})
    with pytest.raises(ModelError, match="diverges"):
        answer(folder, model)
