"""The one place through which every model call passes, to be counted, stored and dispatched."""

from __future__ import annotations

import contextlib
import functools
import itertools
import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent import futures

import attrs
import numpy as np
from numpy.typing import NDArray

from relbound import limits
from relbound._base.errors import ModelError, RefusalError, RelboundError
from relbound._base.types import Array

from .cache import Cache
from .cache_keys import CacheKeys
from .calls import Answer, Points, call, is_finite_only, joined, rows, size_of
from .model import Model
from .spot_checks import MixingCheck, MonotoneCheck, infinite_at
from .user_code import UserCode

_TASKS = 64  # enough to keep many workers busy, few enough to be cheap to send
_IN_FLIGHT = 1024
_HOPELESS = 5  # failed runs before any that succeeded, after which other points are tried


def chunk_size(columns: int) -> int:
    """Give the number of points to handle at once, so that their arrays stay in the CPU's cache.

    Examples
    --------
    >>> chunk_size(3), chunk_size(200)
    (32768, 8192)
    """
    return max(256, min(2**15, 2 ** int(math.log2(2**21 / max(columns, 1)))))


@attrs.define
class Ledger:
    """What all the runs of one study share: the count of calls, and where they go.

    The user's ``budget`` is of real calls. Methods count those that the cache has ``spared`` too,
    and so does the ``limit`` that one sets for another, so that a run takes the same steps
    whatever the cache holds.
    """

    budget: int | None = None
    cache: Cache | None = None
    pool: futures.Executor | None = None
    progress: Callable[[int], object] | None = None
    status: Callable[[str], object] | None = None
    count_workers: Callable[[], int] = lambda: 1
    evaluations: int = 0
    spared: int = 0
    limit: int | None = None
    _keys: dict[int, CacheKeys] = attrs.field(factory=dict)

    def keys_of(self, model: Model) -> CacheKeys | None:
        """Give a model's keys in the cache. They are found once, as that may cost a model call."""
        if self.cache is not None and id(model) not in self._keys:
            self._keys[id(model)] = CacheKeys(model, self.cache)
        return self._keys.get(id(model))

    def close(self) -> None:
        """Let go of the workers and the display: what is asked later is done in this process."""
        self.pool = self.progress = self.status = None
        self.count_workers = lambda: 1
        for keys in self._keys.values():
            if isinstance(keys.model, UserCode):
                keys.model.after_cached_run()

    @property
    def calls_left(self) -> int | None:
        """The calls that both the budget and the limit still cover."""
        limit = None if self.limit is None else self.limit - self.spared
        ends = [each for each in (self.budget, limit) if each is not None]
        return max(min(ends) - self.evaluations, 0) if ends else None

    def reserve(self, count: int) -> None:
        """Refuse calls that the budget does not cover, before any of them is made."""
        if (left := self.calls_left) is not None and count > left:
            raise RefusalError(
                f"{count:,} more model calls after {self.evaluations:,} would pass the budget of "
                f"{self.evaluations + left:,}; raise the budget, or ask the propagator for less"
            )

    def record(self, count: int) -> None:
        """Count finished calls."""
        self.evaluations += count
        if self.progress is not None:
            self.progress(self.evaluations)


class NoOutputsError(ModelError):
    """Every run so far has failed, so that it may be pointless to go on."""


class Evaluator:
    """Evaluates one model, at each distinct point once if it is costly."""

    def __init__(self, model: Model, ledger: Ledger, warn: Callable[[str], None]) -> None:
        self.model, self.ledger = model, ledger
        self.names: tuple[str, ...] = tuple(model.output_names or ())
        self.failure = ""  # what the first failed run raised
        self._warn = warn
        self._remembered: dict[tuple[str, ...], dict[bytes, Array]] = {}
        self._keys = ledger.keys_of(model)
        self._guard: Callable[[], None] | None = None
        self._mixing_check: MixingCheck | None = None
        if isinstance(model, UserCode):
            if ledger.cache is not None or ledger.pool is not None:
                self._guard = model.guard(caching=ledger.cache is not None)
            if not model.costly and model.batch != 1:
                self._mixing_check = MixingCheck(model, warn)
        self._infinity = ""
        self._failed_runs, self._has_succeeded = 0, False
        self._monotone_checks: list[MonotoneCheck] | None = None

    def __call__(self, points: Points) -> dict[str, Array]:
        if points and (self.model.costly or self.ledger.cache):
            first, inverse = _distinct(points)
            before = self.ledger.evaluations
            outputs = rows(self._recalled(rows(points, first)), inverse)
            if not self.model.costly:  # without a cache, even a repeated point would be a call
                self.ledger.spared += size_of(points) - (self.ledger.evaluations - before)
        else:
            parts = sorted(self._dispatched(points), key=lambda part: part[0].start)
            outputs = joined([part for _, part in parts])
        if points and isinstance(self.model, UserCode):
            self._check_directions(points, outputs)
        return outputs

    def _check_directions(self, points: Points, outputs: Points) -> None:
        if self._monotone_checks is None:
            self._monotone_checks = [
                MonotoneCheck(output, signs, self.model.costly, self._warn)
                for output, signs in self.model.directions(list(points)).items()
            ]
        for check in self._monotone_checks:
            check(points, outputs)

    def known_names(self, inputs: Sequence[str]) -> tuple[str, ...]:
        """Give the outputs' names, if they can be had without evaluating any point."""
        if not self.names and self.ledger.cache:
            self.names = self.ledger.cache.fetch(self._key(inputs), [])[0]
        if not self.names and inputs and not self.model.costly:
            # Not every function takes empty arrays; then the first real call will tell.
            with (
                contextlib.suppress(Exception, SystemExit),
                warnings.catch_warnings(action="ignore"),
            ):
                self.names = tuple(self.model.evaluate({name: np.empty(0) for name in inputs}))
        return self.names

    def _key(self, inputs: Sequence[str]) -> str:
        return self._keys.key(inputs, self._replayed, self._warn) if self._keys else ""

    def _replayed(self, points: Points) -> Points:
        """Evaluate stored points again, uncounted, wherever the other calls run."""
        batch = self.model.batch or size_of(points)
        job = functools.partial(call, self.model, batch=batch, guard=self._guard)
        try:
            ((_, answer),) = self._finished(job, points, [slice(None)])
        except ModelError:
            return {}
        return answer.outputs

    def _finished(
        self, job: Callable[[Points], Answer], points: Points, spans: list[slice]
    ) -> Iterator[tuple[slice, Answer]]:
        if self.ledger.pool is None:
            return ((span, job(rows(points, span))) for span in spans)
        return _submitted(self.ledger.pool, job, points, spans)

    def _recalled(self, points: Points) -> dict[str, Array]:
        inputs = tuple(sorted(points))
        matrix = np.column_stack([points[name] for name in inputs]).astype("<f8")
        keys: list[bytes] = matrix.view(f"V{8 * len(inputs)}").ravel().tolist()
        known = self._remembered.setdefault(inputs, {})
        if len(known) * (len(inputs) + 32) > limits.STORED_VALUES:
            known.clear()
        cache, model = self.ledger.cache, self._key(inputs)
        if cache is not None:
            wanted = [key for key in keys if key not in known]
            names, stored = cache.fetch(model, wanted, finite=is_finite_only(self.model))
            self.names = self.names or names
            self._has_succeeded |= bool(stored)
            self.ledger.spared += len(stored) if self.model.costly else 0
            known.update(stored)
        missing = [row for row, key in enumerate(keys) if key not in known]
        for span, outputs in self._dispatched(rows(points, missing)) if missing else ():
            values = np.column_stack([outputs[name] for name in sorted(self.names)])
            fresh = dict(zip((keys[row] for row in missing[span]), values, strict=True))
            known.update(fresh)
            if cache is not None:
                cache.store(model, self.names, fresh)
        table = dict(zip(sorted(self.names), np.array([known[key] for key in keys]).T, strict=True))
        return {name: table[name] for name in self.names}

    def _dispatched(self, points: Points) -> Iterator[tuple[slice, dict[str, Array]]]:
        size, pool = size_of(points), self.ledger.pool
        self.ledger.reserve(size)
        batch = task = self.model.batch or chunk_size(len(points))
        if pool is not None and self.model.batch is None:
            batch = task = min(batch, math.ceil(size / 8))
        elif pool is not None and self.ledger.cache is None:
            task = batch * math.ceil(size / batch / _TASKS)
        # The first tasks are small, so that little is paid for if every run fails.
        untried = 0 if self._has_succeeded else min(size, _TASKS * batch)
        starts = [*range(0, untried, batch), *range(untried, size, task), size]
        spans = [slice(*ends) for ends in itertools.pairwise(starts)]
        job = functools.partial(call, self.model, batch=batch, guard=self._guard)
        waiting: list[tuple[slice, Answer]] = []  # failed runs, until one gives the names
        for span, answer in self._finished(job, points, spans):
            self._accept(rows(points, span), answer)
            waiting.append((span, answer))
            if self.names:
                yield from ((place, each.named(self.names)) for place, each in waiting)
                waiting.clear()
            if self.model.costly and not self._has_succeeded and self._failed_runs >= _HOPELESS:
                break
        else:
            if not waiting:
                return
        hint = "" if self.model.batch == 1 else "; if it takes no arrays, set vectorized = false"
        raise NoOutputsError(
            f"every run so far has failed; the first {self.failure or 'gave NaN'}{hint}", "model"
        )

    def _accept(self, points: Points, answer: Answer) -> None:
        """Count an answer and check it, before it is stored or used."""
        self.names = self.names or tuple(answer.outputs)
        self.failure = self.failure or answer.failure
        self.ledger.record(answer.size)
        if not self._has_succeeded:
            self._failed_runs += answer.size
            self._has_succeeded = not self.model.marks_unknown or not all(
                np.isnan(values).all() for values in answer.outputs.values()
            )
        if not answer.outputs:
            return
        if answer.outputs.keys() != set(self.names):
            joined([dict.fromkeys(self.names, np.empty(0)), answer.outputs])  # raises, naming both
        if isinstance(self.model, UserCode) and (sentence := infinite_at(points, answer.outputs)):
            self._infinity = self._infinity or sentence
            self._warn(self._infinity)
        if self._mixing_check is not None:
            self._mixing_check(points, answer.outputs)


def _submitted(
    pool: futures.Executor, job: Callable[[Points], Answer], points: Points, spans: list[slice]
) -> Iterator[tuple[slice, Answer]]:
    waiting = spans[::-1]
    running: dict[futures.Future[Answer], slice] = {}
    try:
        while waiting or running:
            while waiting and len(running) < _IN_FLIGHT:
                span = waiting.pop()
                running[pool.submit(job, rows(points, span))] = span
            done, _ = futures.wait(running, return_when=futures.FIRST_COMPLETED)
            # What succeeded goes first, so that it is stored before a failure ends the study.
            for future in sorted(done, key=lambda future: future.exception() is not None):
                span = running.pop(future)
                yield span, future.result()
    except RelboundError:
        raise
    except Exception as error:  # each executor has its own errors for a lost worker
        raise ModelError(
            f"the workers failed with {type(error).__name__}: {error}; run the study in one "
            "process to see the cause",
            "model",
        ) from error
    finally:
        for future in running:
            future.cancel()


def _distinct(points: Points) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Give the rows of the distinct points, and for each point its place among them."""
    # Sorting one hash a row is many times faster than sorting rows, and is checked below.
    hashes = np.zeros(size_of(points), dtype=np.uint64)
    for values in points.values():
        hashes ^= values.view(np.uint64)
        hashes ^= hashes >> np.uint64(29)
        hashes *= np.uint64(0x9E3779B97F4A7C15)
    _, first, inverse = np.unique(hashes, return_index=True, return_inverse=True)
    twin = first[inverse]
    if not all(np.array_equal(values[twin], values) for values in points.values()):
        matrix = np.column_stack(list(points.values()))
        _, first, inverse = np.unique(matrix, axis=0, return_index=True, return_inverse=True)
    return first, inverse.ravel()
