"""This module keeps compiled code on disk. A cache that is damaged, full or read-only only costs time."""

import os
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any

import numba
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
    store.load_overload = _ignoring_errors(store, partial(_load, store))
    store.save_overload = _ignoring_errors(store, store.save_overload)
