"""Yuen's Norms: Euclidean norms of the means' errors plus spectral norms of the covariances' errors."""

import numpy as np

from mixsim.core.arrays import Floats
from mixsim.measures.base import Measure, Trial


def _norms(trial: Trial) -> Floats:
    (_, means, covariances), (own_means, own_covariances) = trial.parameters, trial.samples.own_moments
    errors = covariances - own_covariances
    known = np.asarray(np.isfinite(errors).all(axis=(2, 3)))
    spread = np.where(known[:, :, None, None], errors, 0.0)
    eigenvalues = spread[..., 0] if spread.shape[-1] == 1 else np.linalg.eigvalsh(spread)
    norms = np.linalg.norm(means - own_means, axis=2) + np.abs(eigenvalues).max(axis=2)
    return np.where(known, norms, np.nan).sum(axis=1)


NORMS = Measure(_norms, "Norms")
