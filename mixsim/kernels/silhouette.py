"""Compute the mean silhouette (Rousseeuw 1987), in time n² and memory n."""

import math

import numpy as np

from mixsim.core.arrays import Floats, Ints
from mixsim.jit.compiled import kernel
from mixsim.jit.tracing import LANES, Array, Value, call, first_lanes, fma, steps, variable, where
from mixsim.kernels.points import aligned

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


@kernel
def _sort_by_cluster(data: Floats, labels: Ints, z: Floats, edges: Ints) -> int:
    """Copy the labelled points to `z`, cluster by cluster. Return the number of clusters that have any."""
    clusters = 0
    placed = 0
    edges[0] = 0
    for label in range(edges.size - 1):
        for i in range(labels.size):
            if labels[i] == label:
                for a in range(len(data)):
                    z[a, placed] = data[a, i]
                placed += 1
        if placed > edges[clusters]:
            clusters += 1
            edges[clusters] = placed
    return clusters


@kernel
def _small_samples(data: Floats, labels: Ints, z: Floats, edges: Ints, means: Floats) -> None:
    """Write the mean silhouette of each of the (R, p, n) samples to `means`."""
    for r in range(len(data)):
        clusters = _sort_by_cluster(data[r], labels[r], z, edges)
        means[r] = np.nan
        if clusters > 1:
            n = edges[clusters]
            means[r] = _add_silhouettes(z, edges[: clusters + 1], 0, n, 0.0) / n


def _large_sample(data: Floats, labels: Ints, z: Floats, edges: Ints) -> float:
    """Return one sample's mean silhouette in short steps, since Ctrl-C acts only between compiled calls."""
    clusters = _sort_by_cluster(data, labels, z, edges)
    if clusters < 2:
        return np.nan
    n = int(edges[clusters])
    points_per_step = max(1, _WORK_PER_STEP // (n * len(data)))
    total = 0.0
    for first in range(0, n, points_per_step):
        total = _add_silhouettes(z, edges[: clusters + 1], first, first + points_per_step, total)
    return total / n


def mean_silhouettes(data: Floats, labels: Ints) -> Floats:
    """Return the mean Euclidean silhouette of each (R, p, n) sample, or NaN with fewer than two clusters.

    A point that is alone in its cluster scores 0, and a point labelled -1 is left out.
    """
    replicates, p, n = data.shape
    z = aligned(p, n + LANES)  # a cluster may begin anywhere, so a load may run a whole vector past n
    edges = np.empty(int(labels.max()) + 2, np.int64)
    means = np.empty(replicates)
    samples_per_step = _WORK_PER_STEP // (n * n * p)
    if samples_per_step == 0:
        for r in range(replicates):
            means[r] = _large_sample(data[r], labels[r], z, edges)
    else:
        for first in range(0, replicates, samples_per_step):
            step = slice(first, first + samples_per_step)
            _small_samples(data[step], labels[step], z, edges, means[step])
    return means
