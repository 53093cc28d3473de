"""From a result to text."""

from __future__ import annotations

import abc
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, ClassVar

import attrs

from relbound._base.method import Method
from relbound._io.charts import Exhibit

if TYPE_CHECKING:
    from .result import Result


@attrs.frozen
class Reporter(Method, abc.ABC):
    """A way from a result to text. Write `render`.

    Examples
    --------
    >>> import attrs
    >>> @attrs.frozen
    ... class Lines(Reporter):
    ...     def render(self, result):
    ...         return "; ".join(map(str, result.findings))
    """

    hook: ClassVar[str] = "reporters"

    @abc.abstractmethod
    def render(self, result: Result) -> str:
        """Give the whole document."""

    def exhibits(self, result: Result) -> Mapping[str, Sequence[Exhibit]]:
        """Give, by section, the charts and tables that it makes from `Result.run`.

        A result that is saved or pickled keeps those of the kind ``html``; see `Result.kept`.
        """
        return {}
