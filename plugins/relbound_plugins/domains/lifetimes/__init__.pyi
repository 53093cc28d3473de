from ._constant_rate import HasConstantRate as HasConstantRate
from ._fit_metric import FitReport as FitReport
from ._fitted import Fitted as Fitted
from ._likelihood import Fit as Fit
from ._population import Population as Population
from ._rates import Rate as Rate, equivalent_rate as equivalent_rate
from ._records import Records as Records
