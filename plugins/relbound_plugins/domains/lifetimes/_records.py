"""A rate or a mean time, estimated from an operator's records."""

import math
from collections.abc import Iterable
from functools import cached_property
from typing import Any, Literal

import attrs
import numpy as np

from relbound import InputError
from relbound.api import Array, Constant, Ends, FocalElements, Level, Representation, TableData
from relbound_plugins.toolkit.testable import FromData, FurtherTests

from ._data import Lifetimes, read, rows_of
from ._logs import COUNTS, LOG, counts_in, periods_in
from ._rates import Rate, observed_rate, rate_limits


@attrs.frozen
class Records(Representation, FromData):
    """A failure rate, repair rate, MTTF or MTTR, in hours, from an outage log or yearly counts.

    Parameters
    ----------
    data
        A log with the columns ``down`` and ``up`` (dates, or hours); or a row for each year with
        ``failures``, ``outage_hours`` and optionally ``period_hours`` (8,760).
    quantity
        ``"rate"`` (of failure), ``"mttf"``, ``"repair-rate"`` or ``"mttr"``.
    confidence
        Makes it the exact confidence interval instead of the estimate. With no failure that is
        one-sided.
    component
        Which rows to take, where the table has a column ``component``.
    start, end
        Of a log, when the observation began and ended. Without them only the time between
        outages counts.

    References
    ----------
    The dissertation on repairable systems, sections 3.4.5 and 5.6.

    Examples
    --------
    >>> Records({"failures": [3, 1], "outage_hours": [30, 18]}, "mttr").extent()
    (12.0, 12.0)
    """

    data: TableData = attrs.field(repr=False)
    quantity: Literal["rate", "mttf", "repair-rate", "mttr"] = "rate"
    confidence: Level | None = None
    component: str | None = attrs.field(default=None, kw_only=True)
    start: Any = attrs.field(default=None, kw_only=True, repr=False)
    end: Any = attrs.field(default=None, kw_only=True, repr=False)

    @cached_property
    def _periods(self) -> Lifetimes:
        windowed = (self.start, self.end) != (None, None)
        table = read(self.data, *([LOG] if windowed else [LOG, COUNTS]))
        keep = rows_of(table, self.component)
        repairs = self.quantity in ("repair-rate", "mttr")
        if set(LOG) <= set(table.columns):
            return periods_in(table, [keep], (self.start, self.end))[0][repairs]
        failures, *hours = (column[keep].sum() for column in counts_in(table))
        count = np.array([max(failures, 1.0)])
        return Lifetimes.censored(hours[repairs] / count, failures > 0, count)

    @property
    def estimate(self) -> Rate:
        """The rate of failure or of repair, with its variance."""
        return observed_rate(self._periods)

    @cached_property
    def _value(self) -> Constant:
        return self._value_from(self._periods)

    def _value_from(self, periods: Lifetimes) -> Constant:
        repairs = self.quantity in ("repair-rate", "mttr")
        if not periods.failures and (repairs or self.confidence is None):
            remedy = (
                "give the repair time another way"
                if repairs
                else "give a confidence, for a one-sided limit"
            )
            raise InputError(
                f"has no {'finished repair' if repairs else 'failure'}; {remedy}", "data"
            )
        best = observed_rate(periods).rate
        ends = (
            [best, best] if self.confidence is None else list(rate_limits(periods, self.confidence))
        )
        if "rate" not in self.quantity:
            best, *ends = (1 / rate if rate else math.inf for rate in (best, *ends[::-1]))
        natural = best if periods.failures else None
        chosen = self.nominal is not None and periods is self._periods
        return Constant(
            min(ends[0], best), max(ends[1], best), nominal=self.nominal if chosen else natural
        )

    def further_tests(self) -> FurtherTests | None:
        """Add hours without failure, or repairs that take as long as those so far."""
        periods = self._periods

        def after_hours(more: int) -> Constant:
            return self._value_from(periods.surviving(more))

        def after_repairs(more: int) -> Constant:
            return self._value_from(periods.repeated(1 + more / periods.failures))

        if self.quantity in ("rate", "mttf"):
            return FurtherTests(periods.exposure, "hours", after_hours, without_failure=True)
        if self.confidence is None:
            return None
        return FurtherTests(periods.failures, "repairs", after_repairs, without_failure=False)

    def validate(self) -> None:
        """Read the records now, so that a fault shows before anything is run."""
        self.extent()

    @property
    def meaning(self) -> Literal["time", "failure rate", "repair rate"]:
        if self.quantity in ("mttf", "mttr"):
            return "time"
        return "failure rate" if self.quantity == "rate" else "repair rate"

    @property
    def constant(self) -> bool:
        return True

    @property
    def precise(self) -> bool:
        return self._value.precise

    def cut(self, levels: Array) -> Ends:
        return self._value.cut(levels)

    def focal_elements(self) -> FocalElements:
        return self._value.focal_elements()

    def nominal_value(self) -> float:
        return self._value.nominal_value()

    def assumptions(self) -> Iterable[str]:
        yield "Rates from records are constant in time."
        if self.confidence is not None:
            yield f"Each rate from records lies in its {self.confidence:.4g} confidence interval."
