"""What a run gives, its stored form, and what turns it into text."""

from __future__ import annotations

import abc
import contextlib
import json
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import attrs
import numpy as np

from relbound._base.errors import InputError, RefusalError, RelboundError, listing, located
from relbound._base.findings import Finding
from relbound._base.method import Method
from relbound._base.options import convert
from relbound._io.charts import Exhibit
from relbound._io.files import read_text, write_file
from relbound._plugins.registry import Registry, using

from .stored_exhibits import packed, unpacked

if TYPE_CHECKING:
    import pandas

    from relbound._analysis.base_study import BaseStudy
    from relbound._analysis.run import Run

    from .checked_outcome import CheckedOutcome

FORMAT = 1
_ROW = ("quantity", "of", "at", "given", "lower", "upper", "guarantee", "confidence")
_MEASURE = "measured-by"
_OWN_DATA = attrs.filters.exclude("_live", "_compared", "_kept")


@attrs.frozen
class Trial:
    """What one propagator cost in a comparison, why it refused, and its own warnings."""

    propagator: str
    evaluations: int
    seconds: float
    refusal: str = ""
    warnings: Sequence[str] = ()


@attrs.frozen(kw_only=True, repr=False)
class Result:
    """The findings of a study, with what is needed to judge and to reproduce them.

    Attributes
    ----------
    title, propagator, seed
        The study's title, the kind of propagator that ran, and the seed.
    evaluations
        The model calls that were made; those answered by a cache are not counted.
    assumptions
        Everything assumed that the user did not write.
    findings
        The rows that the metrics and sensitivity measures gave.
    warnings
        What may make the findings less useful.
    requirements
        The text of each requirement, by name.
    provenance
        A hash of the study, the propagator's options, and the providers and versions used.
    trials
        In a comparison, what each propagator cost.
    advice
        What to measure, test or change next, in sentences.

    Examples
    --------
    >>> from relbound import Study
    >>> row = Study({"x": [1, 2]}).run().find("range", "x")
    >>> row.lower, row.upper, str(row.guarantee)
    (1.0, 2.0, 'exact')
    """

    title: str
    propagator: str
    seed: int
    evaluations: int
    assumptions: Sequence[str]
    findings: Sequence[Finding]
    warnings: Sequence[str] = ()
    requirements: Mapping[str, str] = attrs.field(factory=dict)
    provenance: Mapping[str, Any] = attrs.field(factory=dict)
    trials: Sequence[Trial] = ()
    advice: Sequence[str] = ()
    _live: tuple[Run, CheckedOutcome] | None = attrs.field(default=None, eq=False)
    _compared: BaseStudy | None = attrs.field(default=None, eq=False)
    _kept: Mapping[str, Sequence[Exhibit]] = attrs.field(factory=dict, eq=False)

    @property
    def run(self) -> Run | None:
        """The run that gave this result; a loaded result or a comparison has none."""
        return self._live[0] if self._live else None

    @property
    def study(self) -> BaseStudy | None:
        """The study that was run or compared; a loaded result has none."""
        return self.run.study if self.run else self._compared

    @property
    def outcome(self) -> CheckedOutcome:
        """The propagator's outcome, which can answer further questions and be plotted."""
        if self._live is None:
            raise RefusalError("a loaded result or a comparison has no outcome; run the study")
        return self._live[1]

    def exhibits(self) -> list[Exhibit]:
        """Make the charts and tables that the study's methods offered."""
        return self.run.exhibits() if self.run else self.kept("offered")

    def kept(self, section: str) -> list[Exhibit]:
        """Give a section of `Reporter.exhibits` as it was when this result was stored."""
        return list(self._kept.get(section, ()))

    def _stored_exhibits(self) -> Any:
        """Make the charts and tables that need the run, as data that outlive it."""
        sections = dict(self._kept)
        if self.study is not None:
            with contextlib.suppress(RelboundError):  # the findings matter more than their charts
                sections["offered"] = self.exhibits()
                sections |= self.study.build(Reporter, "html").exhibits(self)
        return plain(packed(sections))

    def __reduce__(self) -> tuple[Any, ...]:
        fields = attrs.asdict(self, recurse=False, filter=_OWN_DATA)
        return _unpickled, (fields, self._stored_exhibits())

    def __copy__(self) -> Result:
        return attrs.evolve(self)

    def find(
        self, quantity: str, of: str | None = None, at: float | None = None, **given: Any
    ) -> Finding:
        """Give the one finding that matches. What is left out may be anything."""
        rows = [
            row
            for row in self.findings
            if row.quantity == quantity
            and of in (None, row.of)
            and (at is None or (row.at is not None and math.isclose(row.at, at)))
            and all(row.given.get(key) == value for key, value in given.items())
        ]
        if len(rows) > 1:  # a sweep repeats the study's own rows, with more given
            rows = [row for row in rows if row.given.keys() == given.keys()] or rows
        if len(rows) != 1:
            labels = listing(row.label for row in rows or self.findings)
            raise InputError(f"{len(rows)} findings match {quantity!r}; there are: {labels}")
        return rows[0]

    def render(self, reporter: Reporter | str = "text") -> str:
        """Give the result as ``text``, ``json``, ``csv``, ``html`` or another reporter's form."""
        registry = self.study.registry if self.study else Registry()
        with using(registry):
            return registry.build(Reporter, reporter).render(self)

    def save(
        self, path: Path | str, reporter: Reporter | str | None = None, *, replace: bool = False
    ) -> None:
        """Write the result, by default in the form that the file's ending names, such as ``.json``.

        A ``.json`` file keeps the charts too. An existing file is an error unless ``replace`` is
        true.
        """
        ending = Path(path).suffix.lower().removeprefix(".")
        reporter = reporter or {"txt": "text", "htm": "html"}.get(ending, ending)
        if reporter == "json":
            whole = {**self.to_dict(), "exhibits": self._stored_exhibits()}
            text = json.dumps(whole, indent=1, allow_nan=False) + "\n"
        else:
            text = self.render(reporter)
        write_file(path, text, replace=replace)

    def to_dict(self) -> dict[str, Any]:
        """Give the stored form: plain data that JSON can hold."""
        head = attrs.asdict(self, recurse=False, filter=_OWN_DATA)
        if not self.advice:  # so that a result of 1.0 is stored again as it was
            del head["advice"]
        head["findings"] = [
            {key: getattr(row, key) for key in _ROW}
            | ({"note": row.note} if row.note else {})
            | ({_MEASURE: row.measure} if row.measure else {})
            | {key: value for key, value in row.details.items() if key not in _ROW}
            for row in self.findings
        ]
        stored: dict[str, Any] = plain({"format": FORMAT, **head})
        return stored

    @classmethod
    def load(cls, path: Path | str) -> Result:
        """Read a result that was saved as JSON."""
        with located(file=str(path)):
            text = read_text(path)
            try:
                stored = json.loads(text)
                if (version := stored["format"]) != FORMAT:
                    raise InputError(f"has format {version!r}, not {FORMAT}; upgrade relbound")
                parts = {key: stored[key] for key in attrs.fields_dict(cls) if key in stored}
                for key in ("assumptions", "warnings", "advice"):
                    parts[key] = convert(parts.get(key, ()), Sequence[str])
                parts["kept"] = unpacked(stored.get("exhibits", {}))
                parts["trials"] = convert(parts.get("trials", ()), Sequence[Trial])
                return cls(**{**parts, "findings": tuple(map(_finding, stored["findings"]))})
            except InputError:
                raise
            except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
                raise InputError(f"is not a relbound result ({error!r})") from None

    def to_frame(self) -> pandas.DataFrame:
        """Give the findings as a pandas data frame, with a column for each key of ``given``."""
        import pandas

        return pandas.DataFrame(self.records())

    def records(self) -> list[dict[str, Any]]:
        """Give the findings as flat rows that all have the same keys."""
        keys = dict.fromkeys(key for row in self.findings for key in row.given)
        return [
            {"quantity": row.quantity, "of": row.of, "at": row.at}
            | {f"given.{key}": row.given.get(key) for key in keys}
            | {"lower": row.lower, "upper": row.upper, "guarantee": str(row.guarantee)}
            | {"confidence.lower": row.confidence and row.confidence[0]}
            | {"confidence.upper": row.confidence and row.confidence[1], "note": row.note}
            for row in self.findings
        ]

    def __str__(self) -> str:
        return self.render()

    def __repr__(self) -> str:
        return f"<Result {self.title!r}: {len(self.findings)} findings by {self.propagator}>"

    def _repr_html_(self) -> str:
        registry = self.study.registry if self.study else Registry()
        return self.render(registry.build(Reporter, {"kind": "html", "fragment": True}))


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
        """Give, by section, the charts and tables that it makes from `Result.study`.

        A result that is saved or pickled keeps those of the kind ``html``; see `Result.kept`.
        """
        return {}


def _unpickled(fields: Mapping[str, Any], exhibits: Any) -> Result:
    return Result(**fields, kept=unpacked(exhibits))


def plain(value: Any) -> Any:
    """Turn a value into data that JSON can hold."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if attrs.has(type(value)):
        value = attrs.asdict(value, recurse=False)
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else str(value)
    return value if isinstance(value, int | None) else str(value)


def _finding(row: Mapping[str, Any]) -> Finding:
    details = {key: value for key, value in row.items() if key not in (*_ROW, "note")}
    fields = {key: row[key] for key in (*_ROW, "note") if key in row}
    if fields.get("at") is not None:
        fields["at"] = float(fields["at"])
    return Finding(**fields, measure=str(details.pop(_MEASURE, "")), details=details)
