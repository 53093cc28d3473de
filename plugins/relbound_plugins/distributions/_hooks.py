"""What this plugin provides."""

from collections.abc import Iterator

from relbound.api import Kind, hookimpl


@hookimpl
def relbound_representations() -> Iterator[Kind]:
    yield Kind("normal", "The normal distribution", f"{__package__}:Normal")
    yield Kind("lognormal", "The lognormal distribution", f"{__package__}:Lognormal")
    yield Kind("uniform", "The uniform distribution", f"{__package__}:Uniform")
    yield Kind("exponential", "The exponential distribution", f"{__package__}:Exponential")
    yield Kind("weibull", "The Weibull distribution", f"{__package__}:Weibull")
    yield Kind("bernoulli", "1 with a probability, and otherwise 0", f"{__package__}:Bernoulli")
    yield Kind("outage", "1 when a component is out, and otherwise 0", f"{__package__}:Outage")
    yield Kind("scipy", "Any distribution of scipy.stats", f"{__package__}:Scipy")
    yield Kind("empirical", "Each value of a sample", f"{__package__}:Empirical")
    yield Kind(
        "kde",
        "A Gaussian kernel density estimate, conditioned on its support",
        f"{__package__}:Kde",
    )
