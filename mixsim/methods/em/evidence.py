"""How well the data support each maximum of the likelihood, in the manner of Symons (1970).

The likeliest maximum often owes its height to a cluster that happens to be flat. Integrating the
parameters out removes that reward. Each covariance has an inverse-Wishart prior with p + 1 + nu degrees of
freedom and scale nuW, where W is the fit's pooled covariance. Means and weights have flat priors. For a
cluster over ten times as narrow as W in variance, W is scaled down to ten times its own.
"""

import math

import numpy as np
from scipy import special

from mixsim.core.arrays import Floats
from mixsim.kernels.points import unpacked

STRENGTHS = np.array([1.0, 4.0, 16.0, 64.0, 256.0])  # nu. No single one suits both like and unlike clusters
_FAR_NARROWER = 10.0


def _given_scale(ratios: Floats, sizes: Floats) -> Floats:
    """For each nu and mixture, from each covariance's eigenvalues against the prior's scale: (nu, S)."""
    p, strength, size = ratios.shape[-1], STRENGTHS[:, None, None, None], sizes[..., None]
    half_df, half_free = (p + 1 + strength - np.arange(p)) / 2, (size - 1) / 2
    by_axis = (
        special.gammaln(half_df + half_free)
        - special.gammaln(half_df)
        - ((p + 1 + strength) / 2 + half_free) * np.log1p(size * ratios / strength)
        - half_free * np.log(math.pi * strength)
    )
    return by_axis.sum(axis=(2, 3))


def log_evidence(thetas: Floats, entropies: Floats, n: int) -> Floats:
    """Of several mixtures with one K, up to a constant. `entropies` are those of their responsibilities."""
    weights, _, covariances = unpacked(thetas)
    p, sizes = covariances.shape[-1], np.maximum(n * weights, 1)
    pooled = np.einsum("sk,skab->sab", weights, covariances)
    sds = np.sqrt(np.einsum("saa->sa", pooled))
    values, axes = np.linalg.eigh(pooled / sds[:, :, None] / sds[:, None])
    values = np.maximum(values, 1e-14)
    root = (axes / np.sqrt(values)[:, None] / sds[:, :, None])[:, None]
    ratios = np.maximum(np.linalg.eigvalsh(root.swapaxes(2, 3) @ covariances @ root), 0)  # to W's
    sizes_term = (special.gammaln(n * weights + 1) - p / 2 * np.log(sizes)).sum(axis=1)
    units_term = (sizes - 1).sum(axis=1) / 2 * np.log(values * sds * sds).sum(axis=1)
    # A few rows are narrow by chance too often to be granted a scale of their own.
    shrunk = np.where(sizes > 2 * p + 4, np.clip(_FAR_NARROWER * ratios.mean(axis=2), 1e-30, 1), 1)
    by_strength = _given_scale(ratios / shrunk[..., None], sizes) - (
        (sizes - 1) * p / 2 * np.log(shrunk)
    ).sum(axis=1)
    return np.logaddexp.reduce(by_strength) + sizes_term - units_term + entropies
