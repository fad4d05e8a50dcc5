"""Where compiled code is kept. A cache that is damaged, full or read-only only costs time."""

import os
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba

from mixsim.core.fingerprint import PACKAGE, code_digest


@cache
def _root() -> Path | None:
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    for place in [Path(chosen)] if chosen else [PACKAGE / "__pycache__", Path(user_cache)]:
        try:
            (place / "mixsim").mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=place / "mixsim").close()
        except OSError:
            continue
        return place / "mixsim"
    return None


def _forgiving(store: Any, action: Callable[..., Any]) -> Callable[..., Any]:
    def attempt(*arguments: Any) -> Any:
        try:
            return action(*arguments)
        except Exception:
            with suppress(Exception):
                store.flush()  # so that the code compiled instead can be saved
            return None

    return attempt


def enable_cache(dispatcher: Any, variant: str) -> None:
    if (root := _root()) is None:
        return
    # numba watches only a function's own file, so it would keep code built from an outdated helper.
    previous = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(root / f"{code_digest(dispatcher.py_func.__module__)[:16]}-{variant}")
    try:
        dispatcher.enable_caching()
    except (OSError, RuntimeError):
        return
    finally:
        numba.config.CACHE_DIR = previous
    store = dispatcher._cache
    store.load_overload = _forgiving(store, store.load_overload)
    store.save_overload = _forgiving(store, store.save_overload)
