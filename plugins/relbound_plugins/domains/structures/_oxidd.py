"""Starts OxiDD, the library for decision diagrams, and copies diagrams out of it."""

import functools
import os
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from relbound import limits

from ._diagram import Diagram, Indices

_WALKED_NODES = 300
_STACK_BYTES = 2**25  # its operations recurse once for each variable
_BYTES_A_NODE = 250  # with its share of the tables, and of the copy that is made


def most_nodes() -> int:
    """Give the limit on nodes, lowered where the address space of the process is limited.

    OxiDD ends the whole process if it cannot get memory.
    """
    if sys.platform != "win32":
        import resource

        if (allowed := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
            return min(limits.DIAGRAM_NODES, allowed // 4 // _BYTES_A_NODE)
    return limits.DIAGRAM_NODES


def start(kind: Any, capacity: int, cache: int) -> Any:
    """Make a manager of nodes, without the gigabyte of stack that it would take by default."""
    os.environ.setdefault("OXIDD_STACK_SIZE", str(_STACK_BYTES))
    return kind(capacity, cache, 1)


@functools.lru_cache(4)
def _kept(capacity: int, cache: int, process: int) -> Any:
    from oxidd.bdd import BDDManager

    return start(BDDManager, capacity, cache)


def shared(capacity: int, cache: int) -> Any:
    """Give the manager that small diagrams are built in, one after the other.

    Each manager starts threads whose stacks outlive it, which hundreds of sequences cannot afford.
    """
    manager = _kept(capacity, cache, os.getpid())  # a forked process lacks those threads
    if manager.approx_num_inner_nodes() > capacity // 8:
        collect(manager)
    return manager


def collect(manager: Any) -> int:
    """Free the nodes that nothing uses, and count those that stay."""
    # A nearly full manager starts collecting in a thread, and meanwhile `gc` does nothing. Adding
    # variables, even none, waits for that thread.
    manager.add_vars(0)
    manager.gc()
    return int(manager.num_inner_nodes())


def copied(root: Any, order: Sequence[str]) -> Diagram:
    """Copy a function of OxiDD's into flat arrays."""
    if root.node_count() < _WALKED_NODES or root.node_level() is None:
        return _walked(root, order)
    # For a large diagram, walking it from Python takes many times longer than reading an export.
    with tempfile.TemporaryDirectory() as folder:
        root.manager.export_dddmp(path := Path(folder, "diagram"), [root], ascii=True)
        head, _, body = path.read_text().partition(".nodes\n")
    return _imported(head, body, order)


def _walked(root: Any, order: Sequence[str]) -> Diagram:
    numbers = {root.manager.false(): 0, root.manager.true(): 1}
    rows = [(len(order) + 1, 0, 0), (len(order), 1, 1)]

    def number(node: Any) -> int:
        if (known := numbers.get(node)) is None:
            high, low = node.cofactors()
            rows.append((node.node_level(), number(low), number(high)))
            known = numbers[node] = len(rows) - 1
        return known

    top = number(root)
    level, low, high = np.array(rows).T
    return _ranked(order, level, low, high, top)


def _ranked(
    order: Sequence[str], level: Indices, low: Indices, high: Indices, root: int
) -> Diagram:
    """Order the nodes from the bottom up; false and true have levels below all others."""
    ranked = np.argsort(-level, kind="stable")
    place = np.argsort(ranked)
    return Diagram(
        order,
        np.minimum(level[ranked], len(order)),
        place[low[ranked]],
        place[high[ranked]],
        int(place[root]),
    )


def _imported(head: str, body: str, order: Sequence[str]) -> Diagram:
    """Read the DDDMP format: a line for each node, with its variable and its two children."""
    fields = {line.split()[0]: line.split()[1:] for line in head.splitlines()}
    text = body.removesuffix(".end\n").replace("F", "-2").replace("T", "-1")
    _, variable, high, low = np.fromstring(text, dtype=np.intp, sep=" ").reshape(-1, 4).T
    support = np.array(fields[".ids"], dtype=np.intp)
    level = np.where(variable < 0, len(order) - 1 - variable, support[np.maximum(variable, 0)])
    return _ranked(order, level, low - 1, high - 1, int(fields[".rootids"][0]) - 1)
