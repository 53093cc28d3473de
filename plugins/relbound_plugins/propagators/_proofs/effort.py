"""How finely a proof works, and how much work it has done."""

import math

import attrs

STEP = 400
"""The fixed cost of one operation on arrays, in the units of `Work`."""

_LEAST_ORDER = 0.5  # of convergence in the work: a gap often stays put for a while, then falls


@attrs.define
class Work:
    """A count of operations on single numbers. It stands in for time, and is always the same.

    About 10⁸ of them take a second.
    """

    limit: float
    done: float = 0.0

    def add(self, operations: float) -> None:
        """Count finished work."""
        self.done += operations

    @property
    def left(self) -> float:
        """What the limit still allows."""
        return self.limit - self.done


@attrs.frozen
class Resolution:
    """How finely a quantity is bounded.

    Parameters
    ----------
    cells
        The number of steps in which a distribution is held; a power of two.
    floor
        A probability that is too small to matter. Tails of this mass are set aside, and widen the
        bounds by as much.
    accuracy
        The fraction of a probability that subdividing may leave undecided.
    """

    cells: int
    floor: float
    accuracy: float = attrs.field(default=0.08, eq=False)


@attrs.define
class Forecast:
    """Tells from how a gap has shrunk so far whether it will close within the limit on work."""

    start: float
    limit: float
    first_review: float
    _reviewed: tuple[float, float] | None = None

    def is_hopeless(self, done: float, excess: float) -> bool:
        """Review the gap, as a multiple of what is allowed, whenever the work has doubled."""
        spent, earlier = done - self.start, self._reviewed
        if spent < (2 * earlier[0] if earlier else self.first_review) or not math.isfinite(excess):
            return False
        self._reviewed = spent, excess
        if earlier is None:
            return False
        order = max(math.log(earlier[1] / excess) / math.log(spent / earlier[0]), _LEAST_ORDER)
        return math.log(excess) > order * math.log((self.limit - self.start) / spent)
