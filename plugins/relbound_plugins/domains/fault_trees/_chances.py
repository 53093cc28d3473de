"""The range of each basic event's probability, for importance measures and cut sets."""

import collections

import numpy as np

from relbound import Guarantee
from relbound.api import Inputs
from relbound_plugins.domains.structures import Chances, reach_of_ends
from relbound_plugins.toolkit.numbers import IntervalArray

from ._deviates import DEVIATES
from ._expressions import Calculation
from ._quantification import Quantification, typical_ends

# Interval arithmetic gives the very range of these, as each reads its operands once.
_TIGHT = ("named", "within", "exponential", "mul", "add", "max")


def event_chances(model: Quantification, inputs: Inputs) -> Chances:
    """Bound each event's probability: at the mission's end, or at the times of a tree's average.

    A deviate is taken at its mean, as its support says little.
    """
    plant = model.plant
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
    values = {
        name: IntervalArray(*ends) if name in vague else ends[0] for name, ends in extents.items()
    }
    times, weights, note = None, np.ones(1), ""
    if model.average:
        times, weights = model.rule(typical_ends(inputs))
        note = "It is of the mean over the mission."
    found = calculation.run(values, times)
    chances = {}
    for name, each in plant.events.items():
        lower, upper = np.clip(IntervalArray.of(found.get(each, each.value)).ends, 0, 1)
        chances[name] = lower, upper
    if at_means:
        note = f"{note} Each random deviate is taken at its mean.".strip()
    # The rule of quadrature suits only the times of the tests that it was made for.
    if at_means or (model.average and vague & model.timing_inputs):
        return Chances(chances, Guarantee.ESTIMATE, note, weights)
    varying = [each for each, signs in calculation.signs.items() if vague & signs.keys()]
    readers = collections.Counter([*events, *(one for each in varying for one in each.operands)])
    sources = [each.name for each in varying if calculation.replaced(each)]
    apart = len(sources) == len(vague) and all(
        readers[each] == 1 and (calculation.replaced(each) or each.operation in _TIGHT)
        for each in varying
    )
    step = Guarantee.EXACT if apart else Guarantee.OUTER
    return Chances(chances, reach_of_ends(inputs, None) & step, note, weights)
