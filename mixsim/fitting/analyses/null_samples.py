"""Draw the samples of the bootstrap test, each of which has just one cluster.

For normal components and complete rows, every draw has exactly the data's mean and covariance. Those are
sufficient statistics for one normal, so the test holds its level whatever the true covariance is (Langsrud
2005), and one cluster fits every draw as well as it fits the data.

A t distribution has no such statistics, and neither have incomplete rows. The draws then come from the best
single component, with the data's gaps, and one cluster is fitted to each of them anew.
"""

import math

import numpy as np
from scipy import special

from mixsim.core.arrays import Floats
from mixsim.core.streams import uniforms
from mixsim.fitting.analyses.one_cluster import chosen_model, fit_one_cluster
from mixsim.methods.base import Fit
from mixsim.methods.em.draws import draws_from
from mixsim.methods.em.incomplete.gaps import in_pattern_order
from mixsim.methods.em.options import EmOptions
from mixsim.methods.scaling import column_sds


class NullSamples:
    """Normal samples that have the same mean and covariance as the (n, p) points."""

    def __init__(self, points: Floats, seed: int) -> None:
        self.n, self.seed = len(points), seed
        self.mean = points.mean(axis=0)
        centred = points - points[0]
        centred -= centred.mean(axis=0)
        sds = centred.std(axis=0)
        sds[sds == 0] = 1
        _, lengths, axes = np.linalg.svd(centred / sds, full_matrices=False)
        rank = min(len(lengths), self.n - 1)
        # (p, rank). root @ root.T is the data's matrix of centred sums of squares and products.
        self.root = (lengths[:rank, None] * axes[:rank] * sds).T

    def draw(self, first: int, stop: int) -> Floats:
        """Return the samples first..stop-1, as (samples, p, n)."""
        rank = self.root.shape[1]
        noise = special.ndtri(uniforms(["bootstrap", self.seed], first, stop, self.n * rank))
        noise = noise.reshape(-1, self.n, rank)
        orthonormal, triangle = np.linalg.qr(noise - noise.mean(axis=1, keepdims=True))
        orthonormal *= np.sign(np.einsum("raa->ra", triangle))[:, None]  # QR's own signs are not random
        return np.ascontiguousarray(self.mean[:, None] + self.root @ orthonormal.transpose(0, 2, 1))

    def handicap(self, sample: Floats) -> float:
        """Return how much worse one cluster fits a (p, n) sample than the data. It fits them equally well."""
        return 0.0


class FittedNullSamples:
    """Samples from `null`, which is the best single component for the (n, p) points under `options`."""

    def __init__(self, points: Floats, null: Fit, options: EmOptions, seed: int) -> None:
        self.null, self.options, self.seed = null, options, seed
        self.missing = np.isnan(points[in_pattern_order(points.T)].T)

    def draw(self, first: int, stop: int) -> Floats:
        """Return the samples first..stop-1, as (samples, p, n), scaled if the options ask for that."""
        samples = draws_from(self.null, self.missing, ["bootstrap", self.seed], first, stop)
        if self.options.scale:
            samples /= column_sds(samples)[:, :, None]
        return samples

    def handicap(self, sample: Floats) -> float:
        """Return how far the BIC of one cluster is higher for a (p, n) sample than for the data, or NaN."""
        fit = fit_one_cluster(sample.T, self.options)
        if fit is None:
            return math.nan
        return float(chosen_model(fit)["bic"] - chosen_model(self.null)["bic"])
