"""Units as they are written, against factors from the SI brochure and NIST SP 811."""

import math
import subprocess
import sys

import pytest

from relbound import InputError
from relbound.api import conversion, parse_unit, time_name


@pytest.mark.parametrize(
    ("written", "wanted", "factor"),
    [
        ("years", "h", 8760),
        ("Monate", "h", 730),
        ("FIT", "1/h", 1e-9),
        ("failures per 10^6 hrs", "FIT", 1000),
        ("x10^-6/h", "h⁻¹", 1e-6),
        ("10-6 h-1", "1/h", 1e-6),
        ("%/1000 h", "1/h", 1e-5),
        ("per 1,000 hours", "/h", 1e-3),
        ("p.a.", "1/days", 1 / 365),
        ("khr", "h", 1000),
        ("N/mm²", "MPa", 1),
        ("Mpa", "kN/m2", 1000),
        ("kNm", "N*mm", 1e6),
        ("MPa m^(1/2)", "MPa mm^0.5", math.sqrt(1000)),
        ("W/m K", "W/(m*K)", 1),
        ("mm/cycle", "m", 1e-3),
        ("ksi", "MPa", 6.894757293168),
        ("mils", "mm", 0.0254),
        ("deg", "rad", math.pi / 180),
        ("rpm", "Hz", 1 / 60),
        ("kw", "MW", 1e-3),
        ("mW", "W", 1e-3),
        ("kcycles", "%", 1e5),
    ],
)
def test_factors(written, wanted, factor):
    assert parse_unit(written).factor(parse_unit(wanted)) == pytest.approx(factor, rel=1e-12)


@pytest.mark.parametrize(
    "label",
    [
        "",
        "-",
        "1",
        "bolts",
        "cycles",
        "units",
        "pins",
        "p.u.",
        "dB",
        "dBm",
        "as in the file",
        "in service",
        "$",
        "9^9^9^9",
    ],
)
def test_a_label_is_no_unit(label):
    assert parse_unit(label) is None
    assert conversion(label, "h") == 1


def test_temperatures_are_shifted():
    fahrenheit, celsius = parse_unit("°F"), parse_unit("deg C")
    assert 212 * fahrenheit.factor(celsius) + fahrenheit.shift(celsius) == pytest.approx(100)
    with pytest.raises(InputError, match="degC cannot be converted to K"):
        conversion("degC", "K")


def test_other_dimensions_are_refused():
    with pytest.raises(InputError, match="MPa cannot be converted to kN"):
        conversion("MPa", "kN")


def test_the_time_in_a_unit_is_named():
    names = [time_name(parse_unit(text)) for text in ("FIT", "trips/yr", "1000 hrs", "kN")]
    assert names == ["h", "years", "h", ""]


def test_times_and_rates_do_not_load_pint():
    code = "import sys, relbound.api as a; a.conversion('FIT', '/yr'); print('pint' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"
