"""A fitted mixture applied to points. Singular covariances are floored, as they are in fitting."""

from typing import Literal

import numpy as np
from scipy import special

from mixsim.core.arrays import Floats
from mixsim.kernels.algebra import whiten
from mixsim.kernels.densities import log_joint
from mixsim.kernels.exponentials import LOG2_E
from mixsim.kernels.parameters import packed
from mixsim.kernels.points import aligned
from mixsim.model.mixture import Mixture

# A point joins the cluster of the largest weighted density, of the largest density, or of the nearest mean.
# A scaled distance is measured in the standard deviations of the whole mixture.
Rule = Literal["mixture", "density", "distance", "scaled distance"]
_FLOOR = 1e-30


def _minus_squared_distances(data: Floats, weights: Floats, means: Floats) -> Floats:
    scores = np.full((len(weights), data.shape[1]), -np.inf)  # an empty cluster wins no point
    for k in np.flatnonzero(weights):
        scores[k] = -np.square(data - means[k, :, None]).sum(axis=0)
    return scores


def log_scores(
    data: Floats, weights: Floats, means: Floats, covariances: Floats, rule: Rule = "mixture"
) -> Floats:
    """Score (p, n) data for each cluster, as (K, n). A point belongs to the cluster of its largest score.

    Under the rule "mixture", the scores are log(weight * density).
    """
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


def posterior_probabilities(data: Floats, weights: Floats, means: Floats, covariances: Floats) -> Floats:
    """Return the probability that each point of the (p, n) data comes from each component, as (K, n)."""
    if np.isnan(data).any():  # an incomplete row is judged by the variables that it has
        return Mixture(weights, means, covariances).responsibilities(data)
    return special.softmax(log_scores(data, weights, means, covariances), axis=0)
