"""The checks of representations and of dependence."""

from typing import Any

import numpy as np

from relbound._inputs.dependence import Dependence
from relbound._inputs.parametric import Parametric
from relbound._inputs.representation import Representation

from ._checks import Check, NotCheckedError, Setting, at_most, collector, expect

CHECKS: list[Check] = []
_checking = collector(CHECKS)
_LEVELS = np.concatenate([[0.0], (np.arange(97) + 0.4321) / 97, [1.0]])
_INNER = _LEVELS[1:-1]
_TAILS = np.logspace(-12, -2, 101)
_FINE = np.unique(np.concatenate([_TAILS, np.linspace(0.01, 0.99, 500), 1 - _TAILS]))
_DRAWS = 4000


@_checking(Representation)
def cuts_are_ordered_and_vectorised(representation: Representation, _: Setting) -> None:
    """Hold cuts to their shape, their order, and being the same one at a time."""
    ends = np.array(representation.cut(_LEVELS))
    expect(
        ends.shape == (2, len(_LEVELS)),
        f"cut gives the shape {ends.shape} for {len(_LEVELS)} levels",
    )
    expect(ends[0] <= ends[1], "a cut is NaN, or its lower end is above its upper")
    alone = np.hstack([representation.cut(_LEVELS[[at]]) for at in range(0, len(_LEVELS), 7)])
    expect(np.isclose(alone, ends[:, ::7]), "a level's cut depends on the other levels in the call")


@_checking(
    Representation,
    lambda representation: representation.nested or representation.focal_elements() is None,
)
def cuts_move_one_way(representation: Representation, _: Setting) -> None:
    """Hold cuts to rising with the level or, if they are nested, to shrinking."""
    lower, upper = representation.cut(_LEVELS)
    upper = upper[::-1] if representation.nested else upper
    wanted = "shrink" if representation.nested else "rise (or declare focal_elements, or nested)"
    expect(
        at_most(lower[:-1], lower[1:]) & at_most(upper[:-1], upper[1:]),
        f"cuts must {wanted} with the level",
    )
    # Rare failures are decided in the far tails, where a fitted formula often turns back.
    lower, upper = representation.cut(_FINE)
    for end in (lower, -upper if representation.nested else upper):
        usual = end[np.isfinite(end) & (np.abs(_FINE - 0.5) < 0.49)]
        noise = 1e-6 * np.abs(usual).max(initial=0)  # of a numerical inverse
        falls = ~at_most(np.maximum.accumulate(end), end + noise)
        expect(
            ~falls,
            f"cuts must {wanted} with the level, and do not at {_FINE[falls.argmax()]:.12g}",
        )


@_checking(Representation)
def declared_abilities_hold(representation: Representation, _: Setting) -> None:
    """Hold ``precise`` and ``constant`` to the cuts."""
    lower, upper = representation.cut(_INNER)
    expect(
        representation.precise == np.array_equal(lower, upper),
        f"precise is {representation.precise}, and the cuts say otherwise",
    )
    expect(
        not representation.constant or ((lower == lower[0]) & (upper == upper[0])).all(),
        "it is constant, but its cuts vary",
    )


@_checking(Representation, lambda representation: representation.focal_elements() is not None)
def focal_elements_are_the_cuts(representation: Representation, _: Setting) -> None:
    """Hold focal elements to their masses and to the cuts."""
    elements = representation.focal_elements()
    assert elements is not None
    expect(
        (elements.masses > 0).all() and np.isclose(elements.masses.sum(), 1),
        "masses must be positive, with sum 1",
    )
    expect(
        np.isclose(elements.cut(_INNER), representation.cut(_INNER)),
        "focal_elements differ from cut, or are in another order",
    )


@_checking(Representation)
def distribution_functions_agree(representation: Representation, _: Setting) -> None:
    """Hold the CDF, the survival and the cuts at scores to the cuts."""
    from scipy.special import ndtri

    ends = np.sort(representation.cut((np.arange(_DRAWS) + 0.5) / _DRAWS), axis=1)
    values = np.unique(ends[np.isfinite(ends)])
    values = (values + 1e-9 * np.abs(values))[:: len(values) // 20 + 1]
    expected = np.array([np.searchsorted(end, values, side="right") / _DRAWS for end in ends[::-1]])
    expect(np.isclose(representation.cdf(values), expected, atol=2e-3), "cdf disagrees with cut")
    expect(
        np.isclose(representation.survival(values), 1 - expected[::-1], atol=2e-3),
        "survival disagrees with cut",
    )
    expect(
        np.isclose(representation.cut_scores(ndtri(_INNER)), representation.cut(_INNER)),
        "cut_scores disagrees with cut",
    )


@_checking(Representation)
def draws_follow_the_cuts(representation: Representation, _: Setting) -> None:
    """Hold draws to their seed and to the quantile bounds."""
    first, again = (_drawn(representation) for _ in range(2))
    expect(
        first == again, "the same generator gives other draws; use only the rng that is handed in"
    )
    levels = np.linspace(0.1, 0.9, 9)
    found = np.quantile(first, levels, axis=1, method="inverted_cdf").T
    expect(
        at_most(representation.quantiles(levels - 0.04), found)
        & at_most(found, representation.quantiles(levels + 0.04)),
        "draws disagree with cut",
    )


def _drawn(representation: Representation) -> Any:
    rng = np.random.default_rng(0)
    if isinstance(representation, Parametric) and representation.precise:
        values = {name: ends[0] for name, ends in representation.parameter_boxes().items()}
        return np.array([representation.sample(rng, _DRAWS, values)] * 2)
    return np.array(representation.draw(rng, _DRAWS))


@_checking(Parametric, lambda representation: not representation.precise)
def envelope_holds_every_member(representation: Parametric, _: Setting) -> None:
    """Hold the envelope to members from all over the parameters' box."""
    rng, (lower, upper) = np.random.default_rng(0), representation.cut(_INNER)
    ends = {
        name: np.clip(each.practical_extent(), -1e9, 1e9)
        for name, each in representation.parameter_inputs().items()
    }
    for _attempt in range(50):
        values = {name: np.asarray(rng.uniform(*pair)) for name, pair in ends.items()}
        member = representation.quantile(_INNER, values)
        expect(
            at_most(lower, member) & at_most(member, upper),
            f"the envelope leaves out the member at {values}; override envelope",
        )


@_checking(
    Parametric, lambda each: not each.precise and type(each).guarantee is Parametric.guarantee
)
def an_exact_envelope_is_reached(representation: Parametric, _: Setting) -> None:
    """Hold an envelope that is called exact to lying near the extremes of the members."""
    parameters = representation.parameter_inputs()
    if not all(each.constant and np.isfinite(each.extent()).all() for each in parameters.values()):
        raise NotCheckedError("its parameters are not all finite intervals")
    rng, levels = np.random.default_rng(0), _INNER[4::11]
    # Two draws in three lie at an end, where most extremes are.
    values = {
        name: np.interp(rng.uniform(-1, 2, (_DRAWS, 1)), [0, 1], each.extent())
        for name, each in parameters.items()
    }
    members = np.broadcast_to(representation.quantile(levels, values), (_DRAWS, len(levels)))
    lower, upper = representation.cut(levels)
    least, most = np.nanmin(members, axis=0), np.nanmax(members, axis=0)
    slack = 0.05 * (most - least)
    expect(
        at_most(least - slack, lower) & at_most(upper, most + slack),
        "its envelope is wider than its members reach, so results would be called exact falsely; "
        "give it a property guarantee that returns Guarantee.OUTER",
    )


@_checking(Dependence, lambda link: link.known)
def coupling_keeps_the_margins(link: Dependence, _: Setting) -> None:
    """Hold coupled levels to being uniform, and the other two forms to them."""
    from scipy.special import ndtr, ndtri

    levels = np.random.default_rng(0).random((len(link.inputs), 20_000))
    coupled, grid = link.couple(levels), np.linspace(0, 1, 5)
    expect(coupled.shape == levels.shape, "couple must keep the shape of its levels")
    expect(
        np.abs(np.quantile(coupled, grid, axis=1).T - grid) < 0.02,
        "coupled levels are not uniform, so the inputs' own distributions change",
    )
    expect(
        np.isclose(ndtr(link.couple_scores(ndtri(levels))), coupled, atol=1e-6),
        "couple_scores disagrees with couple",
    )
    if (joint := link.joint_slices([grid] * len(link.inputs))) is not None:
        slices = np.minimum((4 * coupled).astype(int), 3)
        seen = (slices[:, None] == joint[0][:, :, None]).all(axis=0).mean(axis=1)
        expect(
            np.isclose(joint[1].sum(), 1) & (np.abs(seen - joint[1]) < 0.02),
            "joint_slices disagrees with couple",
        )
