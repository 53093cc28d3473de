"""Chooses the checks for a method, and runs them."""

import functools
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from relbound._base.method import Method
from relbound._base.text import aligned
from relbound._studies.study import Study
from relbound.testing import _bounders, _inputs, _measures, _models, _propagators, _rare, _readers

from ._checks import Check, NotCheckedError, Setting

_CHECKS: list[Check] = [
    each
    for module in (_measures, _inputs, _models, _propagators, _rare, _bounders, _readers)
    for each in module.CHECKS
]


@attrs.frozen(repr=False)
class Report:
    """What the kit found of one method. It prints as a table.

    Attributes
    ----------
    method
        The name of the method's class.
    passed
        The checks that ran and found nothing wrong.
    failed, skipped
        The fault that each other check found, or why it could judge nothing.

    Examples
    --------
    >>> from relbound_plugins.bounders import Vertex
    >>> "extremes_are_real" in report(Vertex()).passed
    True
    """

    method: str
    passed: Sequence[str]
    failed: Mapping[str, str]
    skipped: Mapping[str, str]

    def __repr__(self) -> str:
        rows = [
            *(("passed", name) for name in self.passed),
            *(("skipped", f"{name}: {reason}") for name, reason in self.skipped.items()),
            *(("FAILED", f"{name}: {fault}") for name, fault in self.failed.items()),
        ]
        verdict = "does not conform" if self.failed else "conforms"
        return f"{self.method} {verdict}:\n{aligned(rows, '  ')}"


def _chosen(method: Method, study: Study | None) -> Iterator[tuple[str, Callable[[], None]]]:
    if not isinstance(method, Method):
        raise TypeError(f"check takes an instance of a method, such as MyMethod(), not {method!r}")
    setting = Setting(study)
    for each in _CHECKS:
        if isinstance(method, each.base) and each.applies(method):
            quiet = np.errstate(all="ignore")(each.function)  # limits at 0 and 1 are asked for
            yield each.function.__name__, functools.partial(quiet, method, setting)


def report(method: Method, study: Study | None = None) -> Report:
    """Run the checks as `check` does, and tell which passed, failed or had nothing to judge.

    Examples
    --------
    >>> from relbound_plugins.reporters import Csv
    >>> report(Csv())
    Csv conforms:
      passed  it_is_a_documented_attrs_class
      passed  options_survive_a_round_trip
      passed  any_result_is_shown
    """
    passed, failed, skipped = [], {}, {}
    for name, run in _chosen(method, study):
        try:
            run()
        except NotCheckedError as reason:
            skipped[name] = str(reason)
        except Exception as error:  # a wrong method may fail in any way
            failed[name] = str(error) if isinstance(error, AssertionError) else repr(error)
        else:
            passed.append(name)
    return Report(type(method).__name__, tuple(passed), failed, skipped)


def check(method: Method, study: Study | None = None) -> None:
    """Run every check that applies to a method, and raise `AssertionError` if any fails.

    The error's message is the `report`. If none fails, it is silent.

    Parameters
    ----------
    method
        An instance of a representation, dependence, model, propagator, bounder, metric,
        sensitivity measure, reporter, reader, painter or executor.
    study
        A study to try it in. A model needs one, for its inputs; so does any other method that
        cannot take the kit's own small studies.

    Examples
    --------
    >>> from relbound_plugins.representations import Interval
    >>> check(Interval(1, 2))
    """
    __tracebackhide__ = True
    if (found := report(method, study)).failed:
        raise AssertionError(str(found))


def parametrize(*methods: Method, study: Study | None = None) -> Any:
    """Make a pytest decorator that gives a test each check of each method, as ``check``.

    A check that has nothing to judge is skipped, with its reason.

    Examples
    --------
    >>> from relbound_plugins.representations import Interval
    >>> @parametrize(Interval(1, 2))
    ... def test_conformance(check):
    ...     check()
    """
    import pytest

    def run_or_skip(run: Callable[[], None]) -> None:
        try:
            run()
        except NotCheckedError as reason:
            pytest.skip(str(reason))

    cases = [
        pytest.param(functools.partial(run_or_skip, run), id=f"{method.kind}-{name}")
        for method in methods
        for name, run in _chosen(method, study)
    ]
    return pytest.mark.parametrize("check", cases)
