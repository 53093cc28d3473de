"""Keeps linear algebra on small matrices from waking other cores."""

import contextlib
import functools
from collections.abc import Iterator

import scipy.linalg  # noqa: F401  # its own BLAS must be loaded before the pools are listed
from threadpoolctl import ThreadpoolController


@functools.cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


@contextlib.contextmanager
def one_thread() -> Iterator[None]:
    """Keep linear algebra to one thread. On small matrices, more take up to five times the work."""
    with _thread_pools().limit(limits=1, user_api="blas"):
        yield
