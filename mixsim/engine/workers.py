"""Run tasks in threads, in processes or on a dask cluster, all through joblib."""

import gc
import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import joblib

from mixsim.core.errors import InputError
from mixsim.core.fingerprint import digest
from mixsim.core.shared_change import SharedChange
from mixsim.core.user_code import OwnCode
from mixsim.engine.forking import ForkBackend, can_fork
from mixsim.engine.pickled_tasks import Packer, unpack_and_run
from mixsim.engine.thread_limits import one_library_thread, run_limited

# `with parallel_map(function, arguments) as results` gives function(argument) for each, as they finish.
ParallelMap = Callable[[Callable[[Any], Any], Iterable[Any]], AbstractContextManager[Iterator[Any]]]

_TASKS_SENT_TO_CLUSTER = 512  # enough in flight for workers that join later, as they do from a batch queue


@dataclass(frozen=True)
class Workers:
    """This says where tasks should run, and on how many cores."""

    jobs: int | None = None  # None for every core
    backend: str = "auto"  # threads, but processes for plugins and for methods that prove to hold the GIL
    scheduler: str | None = None

    @property
    def count(self) -> int:
        """Return the number of tasks that run at once on this machine."""
        return self.jobs or int(joblib.cpu_count())

    def may_move_to_processes(self, own: OwnCode | None) -> bool:
        """Say whether a run begins in threads, with a core for each, and is free to leave them."""
        if self.backend != "auto" or self.scheduler or own is not None:
            return False
        return 1 < self.count <= joblib.cpu_count()


def _surroundings() -> str:
    """Return a digest of what a worker process inherits when it starts."""
    return digest(str(Path.cwd()), dict(os.environ), list(map(str, sys.path)))


def _follow_parent(parent: int, surroundings: str = "") -> None:
    """Make a worker process leave Ctrl-C to its parent, and exit if the parent is killed.

    joblib keeps its workers from one run to the next, and starts new ones when these arguments change.
    That is the only purpose of `surroundings`, which a fork does not need.
    """
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.set_threshold(100_000)  # at the default, collections take a noticeable share of the start-up
    gc.freeze()  # joblib collects every second, and a fork must not finalise its parent's objects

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


@contextmanager
def _hushing_joblib() -> Iterator[None]:
    """Hide what joblib says when an interrupt stops its pool, and its manager thread finds work missing."""
    usual_hook = threading.excepthook

    def hook(event: Any) -> None:
        if not (event.exc_type is KeyError and event.thread.name == "ExecutorManagerThread"):
            usual_hook(event)

    threading.excepthook = hook
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*tasks.*(cancelled|not used)")
            yield
    finally:
        if threading.excepthook is hook:
            threading.excepthook = usual_hook


_quiet_joblib = SharedChange(_hushing_joblib)


def _leaves_this_process(workers: Workers, own: OwnCode | None) -> bool:
    """Say whether the tasks run in other processes, so that they have to be pickled."""
    if workers.scheduler:
        return True
    wants_processes = workers.backend == "processes" or (workers.backend == "auto" and own is not None)
    return wants_processes and workers.count > 1


def _process_options(own: OwnCode | None) -> dict[str, Any]:
    """Return joblib's options for processes on this machine.

    A user's code always gets new processes, since its libraries may not survive a fork.
    """
    if own is None and can_fork():
        return {"backend": ForkBackend(partial(_follow_parent, os.getpid()))}
    return {"backend": "loky", "initializer": _follow_parent, "initargs": (os.getpid(), _surroundings())}


@contextmanager
def start(workers: Workers, own: OwnCode | None = None) -> Iterator[ParallelMap]:
    """Yield a function that runs tasks on the workers. `own` is the user's code that the tasks call."""
    options: dict[str, Any] = {"n_jobs": workers.count, "backend": "threading", "pre_dispatch": "2 * n_jobs"}
    packer: Packer | None = None

    def joblib_task(function: Callable[[Any], Any], argument: Any) -> Any:
        if packer is None:
            return run_limited, (function, argument), {}
        return unpack_and_run, (packer.pack(function, argument),), {}

    @contextmanager
    def parallel_map(function: Callable[[Any], Any], arguments: Iterable[Any]) -> Iterator[Iterator[Any]]:
        chosen = options
        if packer is not None and not workers.scheduler:
            chosen = options | _process_options(own)
        parallel = joblib.Parallel(return_as="generator_unordered", batch_size=1, **chosen)
        tasks = (joblib_task(function, argument) for argument in arguments)
        with _quiet_joblib, closing(parallel(tasks)) as results:
            yield results

    with ExitStack() as stack:
        stack.enter_context(one_library_thread())
        if _leaves_this_process(workers, own):
            packer = stack.enter_context(closing(Packer(own or OwnCode())))
        if workers.scheduler:
            options["backend"] = stack.enter_context(_cluster(workers.scheduler))
            options["pre_dispatch"] = _TASKS_SENT_TO_CLUSTER
        yield parallel_map
