"""The transient solution of a Markov chain: its state at a time, and the mean until then.

A small chain takes the matrix exponential by scaling and squaring, from a uniformized first step.
A large one is uniformized throughout or, if it is stiff, takes implicit Euler steps with Richardson
extrapolation. Rates come multiplied by the time, so that it runs from 0 to 1.

References
----------
Reibman and Trivedi, Numerical transient analysis of Markov models (1988).
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from relbound import RefusalError
from relbound.api import Array

from ._graph import Graph, Mask, batches

_DENSE_STATES = 150
_TAYLOR_TERMS = 10
_FEW_JUMPS, _MOST_UPDATES = 5000, 1e10
_EULER_STEPS = (4, 8, 16, 32, 64, 128, 256, 512, 1024)
_AGREEMENT = 1e-8


def transient(graph: Graph, rates: Array, stopping: Array, watched: Mask) -> Array:
    """Give the chance of being in some states at the end, and its mean over the time.

    ``stopping`` is the rate at which each state leads out of the chain. There is a column for each
    set of rates, and NaN where a rate is.
    """
    found = np.full((2, rates.shape[1]), np.nan)
    known = np.flatnonzero(np.isfinite(rates).all(axis=0) & np.isfinite(stopping).all(axis=0))
    if graph.size <= _DENSE_STATES:
        for at in batches(len(known), 8 * graph.size**2):
            columns = known[at]
            found[:, columns] = _scaling_and_squaring(
                graph, rates[:, columns], stopping[:, columns], watched
            )
    else:
        for column in known:
            found[:, column] = _sparse(graph, rates[:, [column]], stopping[:, [column]], watched)
    return found.clip(0, 1)


def work(graph: Graph) -> int:
    """Guess the cost of one column, in sparse updates."""
    if graph.size <= _DENSE_STATES:
        return graph.size**2 * (10 + graph.size // 4)
    return 200 * (graph.elimination.stored + 10_000)


def _scaling_and_squaring(graph: Graph, rates: Array, stopping: Array, watched: Mask) -> Array:
    """Take one very short step by uniformization, and square its matrix again and again.

    No term is negative, and the rows are brought back to a sum of 1 each time. So small chances
    keep their digits, and stiff rates cost only a few more doublings.
    """
    size, count = graph.size + 1, rates.shape[1]
    jumps = np.zeros((size, size, count))
    np.add.at(jumps, (graph.source, graph.target), rates)
    jumps[:-1, -1] = stopping
    jumps = np.ascontiguousarray(jumps.transpose(2, 0, 1))
    leaving = jumps.sum(axis=2)
    fastest = np.maximum(leaving.max(axis=1), size)[:, None]  # enough steps to reach every state
    doublings = math.ceil(math.log2(8 * fastest.max()))
    jumps[:, np.arange(size), np.arange(size)] += fastest - leaving
    jumps /= fastest[:, :, None]

    # In the short step, the number of jumps (some of them on the spot) has a Poisson distribution.
    expected = fastest[:, :, None] / 2.0**doublings
    chances = [
        np.exp(-expected) * expected**k / math.factorial(k) for k in range(_TAYLOR_TERMS + 1)
    ]
    seen = np.append(watched, False).astype(float)[:, None]
    step, mean, fractions = (
        np.zeros_like(jumps),
        np.zeros((count, size, 1)),
        np.zeros_like(expected),
    )
    for k in reversed(range(_TAYLOR_TERMS + 1)):
        fractions = fractions + chances[k] / (k + 1)  # of the step, spent after exactly k jumps
        step = jumps @ step + chances[k] * np.eye(size)
        mean = jumps @ mean + fractions * seen
    ones = np.ones((size, 1))
    for _ in range(doublings):
        mean = (mean + step @ mean) / 2
        step = step @ step
        step /= step @ ones
    return np.array([(step @ seen)[:, 0, 0], mean[:, 0, 0]])


def _sparse(graph: Graph, rates: Array, stopping: Array, watched: Mask) -> Array:
    """Solve a large chain for one set of rates, by the method that suits its stiffness."""
    fastest = float((graph.by_source(rates) + stopping).max())
    if fastest > _FEW_JUMPS:
        earlier = np.full(2, np.nan)
        for estimate in _richardson(graph, rates, stopping, watched):
            if np.allclose(estimate, earlier, rtol=_AGREEMENT, atol=1e-14 * stopping.any()):
                return estimate
            earlier = estimate
    if fastest * (len(rates) + 5000) > _MOST_UPDATES:
        raise RefusalError(
            f"{graph.size:,} states cannot be followed through {fastest:.2g} of their quickest"
            " transitions; shorten the time, or merge states that are left at once",
            "model.time",
        )
    return _uniformization(graph, rates, stopping, watched, max(fastest, 1.0))


def _uniformization(
    graph: Graph, rates: Array, stopping: Array, watched: Mask, fastest: float
) -> Array:
    """Sum over the number of jumps, which is Poisson once all states jump equally often."""
    from scipy import sparse, special

    staying = fastest - (graph.by_source(rates) + stopping)[:, 0]
    moves = sparse.coo_array((rates[:, 0], (graph.target, graph.source)), (graph.size,) * 2)
    jump: Any = ((moves + sparse.diags_array(staying)) / fastest).tocsr()
    counts = np.arange(int(fastest + 32 * math.sqrt(fastest) + 200))  # the rest is below 1e-200
    beyond = special.pdtrc(counts, fastest)
    chances, weights, seen = graph.at_start(1)[:, 0], watched.astype(float), np.empty(len(counts))
    for count in counts:
        seen[count] = weights @ chances
        chances = jump @ chances
    poisson = np.exp(special.xlogy(counts, fastest) - fastest - special.gammaln(counts + 1))
    return np.array([poisson @ seen / poisson.sum(), beyond @ seen / fastest])


def _richardson(graph: Graph, rates: Array, stopping: Array, watched: Mask) -> Iterator[Array]:
    """Yield the diagonal of Richardson's table for implicit Euler, whose cost ignores stiffness."""
    row: list[Array] = []
    for steps in _EULER_STEPS:
        solver = graph.elimination.solver(rates, stopping + steps)
        chances, seen = graph.at_start(1), []
        for _ in range(steps):
            chances = steps * solver.times(chances)
            seen.append(chances[watched].sum())
        earlier, row = row, [np.array([seen[-1], np.mean(seen)])]
        for order, coarser in enumerate(earlier, 1):  # the error is a series in 1 / steps
            row.append(row[-1] + (row[-1] - coarser) / (2**order - 1))
        yield row[-1]
