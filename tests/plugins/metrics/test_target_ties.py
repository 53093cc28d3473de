"""A probability that equals its target as written meets it, though 0.1 * 0.1 > 0.01 in floats."""

import pytest

from relbound import Study

CHANNELS = {"x": {"kind": "bernoulli", "p": 0.1, "copies": 2}}


@pytest.mark.parametrize(("target", "verdict"), [(0.01, "met"), (0.00999999999, "missed")])
def test_the_verdict(target, verdict):
    metrics = [{"kind": "data-sufficiency", "target": target}]
    result = Study(CHANNELS, None, {"ok": "x_1 + x_2 < 2"}, metrics=metrics).run()
    details = result.find("imprecision").details
    assert (details["verdict"], details["target"]) == (verdict, target)


def test_the_service_life():
    metrics = [{"kind": "service-life", "target": 0.01}]
    requirements = {"ok": "x_1 + x_2 + (t > 2) < 2"}
    result = Study(CHANNELS, None, requirements, axes={"t": [1, 2, 3]}, metrics=metrics).run()
    assert (result.find("service-life").lower, result.find("service-life").upper) == (2, 2)


def test_the_advice():
    inputs = CHANNELS | {"needed": [0.5, 2]}
    advice = [{"kind": "break-even", "target": 0.01}]
    result = Study(inputs, None, {"ok": "x_1 + x_2 < needed"}, sensitivity=advice).run()
    found = result.find("meets-target")
    assert 1 < found.lower < 1.01 and found.upper == 2
