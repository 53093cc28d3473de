"""The kinds in this folder, under the name of its entry point."""

from relbound_plugins._providing import plugin

lifetimes = plugin(
    __package__,
    representations=[
        ("fitted", "Fitted", "A lifetime distribution fitted by maximum likelihood"),
        ("records", "Records", "A failure rate, repair rate, MTTF or MTTR"),
        ("population", "Population", "A rate that varies from plant to plant: empirical Bayes"),
    ],
    metrics=[
        (
            "fit",
            "FitReport",
            "A fit's parameters, each family's AIC, and B-lives with their limits",
        ),
    ],
)
