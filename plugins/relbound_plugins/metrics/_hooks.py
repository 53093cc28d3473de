"""The kinds in this folder, under the name of its entry point."""

from relbound_plugins._providing import plugin

metrics = plugin(
    __package__,
    metrics=[
        (
            "failure-probability",
            "FailureProbability",
            "The probability that each requirement fails and, if there are several, that any does",
        ),
        (
            "data-sufficiency",
            "DataSufficiency",
            "Whether the data are enough to decide, and what the usual single number would"
            " have said",
        ),
        (
            "reliability-index",
            "ReliabilityIndex",
            "The reliability index of each requirement: -Φ⁻¹ of its failure probability",
        ),
        (
            "observations",
            "Observations",
            "The probability that each observation had, and whether it conflicts with the inputs",
        ),
        (
            "failure-rate",
            "FailureRate",
            "The probability of failing at a point of an axis, given survival until then",
        ),
        ("service-life", "ServiceLife", "The last point of an axis by which a target is still met"),
        ("range", "Range", "The least and the greatest value of an output"),
        ("mean", "Mean", "The mean of an output"),
        (
            "area",
            "Area",
            "The area between the bounds on an output's CDF: how much is not known of it",
        ),
        ("hazard", "Hazard", "The hazard rate of a lifetime at some times"),
        ("mode", "Mode", "An output's likeliest value"),
        (
            "conditional-value-at-risk",
            "ConditionalValueAtRisk",
            "The mean of an output beyond its quantile at some levels",
        ),
        ("cdf", "Cdf", "The probability that an output is at or below each of some values"),
        ("survival", "Survival", "The probability that an output is above each of some values"),
        ("quantile", "Quantile", "The quantiles of an output"),
        (
            "alpha-cut",
            "AlphaCuts",
            "The values of an output whose possibility is at least each of some levels",
        ),
        (
            "summary",
            "Summary",
            "An output's mean, median, spread and shape, and its quantiles at 0.1 and 0.9",
        ),
    ],
)
