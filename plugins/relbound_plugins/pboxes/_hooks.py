"""What this plugin provides."""

from collections.abc import Iterator

from relbound.api import Kind, hookimpl


@hookimpl
def relbound_representations() -> Iterator[Kind]:
    yield Kind(
        "p-box", "A distribution-free p-box in steps of equal probability", f"{__package__}:PBox"
    )
    yield Kind(
        "moments",
        "Every distribution with a given range, mean and standard deviation, or some of these",
        f"{__package__}:Moments",
    )
    yield Kind(
        "ks-band",
        "The exact two-sided Kolmogorov-Smirnov confidence band around a small sample",
        f"{__package__}:KsBand",
    )
    yield Kind(
        "interval-data",
        "The empirical p-box of measurements that are intervals",
        f"{__package__}:IntervalData",
    )
    yield Kind(
        "percentiles", "Every distribution with some given quantiles", f"{__package__}:Percentiles"
    )
    yield Kind(
        "confidence-box",
        "What a count of failures in trials says of the failure probability",
        f"{__package__}:ConfidenceBox",
    )
