"""Which fitted cluster stands for which true one."""

import math
from itertools import permutations

import numpy as np

from mixsim.core.arrays import Ints
from mixsim.kernels.compiled import kernel

_MOST_PERMUTATIONS = 120


@kernel
def confusion(truth: Ints, labels: Ints, clusters: int, found: int) -> Ints:
    """Counts (R, true cluster, fitted cluster). The last column is the points left out, labelled -1."""
    counts = np.zeros((truth.shape[0], clusters, found + 1), np.int64)
    for r in range(truth.shape[0]):
        table, true_row, row = counts[r], truth[r], labels[r]
        for i in range(row.size):
            table[true_row[i], row[i]] += 1
    return counts


def best_matching(counts: Ints) -> Ints:
    """For each true cluster, the fitted one that leaves the fewest points misclassified: (R, K)."""
    _, clusters, found = counts.shape
    if found == clusters and math.factorial(clusters) <= _MOST_PERMUTATIONS:
        options = np.array(list(permutations(range(clusters))))
        return options[counts[:, np.arange(clusters), options].sum(axis=2).argmax(axis=1)]
    from scipy.optimize import linear_sum_assignment

    # Trimming unused columns makes the choice among equal matchings the same in any batch.
    widths = [max(clusters, np.flatnonzero(table.any(axis=0)).max(initial=0) + 1) for table in counts]
    return np.array(
        [
            best_matching(table[None, :, :width])[0]
            if width < found
            else linear_sum_assignment(table, maximize=True)[1]
            for table, width in zip(counts, widths, strict=True)
        ]
    )
