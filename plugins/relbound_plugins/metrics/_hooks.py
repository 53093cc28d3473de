"""What this plugin provides."""

from collections.abc import Iterator

from relbound.api import Kind, hookimpl


@hookimpl
def relbound_metrics() -> Iterator[Kind]:
    yield Kind(
        "failure-probability",
        "The probability that each requirement fails and, if there are several, that any does",
        f"{__package__}:FailureProbability",
    )
    yield Kind(
        "data-sufficiency",
        "Whether the data are enough to decide, and what the usual single number would have said",
        f"{__package__}:DataSufficiency",
    )
    yield Kind("range", "The least and the greatest value of an output", f"{__package__}:Range")
    yield Kind("mean", "The mean of an output", f"{__package__}:Mean")
    yield Kind(
        "area",
        "The area between the bounds on an output's CDF: how much is not known of it",
        f"{__package__}:Area",
    )
    yield Kind(
        "cdf",
        "The probability that an output is at or below each of some values",
        f"{__package__}:Cdf",
    )
    yield Kind(
        "survival",
        "The probability that an output is above each of some values",
        f"{__package__}:Survival",
    )
    yield Kind("quantile", "The quantiles of an output", f"{__package__}:Quantile")
    yield Kind(
        "alpha-cut",
        "The values of an output whose possibility is at least each of some levels",
        f"{__package__}:AlphaCuts",
    )
    yield Kind(
        "summary",
        "An output's mean, median, spread and shape, and its quantiles at 0.1 and 0.9",
        f"{__package__}:Summary",
    )
