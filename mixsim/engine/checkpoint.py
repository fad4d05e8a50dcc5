"""Save blocks of scores in an SQLite file, so that a run can resume. docs/outputs.md gives the format."""

import json
import os
import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePath
from typing import NamedTuple
from urllib.parse import quote

import numpy as np

from mixsim.core.arrays import Floats
from mixsim.core.errors import RunError
from mixsim.core.faults import Fault
from mixsim.core.locks import has_locks
from mixsim.engine.tasks import Failure, Scores

FORMAT_VERSION = 1
_PRIMARY_CODE = 0xFF  # the part of an SQLite error code that gives the kind of error
_REMEDIES = {
    sqlite3.SQLITE_FULL: "free some space",
    sqlite3.SQLITE_BUSY: "close the other program that has this file open",
    sqlite3.SQLITE_LOCKED: "close the other program that has this file open",
    sqlite3.SQLITE_READONLY: "allow writing to this file",
    sqlite3.SQLITE_CANTOPEN: "allow writing to this file and its folder",
}
_SCHEMA = """
CREATE TABLE IF NOT EXISTS blocks (
    series TEXT, block INTEGER, count INTEGER, checksum INTEGER, error TEXT, scores BLOB,
    PRIMARY KEY (series, block))
"""


class SavedBlock(NamedTuple):
    """What the checkpoint holds of one block of one series."""

    scores: Floats  # (columns, replicates)
    error: Failure | None  # the first error among the fits


def _stored(failure: Failure | None) -> str | None:
    if failure is None:
        return None
    return json.dumps(failure)


def _restored(text: str) -> Failure:
    replicate, fault = json.loads(text)
    return Failure(replicate, Fault(*fault))


class Checkpoint:
    """A checkpoint stores scores by series and block. A block is filled from its start, with no gaps."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection

    def counts(self, key: str) -> dict[int, int]:
        """Return the number of replicates saved in each block. A block with a bad checksum is left out."""
        query = "SELECT block, count, checksum, scores FROM blocks WHERE series = ?"
        rows = self._connection.execute(query, (key,))
        return {block: count for block, count, checksum, scores in rows if zlib.crc32(scores) == checksum}

    def read(self, key: str, block: int) -> SavedBlock:
        """Return one saved block of the series `key`."""
        query = "SELECT count, scores, error FROM blocks WHERE series = ? AND block = ?"
        count, scores, error = self._connection.execute(query, (key, block)).fetchone()
        failure = None
        if error is not None:
            failure = _restored(error)
        return SavedBlock(np.frombuffer(scores, "<f8").reshape(-1, count), failure)

    def errors(self, key: str) -> list[Failure]:
        """Return the first error of each block that has an error."""
        query = "SELECT error FROM blocks WHERE series = ? AND error IS NOT NULL ORDER BY block"
        return [_restored(error) for (error,) in self._connection.execute(query, (key,))]

    def forget_blocks_with_errors(self, key: str) -> None:
        """Delete the blocks of a series in which any fit or measure raised an error."""
        with self._connection:
            self._connection.execute("DELETE FROM blocks WHERE series = ? AND error IS NOT NULL", (key,))

    def forget(self, keys: list[str]) -> None:
        """Delete all the saved work of some series."""
        with self._connection:
            self._connection.executemany("DELETE FROM blocks WHERE series = ?", [(key,) for key in keys])

    def forget_all(self) -> None:
        """Delete all the saved work."""
        with self._connection:
            self._connection.execute("DELETE FROM blocks")

    def save(self, results: list[Scores]) -> None:
        """Add the results to their blocks. Either all of them are saved, or none is."""
        with self._connection:
            for result in results:
                values = result.values
                error = result.error
                if result.offset:
                    earlier = self.read(result.key, result.block)
                    values = np.hstack([earlier.scores, values])
                    error = earlier.error or error
                scores = values.astype("<f8").tobytes()
                row = (result.key, result.block, values.shape[1], zlib.crc32(scores), _stored(error), scores)
                self._connection.execute("INSERT OR REPLACE INTO blocks VALUES (?, ?, ?, ?, ?, ?)", row)


def sqlite_address(path: PurePath, *, can_lock: bool) -> str:
    """Return the name under which SQLite opens an absolute path.

    SQLite refuses the URI of a Windows network path. Only a Unix disk without locks needs a URI.
    """
    if can_lock:
        return str(path)
    return f"file://{quote(os.fsencode(path))}?vfs=unix-none"


@contextmanager
def open_checkpoint(path: Path | None, *, fresh: bool = False) -> Iterator[Checkpoint]:
    """Open the checkpoint at `path`, or a temporary one if there is no path.

    With `fresh`, saved work is deleted first. The caller must hold the lock on the results folder.
    """
    if path and fresh:
        for suffix in ("-wal", "-journal", ""):
            path.with_name(path.name + suffix).unlink(missing_ok=True)
    connection = None
    try:
        address = ""
        if path:
            address = sqlite_address(path.absolute(), can_lock=has_locks(path.parent))
        connection = sqlite3.connect(address, timeout=2, uri=True)
        # Exclusive locking lets the write-ahead log work without shared memory, as on network disks.
        connection.execute("PRAGMA locking_mode = EXCLUSIVE")
        if connection.execute("PRAGMA user_version").fetchone()[0] > FORMAT_VERSION:
            raise RunError(f"{path}: saved by a newer mixsim. Upgrade, or start again with --fresh.")
        for setting in ("page_size = 16384", "journal_mode = WAL", "synchronous = NORMAL"):
            connection.execute(f"PRAGMA {setting}")
        connection.execute(_SCHEMA)
        connection.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
        yield Checkpoint(connection)
    except sqlite3.OperationalError as error:
        step = _REMEDIES.get(error.sqlite_errorcode & _PRIMARY_CODE, "check the disk and its free space")
        remedy = f"What was saved is kept: {step}, and run the same command again."
        raise RunError(f"{path or 'temporary file'}: cannot save work ({error}). {remedy}") from None
    except sqlite3.DatabaseError as error:
        raise RunError(f"{path}: the saved work is damaged ({error}). Start again with --fresh.") from None
    finally:
        if connection:
            connection.close()
