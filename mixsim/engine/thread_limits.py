"""Limit BLAS and OpenMP to one thread each while tasks run, since the tasks already fill the cores."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from threadpoolctl import ThreadpoolController


class _Limit(NamedTuple):
    """A library's number of threads before we lowered it."""

    library: Any
    threads: int
    owner: int | None  # the thread that it applies to, or None for all


class _ThreadLimits:
    """Lowers and restores the limits. BLAS has one for the process, and OpenMP one for each thread."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.runs = 0
        self._earlier: dict[tuple[str, int | None], _Limit] = {}  # by the library's file and the owner
        self._checked = threading.local()

    def lower(self) -> None:
        """Give every loaded library one thread, and remember the number that it had."""
        # A library that loads later brings a pool of its own, so look again after any import.
        if getattr(self._checked, "modules", 0) == len(sys.modules):
            return
        self._checked.modules = len(sys.modules)
        for library in ThreadpoolController().lib_controllers:
            owner = None
            if library.user_api == "openmp":
                owner = threading.get_ident()
            self._earlier.setdefault((library.filepath, owner), _Limit(library, library.num_threads, owner))
            library.set_num_threads(1)

    def restore(self) -> None:
        """Restore this thread's OpenMP limits, and after the last run every other limit too."""
        limits = list(reversed(self._earlier.values()))
        if self.runs == 0:
            # Other threads' limits are included because OpenMP on Windows shares one among all threads.
            for limit in limits:
                limit.library.set_num_threads(limit.threads)
            self._earlier.clear()
        for limit in limits:
            if limit.owner == threading.get_ident():
                limit.library.set_num_threads(limit.threads)
                self._earlier.pop((limit.library.filepath, limit.owner), None)
        self._checked = threading.local()


_limits = _ThreadLimits()


@contextmanager
def one_library_thread() -> Iterator[None]:
    """Limit the libraries to one thread each, and restore every limit that the tasks lowered meanwhile."""
    with _limits.lock:
        _limits.runs += 1
        _limits.lower()
    try:
        yield
    finally:
        with _limits.lock:
            _limits.runs -= 1
            _limits.restore()


def run_limited(function: Callable[[Any], Any], argument: Any, *, in_worker: bool = False) -> Any:
    """Run a task with the limits lowered in this thread. In a worker process they stay lowered."""
    with _limits.lock:
        if in_worker or _limits.runs:  # a task that starts after an interrupt must change nothing
            _limits.lower()
    return function(argument)
