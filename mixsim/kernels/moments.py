"""Compiled building blocks: scaling, moments and normal log densities. Data are (p, n) throughout."""

import math

import numpy as np

from mixsim.core.arrays import Floats, Ints
from mixsim.kernels.compiled import kernel

# A variance below this share of the data's is a collapsed component, whatever the data's units.
VARIANCE_FLOOR = 1e-16
# So is a variable that the others explain but for this share of its variance.
_SINGULAR = 1e-12
LOG_TWO_PI = math.log(2 * math.pi)


@kernel(style="sums")
def sum_about(values: Floats, centre: float) -> float:
    total = 0.0
    for i in range(values.size):
        total += values[i] - centre
    return total


@kernel(style="sums")
def dot(left: Floats, right: Floats) -> float:
    total = 0.0
    for i in range(left.size):
        total += left[i] * right[i]
    return total


@kernel(style="sums")
def _weighted_dot(weights: Floats, left: Floats, right: Floats) -> float:
    total = 0.0
    for i in range(weights.size):
        total += weights[i] * left[i] * right[i]
    return total


@kernel
def copy_into(source: Floats, target: Floats) -> None:
    """target[...] = source for contiguous arrays, which compiles much faster than the slice."""
    for i in range(source.size):
        target.flat[i] = source.flat[i]


@kernel
def standardise(x: Floats, each_column: bool, z: Floats, centre: Floats, scale: Floats) -> None:
    """z = (x - centre) / scale, with unit variance in each column or on average over the columns.

    Methods work on z, so their results follow any shift or rescaling of the data.
    """
    p, n = x.shape
    mean_variance = 0.0
    for a in range(p):
        row, out = x[a], z[a]
        # Two subtractions, so that z sums to zero even where the mean itself cannot be held exactly.
        anchor = row[0]
        rest = sum_about(row, anchor) / n
        for i in range(n):
            out[i] = (row[i] - anchor) - rest
        centre[a] = anchor + rest
        scale[a] = dot(out, out) / n
        mean_variance += scale[a] / p
    for a in range(p):
        variance = scale[a] if each_column else mean_variance
        scale[a] = math.sqrt(variance) if variance > 0 else 1.0
        out, inverse = z[a], 1 / scale[a]
        for i in range(n):
            out[i] *= inverse


@kernel
def restore_units(centre: Floats, scale: Floats, means: Floats, covariances: Floats) -> None:
    """Undo `standardise` on fitted parameters, in place."""
    clusters, p = means.shape
    for k in range(clusters):
        for a in range(p):
            means[k, a] = centre[a] + scale[a] * means[k, a]
            for b in range(p):
                covariances[k, a, b] *= scale[a] * scale[b]


@kernel
def scatter_about(x: Floats, shares: Floats, mean: Floats, work: Floats, scatter: Floats) -> None:
    """The sum of shares * (x - mean)(x - mean)'. Leaves x - mean in `work`."""
    p, n = x.shape
    for a in range(p):
        row, out, middle = x[a], work[a], mean[a]
        for i in range(n):
            out[i] = row[i] - middle
        for b in range(a + 1):
            scatter[a, b] = scatter[b, a] = _weighted_dot(shares, out, work[b])


@kernel
def weighted_moments(x: Floats, shares: Floats, work: Floats, mean: Floats, covariance: Floats) -> float:
    """The weighted mean and covariance (divided by the total weight, which is returned).

    With no weight at all, `mean` and `covariance` are left as they were.
    """
    p = x.shape[0]
    total = sum_about(shares, 0.0)
    if total > 0:
        for a in range(p):
            mean[a] = dot(shares, x[a]) / total
        scatter_about(x, shares, mean, work, covariance)
        for a in range(p):
            for b in range(p):
                covariance[a, b] /= total
    return total


@kernel
def group_moments(x: Floats, labels: Ints, weights: Floats, means: Floats, covariances: Floats) -> bool:
    """Each cluster's share, mean and covariance (divided by its size). True if a cluster is empty."""
    p, n = x.shape
    shares, work = np.empty(n), np.empty((p, n))
    empty = False
    for k in range(weights.size):
        for i in range(n):
            shares[i] = 1.0 if labels[i] == k else 0.0
        weights[k] = weighted_moments(x, shares, work, means[k], covariances[k]) / n
        empty |= weights[k] == 0
    return empty


@kernel
def floored_cholesky(covariance: Floats, floor: float, factor: Floats) -> bool:
    """The lower Cholesky factor. A pivot that is too small is raised, in `covariance` too: then True."""
    raised = False
    for a in range(covariance.shape[0]):
        for b in range(a + 1):
            rest = covariance[a, b]
            for c in range(b):
                rest -= factor[a, c] * factor[b, c]
            if b < a:
                factor[a, b] = rest / factor[b, b]
                continue
            least = max(floor, _SINGULAR * covariance[a, a])
            if not rest >= least * (1 - 1e-3):  # the slack lets a raised pivot pass the next time
                covariance[a, a] += least - rest
                rest, raised = least, True
            factor[a, a] = math.sqrt(rest)
    return raised


@kernel
def log_density(x: Floats, mean: Floats, factor: Floats, offset: float, work: Floats, out: Floats) -> None:
    """out = offset + the normal log density of each point, given the covariance's Cholesky factor."""
    p, n = x.shape
    constant = offset - 0.5 * p * LOG_TWO_PI
    for a in range(p):
        constant -= math.log(factor[a, a])
    out.fill(constant)
    for a in range(p):
        row, whitened, middle = x[a], work[a], mean[a]
        for i in range(n):
            whitened[i] = row[i] - middle
        for b in range(a):
            earlier, slope = work[b], factor[a, b]
            for i in range(n):
                whitened[i] -= slope * earlier[i]
        inverse = 1 / factor[a, a]
        for i in range(n):
            whitened[i] *= inverse
            out[i] -= 0.5 * whitened[i] * whitened[i]


@kernel
def label_by_largest(scores: Floats, labels: Ints) -> None:
    """labels = argmax of scores (K, n), the first on a tie. Overwrites the first row of `scores`."""
    labels.fill(0)
    best = scores[0]
    for k in range(1, scores.shape[0]):
        row = scores[k]
        for i in range(labels.size):
            labels[i] = k if row[i] > best[i] else labels[i]
            best[i] = max(best[i], row[i])
