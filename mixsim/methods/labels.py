"""Parameters for the methods that give labels alone."""

import numpy as np

from mixsim.core.arrays import Floats
from mixsim.kernels.compiled import kernel
from mixsim.kernels.moments import group_moments, restore_units, standardise
from mixsim.methods.base import EMPTY, Fits


@kernel
def describe_labels(data: Floats, fits: Fits, first: int, stop: int) -> None:
    """Give hard partitions their parameters. An empty cluster gets the grand mean and no spread."""
    _, p, n = data.shape
    z, centre, scale = np.empty((p, n)), np.empty(p), np.empty(p)
    for r in range(first, stop):
        standardise(data[r], True, z, centre, scale)
        fits.means[r].fill(0.0)
        fits.covariances[r].fill(0.0)
        if group_moments(z, fits.labels[r], fits.weights[r], fits.means[r], fits.covariances[r]):
            fits.flags[r] |= EMPTY
        restore_units(centre, scale, fits.means[r], fits.covariances[r])
