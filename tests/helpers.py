"""Short ways to write the studies that many tests need."""

import os
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
DATA = Path(os.environ.get("RELBOUND_TEST_DATA", ROOT.parent / "shared" / "data"))
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="the optional public data are absent")

UNIT = {"kind": "uniform", "lower": 0, "upper": 1}
STANDARD = {"kind": "normal", "mean": 0, "std": 1}


def formula(text=None, **outputs):
    return {"kind": "expression", "outputs": outputs or {"y": text}}


def evidence(*intervals, masses=None):
    return {"kind": "evidence", "intervals": intervals} | ({"masses": masses} if masses else {})


def ends(bounds):
    return bounds.lower, bounds.upper


def near(*values, rel=1e-9, abs=0):
    return pytest.approx(values if len(values) > 1 else values[0], rel=rel, abs=abs)


def holds(bounds, lower, upper=None, slack=1e-12):
    """Tell whether bounds contain a value, or a pair."""
    upper = lower if upper is None else upper
    return bounds.lower <= lower + slack and upper - slack <= bounds.upper


def covers(bounds, lower, upper=None):
    """Tell whether a value, or a pair, is within twice the stated error: about four sigma."""
    least, most = 2 * bounds.confidence[0] - bounds.lower, 2 * bounds.confidence[1] - bounds.upper
    return least <= lower + 1e-9 * abs(lower) and (lower if upper is None else upper) <= most
