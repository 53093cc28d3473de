"""Decides which of a cache's entries may answer for a model.

Entries are stored under the model's fingerprint and the names of its inputs. A user's code can
change while its fingerprint does not, so its entries must pass two more tests: the files that it
seems to read are as they were, and a stored point that is run again gives the stored outputs.
Entries that fail are kept, since the change may be undone, and a new generation is begun.
"""

import itertools
import os
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from relbound._base.digest import digest
from relbound._base.errors import RefusalError, listing

from .cache import Cache
from .calls import Points, is_finite_only, rows
from .model import Model
from .spot_checks import contradicts
from .user_code import UserCode

_CANDIDATES = 4096  # the stored points among which those to run again are chosen
_CHEAP_REPLAYS = 64
_HASHED_BYTES = 2**27  # a larger file that nobody has listed goes by its size and time


class CacheKeys:
    """The keys of one model in one cache. The fingerprint is taken before any call."""

    def __init__(self, model: Model, cache: Cache) -> None:
        fingerprint = model.fingerprint()
        if fingerprint is None:
            raise RefusalError(
                f"this {model.kind} model has no fingerprint, so a cache could give stale values; "
                "run it without one",
                "model",
            )
        self.model, self._cache, self._fingerprint = model, cache, fingerprint
        self._former = model.former_fingerprint() if isinstance(model, UserCode) else None
        self._files = _Files(model.suspected_files() if isinstance(model, UserCode) else (), cache)
        self._keys: dict[tuple[str, ...], str] = {}

    def key(
        self, inputs: Sequence[str], replay: Callable[[Points], Points], warn: Callable[[str], None]
    ) -> str:
        """Give the key for the model as a function of these inputs.

        ``replay`` evaluates points without counting them, and gives no outputs if that fails.
        """
        names = tuple(sorted(inputs))
        if names not in self._keys:
            key = self._first_generation(list(names))
            if isinstance(self.model, UserCode):
                key = self._current_generation(key, names, replay, warn)
            self._keys[names] = key
        return self._keys[names]

    def _first_generation(self, inputs: list[str]) -> str:
        key = f"{self._fingerprint} {inputs}"
        if self._former is not None:
            former, changed = f"{self._former[0]} {inputs}", self._former[1]
            if former != key and self._cache.inherits(key, former, changed):
                return former
        return key

    def _current_generation(
        self,
        key: str,
        inputs: Sequence[str],
        replay: Callable[[Points], Points],
        warn: Callable[[str], None],
    ) -> str:
        cause, has_replayed = "", False
        while True:
            points, stored = self._witnesses(key, inputs)
            # Release 1.1 recorded no files. Of its entries, only the time of writing is known.
            present = self._files.hashes(self._cache.last_written if stored else np.inf)
            recorded = self._cache.files_of(key, present)
            agrees = not stored
            # The first replay also shows which of the files the model writes, such as a log.
            if stored and not (has_replayed and self._files.edited(recorded)):
                has_replayed, agrees = True, not contradicts(replay, points, stored)
            edited = self._files.edited(recorded)
            if agrees and not edited:
                if cause and not stored:
                    warn(f"The cache's earlier values were not used, since {cause}.")
                return key
            if stored:
                cause = (
                    f"the model names {listing(edited)}, which has changed"
                    if edited
                    else "the model no longer gives them; list the files that it reads under files"
                )
            key += " again"

    def _witnesses(self, key: str, inputs: Sequence[str]) -> tuple[Points, Points]:
        """Choose the stored points to run again, and give them with their stored outputs.

        The first has the most unusual outputs, as failure lies there, and a cap or a floor would
        hide a change at the usual ones. Of a costly model it is the only one.
        """
        some = self._cache.some_points(key, _CANDIDATES)
        names, stored = self._cache.fetch(key, some, finite=is_finite_only(self.model))
        if not stored:
            return {}, {}
        points = np.array([np.frombuffer(point, "<f8") for point in stored])
        outputs = np.array(list(stored.values()))
        finite = np.where(np.isfinite(outputs), outputs, 0.0)
        distance = np.abs(finite - np.median(finite, axis=0))
        order = np.argsort(-(distance / (distance.max(axis=0) + 1e-300)).sum(axis=1), kind="stable")
        count = 1 if self.model.costly else min(_CHEAP_REPLAYS, len(order))
        chosen = order[np.linspace(0, len(order) - 1, count).astype(int)]
        return (
            rows(dict(zip(inputs, points.T, strict=True)), chosen),
            rows(dict(zip(sorted(names), outputs.T, strict=True)), chosen),
        )


class _Files:
    """The files and folders that a model may read, as they are before its first call.

    They go by their last names, so that a study's folder may be moved.
    """

    def __init__(self, paths: Sequence[Path], cache: Cache) -> None:
        self._cache = cache.path.resolve()
        by_name = itertools.groupby(sorted(paths, key=lambda p: (p.name, p)), lambda p: p.name)
        self._paths = {name: list(group) for name, group in by_name}
        self._hashes = {name: digest([*map(_content, self._members(name))]) for name in self._paths}
        self._times = {name: self._written_at(name) for name in self._paths}

    def _members(self, name: str) -> list[Path]:
        listed = (sorted(each.iterdir()) if each.is_dir() else [each] for each in self._paths[name])
        return [
            file
            for file in itertools.chain(*listed)
            if file.is_file()
            and os.access(file, os.R_OK)
            and not str(file).startswith(str(self._cache))  # nor its journal
        ]

    def _written_at(self, name: str) -> list[tuple[float, int]]:
        return [(each.st_mtime, each.st_size) for each in map(Path.stat, self._members(name))]

    def hashes(self, until: float) -> dict[str, str]:
        """Give each one's hash, or an empty text if it was written after some time."""
        return {
            name: "" if any(time > until for time, _ in times) else self._hashes[name]
            for name, times in self._times.items()
        }

    def edited(self, recorded: dict[str, str]) -> list[str]:
        """Name those that differ from a record, apart from what the model has just written."""
        return [
            name
            for name, content in self._hashes.items()
            if recorded.get(name, content) != content
            and self._written_at(name) == self._times[name]
        ]


def _content(file: Path) -> object:
    status = file.stat()
    return file if status.st_size <= _HASHED_BYTES else (status.st_size, status.st_mtime)
