"""Parameters for the methods that give labels alone."""

from typing import Any

import numpy as np

from mixsim.core.arrays import Floats, Ints
from mixsim.kernels.compiled import kernel
from mixsim.kernels.moments import group_moments
from mixsim.kernels.points import fill, sums_about
from mixsim.methods.base import EMPTY, Fits


@kernel
def _describe(
    data: Floats, labels: Ints, weights: Floats, means: Floats, covariances: Floats, flags: Ints
) -> None:
    _, p, n = data.shape
    theta = np.empty((weights.shape[1], p + 1, p + 1))
    for r in range(len(data)):
        fill(theta, 0.0)
        if group_moments(data[r], labels[r], theta):
            flags[r] |= EMPTY
        for k in range(len(theta)):
            weights[r, k] = theta[k, p, p]
            for a in range(p):
                means[r, k, a] = theta[k, p, a] if weights[r, k] else sums_about(data[r, a], n, 0.0)[0] / n
                for b in range(p):
                    covariances[r, k, a, b] = theta[k, a, b]


def describe_labels(data: Floats, fits: Fits, first: int, stop: int) -> None:
    """Give hard partitions their parameters. An empty cluster gets the grand mean and no spread."""
    parts: list[Any] = [data, fits.labels, fits.weights, fits.means, fits.covariances, fits.flags]
    _describe(*(part[first:stop] for part in parts))
