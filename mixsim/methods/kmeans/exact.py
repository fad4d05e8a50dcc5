"""Find the global optimum of k-means in one dimension, by dynamic programming.

The optimal clusters are runs of the sorted data. Minimising the within sum of squares is the same as
maximising the gain, which is the sum over clusters of (cluster total)^2 / size.

`sums[i]` is the total of the first i sorted points. `gains[k, i]` is the best gain of k + 1 clusters of
those points, and `cuts[k, i]` is where the last of those clusters begins.
"""

import numpy as np

from mixsim.core.arrays import Floats, Ints
from mixsim.jit.compiled import kernel


@kernel
def _best_cut(sums: Floats, previous_gains: Floats, low: int, high: int, end: int) -> tuple[float, int]:
    """Return the best gain of the first `end` points, and where in low..high their last cluster begins.

    `previous_gains` are the best gains with one cluster fewer.
    """
    best_gain = -np.inf
    best_cut = low
    for cut in range(low, min(high, end - 1) + 1):
        total = sums[end] - sums[cut]
        gain = previous_gains[cut] + total * total / (end - cut)
        if gain > best_gain:
            best_gain = gain
            best_cut = cut
    return best_gain, best_cut


@kernel
def _add_cluster(sums: Floats, previous_gains: Floats, k: int, gains: Floats, cuts: Ints) -> None:
    """Fill in row k of the gains and cuts, from the row before it.

    The best cut never moves left as points are added. So the cut for the middle of a range of ends
    bounds the search in both halves of that range.
    """
    n = sums.size - 1
    pending = [(k + 1, n, k, n - 1)]
    while pending:
        first_end, last_end, lowest_cut, highest_cut = pending.pop()
        if first_end <= last_end:
            end = (first_end + last_end) // 2
            gain, cut = _best_cut(sums, previous_gains, lowest_cut, highest_cut, end)
            gains[end] = gain
            cuts[end] = cut
            pending.append((first_end, end - 1, lowest_cut, cut))
            pending.append((end + 1, last_end, cut, highest_cut))


@kernel(style="vectorised")
def optimal_labels(values: Floats, ordered: Floats, clusters: int, labels: Ints) -> None:
    """Label each row of `values` (R, n), numbering clusters from the left. `ordered` has each row sorted."""
    replicates, n = values.shape
    sums = np.empty(n + 1)
    gains = np.empty((clusters, n + 1))
    cuts = np.empty((clusters, n + 1), np.int64)
    sums[0] = 0.0
    for r in range(replicates):
        sample = values[r]
        sorted_sample = ordered[r]
        sample_labels = labels[r]

        total = 0.0
        for i in range(n):
            total += sorted_sample[i] - sorted_sample[n // 2]  # about the median, so that little cancels
            sums[i + 1] = total
            gains[0, i + 1] = total * total / (i + 1)
        for k in range(1, clusters - 1):
            _add_cluster(sums, gains[k - 1], k, gains[k], cuts[k])
        if clusters > 1:
            # The last cluster must end at n, so its row needs only that entry.
            _, last_cut = _best_cut(sums, gains[clusters - 2], clusters - 1, n - 1, n)
            cuts[clusters - 1, n] = last_cut

        # Follow the cuts back from the right. A point's label is the number of cuts below it.
        for i in range(n):
            sample_labels[i] = 0
        end = n
        for k in range(clusters - 1, 0, -1):
            end = cuts[k, end]
            largest_below_cut = sorted_sample[end - 1]
            for i in range(n):
                sample_labels[i] += sample[i] > largest_below_cut  # no branch, so that it vectorises
