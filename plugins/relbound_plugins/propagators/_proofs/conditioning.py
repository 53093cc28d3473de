"""Finds the one or two quantities that tangle a formula, so that a proof can condition on them."""

import itertools
from collections import Counter
from collections.abc import Collection, Iterator, Sequence

from relbound_plugins.toolkit.formulas import Term, in_order, substituted, variable

from .algebra import simplified
from .parts import Part, decomposed

_CANDIDATES = 3


def candidates(whole: Part, most: int) -> Iterator[tuple[Part, ...]]:
    """Yield groups of at most so many sources of a formula that repeat, the likeliest first."""
    uses = Counter(each for term in in_order([whole.template]) for each in term.operands)
    counts = Counter({each: uses[variable(f"#{at}")] for at, each in enumerate(whole.sources)})
    repeated = [source for source, count in counts.most_common(_CANDIDATES) if count > 1]
    for size in range(1, most + 1):
        yield from itertools.combinations(repeated, size)


def given_name(place: int) -> str:
    """Name the constant that stands for a quantity that is conditioned on."""
    return f"given {place}"


def rest_given(
    whole: Part, given: Sequence[Part], constants: Collection[str], *, as_written: bool = False
) -> Part:
    """Fold a formula again, with some of its sources taken as constants.

    Leave it ``as_written`` where a count may equal its limit, which simplifying would blur.
    """
    names = _names(given)
    rest = substituted([whole.term], {term: variable(name) for term, name in names.items()})
    fixed = {*constants, *names.values()}
    return decomposed((rest if as_written else simplified(rest, fixed))[0], fixed, 2)


def untangled(whole: Part, given: Sequence[Part], constants: Collection[str]) -> Part:
    """Keep what conditioning simplifies, such as a sum of normal inputs with random weights."""
    names = _names(given)
    rest = substituted([whole.term], {term: variable(name) for term, name in names.items()})
    rest = simplified(rest, {*constants, *names.values()}, repeatable=names.values())
    (restored,) = substituted(rest, {variable(name): term for term, name in names.items()})
    return decomposed(restored, constants, 1)


def _names(given: Sequence[Part]) -> dict[Term, str]:
    return {source.term: given_name(place) for place, source in enumerate(given)}
