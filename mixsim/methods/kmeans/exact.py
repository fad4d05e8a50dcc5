"""The global optimum of k-means in one dimension, by dynamic programming over the sorted data."""

import numpy as np

from mixsim.core.arrays import Floats, Ints
from mixsim.kernels.compiled import kernel


@kernel
def _best_cut(sums: Floats, before: Floats, low: int, high: int, end: int) -> tuple[float, int]:
    """Where, in low..high, the last cluster of the first `end` points should begin.

    The least within sum of squares is the largest sum over clusters of (cluster total)^2 / size.
    """
    best, where = -np.inf, low
    for cut in range(low, min(high, end - 1) + 1):
        total = sums[end] - sums[cut]
        gain = before[cut] + total * total / (end - cut)
        if gain > best:
            best, where = gain, cut
    return best, where


@kernel
def _add_cluster(sums: Floats, before: Floats, k: int, gains: Floats, cuts: Ints) -> None:
    """The best k + 1 clusters of every prefix. The best cut never moves left, so halving finds it."""
    n = sums.size - 1
    pending = [(k + 1, n, k, n - 1)]
    while pending:
        first, last, low, high = pending.pop()
        if first <= last:
            end = (first + last) // 2
            gains[end], cut = _best_cut(sums, before, low, high, end)
            cuts[end] = cut
            pending.append((first, end - 1, low, cut))
            pending.append((end + 1, last, cut, high))


@kernel(style="vectorised")
def optimal_labels(values: Floats, ordered: Floats, clusters: int, labels: Ints) -> None:
    """Label each row of `values` (R, n) from left to right, given the same rows sorted."""
    replicates, n = values.shape
    sums, gains, cuts = np.empty(n + 1), np.empty((clusters, n + 1)), np.empty((clusters, n + 1), np.int64)
    sums[0] = 0.0
    for r in range(replicates):
        row, out, total = ordered[r], labels[r], 0.0
        for i in range(n):
            total += row[i] - row[n // 2]
            sums[i + 1] = total
            gains[0, i + 1] = total * total / (i + 1)
        for k in range(1, clusters - 1):
            _add_cluster(sums, gains[k - 1], k, gains[k], cuts[k])
        if clusters > 1:
            cuts[clusters - 1, n] = _best_cut(sums, gains[clusters - 2], clusters - 1, n - 1, n)[1]
        for i in range(n):
            out[i] = 0
        end, unsorted = n, values[r]
        for k in range(clusters - 1, 0, -1):
            end = cuts[k, end]
            edge = row[end - 1]
            for i in range(n):
                out[i] += unsorted[i] > edge
