"""The reader of the Open-PSA format: files, expressions, units, groups and event trees."""

import itertools
import json
import math

import numpy as np
import pytest
from scipy import linalg, stats

from helpers import DATA, covers, ends, near, needs_data
from open_psa import TIME, define, events, group, study, tag, top, value
from relbound import InputError, Study
from relbound_plugins.domains.fault_trees import FaultTree

PAIR = top(tag("and", "A", "B"))


def chance(folder, expression, *more, **model):
    return value(folder, top("A"), events(A=expression), *more, **model)


def test_files_are_read_together_and_may_repeat_their_data(tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data/b.xml").write_text(tag("opsa-mef", tag("model-data", events(B=0.5))))
    (tmp_path / "a.xml").write_text(
        tag("open-psa", events(A=0.2), tag("include", file="data/b.xml"))
    )
    (tmp_path / "top.xml").write_text(tag("opsa-mef", PAIR, events(A=0.2)))
    files = [tmp_path / name for name in ("top.xml", "a.xml")]
    model = FaultTree(files)
    assert model.evaluate({})["probability"] == near(0.1)
    before = model.fingerprint()
    (tmp_path / "data/b.xml").write_text(tag("opsa-mef", events(B=0.25)))
    assert FaultTree(files).fingerprint() != before


def test_an_xinclude_may_point_into_its_file(tmp_path):
    (tmp_path / "data.xml").write_text(tag("opsa-mef", events(A=0.2, B=0.5)))
    include = (
        '<xi:include xmlns:xi="http://www.w3.org/2001/XInclude" href="data.xml"'
        ' xpointer="xpointer(/opsa-mef/*)"/>'
    )
    assert value(tmp_path, PAIR, include) == near(0.1)


@pytest.mark.parametrize(
    ("name", "message"),
    [("model.xml", "in turn"), ("none.xml", "not a file"), ("ftp://a/b", "local")],
)
def test_a_bad_include_is_refused(tmp_path, name, message):
    with pytest.raises(InputError, match=message):
        value(tmp_path, PAIR, tag("include", file=name))


@pytest.mark.parametrize("encoding", ["Shift_JIS", "EUC-JP", "UTF-16"])
def test_the_declared_encoding_is_used(tmp_path, encoding):
    text = tag("opsa-mef", top(tag("event", name="ポンプ")), define("basic-event", "ポンプ", 0.1))
    declaration = f'<?xml version="1.0" encoding="{encoding}"?>'
    (tmp_path / "tree.xml").write_bytes((declaration + text).encode(encoding))
    assert FaultTree(tmp_path / "tree.xml").system.components == ("ポンプ",)


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        (tag("GLM", 0.1, 2e-3, 5e-3, 100), 2 / 7 - (2 / 7 - 0.1) * math.exp(-0.7)),
        (tag("GLM", 0.1, 0, 0, 100), 0.1),
        (tag("Weibull", 200, 1.5, 30, 100), stats.weibull_min.cdf(100, 1.5, 30, 200)),
        (tag("Weibull", 200, 1.5, 300, 100), 0),
        (tag("periodic-test", 1e-3, 100, 30, 250), 1 - math.exp(-0.02)),
        (tag("periodic-test", 1e-3, 100, 30, 230), 1 - math.exp(-0.1)),
        (tag("div", tag("sub", 9, 2, 1), 4, 3), 0.5),
        (tag("mean", tag("pow", 0.5, 2), tag("mod", 2.75, 1)), 0.5),
        (tag("ite", tag("and", tag("lt", 1, 2), tag("not", tag("eq", 1, 2))), 0.1, 0.2), 0.1),
        (tag("switch", tag("case", tag("gt", 1, 2), 0.1), tag("case", 1, 0.2), 0.3), 0.2),
        (tag("sin", tag("div", tag("pi"), 6)), 0.5),
    ],
)
def test_expressions(tmp_path, expression, expected):
    assert chance(tmp_path, expression) == near(expected)


@pytest.mark.parametrize("time", [50, 123, 126, 700, 1324])
@pytest.mark.parametrize("available", [0, 1])
def test_a_periodic_test_follows_its_markov_chain(tmp_path, time, available):
    rate, in_test, repair, interval, first = 2e-3, 8e-3, 0.02, 200, 120
    caused, duration, coverage, restart = 0.05, 5, 0.8, 0.1
    # Working, failed and in repair; then working and failed while the test runs.
    rates = np.zeros((5, 5))
    rates[0, 1], rates[3, 4] = rate, in_test
    rates[2, :2] = repair * (1 - restart), repair * restart
    begin, end = np.eye(5), np.eye(5)
    begin[:2] = [0, 0, 0, 1 - caused, caused], [0, 0, 0, 0, 1]
    end[3:] = [1 - restart, restart, 0, 0, 0], [0, 1 - coverage, coverage, 0, 0]
    state, now, generator = np.eye(5)[0], 0, rates - np.diag(rates.sum(axis=1))
    for start in range(first, time, interval):
        for moment, jump in ((start, begin), (start + duration, end)):
            if moment < time:
                state, now = state @ linalg.expm(generator * (moment - now)) @ jump, moment
    state = state @ linalg.expm(generator * (time - now))
    # A part whose repair ends during a test is not tested, and so is available.
    expected = 1 - state[0] - available * state[3]
    arguments = (rate, in_test, repair, interval, first, caused, duration, available, coverage)
    assert chance(tmp_path, tag("periodic-test", *arguments, restart, time)) == near(expected)


@pytest.mark.parametrize(
    ("rate", "unit", "time", "model"),
    [
        (0.02, "years-1", '<system-mission-time unit="years"/>', {}),
        (0.02, "years-1", TIME, {}),
        (0.01, "years-1", TIME, {"mission_time": 2, "time_unit": "years"}),
        (2000, "fit", TIME, {"mission_time": 10_000}),
        (0.02 / 8760, "hours-1", '<system-mission-time unit="years"/>', {}),
        (0.02, "years-1", tag("div", TIME, 8760), {}),
    ],
)
def test_units_are_converted(tmp_path, rate, unit, time, model):
    parameter = define("parameter", "rate", rate, unit=unit)
    found = chance(tmp_path, tag("exponential", "rate", time), parameter, **model)
    assert found == near(-math.expm1(-0.02))


def test_a_mission_time_that_could_be_in_years_is_refused(tmp_path):
    parameter = define("parameter", "rate", 0.02, unit="years-1")
    with pytest.raises(InputError, match="time_unit"):
        chance(tmp_path, tag("exponential", "rate", TIME), parameter, mission_time=2)


SIGMA = math.log(3) / stats.norm.ppf(0.95)


@pytest.mark.parametrize(
    ("deviate", "law"),
    [
        (tag("uniform-deviate", 0.1, 0.3), stats.uniform(0.1, 0.2)),
        (tag("normal-deviate", 0.2, 0.01), stats.norm(0.2, 0.01)),
        (
            tag("lognormal-deviate", 0.01, 3, 0.95),
            stats.lognorm(SIGMA, scale=0.01 * math.exp(-(SIGMA**2) / 2)),
        ),
        (tag("gamma-deviate", 2, 0.01), stats.gamma(2, scale=0.01)),
        (tag("beta-deviate", 2, 30), stats.beta(2, 30)),
        (
            tag("histogram", 0, tag("bin", 3, 0.1), tag("bin", 4, 0.3)),
            stats.rv_discrete(values=([0.1, 0.3], [0.75, 0.25])),
        ),
    ],
)
def test_a_deviate_is_a_belief_or_its_mean(tmp_path, deviate, law):
    assert chance(tmp_path, deviate) == near(law.mean())
    belief = study(tmp_path, top("A"), events(A=deviate)).inputs["A"]
    assert belief.quantiles([0.2, 0.9])[0] == pytest.approx(law.ppf([0.2, 0.9]))


def test_a_parameter_is_one_unknown_wherever_it_is_used(tmp_path):
    shared = PAIR, events(A="p", B="p"), define("parameter", "p", tag("uniform-deviate", 0, 1))
    sampled = study(tmp_path, *shared, propagator={"kind": "monte-carlo", "samples": 4000}).run()
    assert covers(sampled.find("mean"), 1 / 3)
    opposed = PAIR, events(A="p", B=tag("sub", 1, "p")), define("parameter", "p", 0.5)
    found = study(tmp_path, *opposed, inputs={"p": [0.2, 0.7]}).run().find("range")
    assert ends(found) == near(0.16, 0.25, rel=1e-5) and found.guarantee != "inner"


def test_a_deviate_may_have_an_uncertain_argument(tmp_path):
    nested = tag("uniform-deviate", 0, tag("uniform-deviate", 0.2, 0.6))
    sampler = {"kind": "monte-carlo", "samples": 4000}
    assert covers(
        study(tmp_path, top("A"), events(A=nested), propagator=sampler).run().find("mean"), 0.2
    )


@pytest.mark.parametrize(
    ("model", "factors", "shares"),
    [
        ("beta-factor", [0.1], [0.9, 0, 0.1]),
        ("MGL", [0.1, 0.3], [0.9, 0.035, 0.03]),
        ("alpha-factor", [0.9, 0.07, 0.03], np.array([0.9, 0.07, 0.09]) / 1.13),
        ("phi-factor", [0.85, 0.05, 0.05], [0.85, 0.05, 0.05]),
    ],
)
def test_a_group_agrees_with_its_causes_written_out(tmp_path, model, factors, shares):
    causes = [each for size in (1, 2, 3) for each in itertools.combinations("ABC", size)]
    chances, expected = np.array([0.2 * shares[len(each) - 1] for each in causes]), 0
    for come in itertools.product((False, True), repeat=7):
        if len(set().union(*itertools.compress(causes, come))) >= 2:
            expected += np.where(come, chances, 1 - chances).prod()
    voting = top(tag("atleast", "A", "B", "C", min=2))
    assert value(tmp_path, voting, group("pumps", model, "ABC", 0.2, factors)) == near(expected)


def test_a_factor_is_an_input_but_a_member_is_not(tmp_path):
    model = PAIR, group("pumps", "beta-factor", "AB", 0.01, [0.1])
    found = study(tmp_path, *model, inputs={"pumps.beta": [0.05, 0.2]}).run().find("range")
    expected = [1 - (1 - 0.01 * beta) * (1 - (0.01 * (1 - beta)) ** 2) for beta in (0.05, 0.2)]
    assert (ends(found), found.guarantee) == (near(*expected), "exact")
    with pytest.raises(InputError, match="name the input 'pumps'"):
        study(tmp_path, *model, inputs={"A": 0.1})


def fork(event, works, fails, *, before=()):
    def way(state, formula, end):
        end = end if end.startswith("<") else tag("sequence", name=end)
        return tag("path", *before, tag("collect-formula", formula), end, state=state)

    gate = tag("gate", name=event)
    paths = way("works", tag("not", gate), works), way("fails", gate, fails)
    return tag("fork", *paths, functional_event=event)


def event_tree(name, forks, sequences, *initial):
    declared = [define("functional-event", each) for each in forks]
    declared += [each if each.startswith("<") else define("sequence", each) for each in sequences]
    return define("event-tree", name, *declared, tag("initial-state", *initial))


PLANT = (
    define("initiating-event", "leak", event_tree="main"),
    define("gate", "F", tag("or", "A", "Power")),
    define("gate", "G", tag("or", "B", "Power", "Off")),
    define("house-event", "Off"),
    events(A=0.1, B=0.2, Power=0.05),
)
LEAK = {"initiator": "leak"}


def test_sequences_keep_their_successes_and_what_they_share(tmp_path):
    start = tag("collect-expression", 3), fork("F", "ok", fork("G", "late", "lost"))
    tree = event_tree("main", "FG", ["ok", "late", "lost"], *start)
    cuts = {"kind": "cut-sets", "of": "lost"}
    inputs = {"Power": [0.01, 0.05]}
    result = study(tmp_path, *PLANT, tree, model=LEAK, inputs=inputs, sensitivity=[cuts]).run()
    power = np.array([0.01, 0.05])
    expected = {"ok": 0.9 * (1 - power), "late": 0.08 * (1 - power), "lost": 0.02 + 0.98 * power}
    for name, pair in expected.items():
        found = result.find("range", name)
        assert (ends(found), found.guarantee) == (near(*sorted(3 * pair)), "exact")
    assert [each.of for each in result.findings if each.quantity == "cut-set"] == ["Power", "A+B"]
    with pytest.raises(InputError, match="must name a sequence"):
        study(tmp_path, *PLANT, tree, model=LEAK, sensitivity=["importance"]).run()


def test_links_rules_and_conditions_set_the_flavour(tmp_path):
    switch = tag("set-house-event", tag("constant", value="true"), name="Off")
    failed = tag("test-functional-event", name="F", state="fails")
    onward = define("sequence", "on", tag("rule", name="flavour"), tag("event-tree", name="next"))
    more = (
        define("rule", "flavour", tag("if", failed, switch)),
        event_tree("main", "F", [onward], fork("F", "on", "on")),
        event_tree("next", "G", ["ok", "lost"], fork("G", "ok", "lost")),
    )
    found = study(tmp_path, *PLANT, *more, model=LEAK).model.evaluate({})
    assert (found["ok"], found["lost"]) == near(0.684, 0.316)


def test_what_is_unsupported_blocks_only_what_it_can_change(tmp_path):
    def substitution(*names):
        target = tag("target", tag("constant", value="false"))
        return define("substitution", "rule", tag("hypothesis", tag("and", *names)), target)

    unused = events(C=0.1, D=tag("extern-function", name="f"))
    assert value(tmp_path, PAIR, events(A=0.1, B=0.2), unused, substitution("C", "D")) == near(0.02)
    with pytest.raises(InputError, match="<define-substitution> 'rule' is not supported"):
        value(tmp_path, PAIR, events(A=0.1, B=0.2), substitution("A", "B"))
    with pytest.raises(InputError, match="<extern-function> 'f' is not supported"):
        value(tmp_path, top("D"), unused)


@needs_data
def test_public_models_agree_with_scram():
    for entry in json.loads((DATA / "open-psa/answers.json").read_text())["models"]:
        files = [DATA / "open-psa" / name for name in entry["files"]]
        if any(word in files[-1].name for word in ("alignment", "substitution")):
            continue
        for gate, expected in entry.get("top_events", {}).items():
            found = FaultTree(files, gate, deviates="mean").evaluate({})["probability"]
            assert found == near(expected, rel=1e-5), (files, gate)
        for initiator, sequences in entry.get("sequences", {}).items():
            model = FaultTree(files, initiator=initiator, deviates="mean")
            found = {each.of: each.lower for each in Study(model=model).run().findings}
            assert found == pytest.approx(sequences, rel=1e-5), (files, initiator)


def test_an_input_is_converted_to_the_unit_of_the_parameter_that_it_replaces(tmp_path):
    def replaced(lower, unit):
        rate = {"kind": "interval", "lower": lower, "upper": 2 * lower, "unit": unit}
        parameter = define("parameter", "rate", 0.02, unit="years-1")
        event = events(A=tag("exponential", "rate", TIME))
        return study(tmp_path, top("A"), event, parameter, inputs={"rate": rate})

    with pytest.raises(InputError, match="rate is in years, but 1/year is needed"):
        replaced(1e-6, "years")
    yearly = dict.fromkeys(("1/year", "years-1", "per annum", "", "as in the file"), 8760e-6)
    for unit, lower in (yearly | {"1/h": 1e-6, "FIT": 1000}).items():
        found = replaced(lower, unit).run().find("range")
        assert (found.lower, found.upper) == near(*-np.expm1([-8760e-6, -2 * 8760e-6]))
