"""The threads that one fit uses. Every method gets its threads here, and no result depends on their number.

`share_out` divides the points of one pass, which are cut into the same segments on any number of cores.
`side_by_side` runs whole jobs, such as the fits with each number of clusters.
"""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from os import getpid
from typing import Any, TypeVar

SEGMENT = 2**14  # points in a segment, which is a whole number of tiles

_Job = TypeVar("_Job")
_Result = TypeVar("_Result")


@cache
def _pool(size: int, process_id: int) -> ThreadPoolExecutor:
    """Return this process's pool. A forked process inherits no threads, and so needs a pool of its own."""
    return ThreadPoolExecutor(size, "mixsim")


def share_out(work: Callable[..., None], segments: int, cores: int, *arguments: Any) -> None:
    """Divide the segments among threads, each of which calls `work(first, stop, *arguments)` on its part."""
    threads = min(cores, segments)
    edges = [segments * thread // threads for thread in range(threads + 1)]
    futures = [
        _pool(cores, getpid()).submit(work, edges[thread], edges[thread + 1], *arguments)
        for thread in range(1, threads)
    ]
    try:
        work(edges[0], edges[1], *arguments)  # the calling thread takes the first part
    finally:
        # Always wait for the other threads, which must not outlive the arrays that they borrowed.
        errors = [future.exception() for future in futures]
    for error in errors:
        if error is not None:
            raise error


def side_by_side(work: Callable[[_Job], _Result], jobs: Iterable[_Job], cores: int) -> Iterator[_Result]:
    """Yield `work(job)` for each job in turn. On one core, a job is begun only when its result is wanted."""
    if cores == 1:
        yield from map(work, jobs)
        return
    # These threads are not those of `share_out`, which a job may be waiting for.
    with ThreadPoolExecutor(cores, "mixsim-job") as pool:
        yield from pool.map(work, jobs)
