"""Make a change to the whole process and undo it, even if runs in several threads overlap."""

import threading
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack


class SharedChange:
    """A context manager that the first run to start enters, and the last run to end leaves.

    If each run saved and restored the state for itself, a later run would restore an earlier run's change.
    """

    def __init__(self, change: Callable[[], AbstractContextManager[object]]) -> None:
        self._change = change
        self._lock = threading.Lock()
        self._undo = ExitStack()
        self._runs = 0

    def __enter__(self) -> None:
        with self._lock:
            if self._runs == 0:
                self._undo.enter_context(self._change())
            self._runs += 1

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._runs -= 1
            if self._runs == 0:
                self._undo.close()
