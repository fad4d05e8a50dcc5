"""Symons' exact optimum on large samples."""

import tracemalloc
from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks.measure import Row, at_most, best_time
from mixsim.core.arrays import Bools, Floats
from mixsim.methods.partition.model import Likelihood, Prior
from mixsim.methods.partition.posterior import most_probable

PRIOR = Prior.model_validate({"means": [0, 4], "beta": [9.5, 0.5]})


def _sample(n: int) -> Floats:
    rng = np.random.default_rng(n)
    return rng.standard_normal(n) + 4 * (rng.random(n) < 0.05)


def _optimum(x: Floats, h: float) -> Bools:
    """From unsorted data, so the time includes a sort."""
    return most_probable(np.sort(x)[None], Likelihood(h=h), PRIOR, 1, np.random.default_rng(0))


def _bytes_a_point(n: int, h: float) -> float:
    """numba allocates through Python's allocator, so its arrays are traced too."""
    x = _sample(n)
    tracemalloc.start()
    _optimum(x, h)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / n


def rows() -> Iterator[Row]:
    x = _sample(1_000_000)
    ours, sort = best_time(partial(_optimum, x, 1)), best_time(partial(np.sort, x))
    yield at_most(
        "Optimum at h = 1, n = 1,000,000: time over a sort",
        f"{ours * 1e3:.0f} against {sort * 1e3:.0f} ms",
        ours / sort,
        5,
    )
    seconds = best_time(partial(_optimum, _sample(20_000), 3), 2)
    yield Row("Optimum at h = 3, n = 20,000: time", f"{seconds:.2f} s", "< 10 s", seconds < 10)
    for h, n in ((1, 1_000_000), (3, 20_000)):
        small, large = _bytes_a_point(n // 10, h), _bytes_a_point(n, h)
        measured = f"{small:.0f} at n = {n // 10:,}; {large:.0f} at {n:,}"
        yield Row(f"Optimum at h = {h}: bytes a point", measured, "no growth", large < 1.2 * small)
