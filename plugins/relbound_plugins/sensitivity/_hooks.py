"""The kinds in this folder, under the name of its entry point."""

from relbound_plugins._providing import plugin

sensitivity = plugin(
    __package__,
    sensitivities=[
        (
            "pinching",
            "Pinching",
            "By how many per cent the imprecision would fall if an input were known, best first",
        ),
        (
            "break-even",
            "BreakEven",
            "The values of each unknown, or size, that would meet a target",
        ),
        (
            "optimum",
            "Optimum",
            "The cheapest design that meets its targets whatever the unknowns are",
        ),
        (
            "design-values",
            "DesignValues",
            "The design value and the partial factor of each random input, at the worst constants",
        ),
        ("tests-needed", "TestsNeeded", "How many more trials or hours would meet a target"),
        ("sweep", "Sweep", "The study's metrics again for each of several values of one setting"),
        (
            "sobol",
            "Sobol",
            "Each input's share of the variance of an output or of a failure, alone and in all",
        ),
    ],
)
