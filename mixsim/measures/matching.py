"""Which fitted cluster stands for which true one."""

import math
from itertools import permutations

import numpy as np

from mixsim.core.arrays import Floats, Ints
from mixsim.kernels.compiled import kernel

_MOST_PERMUTATIONS = 120


@kernel
def _count(truth: Ints, labels: Ints, counts: Ints) -> None:
    for r in range(truth.shape[0]):
        table, true_row, row = counts[r], truth[r], labels[r]
        for i in range(row.size):
            table[true_row[i], row[i]] += 1


def confusion(truth: Ints, labels: Ints, clusters: int, found: int) -> Ints:
    """Counts (R, true cluster, fitted cluster). The last column is the points left out, labelled -1."""
    counts = np.zeros((truth.shape[0], clusters, found + 1), np.int64)
    _count(truth, labels, counts)
    return counts


def best_matching(counts: Ints, distances: Floats | None = None) -> Ints:
    """For each true cluster, the fitted one that leaves the fewest points misclassified: (R, K).

    Among matchings that tie, the least total of `distances`, of the same shape as `counts`, decides.
    """
    _, clusters, found = counts.shape
    gains = counts.astype(float)
    if distances is not None:
        gains -= distances / (
            1 + 2 * clusters * distances.max(axis=(1, 2), keepdims=True)
        )  # under a point in all
    if found == clusters and math.factorial(clusters) <= _MOST_PERMUTATIONS:
        options = np.array(list(permutations(range(clusters))))
        return options[gains[:, np.arange(clusters), options].sum(axis=2).argmax(axis=1)]
    from scipy.optimize import linear_sum_assignment

    # Trimming unused columns makes the choice among equal matchings the same in any batch.
    widths = [max(clusters, np.flatnonzero(table.any(axis=0)).max(initial=0) + 1) for table in counts]
    if distances is not None:
        widths = [
            max(width, np.count_nonzero(table.any(axis=0)))
            for table, width in zip(distances, widths, strict=True)
        ]
    return np.array(
        [
            linear_sum_assignment(table[:, :width], maximize=True)[1]
            for table, width in zip(gains, widths, strict=True)
        ]
    )


def component_distances(true: tuple[Floats, Floats, Floats], fitted: tuple[Floats, Floats, Floats]) -> Floats:
    """Between each true and each fitted component, (R, K, fitted), in no units. 0 where one is unknown.

    It adds the gap in weight to the root of a squared gap in means and covariances, in pooled sds.
    """
    (weights, means, covariances), (other_weights, other_means, other_covariances) = true, fitted
    variances = np.einsum("rkaa->rka", covariances)
    with np.errstate(all="ignore"):
        units = np.sqrt(np.nansum(variances, axis=1) / variances.shape[1])[:, None]
        squares = units[..., None] * units[..., None, :]
        gaps = [
            np.sqrt(
                np.square((other_means - means[:, k, None]) / units).sum(axis=2)
                + np.abs((other_covariances - covariances[:, k, None]) / squares).sum(axis=(2, 3))
            )
            + np.abs(other_weights - weights[:, k, None])
            for k in range(weights.shape[1])
        ]
    return np.nan_to_num(np.stack(gaps, axis=1), posinf=0.0)
