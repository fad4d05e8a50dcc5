"""Yuen's Norms: Euclidean norms of the means' errors plus spectral norms of the covariances' errors."""

import numpy as np

from mixsim.core.arrays import Floats
from mixsim.kernels.algebra import principal_axes
from mixsim.kernels.compiled import kernel
from mixsim.measures.base import NOT_NEGATIVE, Measure, Trial


@kernel
def _spectral_norms(matrices: Floats, norms: Floats) -> None:
    p = matrices.shape[1]
    axes, values = np.empty((p, p)), np.empty(p)
    for j in range(len(matrices)):
        principal_axes(matrices[j], False, axes, values)
        norms[j] = max(abs(values[0]), abs(values[p - 1]))


def _norms(trial: Trial) -> Floats:
    (_, means, covariances), (own_means, own_covariances) = trial.parameters, trial.samples.own_moments
    errors = covariances - own_covariances
    known = np.asarray(np.isfinite(errors).all(axis=(2, 3)))
    spreads = np.where(known[:, :, None, None], errors, 0.0).reshape(-1, *errors.shape[2:])
    spectral = np.abs(spreads[:, 0, 0])
    if spreads.shape[1] > 1:
        _spectral_norms(spreads, spectral)
    norms = np.sqrt(np.square(means - own_means).sum(axis=2)) + spectral.reshape(known.shape)
    return np.where(known, norms, np.nan).sum(axis=1)


NORMS = Measure(_norms, "Norms", bounds=NOT_NEGATIVE)
