"""Parts a heading into its name and its unit, and tells which column it names."""

import functools
import re
import unicodedata
from collections.abc import Sequence

from relbound import DataFile
from relbound.api import Column, Unit, parse_usage

IGNORED = "ignored "
"""How the name of a column starts that the file's options set aside. No heading gives it."""

_BRACKETS = re.compile(r"(?<=\S)\s*[(\[]([^()\[\]]*)[)\]]$")
_FILLER = re.compile(
    r"(?i)\b(in(?= \w)|of|f|operating|running|service|calendar|flight(?= h))\b|(?<=[a-z]{2})\.$"
)
# At the end of a heading, and outside brackets, these more often mean something else.
_NO_SUFFIX = re.compile(r"(?i:min|a|y|an|std|mon|tag|second|start|use|pa|turn|w|rpm)|Fit")
_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻"
_TEN_TO_A_POWER = rf"10(?:(?:\^|\*\*|(?=-))[-+]?\d+|[{_SUPERSCRIPTS}]+)|1e[-+]?\d+"
_ROUND = r"1(?:00|(?:[, ]?0){3,})"
_NUMBER = re.compile(rf"(?i)(?<![^\W_x])(?:{_TEN_TO_A_POWER}|[\d.]*e[-+]?\d+|\d[\d., ]*)")
_MULTIPLIER = re.compile(f"(?i){_ROUND}|{_TEN_TO_A_POWER}")
_POWER = re.compile(r"(?i)\b([kmg]w(e|el)?|(kilo|mega)?watts?)(?=(ac|p)?\b)")


@functools.lru_cache(maxsize=4096)
def usage(text: str) -> Unit | None:
    """Read a heading's measure of use, its rate or its multiplier, in any case."""
    text = re.sub(r"\bK(?= )", "k", _FILLER.sub(" ", text.replace("_", " ")))
    return parse_usage(text) or (None if text.strip() == "Pa" else parse_usage(text.lower()))


@functools.lru_cache(maxsize=4096)
def column_key(heading: str) -> str:
    """Reduce a heading to the name that it is asked for by: no case, spaces or unit."""
    text = _BRACKETS.sub("", heading[:200].strip())
    return re.sub(r"[\s-]+", "_", re.sub(r"\s*\.\s*", ".", text.lower()))


@functools.lru_cache(maxsize=4096)
def split_heading(heading: str) -> tuple[str, str]:
    """Part a heading into a name and a unit, which is in brackets or is its last words.

    Examples
    --------
    >>> split_heading("Load (kN)"), split_heading("mttf_h"), split_heading("Pump 2 hours")
    (('load', 'kN'), ('mttf', 'h'), ('pump_2', 'hours'))
    """
    text = heading[:200].strip().replace("\uff08", "(").replace("\uff09", ")")
    if brackets := _BRACKETS.search(text):
        inside, before = brackets[1].strip(), text[: brackets.start()]
        if inside.isdecimal() and not _MULTIPLIER.fullmatch(inside):  # as in "Hours (2019)"
            return column_key(text), split_heading(before)[1]
        power = _POWER.search(text.replace("_", " "))  # as in "Pmax MW (summer)"
        return column_key(before), power[0] if power and not usage(inside) else inside.strip("-")
    if power := _POWER.search(text.replace("_", " ")):
        return column_key(text[: power.start()].rstrip(" _,/")) or column_key(text), power[0]
    for start in (0, *(gap.end() for gap in re.finditer(r"[\s_,/]+", text))):
        name, ending = text[:start].rstrip(" _,/"), text[start:].replace("_", " ")
        counted = re.match(r"(?i)f(?!it|pmh)|outage|event|repair|occ|trip|unit|part|item", ending)
        if counted or _NO_SUFFIX.fullmatch(ending) or _numbers_a_name(ending):
            continue
        unit = usage(ending)
        if unit and (unit.dimensions or ending.lower() in ("%", "percent", "pct")):
            # A slash after a count divides; after a quantity, as in "time/h", it gives the unit.
            per = re.search(r"(?i)(s|\bf|\brate) ?/ ?$", text[:start]) and unit.time_power == 1
            return column_key(name), f"1/{ending}" if per else ending
    return column_key(text), ""


def _numbers_a_name(ending: str) -> bool:
    """Tell whether a heading's last words hold a number that nobody would count in."""
    above, *below = re.split(r"(?i)/|\bper\b", ending)
    numbers = [number.strip("., ") for number in _NUMBER.findall(above)]
    return not (below and numbers == ["1"]) and not all(map(_MULTIPLIER.fullmatch, numbers))


def doubtful_multiplier(heading: str) -> str:
    """Give a part of a heading's unit that may as well be a name, as in "Test 1000 hours"."""
    name, unit = split_heading(heading)
    if _BRACKETS.search(heading):
        found = re.match(r"(19|20)\d\d(?= [^\W\d])", unit)
    else:
        plain = re.sub(r"(?i)(\bin|\bof|\bx|[\u00d7*]) +\S+|(/|\bper\b).*", "", unit)
        found = re.search(rf"(?<!\S)({_ROUND}(?!'?s\b|\d)|K(?= ))", plain)
    return found[0] if found and (name or found[0] != "K") else ""


@functools.lru_cache(maxsize=4096)
def spellings(heading: str) -> tuple[str, str]:
    """Give a heading with its unit and without, with ``_`` for all its marks."""

    def plain(key: str) -> str:
        key = re.sub(r"^#", "num_", unicodedata.normalize("NFKC", key))
        return re.sub(r"[\W_]+", "_", key).strip("_")

    name, unit = split_heading(heading)
    whole = column_key(heading)
    return plain(whole.replace("/", "_per_") if unit.startswith("1/") else whole), plain(name)


@functools.lru_cache(maxsize=4096)
def _in_full(spelling: str) -> str:
    return re.sub(r"^(no|nr|num|number|n|qty)_(of_)?", "number_of_", spelling)


def is_heading(written: str, heading: str) -> bool:
    """Tell whether the user means this heading, which may be written without its unit."""
    return written.lower().split() == heading.lower().split() or (
        not written.endswith((")", "]")) and column_key(written) == column_key(heading)
    )


def column_names(headings: Sequence[str], wanted: Sequence[Column], file: DataFile) -> list[str]:
    """Name each column: by the file's options, else by its own name, else by a usual heading."""
    mapped = {column_key(name): heading for name, heading in file.columns.items()}
    names, free, own = [], [], {column.name for column in wanted}
    for at, heading in enumerate(headings):
        key = column_key(heading)
        if chosen := [name for name, each in mapped.items() if is_heading(each, heading)]:
            names.append(chosen[0])
        elif key in mapped or any(is_heading(each, heading) for each in file.ignore):
            names.append(f"{IGNORED}{at + 1}")
        else:
            names.append(key)
            free += [at] * (key not in own)
    # Whole headings first, so that "outages per year" is a rate and no count of outages.
    for without_unit in (False, True):
        spelt = {at: spellings(headings[at])[without_unit] for at in free}
        for column in wanted:
            if column.name and column.headings and column.name not in names:
                usual = re.compile(f"{re.escape(column.name)}|{column.headings}").fullmatch
                for at in [at for at in free if usual(spelt[at]) or usual(_in_full(spelt[at]))]:
                    names[at] = column.name
                    free.remove(at)
    return names
