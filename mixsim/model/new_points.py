"""A fitted mixture applied to points. Singular covariances are floored, as they are in fitting."""

from typing import Literal

import numpy as np

from mixsim.core.arrays import Floats
from mixsim.kernels.algebra import whiten
from mixsim.kernels.densities import log_joint
from mixsim.kernels.exponentials import LOG2_E
from mixsim.kernels.points import aligned, packed

# A point joins the cluster of the largest weighted density, of the largest density, or of the nearest mean.
Rule = Literal["mixture", "density", "distance"]
_FLOOR = 1e-30


def log_scores(
    data: Floats, weights: Floats, means: Floats, covariances: Floats, rule: Rule = "mixture"
) -> Floats:
    """Data (p, n) -> (K, n). Under the rule of the mixture they are log(weight * density)."""
    if rule == "distance":
        return np.array(
            [
                -np.square(data - mean[:, None]).sum(axis=0) if weight else np.full(data.shape[1], -np.inf)
                for weight, mean in zip(weights, means, strict=True)
            ]
        )
    (p, n), centre = data.shape, (weights[:, None] * means).sum(axis=0)
    spreads = np.einsum("kaa->ka", covariances) + np.square(means - centre)
    scale = np.sqrt((weights[:, None] * spreads).sum(axis=0))
    scale[~(scale > 0)] = 1
    theta = packed(
        weights if rule == "mixture" else np.sign(weights),
        (means - centre) / scale,
        covariances / scale / scale[:, None],
    )
    z, scores, whitened = aligned(p, n), aligned(len(weights), n), np.zeros_like(theta)
    z[:, :n] = (data - centre[:, None]) / scale[:, None]
    whiten(theta, _FLOOR, False, whitened)
    log_joint(z, 0, n, whitened, scores)
    return scores[:, :n] / LOG2_E - np.log(scale).sum()
