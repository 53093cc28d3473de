"""The range of each basic event's probability, for importance measures and cut sets."""

import collections

import numpy as np

from relbound import Guarantee
from relbound.api import Inputs
from relbound_plugins.domains.structures._events import Chances, reach_of_ends
from relbound_plugins.toolkit.numbers import IntervalArray

from ._deviates import DEVIATES
from ._expressions import Calculation
from ._open_psa import Plant

# Interval arithmetic gives the very range of these, as each reads its operands once.
_TIGHT = ("named", "within", "exponential", "mul", "add", "max")


def event_chances(plant: Plant, inputs: Inputs) -> Chances:
    """Bound each event's probability. A deviate is taken at its mean: its support says little."""
    events = list(plant.events.values())
    steps = Calculation(events, inputs).steps
    deviates = [each for each in steps if each.operation in DEVIATES and each.random]
    at_means = {name for each in deviates for name in (each.name, each.level)} & {*inputs.beliefs}
    nominal = inputs.nominal() if at_means else {}
    levels = {each.level for each in deviates}
    calculation = Calculation(events, {*inputs} - (at_means & levels))
    extents = {
        name: (nominal[name],) * 2 if name in at_means else inputs[name].extent()
        for name in calculation.inputs
    }
    vague = {name for name, (lower, upper) in extents.items() if lower < upper}
    found = calculation.run(
        {name: IntervalArray(*ends) if name in vague else ends[0] for name, ends in extents.items()}
    )
    chances = {}
    for name, each in plant.events.items():
        lower, upper = np.clip(IntervalArray.of(found.get(each, each.value)).ends, 0, 1)
        chances[name] = float(lower), float(upper)
    if at_means:
        return Chances(chances, Guarantee.ESTIMATE, "Each random deviate is taken at its mean.")
    varying = [each for each, signs in calculation.signs.items() if vague & signs.keys()]
    readers = collections.Counter([*events, *(one for each in varying for one in each.operands)])
    sources = [each.name for each in varying if calculation.replaced(each)]
    apart = len(sources) == len(vague) and all(
        readers[each] == 1 and (calculation.replaced(each) or each.operation in _TIGHT)
        for each in varying
    )
    step = Guarantee.EXACT if apart else Guarantee.OUTER
    return Chances(chances, reach_of_ends(inputs, None) & step)
