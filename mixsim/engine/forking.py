"""Run joblib's tasks in forked copies of this process, which start in milliseconds.

A new process needs over a second to import the libraries and load the compiled loops. A copy has them
already. But it also inherits any lock that another thread holds, and would wait on that lock for ever. So we
fork only on Linux, only for our own code, and only while the program has no threads that we do not know.
"""

import logging
import multiprocessing
import signal
import sys
import threading
import warnings
from collections.abc import Callable
from concurrent.futures import Future, ProcessPoolExecutor
from multiprocessing.dummy import DummyProcess
from typing import Any

from joblib import ParallelBackendBase
from tqdm import TMonitor

_SECONDS_FOR_A_THREAD_TO_END = 0.1


def _is_harmless(thread: threading.Thread) -> bool:
    """Say whether a thread holds no lock that a task needs. These watch the progress bar and Ctrl-C."""
    return isinstance(thread, TMonitor) or thread.name == "mixsim interrupts"


def can_fork() -> bool:
    """Say whether it is safe to fork this process now."""
    if sys.platform != "linux" or multiprocessing.current_process().daemon:
        return False
    for thread in threading.enumerate():
        if thread is threading.current_thread() or _is_harmless(thread):
            continue
        if isinstance(thread, DummyProcess):  # joblib does not wait for the threads that it has dismissed
            thread.join(_SECONDS_FOR_A_THREAD_TO_END)
        if thread.is_alive():
            return False
    return True


def _prepare_worker(initializer: Callable[[], None]) -> None:
    """Drop the parent's handlers of notices and of SIGTERM, by which a broken pool ends its workers."""
    logging.disable()
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    initializer()


class ForkBackend(ParallelBackendBase):
    """joblib's own backend that forks cannot hand results over as they come, nor notice a dead worker."""

    supports_retrieve_callback = True

    def __init__(self, initializer: Callable[[], None]) -> None:
        super().__init__(nesting_level=0)
        self._initializer = initializer

    def effective_n_jobs(self, n_jobs: int) -> int:
        """Use as many workers as were asked for."""
        return n_jobs

    def get_nested_backend(self) -> tuple[str, None]:
        """Make any joblib loop inside a task run in sequence."""
        return "sequential", None

    def configure(self, n_jobs: int, **unused: Any) -> int:
        """Start the workers."""
        context = multiprocessing.get_context("fork")
        self._pool = ProcessPoolExecutor(n_jobs, context, _prepare_worker, (self._initializer,))
        self._waits_for_workers = True
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*use of fork")  # `can_fork` has ruled that danger out
            self._pool.submit(int)  # the pool forks on its first task
        return n_jobs

    def submit(self, func: Callable[[], Any], callback: Callable[[Any], None]) -> Future[Any]:
        """Send a task to the workers, and return its future."""
        future = self._pool.submit(func)
        future.add_done_callback(callback)
        return future

    def retrieve_result_callback(self, future: Future[Any]) -> Any:
        """Return a finished task's result, or raise what stopped the task."""
        return future.result()

    def abort_everything(self, ensure_ready: bool = True) -> None:
        """Let the workers end after their tasks. Killing one as it sends a result would hang the pool."""
        self._waits_for_workers = False

    def terminate(self) -> None:
        """Dismiss the workers."""
        self._pool.shutdown(wait=self._waits_for_workers, cancel_futures=True)
