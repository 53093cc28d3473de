"""A study under one of several propagators that are set side by side."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, Generic, TypeVar

import attrs

from relbound._analysis.base_study import BaseStudy, Choice
from relbound._analysis.propagator import Propagator
from relbound._base.errors import InputError, listing, located, shown
from relbound._base.method import Method
from relbound._base.options import Count, convert

from . import running

S = TypeVar("S", bound=BaseStudy)


@attrs.frozen
class Entrant(Generic[S]):
    """The study under one of the propagators, with the label and budget that the user gave it.

    Examples
    --------
    >>> from relbound import Study
    >>> choices = [{"kind": "monte-carlo", "samples": count} for count in (10, 20)]
    >>> list(Entrant.labelled([Entrant.of(Study({"x": [0, 1]}), each) for each in choices]))
    ['monte-carlo (samples=10)', 'monte-carlo (samples=20)']
    """

    study: S
    label: str | None
    budget: int | None

    @classmethod
    def of(cls, study: S, choice: Choice[Propagator], budget: int | None = None) -> Entrant[S]:
        """Read a choice of propagator, whose table may also hold a ``label`` and a ``budget``."""
        label = None
        if isinstance(choice, Mapping):
            choice = dict(choice)
            with located("propagator"):
                # A propagator's own option of either name comes first.
                kind = study.registry.load(Propagator, convert(choice.get("kind", "auto"), str))
                ours = choice.keys() - set(kind.option_names(choice))
                with located("label"):
                    label = convert(choice.pop("label"), str) if "label" in ours else None
                with located("budget"):
                    budget = convert(choice.pop("budget"), Count) if "budget" in ours else budget
        changed = running.swapped(study, choice)
        changed.warnings = study.warnings  # that another method lacks an option goes without saying
        return cls(changed, label, budget)

    @staticmethod
    def labelled(entrants: Sequence[Entrant[S]]) -> dict[str, Entrant[S]]:
        """Name each by its kind, and those of one kind by their options too."""
        for label, count in Counter(each.label for each in entrants if each.label).items():
            if count > 1:
                raise InputError(f"two have the label {label!r}; give each its own", "propagator")
        names = Counter(each.label or each.study.propagator.kind for each in entrants)
        labels: list[str] = []
        for position, entrant in enumerate(entrants, 1):
            label = entrant.label or entrant.study.propagator.kind
            if not entrant.label and names[label] > 1 and entrant.chosen():
                label = f"{label} ({entrant.chosen()})"
            labels.append(f"{label} ({position})" if label in labels else label)
        return dict(zip(labels, entrants, strict=True))

    def chosen(self) -> str:
        """Write the propagator's options that differ from their defaults."""
        options = self.study.propagator.options()
        written = [f"{key}={shown(_plain(value))}" for key, value in options.items()]
        return listing(written) if written else ""

    def table(self) -> dict[str, Any]:
        """Give the table with which `Study.compare` repeats it, whatever the defaults become."""
        propagator = self.study.propagator
        fields = (field.name for field in attrs.fields(type(propagator)) if field.init)
        options = {"budget": self.budget} | {name: getattr(propagator, name) for name in fields}
        given = {key: _plain(value) for key, value in options.items() if value is not None}
        return {"kind": propagator.kind, **given}


def _plain(option: Any) -> Any:
    """Write an option as a study file would."""
    if isinstance(option, Method):
        return {"kind": option.kind, **_plain(option.options())}
    if isinstance(option, Mapping):
        return {key: _plain(value) for key, value in option.items()}
    return [_plain(each) for each in option] if isinstance(option, list | tuple) else option
