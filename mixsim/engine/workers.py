"""Run tasks in threads, in processes or on a dask cluster, all through joblib."""

import os
import sys
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import joblib

from mixsim.core.errors import InputError
from mixsim.core.fingerprint import digest
from mixsim.core.shared_change import SharedChange
from mixsim.engine.pickled_tasks import Packer, PickledTask, unpack_and_run
from mixsim.engine.processes import collected, prepare_worker, run_to_file
from mixsim.engine.thread_limits import one_library_thread, run_limited
from mixsim.plugins.inspection import OwnCode

# `with parallel_map(function, arguments) as results` gives function(argument) for each, as they finish.
ParallelMap = Callable[[Callable[[Any], Any], Iterable[Any]], AbstractContextManager[Iterator[Any]]]

_TASKS_SENT_TO_CLUSTER = 512  # enough in flight for workers that join later, as they do from a batch queue


def available_cores() -> int:
    """Count the cores that this process may use. A SLURM job need not be confined to those it was given."""
    cores = int(joblib.cpu_count())
    given = os.environ.get("SLURM_CPUS_PER_TASK", "").strip()
    if given.isdecimal() and int(given) > 0:
        return min(cores, int(given))
    return cores


@dataclass(frozen=True)
class Workers:
    """Where tasks should run, and on how many cores."""

    jobs: int | None = None  # None for every core
    backend: str = "auto"  # threads, but processes for plugins and for methods that prove to hold the GIL
    scheduler: str | None = None

    @property
    def count(self) -> int:
        """Return the number of tasks that run at once on this machine."""
        return self.jobs or available_cores()

    def may_move_to_processes(self, own: OwnCode | None) -> bool:
        """Say whether a run begins in threads, with a core for each, and is free to leave them."""
        if self.backend != "auto" or self.scheduler or own is not None:
            return False
        return 1 < self.count <= available_cores()


def checked_workers(jobs: int | None, scheduler: str | None = None) -> Workers:
    """Return the workers that a program asks for. Raises InputError for an impossible number."""
    if jobs is not None and jobs < 1:
        raise InputError(f"jobs: {jobs} is out of range. Use 1 or more, or None for every core.")
    return Workers(jobs, scheduler=scheduler)


def _surroundings() -> str:
    """Return a digest of what a worker process inherits when it starts."""
    return digest(str(Path.cwd()), dict(os.environ), list(map(str, sys.path)))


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


@contextmanager
def start(workers: Workers, own: OwnCode | None = None) -> Iterator[ParallelMap]:
    """Yield a function that runs tasks on the workers. `own` is the user's code that the tasks call."""
    options: dict[str, Any] = {"n_jobs": workers.count, "backend": "threading", "pre_dispatch": "2 * n_jobs"}
    packer: Packer | None = None
    run_packed: Callable[[PickledTask], Any] = unpack_and_run

    def joblib_task(function: Callable[[Any], Any], argument: Any) -> Any:
        if packer is None:
            return run_limited, (function, argument), {}
        return run_packed, (packer.pack(function, argument),), {}

    @contextmanager
    def parallel_map(function: Callable[[Any], Any], arguments: Iterable[Any]) -> Iterator[Iterator[Any]]:
        parallel = joblib.Parallel(return_as="generator_unordered", batch_size=1, **options)
        tasks = (joblib_task(function, argument) for argument in arguments)
        with _quiet_joblib, closing(parallel(tasks)) as answers:
            yield map(collected, answers)

    with ExitStack() as stack:
        stack.enter_context(one_library_thread())
        if _leaves_this_process(workers, own):
            packer = stack.enter_context(closing(Packer(own or OwnCode())))
        if workers.scheduler:
            options["backend"] = stack.enter_context(_cluster(workers.scheduler))
            options["pre_dispatch"] = _TASKS_SENT_TO_CLUSTER
        elif packer is not None:
            folder = stack.enter_context(TemporaryDirectory(prefix="mixsim-", ignore_cleanup_errors=True))
            run_packed = partial(run_to_file, folder=folder)
            options["backend"] = "loky"
            options |= {"initializer": prepare_worker, "initargs": (os.getpid(), _surroundings())}
        yield parallel_map
