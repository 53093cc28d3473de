"""Random formulas, and their values by a second reading. Nothing here uses relbound."""

import ast
import functools
import re

import numpy as np
from scipy import special

from .quantities import pick

METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001, "km": 1000.0, "in": 0.0254, "ft": 0.3048}

_FUNCTIONS = {
    name: getattr(np, name)
    for name in "sqrt exp expm1 log log10 log1p sin cos tan sinh cosh tanh abs sign radians".split()  # noqa: SIM905
}
_FUNCTIONS |= {"ln": np.log, "asin": np.arcsin, "acos": np.arccos, "atan": np.arctan}
_FUNCTIONS |= {name: getattr(special, name) for name in ("erf", "erfc", "erfinv", "gamma")}
_FUNCTIONS |= {"Phi": special.ndtr, "where": lambda truth, a, b: np.where(truth > 0.5, a, b)}
_OPERATORS = {
    ast.Add: np.add, ast.Sub: np.subtract, ast.Mult: np.multiply, ast.Div: np.divide,
    ast.Pow: np.power, ast.Lt: np.less, ast.LtE: np.less_equal, ast.Gt: np.greater,
    ast.GtE: np.greater_equal, ast.Eq: np.equal, ast.NotEq: np.not_equal, ast.And: np.minimum,
    ast.Or: np.maximum,
}  # fmt: skip
# They are looked up by __class__, since a function that calls type() is not traced.
_REDUCTIONS = {"sum": np.add, "mean": np.add, "prod": np.multiply}
_REDUCTIONS |= {"min": np.minimum, "max": np.maximum}


@functools.lru_cache(maxsize=1000)
def _parsed(text):
    def listed(match):
        numbers = range(int(match[2]), int(match[3]) + 1)
        return f"[{', '.join(f'{match[1]}{number}' for number in numbers)}]"

    text = re.sub(r"([\d.e+]+) \[(\w+)\]", lambda x: f"({x[1]} * {METRES[x[2]]})", text)
    return ast.parse(re.sub(r"(\w_)(\d+)\.\.\1(\d+)", listed, text).replace("^", "**"), mode="eval")


def _each(function, *operands):
    """Apply a function to numbers, or to each element of vectors, which are lists."""
    sizes = [len(each) for each in operands if isinstance(each, list)]
    if not sizes:
        return function(*operands)
    vectors = [each if isinstance(each, list) else [each] * sizes[0] for each in operands]
    return [function(*elements) for elements in zip(*vectors, strict=True)]


def _as_decimals(function, a, b):
    """Undo the rounding of an operation whose true result has at most eight decimals."""
    value = function(a, b)
    size = np.abs(a) + np.abs(b) if function in (np.add, np.subtract) else np.abs(value)
    nearest = np.round(value, 8)
    return np.where(np.abs(value - nearest) <= 1e-15 * size, nearest, value)


def value_of(text, values, *, decimal=False):
    """Evaluate a formula. A truth is 0 or 1, and with ``decimal`` 0.7 + 0.1 is 0.8."""

    def arithmetic(function):
        return functools.partial(_as_decimals, function) if decimal else function

    def call(name, operands):
        if name == "cumsum":
            terms = operands[0]
            return [call("sum", [terms[: end + 1]]) for end in range(len(terms))]
        if name not in _REDUCTIONS:
            return _each(_FUNCTIONS[name], *operands)
        terms = operands[0] if len(operands) == 1 else operands
        total = functools.reduce(functools.partial(_each, arithmetic(_REDUCTIONS[name])), terms)
        return _each(arithmetic(np.divide), total, len(terms)) if name == "mean" else total

    def compared(sign, a, b):
        return _each(lambda a, b: np.where(_OPERATORS[sign.__class__](a, b), 1.0, 0.0), a, b)

    def walk(node):
        match node:
            case ast.Constant(number):
                return float(number)
            case ast.Name(name):
                return np.pi if name == "pi" else values[name]
            case ast.List(elements):
                return [walk(each) for each in elements]
            case ast.Subscript(vector, ast.Constant(point)):
                return walk(vector)[values["t"].index(point)]
            case ast.UnaryOp(sign, operand):
                return _each(np.subtract, float(isinstance(sign, ast.Not)), walk(operand))
            case ast.BinOp(a, sign, b):
                return _each(arithmetic(_OPERATORS[sign.__class__]), walk(a), walk(b))
            case ast.BoolOp(sign, parts):
                joined = functools.partial(_each, _OPERATORS[sign.__class__])
                return functools.reduce(joined, map(walk, parts))
            case ast.Compare(first, signs, others):
                sides = [walk(each) for each in (first, *others)]
                truths = map(compared, signs, sides, sides[1:])
                return functools.reduce(functools.partial(_each, np.minimum), truths)
            case ast.Call(ast.Name(name), operands):
                return call(name, [walk(each) for each in operands])

    with np.errstate(all="ignore"):
        return walk(_parsed(text).body)


# In these templates `a` and `b` are formulas, `v` is a vector, `c` and `d` are numbers, and `s`
# is a comparison. Each is defined wherever its operands are.
CURVES = [
    "tanh({a})", "exp(({a}) / 8)", "({a})^3 / 8", "abs({a} - {c})", "({a} - {c})**2", "-({a})^2",
    "sin(2 * ({a}))", "cos(pi * ({a}) / 4)", "tan(0.9 * atan({a}))", "sqrt(1 + abs({a}))",
    "ln(1 + ({a})^2)", "log10(0.5 + abs({a}))", "log1p(abs({a}))", "expm1(min({a}, 2) / 2)",
    "asin(0.9 * tanh({a}))", "acos(0.9 * sin({a}))", "sinh(atan({a}))", "cosh(atan({a}))",
    "erf(({a}) / 4)", "erfc(({a}) / 4)", "erfinv(0.9 * tanh({a}))", "Phi(({a}) / 4)",
    "gamma(2 + tanh({a}))", "sin(radians(40 * ({a})))", "2^(-abs({a}))", "(1 + abs({a}))^-1.5",
    "1 / (0.25 + ({a} - {c})^2)",
]  # fmt: skip
STEPS = [
    "({a} {s} {c})", "(({a} > {c}) + ({a} {s} {d}))", "sign({a} - {c})", "max({a}, {c})",
    "({a}) * ({a} {s} {c})", "where({a} {s} {c}, {d}, {a})", "min({a}, {c} + {d})", "{c} * ({a})",
    "(not {a} {s} {c})", "({c} <= {a} < {c} + 1)", "({a} + {c})", "abs({a} - {c})",
]  # fmt: skip
JOINTS = [
    *["({a} + {b})"] * 5, "({a} - {b})", "({a} - {c} * ({b}))", "max({a}, {b})", "min({a}, {b})",
    "({a}) * ({b})", "where({a} {s} {c}, {b}, {d})", "where({a} {s} {b}, {a}, {c})",
    "({a} + ({b} {s} {c}))", "(({a} {s} {c}) + ({b} > {d}))", "({a} {s} {c} or {b} < {d})",
    "where({a} > {c} and not {b} {s} {d}, {b} + 1, {a})",
]  # fmt: skip
REDUCTIONS = [
    "sum({v})", "mean({v})", "max({v})", "min({v})", "sum({v} {s} {c})", "sum({v} {s} {c})",
    "sum(({v} - {c})^2)", "sum(where({v} {s} {c}, {v}, {d}))", "prod(1 + ({v}) / 4)",
    "max(cumsum({v} - {c}))", "sum(({v} > {c}) + ({v} {s} {d}))", "sum({v} {s} mean({v}) + {c})",
]  # fmt: skip
ORDERS = ["<", "<=", ">", ">="]


class Writer:
    """Draws formulas from some of those templates."""

    def __init__(self, rng, unary, *, joints=JOINTS, signs=ORDERS, number=None):
        self.rng, self.unary, self.joints, self.signs = rng, unary, joints, signs
        self.number = number or (lambda: f"{rng.integers(1, 7) / 4}")

    def filled(self, templates, **operands):
        rng, numbers = self.rng, {"c": self.number(), "d": self.number()}
        return pick(rng, templates).format(s=pick(rng, self.signs), **numbers, **operands)

    def formula(self, terms, *, wrapping=0.3, graded=False):
        """Join all the terms, in a random order and shape."""

        def wrapped(text):
            chosen = len(text) < 60 and self.rng.random() < wrapping
            return self.filled(self.unary, a=text) if chosen else text

        terms = [wrapped(str(each)) for each in self.rng.permutation(terms)]
        while len(terms) > 1:
            # A condition at the root would leave few values of all that is under it.
            joints = JOINTS[:9] if len(terms) == 2 and graded else self.joints
            joined = self.filled(joints, a=terms.pop(), b=terms.pop())
            terms.insert(0, joined if graded and not terms else wrapped(joined))
        return terms[0]
