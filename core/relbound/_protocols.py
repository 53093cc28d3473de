"""The small protocols: metrics, sensitivity measures, reporters and executors."""

from __future__ import annotations

import abc
from collections.abc import Iterable
from concurrent import futures
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, ClassVar

import attrs

from ._method import Method

if TYPE_CHECKING:
    from ._findings import Finding
    from ._outcome import Outcome
    from ._result import Result
    from ._run import Run
    from ._study import Study


@attrs.frozen
class Measure(Method, abc.ABC):
    """What metrics and sensitivity measures have in common."""

    @abc.abstractmethod
    def measure(self, outcome: Outcome, run: Run) -> Iterable[Finding]:
        """Yield findings, from the study's outcome and any further runs."""

    def asks(self, study: Study) -> Iterable[str]:
        """Name the `Outcome` methods that it needs, so that a fit propagator can be chosen."""
        return ()

    def check(self, study: Study) -> None:
        """Raise `InputError`, before any model call, if it makes no sense in this study."""

    def calls(self, study: Study, propagation: int) -> int | None:
        """Give the most model calls that it adds, where one propagation makes so many."""
        return 0


@attrs.frozen
class Metric(Measure):
    """A way from an outcome to findings. Write `measure`.

    Examples
    --------
    >>> import attrs
    >>> from relbound import Study
    >>> @attrs.frozen
    ... class Median(Metric):
    ...     def measure(self, outcome, run):
    ...         for output in run.outputs():
    ...             yield from outcome.quantile(output, 0.5).findings("median", output)
    >>> print(Study({"x": [1, 2]}, metrics=[Median()]).run().find("median"))
    median of x: [1, 2] (exact)
    """

    hook: ClassVar[str] = "metrics"


@attrs.frozen
class Sensitivity(Measure):
    """A measure that runs the study again, changed, through `Run.derive`. Write `measure`.

    Examples
    --------
    >>> import attrs
    >>> @attrs.frozen
    ... class Without(Sensitivity):
    ...     def measure(self, outcome, run):
    ...         for name in run.study.inputs:
    ...             study = run.study.with_inputs(run.study.inputs.pinched([name]))
    ...             yield from run.derive(study).propagate().range("y").findings("without", name)
    """

    hook: ClassVar[str] = "sensitivities"

    def calls(self, study: Study, propagation: int) -> int | None:
        """Give the most model calls that it adds; by default that is not known."""
        return None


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


@attrs.frozen
class Executor(Method, abc.ABC):
    """A place where model calls run. Write `open`.

    Examples
    --------
    >>> import attrs
    >>> from concurrent.futures import ThreadPoolExecutor
    >>> @attrs.frozen
    ... class Threads(Executor):
    ...     def open(self):
    ...         return ThreadPoolExecutor(2)
    """

    hook: ClassVar[str] = "executors"

    @abc.abstractmethod
    def open(self) -> AbstractContextManager[futures.Executor | None]:
        """Start the workers for one run of a study; ``None`` means this process."""
