"""This module computes the mean silhouette (Rousseeuw 1987), in time n² and memory n."""

import math

import numpy as np

from mixsim.core.arrays import Floats, Ints
from mixsim.kernels.compiled import kernel
from mixsim.kernels.points import aligned
from mixsim.kernels.tracing import LANES, Array, Value, call, first_lanes, fma, steps, variable, where

MOST_POINTS = 1_000_000
# Work is counted as the number of pairs of points times the number of variables.
_MOST_WORK = 4 * MOST_POINTS**2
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
    """Return the sum of the distances from one point to the points begin..end-1."""
    total = variable(0)
    for i in steps(begin, end, LANES):
        squares = variable(0)
        for a in steps(0, z.shape[0]):
            difference = z.load(a, i) - z[a, point]
            squares.set(fma(difference, difference, squares))
        total.set(total + where(first_lanes(end - i), call("sqrt", squares), 0))
    return total.sum()


@kernel
def _add_silhouettes(z: Floats, edges: Ints, first: int, stop: int, total: float) -> float:
    """Add the silhouettes of the points first..stop-1 to `total`, one by one, and return it.

    The points are sorted by cluster, and cluster k is the points edges[k]..edges[k + 1]-1.
    """
    clusters = edges.size - 1
    for own in range(clusters):
        begin = edges[own]
        end = edges[own + 1]
        size = end - begin
        if size == 1:
            continue
        for point in range(max(begin, first), min(end, stop)):
            within = _total_distance(z, point, begin, end) / (size - 1)
            nearest = np.inf  # the least mean distance to another cluster
            for k in range(clusters):
                if k != own:
                    distance = _total_distance(z, point, edges[k], edges[k + 1]) / (edges[k + 1] - edges[k])
                    nearest = min(nearest, distance)
            if nearest != within:  # both may be 0
                total += (nearest - within) / max(nearest, within)
    return total


def mean_silhouette(data: Floats, labels: Ints) -> float:
    """Return the mean silhouette of (p, n) data by Euclidean distance, or NaN with fewer than two clusters.

    A point that is alone in its cluster scores 0, and a point labelled -1 is left out.
    """
    sizes = np.bincount(labels[labels >= 0])
    sizes = sizes[sizes > 0]
    if sizes.size < 2:
        return np.nan
    edges = np.append(0, np.cumsum(sizes))
    p = len(data)
    n = int(edges[-1])
    left_out = labels.size - n
    by_cluster = np.argsort(labels, kind="stable")[left_out:]  # the label -1 sorts first
    z = aligned(p, n + LANES)  # a cluster may begin anywhere, so a load may run a whole vector past n
    z[:, :n] = data[:, by_cluster]

    # Python can act on Ctrl-C only between two compiled calls, so each call is kept short.
    points_per_step = max(1, _WORK_PER_STEP // (n * p))
    total = 0.0
    for first in range(0, n, points_per_step):
        total = _add_silhouettes(z, edges, first, first + points_per_step, total)
    return total / n
