"""Names the output that a study adds for a requirement by its formula, as ``R - S``.

In data, such as JSON and CSV, it keeps the name by which a study can ask for it.
"""

import re
from collections.abc import Iterator, Mapping
from enum import Enum
from typing import Any, TypeVar

import attrs

from relbound import Result

T = TypeVar("T")

_LONGEST = 40
_SIGN = re.compile(r"[(\[\])]|[<>=!]=|[<>≤≥≠+\u2212-]|\b(?:and|or|not)\b")
_COMPARISONS = {"<": -1, "<=": -1, "≤": -1, ">": 1, ">=": 1, "≥": 1}
_NAMES = re.compile(r"(?<![\w.])(?!pi\b|inf\b)[^\W\d]\w*\b(?!\s*\()")
_SENTENCES = ("headline", "subject")


@attrs.frozen
class MarginNames:
    """Puts formulas in place of ``NAME.margin`` and ``NAME.value``.

    Examples
    --------
    >>> MarginNames({"holds": "S + Q < R"}).within("The mean of holds.margin is 2.")
    'The mean of R - (S + Q) is 2.'
    """

    requirements: Mapping[str, str]

    def within(self, value: T) -> T:
        """Rename them in a text, or in all the texts of a chart or a table."""
        renamed: Any = value
        if isinstance(value, str) and not isinstance(value, Enum):
            renamed = self._text(value) if ".margin" in value or ".value" in value else value
        elif type(value) in (list, tuple):
            renamed = type(renamed)(map(self.within, renamed))
        elif attrs.has(cls := type(renamed)):
            parts = {each.alias: getattr(value, each.name) for each in attrs.fields(cls)}
            renamed = cls(**{key: self.within(part) for key, part in parts.items()})
        return renamed  # type: ignore[no-any-return]

    def _text(self, text: str) -> str:
        for name, condition in self.requirements.items():
            for ending, formula in ((".margin", _margin), (".value", _value)):
                if (output := name + ending) in text and output not in condition:
                    words = formula(condition)
                    if not words or len(words) > _LONGEST:
                        words = f"the {ending[1:]} of {name}"
                    pattern = rf"(?<![\w.-]){re.escape(output)}(?!\w)(?:\[([^\]]*)\])?"
                    text = re.sub(pattern, lambda at, x=words: _at_point(x, at[1]), text)  # type: ignore[misc]
        return text


def with_formulas(result: Result) -> Result:
    """Give a result as it is to be read, with each margin named by its formula."""
    if not result.requirements:
        return result
    renamed = MarginNames(result.requirements).within
    findings = [
        attrs.evolve(
            row,
            of=renamed(row.of),
            note=renamed(row.note),
            given={key: renamed(value) for key, value in row.given.items()},
            details={k: renamed(x) if k in _SENTENCES else x for k, x in row.details.items()},
        )
        for row in result.findings
    ]
    return attrs.evolve(
        result,
        findings=findings,
        advice=renamed(result.advice),
        warnings=renamed(result.warnings),
        assumptions=renamed(result.assumptions),
    )


def _at_point(words: str, point: str | None) -> str:
    return words if point is None else f"the least of {words} up to {point}"


def _outermost(text: str) -> Iterator[re.Match[str]]:
    """Yield the comparisons, junctions and signs that stand outside all brackets."""
    depth = 0
    for sign in _SIGN.finditer(text):
        if sign[0] in "([":
            depth += 1
        elif sign[0] in ")]":
            depth -= 1
        elif not depth:
            yield sign


def _sides(condition: str) -> list[str]:
    """Split a comparison, or a chain of them, from its greater end. Other conditions have none."""
    signs = [sign for sign in _outermost(condition) if sign[0] not in "+-\u2212"]
    if not signs or any(sign[0] not in _COMPARISONS for sign in signs):
        return []
    cuts = [0, *(at for sign in signs for at in sign.span()), len(condition)]
    sides = [condition[start:end].strip() for start, end in zip(cuts[::2], cuts[1::2], strict=True)]
    return sides[:: _COMPARISONS[signs[0][0]]]


def _margin(condition: str) -> str:
    match _sides(condition):
        case [greater, "0"]:
            return greater
        case [greater, less]:
            return f"{greater} - ({less})" if any(_outermost(less)) else f"{greater} - {less}"
    return ""


def _value(condition: str) -> str:
    sides = [side for side in _sides(condition) if _NAMES.search(re.sub(r"\[.*?\]", "", side))]
    return sides[0] if len(sides) == 1 else ""
