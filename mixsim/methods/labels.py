"""Parameters for the methods that give labels alone."""

import numpy as np

from mixsim.core.arrays import Floats, Ints
from mixsim.jit.compiled import kernel
from mixsim.kernels.moments import group_moments
from mixsim.kernels.parameters import Parameters, packed_shape, unpacked
from mixsim.kernels.points import fill, sums_about
from mixsim.methods.base import EMPTY, Fits


@kernel
def _describe(data: Floats, labels: Ints, results: Parameters, flags: Ints) -> None:
    replicates, p, n = data.shape
    theta = np.empty(packed_shape(results.weights.shape[1], p))
    groups = unpacked(theta)
    for r in range(replicates):
        fill(theta, 0.0)
        has_empty_cluster = group_moments(data[r], labels[r], theta)
        if has_empty_cluster:
            flags[r] |= EMPTY
        for k in range(len(theta)):
            results.weights[r, k] = groups.weights[k]
            for a in range(p):
                if groups.weights[k] > 0:
                    results.means[r, k, a] = groups.means[k, a]
                else:
                    total, _ = sums_about(data[r, a], n, 0.0)
                    results.means[r, k, a] = total / n
                for b in range(p):
                    results.covariances[r, k, a, b] = groups.covariances[k, a, b]


def describe_labels(data: Floats, fits: Fits) -> None:
    """Fill in each cluster's share, mean and covariance from the labels in `fits`.

    An empty cluster gets the grand mean and a covariance of zero.
    """
    _describe(data, fits.labels, Parameters(fits.weights, fits.means, fits.covariances), fits.flags)
