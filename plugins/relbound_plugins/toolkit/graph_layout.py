"""Places a network or a chain in columns, by the distance of each node from the first."""

from collections.abc import Callable, Sequence
from statistics import fmean

from relbound.api import Symbol, Wire

Edge = tuple[str, str, str]
"""The node that it leaves, the node that it enters, and its label."""

_MOST_COLUMNS, _MOST_ROWS = 8, 7
_MOST_LABELS = 24


def laid_out(
    edges: Sequence[Edge],
    symbol: Callable[[str, tuple[float, float]], Symbol],
    first: str,
    last: str | None = None,
    *,
    directed: bool,
) -> tuple[list[Symbol], list[Wire], int]:
    """Give the symbols and wires of a graph, and the number of its nodes that are left out.

    The nodes nearest to ``first`` are drawn, as far as a page allows. One symbol stands for the
    rest. ``last`` has a column of its own, at the end.

    Examples
    --------
    >>> chain = [(str(number), str(number + 1), "") for number in range(99)]
    >>> symbols, wires, hidden = laid_out(chain, Symbol, "0", directed=True)
    >>> symbols[-1].label, len(symbols) - 1 + hidden
    ('94 more', 100)
    """
    neighbours: dict[str, dict[str, None]] = {}
    for start, end, _ in edges:
        neighbours.setdefault(start, {})[end] = None
        neighbours.setdefault(end, {})[start] = None
    places = _places(neighbours, first, last)
    symbols = [symbol(name, at) for name, at in places.items()]
    rest = (max(at[0] for at in places.values()) + 1, 0.0)
    if hidden := len(neighbours.keys() - places.keys() - {last}):
        symbols.append(Symbol(f"{hidden:,} more", rest, "more"))
    if last is not None:
        places[last] = (rest[0] + bool(hidden), 0.0)
        symbols.append(symbol(last, places[last]))
    labels: dict[tuple[tuple[float, float], ...], list[str]] = {}
    for start, end, label in edges:
        ends = (places.get(start, rest), places.get(end, rest))
        if ends[0] != ends[1]:
            own = labels.setdefault(ends if directed else tuple(sorted(ends)), [])
            own += [label] * (start in places and end in places)
    labelled = len(labels) <= _MOST_LABELS
    wires = [
        Wire(ends, " + ".join(filter(None, texts)) * labelled, arrow=directed)
        for ends, texts in labels.items()
    ]
    return symbols, wires, hidden


def _places(
    neighbours: dict[str, dict[str, None]], first: str, last: str | None
) -> dict[str, tuple[float, float]]:
    columns, seen = [[first]], {first, last}
    while len(columns) <= _MOST_COLUMNS and len(columns[-1]) <= _MOST_ROWS:
        reached = (end for start in columns[-1] for end in neighbours[start] if end not in seen)
        if not (column := list(dict.fromkeys(reached))):
            break
        seen.update(column)
        columns.append(column)
    if len(columns) > _MOST_COLUMNS:
        del columns[_MOST_COLUMNS - 2 :]
    places: dict[str, tuple[float, float]] = {first: (0, 0)}
    for number, column in enumerate(columns[1:], 1):
        # Each goes beside the nodes that lead to it, so that few wires cross.
        heights = {
            name: fmean(places[each][1] for each in neighbours[name] if each in places)
            for name in column[:_MOST_ROWS]
        }
        for row, name in enumerate(sorted(heights, key=heights.__getitem__)):
            places[name] = (number, 1.6 * (row - (len(heights) - 1) / 2))
    return places
