"""How well the data support each maximum of the likelihood, in the manner of Symons (1970).

The likeliest maximum often owes its likelihood to a cluster that happens to be flat. Integrating the
parameters out removes that reward. Each covariance has an inverse-Wishart prior with p + 1 + nu degrees of
freedom and scale nu * W, where W is the fit's pooled covariance. Means and weights have flat priors. The
result, the marginal likelihood or "evidence", is averaged over several values of the prior's strength nu.

A cluster whose variance is under a tenth of W's gets a narrower prior, unless it has only a few rows: W is
scaled down to ten times that cluster's variance.

Arrays run over S mixtures first, then over their K clusters, then over the p axes.
"""

import math

import numpy as np
from scipy import special

from mixsim.core.arrays import Floats
from mixsim.kernels.parameters import Parameters

STRENGTHS = np.array([1.0, 4.0, 16.0, 64.0, 256.0])  # nu. No single one suits both like and unlike clusters
_FAR_NARROWER = 10.0


def _against_pooled(mixtures: Parameters) -> tuple[Floats, Floats]:
    """Return each covariance's eigenvalues relative to W, as (S, K, p), and the log determinant of W."""
    pooled = np.einsum("sk,skab->sab", mixtures.weights, mixtures.covariances)
    sds = np.sqrt(np.einsum("saa->sa", pooled))
    eigenvalues, axes = np.linalg.eigh(pooled / sds[:, :, None] / sds[:, None])
    eigenvalues = np.maximum(eigenvalues, 1e-14)
    whitening = (axes / np.sqrt(eigenvalues)[:, None] / sds[:, :, None])[:, None]
    ratios = np.linalg.eigvalsh(whitening.swapaxes(2, 3) @ mixtures.covariances @ whitening)
    return np.maximum(ratios, 0), np.log(eigenvalues * sds * sds).sum(axis=1)


def _log_marginal(ratios: Floats, sizes: Floats) -> Floats:
    """Integrate out the covariances, given their eigenvalues relative to the prior's scale.

    `ratios` is (S, K, p) and `sizes` is (S, K). The result has a row for each strength, and S columns.
    """
    p = ratios.shape[-1]
    strength = STRENGTHS[:, None, None, None]
    size = sizes[..., None]
    half_prior_df = (p + 1 + strength - np.arange(p)) / 2
    half_data_df = (size - 1) / 2
    by_axis = (
        special.gammaln(half_prior_df + half_data_df)
        - special.gammaln(half_prior_df)
        - ((p + 1 + strength) / 2 + half_data_df) * np.log1p(size * ratios / strength)
        - half_data_df * np.log(math.pi * strength)
    )
    return by_axis.sum(axis=(2, 3))


def log_evidence(mixtures: Parameters, entropies: Floats, n: int) -> Floats:
    """Return the log evidence of S mixtures with the same K, up to a constant.

    `entropies` (S,) holds the entropy of each mixture's responsibilities.
    """
    p = mixtures.means.shape[-1]
    sizes = np.maximum(n * mixtures.weights, 1)
    ratios, log_determinants = _against_pooled(mixtures)
    from_weights_and_means = (special.gammaln(n * mixtures.weights + 1) - p / 2 * np.log(sizes)).sum(axis=1)
    from_units = (sizes - 1).sum(axis=1) / 2 * log_determinants

    # A few rows are narrow by chance too often to be granted a scale of their own.
    own_scales = np.clip(_FAR_NARROWER * ratios.mean(axis=2), 1e-30, 1)
    scales = np.where(sizes > 2 * p + 4, own_scales, 1)
    from_scales = ((sizes - 1) * p / 2 * np.log(scales)).sum(axis=1)
    by_strength = _log_marginal(ratios / scales[..., None], sizes) - from_scales
    return np.logaddexp.reduce(by_strength) + from_weights_and_means - from_units + entropies


def normal_log_likelihood(mixtures: Parameters, entropies: Floats, n: int) -> Floats:
    """Return the log-likelihood that S mixtures would have as maxima for complete, normal data.

    The evidence less this is what a fit is charged for its freedom. Both omit a constant.
    """
    ratios, log_determinants = _against_pooled(mixtures)
    sizes = n * mixtures.weights
    own = log_determinants[:, None] + np.log(np.maximum(ratios, 1e-30)).sum(axis=2)
    return np.asarray((special.xlogy(sizes, mixtures.weights) - sizes * own / 2).sum(axis=1) + entropies)
