"""In which of its numbers a subsystem's figures rise or fall, within some intervals.

Each rule is sufficient, and holds for nearly all real data. Slopes are enclosed for what is left.
"""

import math
from collections.abc import Mapping

from .channels import EARLIEST_NODE, Channels

Range = tuple[float, float]
_ALWAYS = dict.fromkeys(("rate", "rate_safe", "mttr", "undetected", "detected"), 1)
_ALWAYS["test_coverage"] = -1
_FEW_FAILURES = 0.8


def known_directions(worst: Channels, ends: Mapping[str, Range]) -> dict[str, dict[str, int]]:
    """Give the directions of ``average`` and ``pfh`` in the numbers with these ends.

    In ``worst``, both rates and all the times are at their greatest, and the test finds least.
    """
    average = dict(_ALWAYS)
    pfh = _ALWAYS | {"proof_test": 1, "mission": 1, "beta_detected": -1}
    # The unavailability is a phase-type distribution of the hidden time, so with x hidden failures
    # its density falls by at most exp(-x). Where tests miss some, the mixture's weight then takes
    # away at most x exp(x) / 2 of what a longer interval adds.
    if worst.test_coverage is None:
        average |= {"proof_test": 1, "mission": 1}
    elif worst.hidden_failures() <= _FEW_FAILURES:
        average["proof_test"] = 1
    if not (spare := worst.count - worst.needed):
        return {"average": average | {"coverage": -1}, "pfh": pfh | {"coverage": -1}}
    # A common failure is worse than independent ones while the group's hazard is below a channel's.
    chance = worst.hidden_failures() / worst.count
    chance += (worst.rates.undetected + worst.rates.detected) * worst.mttr
    critical = math.comb(worst.count, spare) * chance**spare
    if worst.needed == 1 or (worst.needed + 1) * critical <= 1:
        average |= {"beta": 1, "beta_detected": 1}
    # Detection helps if it shortens the time down of common and of independent failures alike.
    beta, detected = ends["beta"], ends.get("beta_detected")
    hidden = EARLIEST_NODE * min(ends[key][0] for key in ("proof_test", "mission") if key in ends)
    repair = worst.mttr / (hidden + worst.mttr)
    if detected is None or (
        detected[1] * repair <= beta[0] and (1 - detected[0]) * repair <= 1 - beta[1]
    ):
        average["coverage"] = -1
    # A detected failure shortens the equivalent down time, and makes up for it only in this case.
    if detected is not None and detected[1] > beta[0]:
        del pfh["detected"]
    return {"average": average, "pfh": pfh}
