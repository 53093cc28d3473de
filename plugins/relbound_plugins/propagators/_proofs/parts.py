"""Finds the parts of a formula that share no score with the rest.

Such a part is independent of all else, so it can be replaced by bounds on its distribution. Where
no input repeats, the whole formula folds up in this way, at a cost that is linear in its length.
"""

from collections import Counter
from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from typing import Any, Literal

import attrs

from relbound_plugins.toolkit.formulas import Formulas, Term, in_order, substituted, variable

from .algebra import joined
from .brackets import Intervals
from .problem import Box

_FOLDING = ("add", "multiply", "minimum", "maximum")


@attrs.frozen(eq=False)
class Part:
    """A formula of independent ``sources``, written ``#0, #1, ...``, and of constants ``$0, ...``.

    Parts that differ only in the names of their inputs have one ``template``. The ``term`` is the
    part as it stands in the whole formula.
    """

    sort: Literal["score", "discrete", "fold", "formula"]
    term: Term
    template: Term
    sources: tuple["Part", ...] = ()
    constants: tuple[str, ...] = ()
    formulas: Formulas = attrs.field(init=False)

    @formulas.default
    def _formulas(self) -> Formulas:
        # A discrete input needs its parameters, and has no use for the score.
        terms = self.template.operands[1:] if self.sort == "discrete" else [self.template]
        return Formulas({str(place): term for place, term in enumerate(terms)})

    def values(
        self, sources: Sequence[Any], box: Box, interval: Callable[..., Any] = Intervals
    ) -> list[Any]:
        """Evaluate it on intervals of its sources; ``interval`` makes those of all else."""
        named = {f"#{place}": source for place, source in enumerate(sources)}
        named |= {f"${place}": interval(*box[name]) for place, name in enumerate(self.constants)}
        return list(self.formulas.evaluate(named, interval).values())

    @property
    def score(self) -> Term | None:
        """The one score that it is a function of, if it is."""
        if self.sort == "formula" and [source.sort for source in self.sources] == ["score"]:
            return self.sources[0].term
        return self.term if self.sort == "score" else None

    @property
    def finite(self) -> bool:
        """Whether all that is random in it is discrete."""
        waiting = [self]
        while waiting and (part := waiting.pop()).sort != "score":
            waiting += () if part.sort == "discrete" else part.sources
        return part.sort != "score"

    @property
    def foldable(self) -> bool:
        """Whether its own distribution can be bounded, and not only a probability."""
        return self.sort != "formula" or len(self.sources) <= 2


def decomposed(
    root: Term, constants: Container[str], most_sources: int, folds: bool = True
) -> Part:
    """Write a term as a formula of as few independent parts as can be.

    Parameters
    ----------
    root, constants
        The term, and its variables that are not scores.
    most_sources
        How many sources, 1 or 2, an inner formula may have to count as a part.
    folds
        Whether a sum, product, minimum or maximum of parts counts as a part.
    """
    if folds:
        root = _regrouped(root, _Sharing(root, constants))
    sharing = _Sharing(root, constants)
    parts: dict[Term, Part] = {}
    frontier: dict[Term, dict[Term, None]] = {}  # the largest parts that each term is made of

    def part_of(term: Term, sort: Any, sources: Sequence[Term]) -> Part:
        places = {source: variable(f"#{place}") for place, source in enumerate(sources)}
        named = [
            each
            for each in in_order([term], known=places)
            if each.operation == "variable" and each.label in constants
        ]
        places |= {each: variable(f"${place}") for place, each in enumerate(named)}
        own = tuple(parts[each] for each in sources)
        template = substituted([term], places)[0]
        return Part(sort, term, template, own, tuple(each.label for each in named))

    for term in sharing.order:
        random = [each for each in term.operands if sharing.scores[each]]
        below = list(dict.fromkeys(source for each in random for source in frontier[each]))
        if not sharing.scores[term]:
            pass
        elif term.operation == "variable":
            parts[term] = Part("score", term, variable("#0"))
        elif not sharing.private(term):
            pass
        elif _is_discrete(term, random):
            parts[term] = part_of(term, "discrete", below)
        elif folds and term.operation in _FOLDING and len(random) > 1 and random == below:
            operands = tuple(
                parts.get(each) or part_of(each, "formula", []) for each in term.operands
            )
            parts[term] = Part("fold", term, Term(term.operation), operands)
        elif len(below) <= most_sources:
            parts[term] = _merged(part_of(term, "formula", below))
        frontier[term] = dict.fromkeys([term] if term in parts else below)
    return parts.get(root) or part_of(root, "formula", list(frontier[root]))


def _is_discrete(term: Term, random: Sequence[Term]) -> bool:
    own_score = random == [*term.operands[:1]] and random[0].operation == "variable"
    return term.operation == "call" and own_score and term.label.discrete


def _merged(part: Part) -> Part:
    """Make one formula of a function of a function, so that nothing is held in between."""
    if len(part.sources) != 1 or (inner := part.sources[0]).sort != "formula":
        return part
    if len(inner.formulas) > 200:  # a very long chain is cheaper to set up in pieces
        return part
    shift = len(inner.constants)
    places = {variable(f"${at}"): variable(f"${at + shift}") for at in range(len(part.constants))}
    (template,) = substituted([part.template], places | {variable("#0"): inner.template})
    return Part("formula", part.term, template, inner.sources, inner.constants + part.constants)


class _Sharing:
    """Tells which terms have their scores to themselves, by counting the paths to each score."""

    def __init__(self, root: Term, constants: Container[str]) -> None:
        self.order = in_order([root])
        self.paths_to = Counter([root])
        for term in reversed(self.order):
            for operand in term.operands:
                self.paths_to[operand] += self.paths_to[term]
        self.scores: dict[Term, frozenset[Term]] = {}
        self.paths_from: dict[Term, int] = {}
        for term in self.order:
            own = [term] if term.operation == "variable" and term.label not in constants else []
            self.scores[term] = frozenset(own).union(*(self.scores[each] for each in term.operands))
            self.paths_from[term] = len(own) + sum(self.paths_from[each] for each in term.operands)

    def tangled(self, terms: Sequence[Term]) -> bool:
        """Tell whether some terms have several scores, and reach one of them in two ways."""
        scores = frozenset[Term]().union(*(self.scores[each] for each in terms))
        return 1 < len(scores) < sum(self.paths_from[each] for each in terms)

    def private(self, term: Term, operands: Sequence[Term] | None = None) -> bool:
        """Tell whether every path to the scores of a term, or of some operands, goes through it."""
        operands = term.operands if operands is None else operands
        scores = frozenset[Term]().union(*(self.scores[each] for each in operands))
        through = self.paths_to[term] * sum(self.paths_from[each] for each in operands)
        return through == sum(self.paths_to[score] for score in scores)


def _regrouped(root: Term, sharing: _Sharing) -> Term:
    """Bracket together the operands that share scores, and apart from them all the simple ones."""
    made: dict[Term, Term] = {}
    for term in sharing.order:
        operands = [made[each] for each in term.operands]
        if term.operation in _FOLDING and len(operands) > 2:
            private, shared, fixed = list[Term](), list[Term](), list[Term]()
            for group in _connected(term.operands, sharing.scores):
                bracketed = joined(term.operation, [made[each] for each in group])
                if not sharing.scores[group[0]]:
                    fixed.append(bracketed)
                elif sharing.private(term, group) and not sharing.tangled(group):
                    private.append(bracketed)
                else:
                    shared.append(bracketed)
            private += [joined(term.operation, fixed)] if fixed else []
            if shared and private:
                private = [joined(term.operation, private)]
            made[term] = joined(term.operation, [*shared, *private])
        else:
            made[term] = Term(term.operation, operands, term.label)
    return made[root]


def _connected(
    operands: Sequence[Term], scores: Mapping[Term, frozenset[Term]]
) -> Iterator[list[Term]]:
    """Group operands that are linked by the scores that they share."""
    users: dict[Term, list[int]] = {}
    for place, operand in enumerate(operands):
        for score in scores[operand]:
            users.setdefault(score, []).append(place)
    placed: set[int] = set()
    for first in range(len(operands)):
        if first not in placed:
            placed.add(first)
            group = [first]
            for place in group:
                for score in scores[operands[place]]:
                    linked = [other for other in users.pop(score, ()) if other not in placed]
                    placed.update(linked)
                    group += dict.fromkeys(linked)
            yield [operands[place] for place in sorted(set(group))]
