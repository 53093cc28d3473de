"""What a class's NumPy-style docstring says, for ``relbound describe`` and for reports."""

import inspect
import re
from collections.abc import Mapping

import attrs

_SECTION = re.compile(r"^(\w[\w ]*)\n-{3,}\n", re.MULTILINE)
_PARAMETER = re.compile(r"^(\w[\w, ]*?)(?: :.*)?\n((?: +.*\n?)+)", re.MULTILINE)


@attrs.frozen
class Docstring:
    """The parts of a class's docstring.

    Attributes
    ----------
    prose
        What stands before the first section.
    meanings
        What ``Parameters`` says of each option, here or in a base class.
    source
        Its ``References``, on one line.

    Examples
    --------
    >>> from relbound_plugins.propagators import Subset
    >>> "Beck" in Docstring.of(Subset).source
    True
    """

    prose: str
    meanings: Mapping[str, str]
    source: str

    @classmethod
    def of(cls, documented: type) -> "Docstring":
        """Read a class's docstring."""
        meanings: dict[str, str] = {}
        for owner in reversed(inspect.getmro(documented)):
            for names, meaning in _PARAMETER.findall(_sections(owner).get("Parameters", "")):
                meanings |= dict.fromkeys(names.split(", "), " ".join(meaning.split()))
        sections = _sections(documented)
        return cls(sections[""].strip(), meanings, " ".join(sections.get("References", "").split()))


def _sections(cls: type) -> Mapping[str, str]:
    parts = ["", *_SECTION.split(inspect.cleandoc(cls.__doc__ or ""))]
    return dict(zip(parts[::2], parts[1::2], strict=True))
