"""How loops are compiled: numba's settings and its disk cache."""

import logging
import os
import tempfile
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any, Literal, TypeVar, cast, overload

import numba
from numba.core import event

from mixsim.core.fingerprint import code_digest

F = TypeVar("F", bound=Callable[..., Any])

# Sums may be reordered, which is what lets them vectorise. NaN and infinity keep their meaning.
_FAST_SUMS = {"reassoc", "contract", "nsz"}
Style = Literal["exact", "sums", "merged", "inlined"]
_STYLES: dict[Style, dict[str, Any]] = {
    "exact": {"fastmath": False},
    "sums": {"allocates": False, "fastmath": _FAST_SUMS},
    "merged": {"inline": "always"},  # pasted into its one caller
    "inlined": {"allocates": False, "fastmath": {"contract"}, "forceinline": True},
}


class _FirstCompilation(event.Listener):
    """Explains the wait of a first run. The command line shows the log; a library's caller may."""

    told = False

    def on_start(self, compilation: Any) -> None:
        if not self.told and compilation.data["dispatcher"].py_func.__module__.startswith("mixsim."):
            self.told = True
            logging.getLogger("mixsim").info("compiling loops for this processor; later runs skip this")

    def on_end(self, compilation: Any) -> None:
        pass


event.register("numba:compile", _FirstCompilation())


@cache
def _cache_root() -> Path | None:
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    places = [Path(chosen)] if chosen else [Path(__file__).parents[1] / "__pycache__", Path(user_cache)]
    for place in places:
        try:
            (place / "mixsim").mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=place / "mixsim").close()
        except OSError:
            continue
        return place / "mixsim"
    return None


def _compile(function: F, *, allocates: bool = True, **options: Any) -> F:
    # Code that makes no array need count no references, which costs as much as an EM step on 20 points.
    options["_nrt"] = allocates
    dispatcher = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)(function)
    root = _cache_root()
    if root is None or numba.config.DISABLE_JIT:
        return cast(F, dispatcher)
    # numba watches only a function's own file, so it would keep code built from an outdated helper.
    previous = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(root / code_digest(function.__module__)[:16])
    try:
        dispatcher.enable_caching()
    except (OSError, RuntimeError):
        pass  # Without a cache the function is compiled again in each process.
    finally:
        numba.config.CACHE_DIR = previous
    return cast(F, dispatcher)


@overload
def kernel(function: F) -> F: ...
@overload
def kernel(*, style: Style) -> Callable[[F], F]: ...
def kernel(function: Any = None, *, style: Style = "exact") -> Any:
    """Compile a function that releases the GIL."""
    return _compile(function, **_STYLES[style]) if function else partial(kernel, style=style)
