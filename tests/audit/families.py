"""Families of random studies with 3 to 10 inputs. Nothing here uses relbound."""

from dataclasses import replace

import numpy as np

from . import quantities
from .language import CURVES, JOINTS, METRES, ORDERS, REDUCTIONS, STEPS, Writer
from .problems import CHANCES, LOOSELY, Problem, formula_input, normal, verdict
from .quantities import Quantity, interval, pair, parametric, pick, tidy


def _random(rng, name, location=None, vague=0.0):
    """Draw a distribution whose quantiles are quick to compute."""
    while True:
        drawn = quantities.continuous(rng, name, vague, location)
        if drawn.written["kind"] not in ("gamma", "beta") and "df" not in drawn.written:
            return drawn


def _inputs(rng, writer, count):
    """Draw a range of inputs and some single ones; give them, and the terms that use them."""
    inputs, terms = {"m": interval(rng, "m", pair(rng, 0, 1.5))}, []
    if (size := pick(rng, [0, *range(2, count)])) > 0:
        one = _random(rng, "x", pick(rng, [None, "m"]))
        inputs |= {f"x_{number + 1}": one for number in range(size)}
        terms.append(writer.filled(REDUCTIONS, v=f"x_1..x_{size}"))
    for name in "abcefghij"[: count - 1 - size]:
        location = writer.formula(["m"], wrapping=1) if rng.random() < 0.25 else None
        location = location and f"min({location}, 1.5)"
        vague = 0.3 * (sum(len(each.choices) for each in inputs.values()) < 2)
        inputs[name] = _random(rng, name, location, vague)
        if rng.random() < 0.2:
            inputs[name] = quantities.discrete(rng, name, vague)
        terms.append(name)
    if "m" not in str([each.written for each in inputs.values()]).split("'") or rng.random() < 0.3:
        terms.append("m")
    if len(terms) > 2 and rng.random() < 0.4:
        inputs["w"] = formula_input(writer.formula([terms.pop(), terms.pop()]))
        terms.append("w")
    return inputs, terms


def formulas(rng):
    """The whole language, in parameters, inputs, outputs and requirements."""
    writer = Writer(rng, CURVES + STEPS)
    inputs, terms = _inputs(rng, writer, int(rng.integers(3, 11)))
    again = [pick(rng, terms) for _ in range(pick(rng, [0, 0, 1, 2]))]
    problem = Problem(inputs, {"y": writer.formula(terms + again, graded=True)})
    problem.code = "traced" if rng.random() < 0.2 else ""
    other = problem.limit(rng, writer.formula([pick(rng, terms)], wrapping=0.7), 0.1)
    problem.requirements = {
        "first": problem.limit(rng, "y"),
        "second": pick(rng, ["{} or {}", "{} and {}", "({}) + ({}) >= 1", "{1}"]).format(
            problem.limit(rng, "y", 0.05), other
        ),
    }
    curves = problem.curves("y", 6)
    problem.runs = [
        {"metrics": [verdict(rng)]},
        {"propagator": LOOSELY, "metrics": curves},
        {"propagator": {"kind": "certification", "work": 5e6}, "metrics": curves},
        {"propagator": {"kind": "convolution", "work": 3e6}, "metrics": curves},
    ]
    return problem


def decimals(rng):
    """Tenths that add up to their thresholds, beside counts, intervals and a continuous input."""

    def tenths(size):
        return sorted((rng.choice(np.arange(12), size, replace=False) / 10).tolist())

    def states():
        data = tenths(pick(rng, [2, 2, 3]))
        masses = np.full(len(data), 1 / len(data))
        written = {"kind": "empirical", "data": data}
        return Quantity(written, atoms=lambda _: (np.array(data), masses))

    size, inputs = int(rng.integers(3, 9)), {}
    for number in range(1, size + 1):
        inputs[f"x_{number}"] = states()
    if rng.random() < 0.5:
        inputs["x_1"] = quantities.two_states(rng, "x_1")
    extra = pick(rng, [None, None, None, interval(rng, "m", tenths(2)), normal("m", 0.3, 0.5)])
    signs = ORDERS if extra and not extra.random else [*ORDERS, *ORDERS, "==", "!="]
    writer = Writer(rng, STEPS, signs=signs, number=lambda: f"{rng.integers(1, 12) / 10}")
    reductions = [each for each in REDUCTIONS if "prod" not in each]
    terms = [writer.filled(reductions, v=f"x_2..x_{size}"), "x_1", pick(rng, list(inputs))]
    if extra:
        inputs["m"] = extra
        terms.append("max(m, 0.1)" if extra.random else "m")
    inputs["w"] = formula_input(writer.formula(["x_1", "x_2"]))
    outputs = {
        "y": writer.formula(terms, graded=True),
        "z": writer.formula(["w", f"sum(x_3..x_{size})"], graded=True),
    }
    problem = Problem(inputs, outputs, decimal=True)
    problem.requirements = {
        "first": problem.limit(rng, "y", 0.2),
        "second": f"{problem.limit(rng, 'w + x_3', 0.3)} or z {pick(rng, ORDERS)} y",
    }
    count = 4 if extra else 60  # without it, one list of the states answers them all
    metrics = [verdict(rng), *problem.curves("y", count), *problem.curves("z", count)]
    levels = [step / 16 for step in range(1, 16)]  # which masses add up to
    further = ["range", "mean", {"kind": "quantile", "at": levels}]
    other = pick(rng, [
        {"kind": "convolution", "work": 3e6}, {"kind": "subdivision", "work": 3e6},
        {"kind": "certification", "work": 5e6}, {"kind": "focal", "steps": 6},
    ])  # fmt: skip
    problem.runs = [
        {"propagator": LOOSELY, "metrics": metrics + ([] if extra else further)},
        {"propagator": other, "metrics": ["failure-probability", *problem.curves("y", 8)]},
    ]
    return problem


def _constants(rng, count):
    return {name: interval(rng, name, pair(rng, -1, 2)) for name in "abcefghijk"[:count]}


def ranges(rng):
    """Formulas of nothing but intervals."""
    inputs, writer = _constants(rng, int(rng.integers(3, 11))), Writer(rng, CURVES + STEPS)
    outputs = {}
    for name in "pqrstuvwyz":
        terms = rng.choice([*inputs, *list(outputs)[:1]], int(rng.integers(2, len(inputs) + 2)))
        outputs[name] = writer.formula(terms, wrapping=0.4)
    problem = Problem(inputs, outputs)
    problem.requirements = {"first": problem.limit(rng, "y")}
    problem.runs = [{"metrics": ["range", "failure-probability"]}]
    return problem


def chains(rng):
    """A Markov chain whose rates are formulas of intervals."""
    inputs, writer = _constants(rng, int(rng.integers(3, 7))), Writer(rng, CURVES + STEPS * 3)
    size = int(rng.integers(2, 5))
    moves = [(state, state + 1, 0.01) for state in range(size - 1)]
    moves += [(state, int(rng.integers(state)), 0.5) for state in range(1, size)]
    rates = [
        f"{scale} * (0.5 + abs({writer.formula(rng.choice(list(inputs), 2), wrapping=0.5)}))"
        for _, _, scale in moves
    ]

    def solve(known):
        flows = np.zeros((size, size))
        for (start, end, _), rate in zip(moves, rates, strict=True):
            flows[start, end] += known.formula(rate)
        generator = flows - np.diag(flows.sum(axis=1))
        shares = np.linalg.solve(np.vstack([generator.T[1:], np.ones(size)]), np.eye(size)[-1])
        frequency = shares[-1] * flows[-1].sum()
        return {
            "unavailability": shares[-1],
            "availability": 1 - shares[-1],
            "frequency": frequency,
            "mttf": (1 - shares[-1]) / frequency,
            "mttr": shares[-1] / frequency,
            "mtbf": 1 / frequency,
            "first_failure": np.linalg.solve(-generator[:-1, :-1], np.ones(size - 1))[0],
        }

    rows = [[f"s{a}", f"s{b}", rate] for (a, b, _), rate in zip(moves, rates, strict=True)]
    model = {"kind": "markov", "down": [f"s{size - 1}"], "transitions": rows}
    return Problem(inputs, {}, keys={"model": model}, solve=solve, runs=[{"metrics": ["range"]}])


def lengths(rng):
    """Lengths in several units, which the formulas convert. The oracle has all in metres."""

    def length():
        unit = pick(rng, list(METRES))
        return f"{tidy(rng, 0.25, 1.5) / METRES[unit]:.6f} [{unit}]"

    def quantity(name):
        unit = pick(rng, list(METRES))
        mean, std = (
            float(f"{tidy(rng, *ends) / METRES[unit]:.3g}") for ends in ((0.5, 1.5), (0.25, 0.5))
        )
        drawn = normal(name, [mean, 1.25 * mean] if name == "a" else mean, std)
        return Quantity(
            drawn.written | {"unit": unit},
            drawn.choices,
            lambda z, known: METRES[unit] * drawn.smooth(z, known),
        )

    unary = [
        "abs({a} - {c})", "{c} * tanh(({a}) / {d})", "({a})^2 / {c}", "sqrt(({a})^2 + ({c})^2)",
        "({a}) * ({a} {s} {c})", "{c} * exp(-abs({a}) / {d})", "max({a}, {c})", "2.5 * ({a})",
        "{d} * sign({a} - {c})", "{d} * ln(1 + abs({a}) / {c})",
    ]  # fmt: skip
    joints = [*JOINTS[2:6], "max({a}, {b})", "({a}) * ({b}) / {c}", "where({a} {s} {c}, {b}, {d})"]
    inputs = {name: quantity(name) for name in "abcefg"[: rng.integers(3, 7)]}
    writer = Writer(rng, unary, joints=joints, number=length)
    keys = {"units": {"y": "m"}, "convert_units": True}
    problem = Problem(inputs, {"y": writer.formula(list(inputs))}, keys=keys)
    (threshold,), unit = problem.values_at("y", [0.95]), pick(rng, list(METRES))
    problem.requirements = {"first": f"y - {abs(threshold) / METRES[unit] + 1e-3:.6f} [{unit}] < a"}
    problem.runs = [
        {"propagator": LOOSELY, "metrics": ["failure-probability", *problem.curves("y", 4)]}
    ]
    return problem


def boxes(rng):
    """A function with a plain mode of failure, and a second one that no slope leads to."""
    size = int(rng.integers(3, 11))
    inputs = {"m": interval(rng, "m", [0, pick(rng, [0.25, 0.5])])}
    inputs |= {
        f"x_{number}": normal("x", "m" if number == 1 else 0, 1) for number in range(1, size)
    }
    a, b = (f"x_{number}" for number in rng.permutation(range(1, size))[:2])
    c, d = tidy(rng, 1, 2.25, 2)
    second = pick(rng, [
        f"abs({a} + {c}) < {pick(rng, [0.02, 0.1])}", f"{a} < -{c} and {b} > {d}",
        f"({a} + {c})^2 + ({b} - {d})^2 < 0.4", f"{a} < -{c + 1}",
        f"abs(m - {tidy(rng, 0.25, 1) / 5}) < 0.01 and {a} < -{c}",
    ])  # fmt: skip
    plain = f"{pick(rng, [3.5, 4.5])} - sum(x_1..x_{size - 1}) / sqrt({size - 1})"
    code = pick(rng, ["traced", "opaque", "opaque", "opaque", "costly"])
    outputs = {"y": f"{plain} - 12 * ({second})"}
    problem = Problem(inputs, outputs, {"first": "y > 0"}, code=code)
    budget = {"calls": 60} if code == "costly" else {}
    problem.runs = [{"propagator": LOOSELY | budget, "metrics": [verdict(rng)]}]
    return problem


def observed(rng):
    """A study of which a condition, or some readings, were observed."""
    writer = Writer(rng, CURVES[:6] + STEPS)
    inputs, terms = _inputs(rng, writer, int(rng.integers(3, 7)))
    if rng.random() < 0.4:
        inputs = {name: quantities.two_states(rng, name) for name in "abcef"}
        terms = list(inputs)
    problem = Problem(inputs, {"y": writer.formula(terms, graded=True)})
    seen = writer.formula(rng.permutation(terms)[:2])
    least, middle, most = problem.values_at(seen, [0.2, 0.6, 0.8])
    (level,) = problem.values_at("y", [0.3])
    problem.observations = pick(rng, [
        {"seen": f"{seen} <= {most + 0.125:.9g}"},
        {"seen": f"{seen} >= {least - 0.125:.9g}", "tested": f"y >= {level - 0.125:.9g}"},
        {"read": {"of": seen, "values": [middle, most], "std": 0.25 + (most - least) / 2}},
    ])  # fmt: skip
    problem.requirements = {"first": problem.limit(rng, "y", pick(rng, CHANCES[:4]))}
    metrics = ["failure-probability", verdict(rng)]
    metrics += [*problem.curves("y", 20 if problem.listed else 4)]
    problem.runs = [{"metrics": [*metrics, {"kind": "mean", "of": "y"}]}]
    return problem


def _load_over(rng, points):
    """Draw a load that is renewed at each point of the axis, or correlated along it."""
    drawn = _random(rng, "q", pick(rng, [None, "m"]))
    shape = pick(rng, [None, None, None, "exponential", "squared-exponential"])
    if shape is None:
        return Quantity(drawn.written | {"over": "t"}, {}, drawn.smooth)
    length = pick(rng, [2, 6, [2, 6]])

    def smooth(scores, known):
        distances = np.abs(np.subtract.outer(points, points)) / known.get("q.length", length)
        variances, modes = np.linalg.eigh(np.exp(-(distances ** (1 + shape.startswith("squared")))))
        return drawn.smooth((modes * np.sqrt(variances.clip(0)))[:, ::-1] @ scores, known)

    written = drawn.written | {"over": "t", "correlation": shape, "length": length}
    return Quantity(written, {"q.length": length} if isinstance(length, list) else {}, smooth)


def _along(points, target):
    metrics = [{"kind": kind, "at": points} for kind in ("failure-probability", "failure-rate")]
    return {"metrics": [*metrics, {"kind": "service-life", "target": target}]}


def axes(rng):
    """A resistance that changes along an axis, against a load at each of its points."""
    points = np.cumsum(rng.choice([1, 1, 2], int(rng.integers(4, 13)))).astype(float).tolist()
    inputs = {"m": interval(rng, "m", pair(rng, 0, 1)), "r": normal("r", [2, 2.25], 0.5)}
    inputs |= {"g": _random(rng, "g"), "q": _load_over(rng, points)}
    load = pick(rng, [
        "q + g + m * t / 8", "q + g + m * t / 8", "cumsum(q) / 3 + g * m",
        "q * (1 + m * (t > 3)) + g", "cumsum(q > 1) + g + m",
        "max(q, g) + sin(t * m)", "where(t < 4, q, g + q / 2) - m",
    ])  # fmt: skip
    problem = Problem(inputs, {}, axes={"t": points})
    (threshold,) = problem.values_at(f"max({load} - r)", [1 - pick(rng, CHANCES[:5])])
    problem.requirements = {"first": f"r + {threshold} > {load}"}
    problem.runs = [{"propagator": LOOSELY, **_along(points[1::2], 0.01)}]
    return problem


def inspections(rng):
    """Damage that shocks add along an axis, of which something may have been observed."""
    points = np.arange(1.0, pick(rng, [5, 6, 7])).tolist()
    chance = pick(rng, [0.2, 0.05, "m", "m / 2"])
    shock = parametric(
        {"kind": "bernoulli", "p": chance},
        "q",
        atoms=lambda p: (np.arange(2.0), np.array([1 - p, p])),
    )
    inputs = {"m": interval(rng, "m", [0.1, 0.4])} if isinstance(chance, str) else {}
    inputs |= {"q": replace(shock, written=shock.written | {"over": "t"})}
    inputs |= {"r": quantities.empirical(rng, "r"), "g": quantities.two_states(rng, "g")}
    damage = pick(rng, [
        "cumsum(q) * 0.1 + g * 0.2", "q * (0.7 + t / 10) + g / 10", "cumsum(q * t / 10) + q * g",
        "q + q[2] * 0.3 + g * (t > 2)", "max(q, g) * t / 10 + mean(q)",
    ])  # fmt: skip
    problem = Problem(inputs, {"d": f"{damage} - r / 5"}, axes={"t": points}, decimal=True)
    least, most = problem.values_at("max(d)", [0.6, 0.9])
    problem.requirements = {"first": f"d {pick(rng, ORDERS[:2])} {most}"}
    if rng.random() < 0.3:
        problem.requirements["second"] = "q * t + g < 4"
    problem.observations = pick(rng, [
        {}, {"seen": f"d[2] <= {least + 0.05:.6g}"}, {"seen": "q * (t <= 2) < 1"},
        {"seen": "sum(q) >= 1"}, {"read": {"of": "d[3]", "values": [least], "std": 0.2}},
    ])  # fmt: skip
    problem.runs = [{"propagator": LOOSELY, **_along(points, 0.05)}]
    return problem


def advice(rng):
    """A verdict that is seldom decided, and a size to choose, which may pass a resonance."""
    writer = Writer(rng, CURVES[:6] + STEPS)
    inputs, terms = _inputs(rng, writer, int(rng.integers(3, 6)))
    if rng.random() < 0.5:  # a plain one, which a proof answers quickly
        inputs = {"m": inputs["m"], "a": normal("a", [0, 0.5], 1), "b": normal("b", 0, [0.5, 1])}
        terms = ["a", "b"]
    inputs["size"] = Quantity(1, smooth=lambda _, known: known.get("size", 1.0), random=False)
    peak = tidy(rng, 0.5, 3.5) + 0.1
    relief = pick(rng, ["size", "abs(size - 2)", f"size - 0.05 / (0.01 + (size - {peak})^2)"])
    problem = Problem(inputs, {"y": f"{writer.formula(terms, graded=True)} + m - ({relief})"})
    if rng.random() < 0.2:
        problem.observations = {"seen": f"{terms[0]} <= {problem.values_at(terms[0], [0.8])[0]}"}
    target = pick(rng, [0.05, 0.01])
    problem.requirements = {"first": f"y < {problem.values_at('y', [1 - target])[0]}"}
    metrics = [verdict(rng) | {"target": target}]
    problem.runs = [
        {"metrics": metrics, "sensitivity": [{"kind": "break-even", "within": {"size": [0, 4]}}]}
    ]
    return problem


FAMILIES = {
    each.__name__: each
    for each in (
        formulas,
        decimals,
        ranges,
        chains,
        lengths,
        boxes,
        observed,
        axes,
        inspections,
        advice,
    )
}
