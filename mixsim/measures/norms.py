"""Yuen's Norms adds the Euclidean norms of the means' errors to the spectral norms of the covariances'."""

from dataclasses import replace

import numpy as np

from mixsim.core.arrays import Floats
from mixsim.jit.compiled import kernel
from mixsim.kernels.algebra import principal_axes
from mixsim.measures.base import NOT_NEGATIVE, Measure, Trial

USUAL_DIVISOR = "n-1"
_TAKEN_FROM_SIZE = {USUAL_DIVISOR: 1.0, "n-1/2": 0.5, "n": 0.0}  # by the value of `truth_divisor`


@kernel
def _spectral_norms(matrices: Floats, norms: Floats) -> None:
    """Write the largest absolute eigenvalue of each symmetric matrix into `norms`."""
    p = matrices.shape[1]
    axes = np.empty((p, p))
    values = np.empty(p)
    for j in range(len(matrices)):
        principal_axes(matrices[j], False, axes, values)
        norms[j] = max(abs(values[0]), abs(values[p - 1]))


def _norms(trial: Trial, truth_divisor: str = USUAL_DIVISOR) -> Floats:
    """Sum the norms over the clusters. The errors are from each true cluster's own sample moments."""
    fitted = trial.parameters
    true = trial.samples.own_moments
    sizes = np.maximum(true.sizes, 2)
    rescaling = (sizes - 1) / (sizes - _TAKEN_FROM_SIZE[truth_divisor])
    rescaling[true.sizes < 2] = 1.0  # these clusters have the population's covariance
    covariance_errors = fitted.covariances - rescaling[:, :, None, None] * true.covariances
    known = np.asarray(np.isfinite(covariance_errors).all(axis=(2, 3)))
    p = covariance_errors.shape[2]
    matrices = np.where(known[:, :, None, None], covariance_errors, 0.0).reshape(-1, p, p)
    spectral = np.abs(matrices[:, 0, 0])  # this is already the norm if there is one variable
    if p > 1:
        _spectral_norms(matrices, spectral)
    euclidean = np.sqrt(np.square(fitted.means - true.means).sum(axis=2))
    return np.where(known, euclidean + spectral.reshape(known.shape), np.nan).sum(axis=1)


NORMS = Measure(_norms, "Norms", bounds=NOT_NEGATIVE)
USUAL_NORMS = replace(NORMS, title="Norms with the usual divisor", saved_as="norms")


def norms_with(truth_divisor: str) -> Measure:
    """Return Norms for true covariances that have this divisor, where n is the cluster's size."""
    if truth_divisor == USUAL_DIVISOR:
        return NORMS

    def score(trial: Trial) -> Floats:
        return _norms(trial, truth_divisor)

    return replace(NORMS, score=score, saved_as=f"norms over {truth_divisor}")
