"""Lays out a structure as a reliability block diagram, or as a network."""

import attrs

from relbound.api import Schematic, Symbol, Wire
from relbound_plugins.toolkit.graph_layout import laid_out

from ._gates import Gate
from ._network import SINK, SOURCE, Network

_MOST_COLUMNS, _MOST_ROWS = 9, 18
_LEAD = 0.12  # of a cell, between the blocks and the rail that joins parallel ones
_VOTE = 0.6  # the room for "2 of 3"
# How deep to draw, and how many members of one block, from the fullest drawing to the barest.
_DETAILS = ((7, 9), (5, 7), (4, 5), (3, 5), (3, 4), (2, 5), (2, 3), (1, 7))


@attrs.frozen
class _Block:
    """A drawing that is entered at (0, 0) and left at (width, 0), halfway down its height."""

    width: float
    height: float
    symbols: list[Symbol]
    wires: list[Wire]

    def moved(self, right: float, down: float) -> "_Block":
        def to(point: tuple[float, float]) -> tuple[float, float]:
            return point[0] + right, point[1] + down

        symbols = [attrs.evolve(each, at=to(each.at)) for each in self.symbols]
        wires = [Wire([*map(to, each.points)]) for each in self.wires]
        return _Block(self.width, self.height, symbols, wires)


def block_diagram(top: Gate) -> Schematic:
    """Draw the gate that is true while the system works, in as much detail as a page holds."""
    for depth, members in _DETAILS:
        block = _block(top, depth, members)
        if block.width <= _MOST_COLUMNS and block.height <= _MOST_ROWS:
            break
    leads = [Wire([(-_LEAD, 0), (0, 0)]), Wire([(block.width, 0), (block.width + _LEAD, 0)])]
    caption = "The system works while working blocks join the left end to the right."
    if any(symbol.shape == "more" for symbol in block.symbols):
        caption += f" Of its {len(top.variables):,} components, dashed boxes stand for several."
    return Schematic("Block diagram", block.symbols, [*block.wires, *leads], caption=caption)


def network_diagram(network: Network) -> Schematic:
    """Draw the components between the two terminals."""

    def symbol(name: str, at: tuple[float, float]) -> Symbol:
        return Symbol(name, at, "round" if name in (SOURCE, SINK) else "box")

    edges = [(start, end, "") for start, end in network.edges]
    symbols, wires, hidden = laid_out(edges, symbol, SOURCE, SINK, directed=network.directed)
    caption = f"The system works while working components join {SOURCE} to {SINK}."
    caption += f" Only those nearest to {SOURCE} are drawn." * bool(hidden)
    return Schematic("Network", symbols, wires, caption=caption)


def _single(symbol: Symbol) -> _Block:
    return _Block(1, 1, [symbol], [Wire([(0, 0), (1, 0)])])


def _summary(label: str) -> _Block:
    return _single(Symbol(label, (0.5, 0), "more"))


def _block(part: Gate | str, depth: int, most: int) -> _Block:
    while isinstance(part, Gate) and len(part.operands) == 1:
        part = part.operands[0]
    if isinstance(part, str):
        return _single(Symbol(part, (0.5, 0)))
    count = len(part.operands)
    vote = "" if part.least in (1, count) else f"{part.least} of {count}"
    if not (depth and count):
        how = "in series" if part.least == count else "in parallel"
        return _summary(f"{vote or f'{count:,} {how}'}: {', '.join(part.variables[:1])}, ...")
    shown = part.operands if count <= most else [*part.operands[: most - 2], part.operands[-1]]
    members = [_block(each, depth - 1, most) for each in shown]
    if count > most:
        members.insert(-1, _summary(f"{count - len(shown):,} more"))
    return _series(members) if part.least == count else _parallel(members, vote)


def _series(members: list[_Block]) -> _Block:
    width, symbols, wires = 0.0, [], []
    for member in members:
        placed = member.moved(width, 0)
        symbols += placed.symbols
        wires += placed.wires
        width += member.width
    return _Block(width, max(member.height for member in members), symbols, wires)


def _parallel(members: list[_Block], vote: str) -> _Block:
    inner = max(member.width for member in members)
    height = sum(member.height for member in members)
    right = _LEAD + inner
    width = right + (_VOTE if vote else _LEAD)
    symbols = [Symbol(vote, (right + _VOTE / 2, 0), "plain")] if vote else []
    wires = [Wire([(0, 0), (_LEAD, 0)]), Wire([(right, 0), (width, 0)])]
    top = -height / 2
    for member in members:
        left, row = _LEAD + (inner - member.width) / 2, top + member.height / 2
        placed = member.moved(left, row)
        symbols += placed.symbols
        wires += placed.wires
        wires.append(Wire([(_LEAD, 0), (_LEAD, row), (left, row)]))
        wires.append(Wire([(left + member.width, row), (right, row), (right, 0)]))
        top += member.height
    return _Block(width, height, symbols, wires)
