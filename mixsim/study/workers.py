"""Where tasks run: threads, processes or a dask cluster, all through joblib."""

import logging
import os
import signal
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from functools import cache
from typing import Any

import joblib
from threadpoolctl import threadpool_limits

from mixsim.errors import InputError, RunError

_CONNECT_SECONDS = 10

# (function, arguments) -> results, as they finish
Spread = Callable[[Callable[[Any], Any], Iterable[Any]], Any]


@dataclass(frozen=True)
class Workers:
    jobs: int | None = None  # None for every core
    backend: str = "auto"  # threads for our compiled methods; processes for plugins, which hold the GIL
    scheduler: str | None = None

    @property
    def count(self) -> int:
        return self.jobs or int(joblib.cpu_count())


def _follow_parent(parent: int) -> None:
    """In a worker process: leave Ctrl-C to the parent, and exit if the parent is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


@cache
def _one_library_thread(function: Callable[[Any], Any]) -> None:
    threadpool_limits(1)


def _in_worker(function: Callable[[Any], Any], argument: Any) -> Any:
    _one_library_thread(function)
    return function(argument)


@contextmanager
def _cluster(address: str) -> Iterator[None]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            '--scheduler needs dask. In a clone of mixsim, run: pip install ".[cluster]"'
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS)
    except ValueError as error:
        raise InputError(f"--scheduler {address}: {error}. Write it like tcp://HOST:8786.") from None
    except OSError:
        raise RunError(f"--scheduler {address}: no dask scheduler answers there. Start one.") from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    with client, joblib.parallel_config(backend="dask", wait_for_workers_timeout=0):
        yield


@contextmanager
def start(workers: Workers, *, plugins: bool = False) -> Iterator[Spread]:
    in_processes = workers.backend == "processes" or (workers.backend == "auto" and plugins)
    remote = bool(workers.scheduler) or (in_processes and workers.count > 1)
    options: dict[str, Any] = {"n_jobs": workers.count, "backend": "threading", "pre_dispatch": "4 * n_jobs"}
    if workers.scheduler:
        # Enough tasks in flight for workers that join later, as they do from a batch queue.
        options = {"n_jobs": -1, "pre_dispatch": 512}
    elif remote:
        options |= {"backend": "loky", "initializer": _follow_parent, "initargs": (os.getpid(),)}

    @contextmanager
    def spread(function: Callable[[Any], Any], arguments: Iterable[Any]) -> Iterator[Iterator[Any]]:
        calls = ((_in_worker, (function, a), {}) if remote else (function, (a,), {}) for a in arguments)
        parallel = joblib.Parallel(return_as="generator_unordered", batch_size=1, **options)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*tasks.*(cancelled|not used)")  # expected after an interrupt
            with closing(parallel(calls)) as results:
                yield results

    with ExitStack() as stack:
        stack.enter_context(threadpool_limits(1))
        if workers.scheduler:
            stack.enter_context(_cluster(workers.scheduler))
        yield spread
