"""The state of knowledge, from how well the engineering activities were done."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from relbound import InputError
from relbound.api import (
    Column,
    Layout,
    TableData,
    listing,
    located,
    read_table,
    shown,
    suggestion,
    write_table,
)

FMECA: Mapping[str, tuple[str, str, str]] = {
    "failure-definition": (
        "Failure is defined, leaving no doubt",
        "It is defined, but vaguely",
        "It is not defined",
    ),
    "mode-coverage": (
        "Every mode seen in like products is included",
        "A few minor ones are missing",
        "Many critical ones are missing",
    ),
    "mode-completeness": (
        "Both sudden failure and degradation are covered",
        "Only one of them is",
        "Neither is",
    ),
    "mode-sources": (
        "The modes come from records of this or like products",
        "From publications",
        "From opinion",
    ),
    "cause-analysis": (
        "Every possible cause is traced",
        "A few minor ones are missing",
        "Many critical ones are missing",
    ),
    "effect-analysis": (
        "Effects are traced for the part and for the system",
        "For only one of them",
        "For neither",
    ),
    "data-sources": ("Criticality rests on field data", "On published data", "On opinion"),
    "improvements": (
        "Over 90% of the weaknesses found were mended",
        "60% to 90% were",
        "Under 60% were",
    ),
}
"""The eight elements of an FMECA, each with what earns it 3, 1 and 0."""

_SCORES = (0, 1, 3)
Span = tuple[float, float]


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _spanning(spans: Sequence[Span]) -> Span:
    return min(span[0] for span in spans), max(span[1] for span in spans)


def effectiveness(written: Any) -> Span:
    """Give the least and the greatest effectiveness that an activity's entry stands for."""
    if _is_number(written):
        if not 0 <= written <= 1:
            raise InputError(f"an effectiveness lies from 0 to 1, and {written} does not")
        return written, written
    if isinstance(written, Mapping) and written.keys() == {"scores", "out_of"}:
        return _own_scorecard(written["scores"], written["out_of"])
    if isinstance(written, Mapping) and written.keys() == {"assessors"}:
        each = written["assessors"]
        each = list(each.values()) if isinstance(each, Mapping) else each
        if isinstance(each, list | tuple) and each:
            return _spanning([effectiveness(one) for one in each])
    elif isinstance(written, Mapping):
        return _fmeca(_by_position(written))
    elif isinstance(written, list | tuple) and written:
        # A pair is an interval, as everywhere; a list of lists has one entry for each assessor.
        if len(written) == 2 or not any(map(_is_number, written)):
            return _spanning([effectiveness(one) for one in written])
        return _fmeca(written)
    raise InputError(
        f"must be an effectiveness, the eight FMECA scores or a scorecard, not {shown(written)}"
    )


def _key(name: str) -> str:
    return re.sub(r"[\s_]+", "-", name.strip().lower())


def _by_position(scores: Mapping[str, Any]) -> list[Any]:
    named = {_key(name): score for name, score in scores.items()}
    for name in named.keys() - FMECA.keys():
        raise InputError(f"an FMECA has no element {name!r}; {suggestion(name, FMECA)}")
    if missing := [name for name in FMECA if name not in named]:
        raise InputError(f"lacks a score for {listing(missing)}; add it")
    return [named[name] for name in FMECA]


def _fmeca(scores: Sequence[Any]) -> Span:
    if len(scores) != len(FMECA):
        raise InputError(
            f"an FMECA has eight scores, not {len(scores)}; for others write {{ scores = [...],"
            " out_of = N }"
        )
    for name, score in zip(FMECA, scores, strict=True):
        if not _is_number(score) or score not in _SCORES:
            raise InputError(
                f"{name} has the score {shown(score)}, and the criteria give only 0, 1 or 3"
            )
    return _own_scorecard(scores, max(_SCORES))


def _own_scorecard(scores: Any, out_of: Any) -> Span:
    values = list(scores.values()) if isinstance(scores, Mapping) else scores
    if not (isinstance(values, list | tuple) and values and _is_number(out_of) and out_of > 0):
        raise InputError("a scorecard needs one or more scores, and out_of above 0")
    for score in (score for score in values if not _is_number(score) or not 0 <= score <= out_of):
        raise InputError(f"the score {shown(score)} must lie from 0 to {out_of}")
    mean = sum(values) / (out_of * len(values))
    return mean, mean


_LAYOUT = Layout(
    ["activity", "element", "score"],
    [
        Column("out_of", "holds the best score", "max(imum)?(_score)?", "max|scale", "numbers"),
        Column("", "weighs the scores, repeat the rows that weigh more", "", "weight", "numbers"),
    ],
)


def read_scorecard(source: TableData) -> dict[str, Span]:
    """Read a filled-in scorecard, in which each assessor has rows of their own."""
    table = read_table(source, _LAYOUT)
    table.refuse_near_misses(["assessor", "out_of"])
    table.refuse_unexplained()
    assessors = (
        table.texts("assessor", blank="") if "assessor" in table.columns else [""] * len(table)
    )
    tops = np.full(len(table), np.nan)
    if "out_of" in table.columns:
        tops = table.numbers("out_of", blank=np.nan)
    scores, activities = table.numbers("score"), np.char.lower(table.labels("activity"))
    in_fmeca = activities == "fmeca"
    if "out_of" in table.columns:
        table.demand(~in_fmeca | np.isnan(tops) | (tops == 3), "out_of", "an FMECA is out of 3")
    # A blank is safe to read as 3 only where the activity's scores can be on no other scale.
    for activity in dict.fromkeys(activities[np.isnan(tops) & ~in_fmeca].tolist()):
        rows = activities == activity
        own = scores[rows]
        if (
            (own % 1).any()
            or not 1 < own.max() <= 3
            or (np.nan_to_num(tops[rows], nan=3) != 3).any()
        ):
            raise table.error(
                int(np.argmax(rows & np.isnan(tops))),
                "score",
                "its out_of is missing; fill in that column, with 1 for an effectiveness",
            )
        table.warn(f"the scores of {activity} have no out_of, and were taken as out of 3")
    tops = np.nan_to_num(tops, nan=3)
    cards: dict[str, dict[str, dict[str, float]]] = {}
    columns = zip(activities.tolist(), table.texts("element"), scores, tops, strict=True)
    for row, (activity, element, score, top) in enumerate(columns):
        card = cards.setdefault(activity, {}).setdefault(assessors[row], {})
        is_fmeca = activity == "fmeca"
        if _key(element) in card:
            raise table.error(
                row, "element", "it is scored twice; name each assessor in a column 'assessor'"
            )
        if (is_fmeca and score not in _SCORES) or not (0 <= score <= top and top > 0):
            raise table.error(
                row,
                "score",
                (
                    "the criteria give only 0, 1 or 3"
                    if is_fmeca
                    else f"it must lie from 0 to {top:g}"
                ),
            )
        card[_key(element)] = float(score if is_fmeca else score / top)
    found = {}
    for activity, by_assessor in cards.items():
        with located(activity, file=table.name):
            entries = [
                card if activity == "fmeca" else {"scores": card, "out_of": 1}
                for card in by_assessor.values()
            ]
            found[activity] = effectiveness({"assessors": entries})
    return found


def write_scorecard(path: Path | str) -> None:
    """Write a blank FMECA scorecard to a new ``.xlsx`` or CSV file, to be filled in and read back.

    Add rows for other activities, and copy the rows for each further assessor.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_scorecard(card := Path(folder, "card.csv"))
    ...     print(card.read_text(encoding="utf-8-sig").partition(",3 if")[0])
    activity,element,assessor,score,out_of
    """
    header = ["activity", "element", "assessor", "score", "out_of", "3 if", "1 if", "0 if"]
    write_table(
        path,
        [header, *(["fmeca", name, None, None, 3, *criteria] for name, criteria in FMECA.items())],
    )
