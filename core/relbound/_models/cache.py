"""Finished model evaluations in an SQLite file, which outlives a run and serves several."""

import hashlib
import json
import sqlite3
import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np

from relbound._base.errors import InputError
from relbound._base.types import Array

FORMAT = 1
_APPLICATION = int.from_bytes(b"rbnd")
_SECONDS_TO_WAIT = 120
# Faults that lie not in the file, each with its remedy.
_OUTSIDE_CAUSES = {
    sqlite3.SQLITE_FULL: "free some space on its disk",
    sqlite3.SQLITE_IOERR: "see whether its disk or your quota is full",
    sqlite3.SQLITE_BUSY: "wait for the program that has locked it",
    sqlite3.SQLITE_READONLY: "allow writing to it and to its folder",
    sqlite3.SQLITE_CANTOPEN: "name a file in a folder that exists, has space and may be written",
}
_SCHEMA = (
    "CREATE TABLE models (model BLOB PRIMARY KEY, outputs TEXT NOT NULL)",
    "CREATE TABLE evaluations (model BLOB, point BLOB, outputs BLOB NOT NULL, checksum INTEGER,"
    " PRIMARY KEY (model, point)) WITHOUT ROWID",
    f"PRAGMA application_id = {_APPLICATION}",
    f"PRAGMA user_version = {FORMAT}",
)


class Cache:
    """A store of outputs by model and point.

    A point and its outputs are little-endian doubles, each in the order of their sorted names.
    The tables ``heirs`` and ``files`` are made when first needed, and any release may ignore them.
    The file keeps SQLite's rollback journal, because its write-ahead log fails on the network
    drives of clusters.
    """

    def __init__(self, path: Path | str) -> None:
        self.path = Path(path)
        self.last_written = self.path.stat().st_mtime if self.path.is_file() else 0.0
        with self._transaction("IMMEDIATE") as database:
            application, version, tables, health = (
                database.execute(question).fetchone()[0]
                for question in (
                    "PRAGMA application_id",
                    "PRAGMA user_version",
                    "SELECT count(*) FROM sqlite_master",
                    "PRAGMA quick_check(1)",
                )
            )
            if not (application or tables) and self.path.stat().st_size != 1:
                for statement in _SCHEMA:
                    database.execute(statement)
            elif application != _APPLICATION:
                raise self._fault("it is some other file")
            elif version > FORMAT:
                raise self._fault(f"its format, {version}, needs a newer relbound")
            elif health != "ok":
                raise self._fault("it is damaged")

    def _fault(self, reason: object) -> InputError:
        return InputError(
            f"cannot serve as the cache ({reason}) and is left as it is; name another file",
            file=str(self.path),
        )

    @contextmanager
    def _transaction(self, mode: str) -> Iterator[sqlite3.Connection]:
        try:
            with (
                closing(sqlite3.connect(self.path, timeout=_SECONDS_TO_WAIT)) as database,
                database,
            ):
                database.execute(f"BEGIN {mode}")
                yield database
        except sqlite3.Error as error:
            code = getattr(error, "sqlite_errorcode", sqlite3.SQLITE_CORRUPT) & 0xFF
            if code not in _OUTSIDE_CAUSES:
                raise self._fault(f"damaged or unreadable: {error}") from error
            raise InputError(
                f"the cache cannot be used now ({error}); {_OUTSIDE_CAUSES[code]}, and run again. "
                "What it holds is kept",
                file=str(self.path),
            ) from error

    def inherits(self, model: str, former: str, changed: float) -> bool:
        """Tell whether a model may use the entries of an earlier release's coarser fingerprint.

        Several models may share that fingerprint. The first to ask is taken for the one that
        made the entries, unless it has ``changed`` since the file was written.
        """
        with self._transaction("IMMEDIATE") as database:
            old, new = _key(former), _key(model)
            if not database.execute("SELECT 1 FROM models WHERE model = ?", [old]).fetchone():
                return False
            database.execute("CREATE TABLE IF NOT EXISTS heirs (former BLOB PRIMARY KEY, model)")
            heir = new if changed <= self.last_written else None
            database.execute("INSERT OR IGNORE INTO heirs VALUES (?, ?)", (old, heir))
            question = "SELECT 1 FROM heirs WHERE former = ? AND model = ?"
            return database.execute(question, (old, new)).fetchone() is not None

    def files_of(self, model: str, now: Mapping[str, str]) -> dict[str, str]:
        """Give the hash of each file as it was when a model's entries began, by the file's name.

        Where none are on record, those of ``now`` are stored and given.
        """
        with self._transaction("IMMEDIATE") as database:
            key = _key(model)
            database.execute("CREATE TABLE IF NOT EXISTS files (model BLOB PRIMARY KEY, hashes)")
            database.execute("INSERT OR IGNORE INTO files VALUES (?, ?)", (key, json.dumps(now)))
            (text,) = database.execute("SELECT hashes FROM files WHERE model = ?", [key]).fetchone()
        try:
            return dict(json.loads(text))
        except (ValueError, TypeError):
            raise self._fault("it is damaged") from None

    def some_points(self, model: str, count: int) -> list[bytes]:
        """Give a model's first points in their order as bytes, which scatters them."""
        question = "SELECT point FROM evaluations WHERE model = ? ORDER BY point LIMIT ?"
        with self._transaction("DEFERRED") as database:
            return [point for (point,) in database.execute(question, (_key(model), count))]

    def fetch(
        self, model: str, points: Sequence[bytes], *, finite: bool = False
    ) -> tuple[tuple[str, ...], dict[bytes, Array]]:
        """Give the model's output names, and the outputs of those points that are stored.

        With ``finite``, an infinite output is passed over. Earlier releases stored diverged runs.
        """
        key, found = _key(model), {}
        with self._transaction("DEFERRED") as database:
            names = database.execute("SELECT outputs FROM models WHERE model = ?", [key]).fetchone()
            if names is None:
                return (), {}
            question = "SELECT outputs, checksum FROM evaluations WHERE model = ? AND point = ?"
            for point in points:
                for outputs, checksum in database.execute(question, (key, point)):
                    if not isinstance(outputs, bytes) or zlib.crc32(point + outputs) != checksum:
                        raise self._fault("it is damaged")
                    values = np.frombuffer(outputs, "<f8")
                    if not (finite and np.isinf(values).any()):
                        found[point] = values
        try:
            return tuple(json.loads(names[0])), found
        except ValueError:
            raise self._fault("it is damaged") from None

    def store(self, model: str, names: Sequence[str], evaluations: Mapping[bytes, Array]) -> None:
        """Save evaluations at once. A failed one is left out, so that it is tried again."""
        key = _key(model)
        good = {
            point: outputs.astype("<f8").tobytes()
            for point, outputs in evaluations.items()
            if not np.isnan(outputs).any()
        }
        with self._transaction("IMMEDIATE") as database:
            database.execute("INSERT OR IGNORE INTO models VALUES (?, ?)", (key, json.dumps(names)))
            database.executemany(
                "INSERT OR IGNORE INTO evaluations VALUES (?, ?, ?, ?)",
                [(key, point, data, zlib.crc32(point + data)) for point, data in good.items()],
            )


def _key(model: str) -> bytes:
    return hashlib.sha256(model.encode()).digest()[:16]
