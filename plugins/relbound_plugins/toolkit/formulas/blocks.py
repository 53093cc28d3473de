"""Records NumPy code that builds matrices of its inputs, sorts them or solves for them.

A `Block` is a small array with a recorder for each element, for a call of a few points. NumPy
itself then does all indexing and reshaping, on arrays of objects.
"""

import functools
import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, ClassVar

import numpy as np

from relbound.api import Term, compute, in_order, substituted, variable

from ..numbers import SymbolicArray
from ..numbers.symbolic import refuse
from .recorder import Recorder, apparent_class

MOST_ELEMENTS = 20_000
_MOST_UNKNOWNS = 40  # of a linear system; intervals are of no use long before
_MOST_SORTED = 64
_REARRANGING = {
    "atleast_1d", "atleast_2d", "broadcast_to", "column_stack", "concatenate", "diagonal",
    "expand_dims", "flip", "hstack", "moveaxis", "ravel", "repeat", "reshape", "roll", "squeeze",
    "stack", "swapaxes", "take", "tile", "transpose", "vstack",
}  # fmt: skip
_OF_OPERATORS = {"diff", "dot", "einsum", "matmul", "outer", "tensordot", "trace"}
"""The functions that NumPy works out on objects by their operators."""
_REDUCING = {
    "sum": np.add, "prod": np.multiply, "min": np.minimum, "amin": np.minimum, "max": np.maximum,
    "amax": np.maximum, "all": np.logical_and, "any": np.logical_or,
}  # fmt: skip
_RUNNING = {"cumsum": np.add, "cumprod": np.multiply}


class Block(SymbolicArray):
    """Stands for an array of any shape, of which each element is a `Recorder` or a number."""

    __slots__ = ("elements",)
    rank: ClassVar[int] = 1
    __class__ = property(apparent_class)

    def __init__(self, elements: Any) -> None:
        self.elements = _objects(elements)
        if self.elements.size > MOST_ELEMENTS:
            refuse("so large an array")

    @property
    def shape(self) -> tuple[int, ...]:
        shape: tuple[int, ...] = self.elements.shape
        return shape

    @property
    def boolean(self) -> bool:
        return all(isinstance(x, bool) or getattr(x, "boolean", False) for x in self.elements.flat)

    @classmethod
    def apply(cls, name: str, operands: Sequence[Any]) -> "Block":
        def one(*values: Any) -> Any:
            if any(isinstance(each, Recorder) for each in values):
                return Recorder.apply(name, values)
            return float(compute(name, [float(each) for each in values]))

        return cls(np.frompyfunc(one, len(operands), 1)(*map(_objects, operands)))

    def through(self, name: str, function: Callable[[Any], Any]) -> "Block":
        return Block(np.frompyfunc(function, 1, 1)(self.elements))

    def _assign(self, result: Any) -> "Block":
        self.elements[...] = _objects(result)
        return self

    def __getitem__(self, index: Any) -> Any:
        element = self.elements[_plain(index)]
        return Block(element) if isinstance(element, np.ndarray | Recorder) else element

    def __setitem__(self, index: Any, value: Any) -> None:  # type: ignore[override]
        value = _objects(value)
        self.elements[_plain(index)] = value if value.ndim else value.item()

    def __iter__(self) -> Iterator[Any]:
        return (self[row] for row in range(len(self)))

    def __getattr__(self, name: str) -> Any:
        if name in ("ndim", "size"):
            return getattr(self.elements, name)
        if name in ("T", "copy", "flatten", "reshape", "swapaxes", "transpose"):
            own = getattr(self.elements, name)
            return (lambda *args: Block(own(*args))) if callable(own) else Block(own)
        if name in {*_REDUCING, *_RUNNING, "mean", "dot", "ravel", "squeeze", "clip"}:
            return functools.partial(getattr(np, name), self)
        return SymbolicArray.__getattr__(self, name)  # type: ignore[attr-defined]

    def __array_ufunc__(self, ufunc: Any, method: str, /, *operands: Any, **options: Any) -> Any:
        if method in ("reduce", "accumulate"):
            return _along(ufunc, *operands, **{"axis": 0, **options}, running=method != "reduce")
        if ufunc is np.matmul and not options:
            return self._reduced("matmul", operands, {})
        return SymbolicArray.__array_ufunc__(self, ufunc, method, *operands, **options)

    def _reduced(self, name: str, operands: Sequence[Any], options: Mapping[str, Any]) -> Any:
        if name in _REARRANGING or name in _OF_OPERATORS:
            if name in _OF_OPERATORS:  # by which truths would add up to their "or"
                operands = [each * 1 if isinstance(each, Block) else each for each in operands]
            return Block(getattr(np, name)(*map(_unwrapped, operands), **options))
        if name in _REDUCING or name in _RUNNING:
            ufunc = _REDUCING.get(name) or _RUNNING[name]
            return _along(ufunc, *operands, **options, running=name in _RUNNING)
        if name in _OTHERS:
            return _OTHERS[name](*operands, **options)
        return SymbolicArray._reduced(self, name, operands, options)


def _objects(value: Any) -> Any:
    """Give anything as an array of recorders and Python's numbers."""
    if isinstance(value, Block):
        return value.elements
    if isinstance(value, Recorder):
        return np.fromiter([value], dtype=object).reshape(())
    if isinstance(value, list | tuple) and value:
        return np.stack([_objects(each) for each in value])
    if np.iscomplexobj(value):
        refuse("complex arithmetic")
    return np.asarray(value).astype(object, copy=False)


def _unwrapped(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return type(value)(map(_unwrapped, value))
    return value.elements if isinstance(value, Block) else value


def _plain(index: Any) -> Any:
    if any(isinstance(each, Block) for each in (index if isinstance(index, tuple) else [index])):
        refuse("indexing by an input (use numpy.where)")
    return index


def _rows(block: Any, axis: int | None) -> list[Block]:
    elements = _objects(block)
    moved = elements.ravel() if axis is None else np.moveaxis(elements, axis, 0)
    return [Block(moved[row, ...]) for row in range(len(moved))]


def _along(
    ufunc: Any, a: Any, axis: int | None = None, *, running: bool, keepdims: bool = False
) -> Block:
    rows = [row * 1 if ufunc is np.add and row.boolean else row for row in _rows(a, axis)]
    if running:
        return Block(np.stack(_unwrapped([*itertools.accumulate(rows, ufunc)]), axis or 0))
    total = functools.reduce(ufunc, rows).elements
    return Block(np.expand_dims(total, axis or 0) if keepdims else total)


def _mean(a: Block, axis: int | None = None) -> Any:
    return np.sum(a, axis=axis) / (a.elements.size if axis is None else a.shape[axis])


def _norm(x: Block, axis: int | None = None, **_unknown: Any) -> Any:
    if _unknown or (axis is not None and not isinstance(axis, int)):
        refuse("a norm other than the Euclidean")
    return np.sqrt(np.sum(x**2, axis=axis))


def _sort(a: Block, axis: int = -1) -> Block:
    """Sort by a fixed network of minima and maxima: Batcher's merge exchange (Knuth, 5.2.2 M).

    Each value is monotone in every element, so its enclosure is its true range.
    """
    rows: list[Any] = _rows(a, axis)
    if (count := len(rows)) > _MOST_SORTED:
        refuse(f"sorting more than {_MOST_SORTED} values")
    top = p = 1 << (count - 1).bit_length() >> 1
    while p:
        q, r, d = top, 0, p
        while d:
            for i in (i for i in range(count - d) if i & p == r):
                pair = rows[i], rows[i + d]
                rows[i], rows[i + d] = np.minimum(*pair), np.maximum(*pair)
            q, r, d = q >> 1, p, q - p
        p >>= 1
    return Block(np.stack(_unwrapped(rows), axis))


def _solve(a: Any, b: Any) -> Block:
    matrices, sides = _objects(a), _objects(b)
    columns = sides[:, None] if sides.ndim == 1 else sides
    count = matrices.shape[-1]
    if count > _MOST_UNKNOWNS or columns.shape[-2] != count:
        refuse(f"numpy.linalg.solve for over {_MOST_UNKNOWNS} unknowns, or for unlike shapes,")
    stack = np.broadcast_shapes(matrices.shape[:-2], columns.shape[:-2])
    parts = [np.broadcast_to(each, (*stack, *each.shape[-2:])) for each in (matrices, columns)]
    systems = np.concatenate(parts, axis=-1)
    for index in np.ndindex(stack):
        _eliminate(systems[index])
    return Block(systems[..., count] if sides.ndim == 1 else systems[..., count:])


def _eliminate(rows: Any) -> None:
    """Replace the right sides of a system by the solution: Gaussian elimination, in place.

    Pivots cannot be chosen by size. A stiffness matrix needs no such choice.
    """

    def nonzero(values: Any) -> list[int]:
        return [at for at, x in enumerate(values) if isinstance(x, Recorder) or x != 0]

    count = len(rows)
    for k in range(count):
        if not (candidates := nonzero(rows[k:, k])):
            refuse("a singular matrix")
        rows[[k, k + candidates[0]]] = rows[[k + candidates[0], k]]
        rest = np.array(nonzero(rows[k, k + 1 :]), dtype=int) + k + 1
        rows[k, rest] /= rows[k, k : k + 1]
        for i in (k + 1 + at for at in nonzero(rows[k + 1 :, k])):
            rows[i, rest] -= rows[i, k : k + 1] * rows[k, rest]
    for k in reversed(range(count)):
        for i in nonzero(rows[:k, k]):
            rows[i, count:] -= rows[i, k : k + 1] * rows[k, count:]


_OTHERS: Mapping[str, Callable[..., Any]] = {
    "mean": _mean,
    "norm": _norm,
    "sort": _sort,
    "solve": _solve,
    "shape": lambda a: a.shape,
    "ndim": lambda a: len(a.shape),
    "size": lambda a: a.elements.size,
    "zeros_like": lambda a: Block(np.zeros(a.shape)),
    "empty_like": lambda a: Block(np.zeros(a.shape)),
    "ones_like": lambda a: Block(np.ones(a.shape)),
    "full_like": lambda a, fill_value: Block(np.zeros(a.shape)) + fill_value,
}


def recorded_in_blocks(
    function: Callable[[Mapping[str, Any]], Mapping[str, Any]], inputs: Sequence[str], points: int
) -> dict[str, Term]:
    """Do as `recorded` for a call of a few points, which must all get the same terms."""
    own = [{name: variable(f"{name} at {point}") for name in inputs} for point in range(points)]
    blocks = {name: Block([Recorder(each[name]) for each in own]) for name in inputs}
    returned = {name: _objects(value) for name, value in function(blocks).items()}
    records = []
    for point, variables in enumerate(own):
        columns = (np.broadcast_to(each.ravel(), points) for each in returned.values())
        terms = [Recorder.of(column[point]).term for column in columns]
        renamed = {term: variable(name) for name, term in variables.items()}
        if any(x.operation == "variable" for x in in_order(terms, known=renamed)):
            refuse("an operation across the points of a call")
        records.append(substituted(terms, renamed))
    if any(each != records[0] for each in records):
        refuse("an array whose values follow a point's place in the call")
    return dict(zip(returned, records[0], strict=True))
