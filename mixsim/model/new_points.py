"""A fitted mixture applied to points. Singular covariances are floored, as they are in fitting."""

from collections.abc import Iterator
from typing import Literal

import numpy as np
from scipy import special

from mixsim.core.arrays import Bools, Floats, Ints
from mixsim.kernels.algebra import whiten
from mixsim.kernels.densities import log_joint
from mixsim.kernels.exponentials import LOG2_E
from mixsim.kernels.parameters import packed
from mixsim.kernels.points import aligned

# A point joins the cluster of the largest weighted density, of the largest density, or of the nearest mean.
# A scaled distance is measured in the standard deviations of the whole mixture.
Rule = Literal["mixture", "density", "distance", "scaled distance"]
OUTLIER_TAIL = 0.001  # the share of a normal cluster that lies beyond the limit for an outlier
_FLOOR = 1e-30
_LEAST_VARIANCE = 1e-300
_LEAST_EIGENVALUE = 1e-15  # of a correlation matrix
_LARGEST_DISTANCE = 1e300


def _minus_squared_distances(data: Floats, weights: Floats, means: Floats) -> Floats:
    scores = np.full((len(weights), data.shape[1]), -np.inf)  # an empty cluster wins no point
    for k in np.flatnonzero(weights):
        scores[k] = -np.square(data - means[k, :, None]).sum(axis=0)
    return scores


def _complete_scores(data: Floats, weights: Floats, means: Floats, covariances: Floats, rule: Rule) -> Floats:
    """Score (p, n) data that have no missing value, taking the clusters as normal."""
    if rule == "distance":
        return _minus_squared_distances(data, weights, means)
    # The kernels work in standard units: those of the whole mixture's mean and sds.
    centre = (weights[:, None] * means).sum(axis=0)
    mean_squares = np.einsum("kaa->ka", covariances) + np.square(means - centre)
    scale = np.sqrt((weights[:, None] * mean_squares).sum(axis=0))
    scale[~(scale > 0)] = 1
    if rule == "scaled distance":
        return _minus_squared_distances(data / scale[:, None], weights, means / scale)
    if rule == "density":
        weights = np.sign(weights)
    theta = packed(weights, (means - centre) / scale, covariances / scale / scale[:, None])
    whitened = np.zeros_like(theta)
    whiten(theta, _FLOOR, False, whitened)

    p, n = data.shape
    z = aligned(p, n)
    z[:, :n] = (data - centre[:, None]) / scale[:, None]
    scores = aligned(len(weights), n)
    log_joint(z, 0, n, whitened, scores)
    return scores[:, :n] / LOG2_E - np.log(scale).sum()


def _patterns(data: Floats) -> Iterator[tuple[Ints, Ints]]:
    """Yield each set of observed variables in (p, n) data, with the points that have just those."""
    observed = ~np.isnan(data)
    order = np.lexsort(observed)
    changes = np.flatnonzero((observed[:, order[1:]] != observed[:, order[:-1]]).any(axis=0))
    for points in np.split(order, changes + 1):
        if points.size and observed[:, points[0]].any():
            yield np.flatnonzero(observed[:, points[0]]), points


def _distances_and_log_determinants(
    data: Floats, means: Floats, covariances: Floats
) -> tuple[Floats, Floats]:
    """Return the points' squared Mahalanobis distances, and the log determinants of the covariances.

    Both are (K, n), use each point's observed variables alone, and are NaN for a point that has none.
    """
    distances = np.full((len(means), data.shape[1]), np.nan)
    log_determinants = np.full(distances.shape, np.nan)
    for variables, points in _patterns(data):
        blocks = covariances[:, variables][:, :, variables]
        sds = np.sqrt(np.maximum(np.einsum("kaa->ka", blocks), _LEAST_VARIANCE))
        eigenvalues, axes = np.linalg.eigh(blocks / sds[:, :, None] / sds[:, None])
        eigenvalues = np.maximum(eigenvalues, _LEAST_EIGENVALUE)
        deviations = (data[variables][:, points] - means[:, variables, None]) / sds[:, :, None]
        with np.errstate(over="ignore"):
            squares = np.square(axes.transpose(0, 2, 1) @ deviations) / eigenvalues[:, :, None]
            distances[:, points] = np.minimum(squares.sum(axis=1), _LARGEST_DISTANCE)
        log_determinants[:, points] = (np.log(eigenvalues) + 2 * np.log(sds)).sum(axis=1, keepdims=True)
    return distances, log_determinants


def squared_distances(data: Floats, means: Floats, covariances: Floats) -> Floats:
    """Return the squared Mahalanobis distances (K, n) of (p, n) data, in each point's observed variables."""
    distances, _ = _distances_and_log_determinants(data, means, covariances)
    return distances


def _general_scores(
    data: Floats, weights: Floats, means: Floats, covariances: Floats, df: Floats | None
) -> Floats:
    """Return log(weight * density) of each point's observed values, under normal or t components."""
    distances, log_determinants = _distances_and_log_determinants(data, means, covariances)
    p = (~np.isnan(data)).sum(axis=0)
    if df is None:
        log_densities = -(distances + p * np.log(2 * np.pi)) / 2
    else:
        nu = df[:, None]
        at_centre = special.gammaln((nu + p) / 2) - special.gammaln(nu / 2) - p / 2 * np.log(nu * np.pi)
        log_densities = at_centre - (nu + p) / 2 * np.log1p(distances / nu)
    with np.errstate(divide="ignore"):
        return np.asarray(np.log(weights)[:, None] - log_determinants / 2 + log_densities)


def log_scores(
    data: Floats,
    weights: Floats,
    means: Floats,
    covariances: Floats,
    rule: Rule = "mixture",
    df: Floats | None = None,
) -> Floats:
    """Score (p, n) data for each cluster, as (K, n). A point belongs to the cluster of its largest score.

    Under the rule "mixture", the scores are log(weight * density). The components are then t if `df` (K,)
    is finite, and a point may have missing values. A point with no value at all scores NaN.
    """
    if df is not None and not np.isfinite(df).all():
        df = None
    if rule == "mixture" and (df is not None or np.isnan(data).any()):
        return _general_scores(data, weights, means, covariances, df)
    return _complete_scores(data, weights, means, covariances, rule)


def posterior_probabilities(
    data: Floats, weights: Floats, means: Floats, covariances: Floats, df: Floats | None = None
) -> Floats:
    """Return the probability that each point of the (p, n) data comes from each component, as (K, n)."""
    return special.softmax(log_scores(data, weights, means, covariances, df=df), axis=0)


def outlying_points(data: Floats, labels: Ints, means: Floats, scale_matrices: Floats) -> Bools:
    """Mark the points that a normal cluster with their own component's centre and scale would hardly give.

    This is the rule of Peel & McLachlan (2000), with a stricter limit than their 95%.
    """
    own_distances = squared_distances(data, means, scale_matrices)[labels, np.arange(len(labels))]
    observed = np.maximum((~np.isnan(data)).sum(axis=0), 1)
    return np.asarray(own_distances > special.chdtri(observed, OUTLIER_TAIL))
