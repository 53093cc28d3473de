"""What was stored still opens, and what is public is documented."""

import importlib
import inspect
import json
import pkgutil
import shutil
from pathlib import Path

import pytest

from relbound import Result, Study

STORED = Path(__file__).with_name("stored")
CORE = ["relbound", "relbound.api", "relbound.limits", "relbound.testing"]


def packages(parent):
    for each in pkgutil.iter_modules(importlib.import_module(parent).__path__):
        if each.name[0] != "_":
            yield f"{parent}.{each.name}"


MODULES = [*CORE, *packages("relbound_plugins"), *packages("relbound_plugins.domains")]


def public():
    for module in map(importlib.import_module, MODULES):
        for name in getattr(module, "__all__", ()):
            yield f"{module.__name__}.{name}", getattr(module, name)


def test_every_public_class_and_function_is_documented():
    documented = (
        (path, value)
        for path, value in public()
        if inspect.isclass(value) or inspect.isfunction(value)
    )
    assert not [path for path, value in documented if not value.__doc__]


def test_a_stored_study_gives_its_stored_result():
    stored = Result.load(STORED / "result-1.json")
    assert stored.to_dict() == json.loads((STORED / "result-1.json").read_text())
    assert "<html" in stored.render("html")
    rows = {row.label: row for row in Study.load(STORED / "study-1.toml").run().findings}
    for expected in stored.findings:
        row = rows[expected.label]
        assert row.guarantee == expected.guarantee, row
        assert (row.lower, row.upper) == pytest.approx(
            (expected.lower, expected.upper), rel=0.02 if row.confidence else 1e-9
        )


def test_a_stored_cache_still_spares_every_call(tmp_path):
    shutil.copy(STORED / "cache-1.db", tmp_path)
    result = Study.load(STORED / "cached-1.toml").run(cache=tmp_path / "cache-1.db")
    assert (result.evaluations, result.findings[0].lower) == (0, pytest.approx(14 / 3))


def test_a_stored_study_may_name_a_provider_that_has_since_been_merged():
    inputs = {"x": {"kind": "distributions:uniform", "lower": 0, "upper": 2}}
    assert Study(inputs, propagator="rare-events:subset").propagator.kind == "subset"
