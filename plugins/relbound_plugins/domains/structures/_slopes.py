"""Proves in which inputs a model is monotone, from enclosures of its slopes."""

from collections.abc import Callable, Mapping

import numpy as np

from relbound import RefusalError
from relbound.api import Boxes
from relbound_plugins.toolkit.numbers import IntervalArray, Jet

Directions = Mapping[str, Mapping[str, int]]
_CUTS = (0, 3, 6, 9)  # how often the box is halved, in each attempt


def proven_directions(
    enclose: Callable[[Mapping[str, Jet]], Mapping[str, Jet]], boxes: Boxes, known: Directions
) -> Directions:
    """Add to the ``known`` directions of each output those that hold within the boxes' hull.

    ``enclose`` gives the outputs over some boxes, and refuses where that is too much work.
    """
    hull = {name: (float(np.min(low)), float(np.max(high))) for name, (low, high) in boxes.items()}
    varying = [name for name, (low, high) in hull.items() if low < high]
    found = {output: dict(signs) for output, signs in known.items()}
    undecided = {
        (output, name) for output in found for name in varying if name not in found[output]
    }
    for cuts in _CUTS:
        if not undecided:
            break
        wanted = {name for _, name in undecided}
        jets = {
            name: Jet(IntervalArray(*ends), {name: 1} if name in wanted else {})
            for name, ends in grid_cells(hull, cuts).items()
        }
        try:
            with np.errstate(all="ignore"):
                outputs = enclose(jets)
        except RefusalError:
            break
        for output, name in list(undecided):
            if output not in outputs or np.any(outputs[output].value.doubtful):
                continue
            lower, upper = outputs[output].slope(name).ends
            if np.all(lower >= 0) or np.all(upper <= 0):
                found[output][name] = 1 if np.all(lower >= 0) else -1
            if name in found[output] or (np.any(lower > 0) and np.any(upper < 0)):
                undecided.remove((output, name))
    return found


def grid_cells(hull: Mapping[str, tuple[float, float]], cuts: int) -> Boxes:
    """Cut a box into a grid, most finely across the sides whose ends differ by most."""
    spans = {
        name: _span(*ends) for name, ends in hull.items() if -np.inf < ends[0] < ends[1] < np.inf
    }
    counts = dict.fromkeys(hull, 1)
    for _ in range(cuts if spans else 0):
        counts[max(spans, key=lambda name: spans[name] / counts[name])] *= 2
    places, cells = np.arange(np.prod(list(counts.values()))), {}
    for name, (low, high) in hull.items():
        edges = np.array([low, high])
        if counts[name] > 1:
            edges = (np.geomspace if low > 0 else np.linspace)(low, high, counts[name] + 1)
        places, place = np.divmod(places, counts[name])
        cells[name] = edges[place], edges[place + 1]
    return cells


def _span(low: float, high: float) -> float:
    return float(np.log(high / low)) if low > 0 else 2.0
