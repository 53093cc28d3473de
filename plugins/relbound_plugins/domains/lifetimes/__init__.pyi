from ._constant_rate import HasConstantRate
from ._fit_metric import FitReport
from ._fitted import Fitted
from ._likelihood import Fit
from ._population import Population
from ._rates import Rate, equivalent_rate
from ._records import Records

__all__ = [
    "Fit",
    "FitReport",
    "Fitted",
    "HasConstantRate",
    "Population",
    "Rate",
    "Records",
    "equivalent_rate",
]
