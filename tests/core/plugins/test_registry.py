import pkgutil
import types

import attrs
import pytest

from relbound import InputError, PluginError, Registry, Study
from relbound.api import Kind, Metric, Propagator, Representation, hookimpl


def install(folder, monkeypatch, name, source):
    (folder / f"{name}.py").write_text(source)
    info = folder / f"{name}-2.5.dist-info"
    info.mkdir()
    (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 2.5\n")
    (info / "entry_points.txt").write_text(f"[relbound]\n{name} = {name}\n")
    monkeypatch.syspath_prepend(folder)


HOOK = "from relbound.api import Kind, hookimpl\n@hookimpl\ndef relbound_metrics():\n    yield {}\n"


@pytest.mark.parametrize(
    ("name", "source", "reason"),
    [
        ("raises", "raise RuntimeError('no licence')", "no licence"),
        ("exits", "raise SystemExit(3)", "SystemExit"),
        ("future", "relbound_interface = 99", "interface 99"),
        ("garbage", HOOK.format("'text'"), "not a Kind"),
        ("misspelt", HOOK.format("1").replace("metrics", "metrix"), "relbound_metrix"),
    ],
)
def test_a_broken_plugin_is_reported_and_the_rest_work(
    tmp_path, monkeypatch, command, name, source, reason
):
    install(tmp_path, monkeypatch, name, source)
    assert reason in Registry().broken[name]
    assert reason in command("plugins").stdout
    ran = command("run", "review-evidence")
    assert ran.exit_code == 0
    assert name in ran.stderr


def test_two_providers_are_both_named_and_one_can_be_switched_off(tmp_path, monkeypatch):
    for name in ("rival", "other"):
        install(tmp_path, monkeypatch, name, HOOK.format("Kind('range', '', 'missing:Range')"))
    with pytest.raises(PluginError, match=r"other .other 2.5. and by rival .rival 2.5."):
        Study({"x": 1})
    without = Registry(disable=["rival", "other:range"])
    assert Study({"x": 1}, registry=without).run().find("range").upper == 1
    monkeypatch.setenv("RELBOUND_DISABLE", "other")
    with pytest.raises(PluginError, match="could not load 'range'"):
        Study({"x": 1})


def test_switching_off_a_stranger_is_an_error():
    with pytest.raises(InputError, match="did you mean 'grids'"):
        Registry(disable=["grid"])


def test_a_class_is_used_or_registered_without_packaging_and_leaves_no_trace():
    @attrs.frozen
    class Doubled(Representation):
        top: float

        def cut(self, levels):
            return levels, self.top * levels

    registry = Registry()
    registry.register(Doubled)
    registry.register(Doubled)  # as when a notebook's cell is run again
    by_name = Study({"x": {"kind": "doubled", "top": 2}}, registry=registry).run()
    assert by_name.findings == Study({"x": Doubled(2)}).run().findings
    assert by_name.find("range").upper == 2
    assert "Doubled" in by_name.provenance["providers"]["representations/doubled"]
    with pytest.raises(InputError, match="no kind 'doubled'"):
        Study({"x": {"kind": "doubled", "top": 2}})


def test_an_object_with_hooks_is_a_plugin():
    @attrs.frozen
    class Median(Metric):
        def measure(self, outcome, run):
            return outcome.quantile("x", 0.5).findings("median", "x")

    registry = Registry()
    registry.register(
        types.SimpleNamespace(relbound_metrics=hookimpl(lambda: [Kind("median", "", Median)])),
        "inline",
    )
    assert Study({"x": 3}, metrics=["median"], registry=registry).run().find("median").upper == 3


def test_every_kind_is_named_as_its_class_is():
    registry = Registry()
    assert not registry.broken
    for entry in registry.entries():
        if entry.hook not in ("examples", "problems"):
            cls = pkgutil.resolve_name(entry.kind.target)
            assert (cls.hook, cls.kind) == (entry.hook, entry.kind.name)


def test_auto_says_which_propagators_it_could_not_ask():
    @attrs.frozen
    class Faulty(Propagator):
        answers = ("failure",)

        @classmethod
        def propose(cls, study):
            raise KeyError("oops")

        def propagate(self, run):
            raise NotImplementedError

    registry = Registry()
    registry.register(Faulty)
    registry.register(type("Focal", (Faulty,), {}))
    faulty, focal = Study({"x": [0, 1]}, registry=registry).run().warnings
    assert "faulty: KeyError" in faulty and "focal: KeyError" in focal


def test_a_plugin_whose_hooks_are_not_marked_is_told_so():
    with pytest.raises(PluginError, match="hookimpl"):
        Registry().register(types.SimpleNamespace(relbound_metrics=list), "bare")


def test_an_outside_kind_wins_over_a_built_in_one(tmp_path, monkeypatch, command):
    newer = (
        "from relbound_plugins._providing import plugin\n"
        "relbound_metrics = plugin('relbound_plugins.metrics', metrics=[('span', 'Range', '')])"
        ".relbound_metrics"
    )
    install(tmp_path, monkeypatch, "newer", newer)
    install(
        tmp_path,
        monkeypatch,
        "theirs",
        HOOK.format("Kind('span', '', 'relbound_plugins.metrics:Mean')"),
    )
    meant = {
        name: Study({"x": 1}, metrics=[name]).metrics[0].kind
        for name in ("span", "theirs:span", "newer:span", "relbound:range")
    }
    assert list(meant.values()) == ["mean", "mean", "range", "range"]
    assert "span means that of theirs (theirs 2.5); write newer:span" in command("plugins").stdout
    with pytest.raises(InputError, match="choose from: newer:span, theirs:span"):
        Study({"x": 1}, metrics=["nobody:span"])
