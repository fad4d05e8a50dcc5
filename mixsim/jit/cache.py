"""Keep compiled code on disk. A cache that is damaged, full or read-only only costs time."""

import hashlib
import os
import pickle
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import IndexDataCacheFile
from numba.core.runtime import rtsys

from mixsim.core.fingerprint import PACKAGE, code_digest


def _possible_places() -> list[Path]:
    """Return the folders that may hold the cache, in order of preference."""
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    if chosen:
        return [Path(chosen)]
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    return [PACKAGE / "__pycache__", Path(user_cache)]


@cache
def _cache_folder() -> Path | None:
    """Return our folder in the first place that can be written to, or None if there is no such place."""
    for place in _possible_places():
        folder = place / "mixsim"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None


class _CheckedFiles(IndexDataCacheFile):
    """One kernel's files, which several processes may write at once without a lock.

    numba numbers the file of each signature by what its index holds. Two processes can then take one number,
    and leave the index pointing to the other's code for good. Here a file is named after its signature, and
    holds that signature and a checksum. The worst that a race can do is to drop a line of the index, and
    that code is then compiled once more.
    """

    def save(self, key: Any, data: Any) -> None:
        """Write the code for `key`, and then its line of the index. numba replaces each file atomically."""
        name = self._data_name(int(hashlib.sha256(repr(key).encode()).hexdigest()[:12], 16))
        content = self._dump((key, self._source_stamp, self._version, data))
        self._save_data(name, (hashlib.sha256(content).digest(), content))
        self._save_index(self._load_index() | {key: name})

    def load(self, key: Any) -> Any:
        """Return the code for `key`, or None if it is absent, damaged or meant for something else."""
        stored = super().load(key)
        if stored is None:
            return None
        checksum, content = stored
        if hashlib.sha256(content).digest() != checksum:
            return None
        *identity, data = pickle.loads(content)
        if identity != [key, self._source_stamp, self._version]:
            return None
        return data


def _ignoring_errors(store: Any, action: Callable[..., Any]) -> Callable[..., Any]:
    """Wrap a load or a save, so that a failure empties the kernel's cache and counts as a miss."""

    def attempt(*arguments: Any) -> Any:
        try:
            return action(*arguments)
        except Exception:
            with suppress(Exception):
                store.flush()  # so that the freshly compiled code can be saved
            return None

    return attempt


def _load(store: Any, signature: Any, context: Any) -> Any:
    """Load compiled code, which needs only numba's runtime.

    numba's own loader first sets up the whole compiler, and that adds a third of a second to every process.
    """
    rtsys.initialize(context)
    return store._load_overload(signature, context)


def enable_cache(dispatcher: Any, variant: str) -> None:
    """Make a numba dispatcher load and save its compiled code. Each `variant` has a folder of its own."""
    folder = _cache_folder()
    if folder is None:
        return
    # numba watches only a function's own file, so it would keep code built from an outdated helper.
    # This digest also covers every module that the file imports.
    digest = code_digest(dispatcher.py_func.__module__)[:16]
    previous = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder / f"{digest}-{variant}")
    try:
        dispatcher.enable_caching()
    except (OSError, RuntimeError):
        return
    finally:
        numba.config.CACHE_DIR = previous
    store = dispatcher._cache
    stamp = store._impl.locator.get_source_stamp()
    store._cache_file = _CheckedFiles(store.cache_path, store._impl.filename_base, stamp)
    store.load_overload = _ignoring_errors(store, partial(_load, store))
    store.save_overload = _ignoring_errors(store, store.save_overload)
