"""Decide which fitted cluster stands for which true cluster."""

import math
from itertools import permutations

import numpy as np

from mixsim.core.arrays import Floats, Ints
from mixsim.jit.compiled import kernel

_MOST_PERMUTATIONS = 120


@kernel
def _count(truth: Ints, labels: Ints, counts: Ints) -> None:
    for r in range(truth.shape[0]):
        table = counts[r]
        true_labels = truth[r]
        fitted_labels = labels[r]
        for i in range(fitted_labels.size):
            table[true_labels[i], fitted_labels[i]] += 1


def confusion(truth: Ints, labels: Ints, clusters: int, found: int) -> Ints:
    """Return the tables (R, true cluster, fitted cluster). The last column counts the label -1.

    Points whose true label is -1 are left out.
    """
    counts = np.zeros((truth.shape[0], clusters + 1, found + 1), np.int64)
    _count(truth, labels, counts)
    return counts[:, :-1]


def _best_permutations(gains: Floats) -> Ints:
    """Try every matching in the square tables (R, K, K), and return the best for each replicate."""
    clusters = gains.shape[1]
    candidates = np.array(list(permutations(range(clusters))))
    totals = gains[:, np.arange(clusters), candidates].sum(axis=2)
    return candidates[totals.argmax(axis=1)]


def _best_assignments(gains: Floats, counts: Ints, distances: Floats | None) -> Ints:
    """Solve each replicate's assignment problem, for tables that are large or not square."""
    from scipy.optimize import linear_sum_assignment

    clusters = gains.shape[1]
    matchings = []
    for r in range(len(gains)):
        # Trimming unused columns makes the choice among equal matchings the same in any batch.
        last_used = np.flatnonzero(counts[r].any(axis=0)).max(initial=0)
        width = max(clusters, last_used + 1)
        if distances is not None:
            width = max(width, np.count_nonzero(distances[r].any(axis=0)))
        _, columns = linear_sum_assignment(gains[r, :, :width], maximize=True)
        matchings.append(columns)
    return np.array(matchings)


def best_matching(counts: Ints, distances: Floats | None = None) -> Ints:
    """Return the fitted cluster for each true one, (R, K), that leaves the fewest points misclassified.

    Among matchings that tie, the least total of `distances`, of the same shape as `counts`, decides.
    """
    _, clusters, found = counts.shape
    gains = counts.astype(float)
    if distances is not None:
        # At this scale a matching's distances sum to less than one point, so they can only break ties.
        scale = 1 + 2 * clusters * distances.max(axis=(1, 2), keepdims=True)
        gains -= distances / scale
    if found == clusters and math.factorial(clusters) <= _MOST_PERMUTATIONS:
        return _best_permutations(gains)
    return _best_assignments(gains, counts, distances)


def component_distances(true: tuple[Floats, Floats, Floats], fitted: tuple[Floats, Floats, Floats]) -> Floats:
    """Return the distance of each true component from each fitted one, (R, K, fitted), or 0 if unknown.

    Each argument holds weights, means and covariances. The distance has no units, since the gaps between
    means and between covariances are measured in the true components' pooled standard deviations.
    """
    weights, means, covariances = true
    fitted_weights, fitted_means, fitted_covariances = fitted
    variances = np.einsum("rkaa->rka", covariances)
    distances = []
    with np.errstate(all="ignore"):
        pooled_sds = np.sqrt(np.nansum(variances, axis=1) / variances.shape[1])[:, None]
        sd_products = pooled_sds[..., None] * pooled_sds[..., None, :]
        for k in range(weights.shape[1]):
            mean_gap = np.square((fitted_means - means[:, k, None]) / pooled_sds).sum(axis=2)
            covariance_gap = np.abs((fitted_covariances - covariances[:, k, None]) / sd_products).sum(
                axis=(2, 3)
            )
            weight_gap = np.abs(fitted_weights - weights[:, k, None])
            distances.append(np.sqrt(mean_gap + covariance_gap) + weight_gap)
    return np.nan_to_num(np.stack(distances, axis=1), posinf=0.0)
