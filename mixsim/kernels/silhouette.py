"""The mean silhouette (Rousseeuw 1987), in time n² and memory n."""

import math

import numpy as np

from mixsim.core.arrays import Floats, Ints
from mixsim.kernels.compiled import kernel
from mixsim.kernels.points import aligned
from mixsim.kernels.tracing import LANES, Array, Value, call, first_lanes, fma, steps, variable, where

MOST_POINTS = 1_000_000
_MOST_WORK = 4 * MOST_POINTS**2  # n² times the number of variables
_WORK_PER_STEP = 10**8  # about a tenth of a second


def check_size(n: int, dimension: int, remedy: str = "") -> None:
    """Raise ValueError, ending with `remedy`, if one silhouette would take over about half an hour."""
    most = min(MOST_POINTS, math.isqrt(_MOST_WORK // dimension))
    if n > most:
        raise ValueError(
            f"the silhouette compares every pair of points, and {n:,} points is over its limit of "
            f"{most:,} for {dimension} variable(s). {remedy}"
        )


@kernel(style="traced")
def _total_distance(z: Array, point: Value, begin: Value, end: Value) -> Value:
    total = variable()
    for i in steps(begin, end, LANES):
        squares = variable()
        for a in steps(0, z.shape[0]):
            gap = z.load(a, i) - z[a, point]
            squares.set(fma(gap, gap, squares))
        total.set(total + where(first_lanes(end - i), call("sqrt", squares), 0))
    return total.sum()


@kernel
def _add_silhouettes(z: Floats, edges: Ints, first: int, stop: int, total: float) -> float:
    """Add the silhouettes of the points first..stop-1 to `total`, one by one."""
    for own in range(edges.size - 1):
        size = edges[own + 1] - edges[own]
        if size == 1:
            continue
        for point in range(max(edges[own], first), min(edges[own + 1], stop)):
            within, nearest = _total_distance(z, point, edges[own], edges[own + 1]) / (size - 1), np.inf
            for k in range(edges.size - 1):
                if k != own:
                    distance = _total_distance(z, point, edges[k], edges[k + 1]) / (edges[k + 1] - edges[k])
                    nearest = min(nearest, distance)
            total += (nearest - within) / max(nearest, within) if nearest != within else 0.0
    return total


def mean_silhouette(data: Floats, labels: Ints) -> float:
    """Of (p, n) data, by Euclidean distance. NaN if there are not two clusters.

    A point alone in its cluster scores 0, and one labelled -1 is left out.
    """
    sizes = np.bincount(labels[labels >= 0])
    edges = np.append(0, np.cumsum(sizes[sizes > 0]))
    if edges.size < 3:
        return np.nan
    z = aligned(len(data), edges[-1] + LANES)
    z[:, : edges[-1]] = data[:, np.argsort(labels, kind="stable")[labels.size - edges[-1] :]]
    # Python can act on Ctrl-C only between two compiled calls, so each call is kept short.
    n, total = int(edges[-1]), 0.0
    step = max(1, _WORK_PER_STEP // (n * len(data)))
    for first in range(0, n, step):
        total = _add_silhouettes(z, edges, first, first + step, total)
    return total / n
