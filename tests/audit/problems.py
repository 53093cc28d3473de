"""A study of many inputs, with the questions to ask of it. Nothing here uses relbound."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from . import quantities
from .language import ORDERS, value_of
from .quantities import Quantity, parametric, pick
from .sampling import SampledOracle

CHANCES = [0.2, 0.05, 0.05, 1e-2, 1e-2, 1e-3, 1e-4]
LOOSELY = {"kind": "auto", "tolerance": 0.25}


@dataclass
class Problem:
    """A study, and the ``runs`` to make of it: each has the keys that it sets."""

    inputs: dict
    outputs: dict
    requirements: dict = field(default_factory=dict)
    observations: dict = field(default_factory=dict)
    axes: dict = field(default_factory=dict)
    keys: dict = field(default_factory=dict)  # any others of the study
    runs: list = field(default_factory=list)
    solve: Callable | None = None  # gives the outputs of a model that is no formula
    code: str = ""  # "traced", "opaque" or "costly", if the model is a function
    decimal: bool = False
    has_belief: bool = False

    @property
    def listed(self):
        return all(each.atoms or not each.random for each in self.inputs.values())

    def document(self):
        model = {"kind": "python" if self.code else "expression", "outputs": self.outputs}
        return {
            "axes": self.axes,
            "inputs": {name: each.written for name, each in self.inputs.items()},
            "model": model if self.outputs else None,
            "requirements": self.requirements,
            "observations": self.observations,
            **self.keys,
        }

    def function(self):
        def model(**values):
            if self.code != "traced":
                values = {name: np.array(each, dtype=float) for name, each in values.items()}
            for name, text in self.outputs.items():
                values[name] = value_of(text, values)
            return {name: values[name] for name in self.outputs}

        return model

    def values_at(self, formula, levels):
        """Give some of a formula's quantiles, rounded so as to make ties."""
        oracle = SampledOracle(self)
        values = oracle.member((0.5,) * len(oracle.choices)).near_quantiles(formula, levels)
        return [float(f"{each:.3g}") if abs(each) > 1e-6 else 0.0 for each in values]

    def limit(self, rng, formula, chance=None):
        """Write a condition on a formula that fails with about this chance."""
        chance, sign = chance or pick(rng, CHANCES), pick(rng, ORDERS)
        (threshold,) = self.values_at(formula, [1 - chance if "<" in sign else chance])
        return f"{formula} {sign} {threshold}"

    def curves(self, output, count):
        """Ask for an output's distribution from one tail to the other."""
        at = sorted(set(self.values_at(output, quantities.levels(count))))
        halves = {"cdf": at[: (len(at) + 1) // 2], "survival": at[(len(at) + 1) // 2 :]}
        if self.listed and count > 10:  # a value that is taken must count on just one side
            halves = dict.fromkeys(halves, at)
        return [{"kind": kind, "of": output, "at": at} for kind, at in halves.items() if at]


def verdict(rng):
    target = pick(rng, [0.1, 0.03, 1e-2, 1e-3])
    return {"kind": "data-sufficiency", "target": target, "samples": 2000, "advice": False}


def formula_input(text):
    return Quantity(text, smooth=lambda _, known: known.formula(text), random=False)


def normal(name, mean, std):
    written = {"kind": "normal", "mean": mean, "std": std}
    return parametric(written, name, smooth=lambda z, mean, std: mean + std * z)
