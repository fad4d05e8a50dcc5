"""New rows that lie far outside every cluster, where a probability of 1 means only "least unlikely"."""

import numpy as np
from scipy import stats

from mixsim.core.arrays import Bools, Floats

TAIL = 0.001  # the chance that a row drawn from a cluster is called far from that cluster
_SPARE_ROWS = 5  # beyond one a column, before a cluster's own covariance can judge distances
_SINGULAR = 1e-10  # an eigenvalue this small, in units of the pooled variances, is taken for zero
_ROUNDING = 1e-9  # relative to a mean: the least spread that a constant column is given


def _beyond_ellipsoid(offsets: Floats, covariance: Floats, size: float) -> Bools:
    """Apply Hotelling's prediction region, which allows for a covariance estimated from `size` rows."""
    p = len(covariance)
    squared_distances = (offsets * np.linalg.solve(covariance, offsets.T).T).sum(axis=1)
    limit = p * (size + 1) / (size - p) * stats.f.isf(TAIL, p, size - p)
    return np.asarray(squared_distances > limit)


def _beyond_box(offsets: Floats, variances: Floats, size: float, freedom: float) -> Bools:
    """Apply a t prediction interval to each column, with Bonferroni's correction."""
    quantile = stats.t.isf(TAIL / (2 * len(variances)), freedom)
    limits = quantile * np.sqrt(variances * (1 + 1 / size))
    return np.asarray((np.abs(offsets) > limits).any(axis=1))


def far_rows(points: Floats, weights: Floats, means: Floats, covariances: Floats, rows_fitted: int) -> Bools:
    """Return which of the points (n, p) lie outside the prediction region of every cluster.

    A cluster that is too small or too flat to have a covariance of its own is judged column by column.
    """
    p = points.shape[1]
    occupied = np.flatnonzero(weights > 0)
    freedom = max(rows_fitted - len(occupied), 1)
    pooled_variances = np.einsum("k,kaa->a", weights, covariances) * rows_fitted / freedom
    least_sds = np.maximum(_ROUNDING * np.abs(means).max(axis=0), 1e-150)
    pooled_sds = np.maximum(np.sqrt(np.abs(pooled_variances)), least_sds)
    far = np.ones(len(points), bool)
    for k in occupied:
        size = max(rows_fitted * weights[k], 1)
        # Clipping keeps the squares finite, and such a row is far by any rule.
        offsets = np.clip((points - means[k]) / pooled_sds, -1e50, 1e50)
        covariance = covariances[k] / np.outer(pooled_sds, pooled_sds)
        if size >= p + _SPARE_ROWS and np.linalg.eigvalsh(covariance)[0] > _SINGULAR:
            far &= _beyond_ellipsoid(offsets, covariance, size)
        else:
            far &= _beyond_box(offsets, np.maximum(covariance.diagonal(), 1), size, freedom)
    return far
