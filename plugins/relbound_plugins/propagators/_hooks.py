"""The kinds in this folder, under the name of its entry point."""

from relbound_plugins._providing import plugin

propagators = plugin(
    __package__,
    propagators=[
        (
            "substitution",
            "Substitution",
            "Bounds a model over the unknowns behind those of its inputs that are formulas",
        ),
        (
            "arithmetic",
            "Arithmetic",
            "P-box arithmetic through an expression or a NumPy function, under any dependence",
        ),
        (
            "convolution",
            "Convolution",
            "Proves bounds by combining the distributions of a formula's independent parts",
        ),
        (
            "subdivision",
            "Subdivision",
            "Proves bounds by cutting a few random inputs into boxes along the limit state",
        ),
        (
            "certification",
            "Certification",
            "Certifies bounds for any formula, by sampling what intervals leave undecided",
        ),
        ("auto", "Auto", "Works to an accuracy, with the strongest methods that apply"),
        (
            "double-loop",
            "DoubleLoop",
            "Fixes the unknown constants, propagates what is random, and looks for each"
            " quantity's extremes",
        ),
        (
            "enumeration",
            "Enumeration",
            "Evaluates each state of discrete inputs once, and reweights the states for"
            " unknown rates",
        ),
        (
            "control-variate",
            "ControlVariate",
            "Convolves a model's cheap lower bound, and samples only what the model adds to it",
        ),
        ("marginal", "Marginal", "Reads the answers straight from the inputs' own distributions"),
        ("monte-carlo", "MonteCarlo", "Plain sampling"),
        (
            "focal",
            "Focal",
            "Bounds the model over every cell of the product of the inputs' focal elements",
        ),
        (
            "random-set",
            "RandomSet",
            "Draws a cut of every input, and bounds the model over each such cell",
        ),
        ("alpha-cut", "AlphaCut", "Fuzzy interval analysis"),
        (
            "hybrid",
            "Hybrid",
            "Samples the random inputs, and for each sample takes every α-cut of the"
            " possibilistic ones",
        ),
        ("form", "Form", "The first-order reliability method"),
        (
            "importance-sampling",
            "ImportanceSampling",
            "Samples around every design point, and adapts to where the failures turn out to be",
        ),
        (
            "line-sampling",
            "LineSampling",
            "Draws lines towards the design points, and adds up the normal probability along each",
        ),
        (
            "reweighting",
            "Reweighting",
            "Estimates the bounds on a failure probability, however small, to a stated accuracy",
        ),
        (
            "subset",
            "Subset",
            "Reaches a rare failure through a chain of events, each a tenth as likely as"
            " the one before",
        ),
        (
            "active-learning",
            "ActiveLearning",
            "A Gaussian process that learns a costly model where the bounds are decided",
        ),
        (
            "bayes-rule",
            "BayesRule",
            "Conditions any propagator on the observations, through its probabilities",
        ),
        (
            "posterior-sampling",
            "PosteriorSampling",
            "Estimates every figure given the observations, and curves over an axis",
        ),
    ],
    # These import SciPy, which a study with an exact answer need not wait for.
    merits={
        "convolution": 75,
        "bayes-rule": 70,
        "certification": 60,
        "active-learning": 55,
        "reweighting": 55,
        **dict.fromkeys(
            ["subdivision", "form", "importance-sampling", "line-sampling", "subset"], 0
        ),
    },
)
