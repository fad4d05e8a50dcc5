"""Where tasks run: threads, processes or a dask cluster, all through joblib."""

import os
import signal
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager
from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from typing import Any

import joblib
from threadpoolctl import threadpool_limits

from mixsim.core.errors import InputError
from mixsim.core.live_code import OwnCode
from mixsim.engine.parcels import in_this_thread, pack, unpack_and_run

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


def _cluster(address: str) -> AbstractContextManager[Any]:
    if find_spec("distributed") is None:
        raise InputError('--scheduler needs dask. In a clone of mixsim, run: pip install ".[cluster]"')
    from mixsim.engine.cluster import connect

    return connect(address)


@cache
def _hush_loky() -> None:
    """When its pool is stopped, loky's manager thread may trip over the work that it has just dropped."""
    usual = threading.excepthook

    def hook(event: Any) -> None:
        if not (event.exc_type is KeyError and event.thread.name == "ExecutorManagerThread"):
            usual(event)

    threading.excepthook = hook


@contextmanager
def start(workers: Workers, own: OwnCode | None = None) -> Iterator[Spread]:
    in_processes = workers.backend == "processes" or (workers.backend == "auto" and own is not None)
    remote = bool(workers.scheduler) or (in_processes and workers.count > 1)
    options: dict[str, Any] = {"n_jobs": workers.count, "backend": "threading", "pre_dispatch": "4 * n_jobs"}
    if workers.scheduler:
        # Enough tasks in flight for workers that join later, as they do from a batch queue.
        options["pre_dispatch"] = 512
    elif remote:
        _hush_loky()
        options |= {"backend": "loky", "initializer": _follow_parent, "initargs": (os.getpid(),)}

    @contextmanager
    def spread(function: Callable[[Any], Any], arguments: Iterable[Any]) -> Iterator[Iterator[Any]]:
        calls: Iterator[Any] = (
            (unpack_and_run, (pack(function, a, own or OwnCode()),), {})
            if remote
            else (in_this_thread, (function, a), {})
            for a in arguments
        )
        parallel = joblib.Parallel(return_as="generator_unordered", batch_size=1, **options)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*tasks.*(cancelled|not used)")  # expected after an interrupt
            with closing(parallel(calls)) as results:
                yield results

    with ExitStack() as stack:
        stack.enter_context(threadpool_limits(1))
        if workers.scheduler:
            options["backend"] = stack.enter_context(_cluster(workers.scheduler))
        yield spread
