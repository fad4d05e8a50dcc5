"""One large fit on several cores. Its points are cut into the same segments whatever their number."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from os import getpid
from typing import Any

SEGMENT = 2**14  # points; a whole number of tiles


@cache
def _pool(size: int, process: int) -> ThreadPoolExecutor:
    """A forked process inherits no threads, and so needs a pool of its own."""
    return ThreadPoolExecutor(size, "mixsim")


def share_out(work: Callable[..., None], segments: int, cores: int, *arguments: Any) -> None:
    """Call work(first, stop, *arguments) on runs of the segments 0..segments-1."""
    runs = min(cores, segments)
    edges = [segments * run // runs for run in range(runs + 1)]
    others = [
        _pool(cores, getpid()).submit(work, *edges[run : run + 2], *arguments) for run in range(1, runs)
    ]
    try:
        work(*edges[:2], *arguments)
    finally:
        errors = [other.exception() for other in others]  # they must not outlive the arrays lent to them
    for error in filter(None, errors):
        raise error
