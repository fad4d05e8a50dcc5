"""A mixture's parameters: by name, and packed into the one array that the hot loops use.

A packed mixture, called `theta`, has the shape (K, p + 1, p + 1). Component k has its covariance in
[k, :p, :p], its mean in [k, p, :p] and its weight in [k, p, p]. The rest of the last column is spare, and t
components keep their degrees of freedom there.
Outside the hot loops, read and write a packed mixture through `unpacked`.

Two other arrays have the same layout. The E-step's sums hold the second moments, the first moments and the
size in those three places. A whitened mixture is what `whiten` in algebra.py makes for computing densities.
"""

from typing import NamedTuple

import numpy as np

from mixsim.core.arrays import Floats
from mixsim.jit.compiled import kernel


class Parameters(NamedTuple):
    """The parameters of K components in p dimensions."""

    weights: Floats  # (K,)
    means: Floats  # (K, p)
    covariances: Floats  # (K, p, p)


@kernel(style="inlined")
def unpacked(theta: Floats) -> Parameters:
    """Name the parts of a packed mixture, or of a stack of them. Writing to a part changes `theta`."""
    p = theta.shape[-1] - 1
    return Parameters(theta[..., p, p], theta[..., p, :p], theta[..., :p, :p])


@kernel(style="inlined")
def packed_shape(clusters: int, p: int) -> tuple[int, int, int]:
    """Return the shape of a packed mixture."""
    return clusters, p + 1, p + 1


def packed(weights: Floats, means: Floats, covariances: Floats) -> Floats:
    """Pack a mixture's parameters into one new array."""
    theta = np.zeros(packed_shape(*means.shape))
    parameters = unpacked(theta)
    parameters.weights[:] = weights
    parameters.means[:] = means
    parameters.covariances[:] = covariances
    return theta


def in_other_units(
    theta: Floats, centre: Floats, scale: Floats, new_centre: Floats, new_scale: Floats
) -> Floats:
    """Convert a packed mixture from one standardisation of the data to another."""
    ratios = scale / new_scale
    converted = theta.copy()
    parameters = unpacked(converted)
    parameters.means[:] = parameters.means * ratios + (centre - new_centre) / new_scale
    parameters.covariances[:] = parameters.covariances * ratios * ratios[:, None]
    return converted
