"""Indices of a partition that rest on its within-cluster sum of squares, which is called W here."""

import math

import numpy as np
from scipy import special

from mixsim.core.arrays import Floats
from mixsim.methods.base import Fits


def within_squares(fits: Fits) -> Floats:
    """Return each fit's W: the sum of the squared distances of the points from their clusters' means."""
    n = fits.labels.shape[1]
    return np.asarray(n * np.einsum("rk,rkaa->r", fits.weights, fits.covariances))


def total_squares(data: Floats) -> Floats:
    """Return the W of one cluster, for each of the (R, p, n) samples."""
    return np.asarray(data.shape[2] * data.var(axis=2).sum(axis=1))


def calinski_harabasz(total: Floats, within: Floats, clusters: int, n: int) -> Floats:
    """Return the ratio of the between-cluster to the within-cluster mean square, or NaN for one cluster."""
    if not 1 < clusters < n:
        return np.full(len(total), np.nan)
    with np.errstate(divide="ignore", invalid="ignore"):
        return ((total - within) / (clusters - 1)) / (within / (n - clusters))


def duda_hart_p_values(total: Floats, within_two: Floats, n: int, p: int) -> Floats:
    """Return the p-values of Duda and Hart's test of one spherical normal cluster against two clusters.

    Under that null, the ratio of the two-cluster W to the one-cluster W is about normal for large n.
    """
    mean = 1 - 2 / (math.pi * p)
    sd = math.sqrt(2 * (1 - 8 / (math.pi**2 * p)) / (n * p))
    with np.errstate(invalid="ignore"):
        return np.asarray(special.ndtr((within_two / total - mean) / sd))
