"""The mean silhouette (Rousseeuw 1987), in time n² and memory n."""

import numpy as np

from mixsim.core.arrays import Floats, Ints
from mixsim.kernels.compiled import kernel
from mixsim.kernels.points import aligned
from mixsim.kernels.tracing import LANES, Array, Value, call, first_lanes, fma, steps, variable, where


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
def _total_silhouette(z: Floats, edges: Ints) -> float:
    total = 0.0
    for own in range(edges.size - 1):
        size = edges[own + 1] - edges[own]
        for point in range(edges[own], edges[own + 1] if size > 1 else 0):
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
    return _total_silhouette(z, edges) / int(edges[-1])
