"""Find new rows that lie far outside every cluster.

A probability only compares the clusters with each other, so such a row can still get a probability of 1.
"""

import numpy as np
from scipy import stats

from mixsim.core.arrays import Bools, Floats
from mixsim.model.new_points import squared_distances

TAIL = 0.001  # the chance that a row drawn from a cluster is called far from that cluster
_SPARE_ROWS = 5  # a cluster needs p + 5 rows before its own covariance can judge distances
_SINGULAR = 1e-10  # an eigenvalue this small, in units of the pooled variances, is taken for zero
_ROUNDING = 1e-9  # a constant column is given an sd of this share of its mean
_LEAST_SD = 1e-150  # for a column of zeros; its square is still positive
_LARGEST_OFFSET = 1e50  # in pooled sds. It keeps squares finite, and such a row is far by any rule


def _with_tails(spare_rows: Floats | float, df: float) -> Floats | float:
    """Combine the degrees of freedom of an estimate with those of a t cluster, by adding their inverses.

    This is exact for a normal cluster, and for a t cluster whose parameters are known.
    """
    return 1 / (1 / spare_rows + 1 / df)


def _beyond_ellipsoid(offsets: Floats, covariance: Floats, size: float, df: float) -> Bools:
    """Apply Hotelling's prediction region, which allows for a covariance estimated from `size` rows."""
    (distances,) = squared_distances(offsets.T, np.zeros((1, len(covariance))), covariance[None])
    p = np.arange(1.0, len(covariance) + 1)  # each number of values that a row may have
    limits = p * (size + 1) / (size - p) * stats.f.isf(TAIL, p, _with_tails(size - p, df))
    observed = (~np.isnan(offsets)).sum(axis=1)
    return np.asarray(distances > limits[observed - 1])


def _beyond_box(offsets: Floats, variances: Floats, size: float, degrees_of_freedom: Floats | float) -> Bools:
    """Apply a t prediction interval to each column, with Bonferroni's correction."""
    quantile = stats.t.isf(TAIL / (2 * len(variances)), degrees_of_freedom)
    limits = quantile * np.sqrt(variances * (1 + 1 / size))
    return np.asarray((np.abs(offsets) > limits).any(axis=1))


def far_rows(
    points: Floats,
    weights: Floats,
    means: Floats,
    covariances: Floats,
    rows_fitted: int,
    df: Floats | None = None,
) -> Bools:
    """Return which of the points (n, p) lie outside the prediction region of every cluster.

    A cluster that is too small or too flat to have a covariance of its own is judged column by column.
    The clusters are t if `df` (K,) is given. A point with missing values is judged by the values that it has.
    """
    if df is None:
        df = np.full(len(weights), np.inf)
    p = points.shape[1]
    occupied = np.flatnonzero(weights > 0)
    degrees_of_freedom = max(rows_fitted - len(occupied), 1)
    pooled_variances = np.einsum("k,kaa->a", weights, covariances) * rows_fitted / degrees_of_freedom
    least_sds = np.maximum(_ROUNDING * np.abs(means).max(axis=0), _LEAST_SD)
    pooled_sds = np.maximum(np.sqrt(np.abs(pooled_variances)), least_sds)

    far = np.ones(len(points), bool)
    for k in occupied:
        size = max(rows_fitted * weights[k], 1)
        # Offsets and covariances are in units of the pooled sds.
        offsets = np.clip((points - means[k]) / pooled_sds, -_LARGEST_OFFSET, _LARGEST_OFFSET)
        covariance = covariances[k] / np.outer(pooled_sds, pooled_sds)
        if size >= p + _SPARE_ROWS and np.linalg.eigvalsh(covariance)[0] > _SINGULAR:
            far &= _beyond_ellipsoid(offsets, covariance, size, df[k])
        else:
            variances = np.maximum(covariance.diagonal(), 1)  # at least the pooled variances
            far &= _beyond_box(offsets, variances, size, _with_tails(degrees_of_freedom, df[k]))
    return far
