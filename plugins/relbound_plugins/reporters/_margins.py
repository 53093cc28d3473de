"""Names the output that a study adds for a requirement by its formula, as ``R - S``.

In data, such as JSON and CSV, it keeps the name by which a study can ask for it.
"""

import re
from collections.abc import Collection, Iterator, Mapping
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
    over_axes: Collection[str] = ()  # the requirements on vectors, whose margin is the least one

    @classmethod
    def of(cls, result: Result) -> "MarginNames":
        """Take the requirements of a result."""
        return cls(result.requirements, result.provenance.get("over-axes", ()))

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
            for sort, formula in (("margin", _margin), ("value", _value)):
                if (output := f"{name}.{sort}") in text and output not in condition:
                    words = formula(condition)
                    if not words or len(words) > _LONGEST:
                        words = f"the {sort} of {name}"
                    text = _replaced(text, output, words, is_least=name in self.over_axes)
        return text


def with_formulas(result: Result) -> Result:
    """Give a result as it is to be read, with each margin named by its formula."""
    if not result.requirements:
        return result
    renamed = MarginNames.of(result).within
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


def _replaced(text: str, output: str, words: str, *, is_least: bool) -> str:
    def spelt(found: re.Match[str]) -> str:
        if found[1] is not None:
            return f"min({words}) up to {found[1]}"
        return f"min({words})" if is_least else words

    return re.sub(rf"(?<![\w.-]){re.escape(output)}(?!\w)(?:\[([^\]]*)\])?", spelt, text)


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
