"""Run joblib's tasks on a dask.distributed cluster. Importing this module needs the `cluster` extra."""

import logging
import pickle
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager
from typing import Any

from distributed import Client, KilledWorker
from distributed.comm import get_address_host_port
from joblib import ParallelBackendBase

from mixsim.core.errors import InputError, RunError
from mixsim.core.shared_change import SharedChange
from mixsim.engine.pickled_tasks import refusal

_CONNECT_SECONDS = 10


class ClusterBackend(ParallelBackendBase):
    """Replaces joblib's dask backend, which waits for ever on a task that the scheduler gave up."""

    supports_retrieve_callback = True

    def __init__(self, client: Client) -> None:
        super().__init__(nesting_level=0)
        self.client = client
        self.pending: set[Any] = set()

    def effective_n_jobs(self, n_jobs: int) -> int:
        """Report two jobs, since joblib would run a single job in this process."""
        return 2  # pre_dispatch, and not this number, sets how many tasks are in flight

    def get_nested_backend(self) -> tuple[str, None]:
        """Make any joblib loop inside a task run in sequence."""
        return "sequential", None

    def submit(self, func: Callable[[], Any], callback: Callable[[Any], None]) -> Any:
        """Send a task to the cluster, and return its future."""
        try:
            future = self.client.submit(_task_runner(), pickle.dumps(func), pure=False)
        except Exception as error:  # dask has no one type for a lost connection
            raise RunError(f"the cluster went away ({error}). Run the same command again.") from None
        self.pending.add(future)
        future.add_done_callback(callback)
        return future

    def retrieve_result_callback(self, future: Any) -> Any:
        """Return a finished task's result, or raise what stopped the task."""
        self.pending.discard(future)
        try:
            problem, result = future.result()
        except KilledWorker:
            raise BrokenExecutor from None
        if problem:
            raise refusal(f"lacks this mixsim, or a module that it needs ({problem})")
        return result

    def abort_everything(self, ensure_ready: bool = True) -> None:
        """Give up all the unfinished tasks."""
        for future in list(self.pending):
            future.release()
        self.pending.clear()


def _task_runner() -> Callable[[bytes], Any]:
    """Return a function that unpickles and runs a task, and gives (the problem or "", the result).

    It is nested so that it is pickled by value. The scheduler then imports nothing, and a worker that lacks
    mixsim can still say so.
    """

    def open_and_run(batch: bytes) -> tuple[str, Any]:
        try:
            run = pickle.loads(batch)
        except Exception as error:
            return f"{type(error).__name__}: {error}", None
        return "", run()

    return open_and_run


@contextmanager
def _hushing_client() -> Iterator[None]:
    """Hide dask's own account of a lost cluster, since we give a shorter one."""
    log = logging.getLogger("distributed.client")
    level = log.level
    log.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        log.setLevel(level)


_quiet_client = SharedChange(_hushing_client)


@contextmanager
def connect(address: str) -> Iterator[ClusterBackend]:
    """Connect to the scheduler at `address`, and yield a joblib backend that uses it."""
    try:
        get_address_host_port(address, strict=False)  # a client that fails on its address cannot close
    except ValueError:
        raise InputError(
            f"--scheduler {address}: this is no address. Write it like tcp://HOST:8786."
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except OSError:
        raise RunError(f"--scheduler {address}: no dask scheduler answers there. Start one.") from None
    with _quiet_client, client:
        yield ClusterBackend(client)
