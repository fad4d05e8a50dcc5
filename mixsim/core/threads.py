"""This module spreads one large fit over several cores.

The points are cut into the same segments whatever the number of cores, so the result does not depend on it.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from os import getpid
from typing import Any

SEGMENT = 2**14  # points in a segment, which is a whole number of tiles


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
